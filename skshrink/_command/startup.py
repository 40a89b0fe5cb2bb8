"""Importing quickly, since that is most of a run on a small file."""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import ModuleType
from typing import Any

# scikit-learn imports these for functions that the command never calls. They take
# longer than all else that it imports.
_UNUSED = "scipy.stats", "pandas"


class _Deferred(ModuleType):
    """Stands in for a module, and imports it when anything is asked of it."""

    def __init__(self, spec: ModuleSpec) -> None:
        super().__init__(spec.name)
        self.__spec__ = spec

    def withdraw(self) -> None:
        """Let the next import find the module itself."""
        if sys.modules.get(self.__name__) is self:
            del sys.modules[self.__name__]

    def __getattr__(self, name: str) -> Any:
        self.withdraw()
        return getattr(import_module(self.__name__), name)


@contextmanager
def quick_imports() -> Iterator[None]:
    """Speed up the block's imports, in a process that is the command's alone."""
    gc.disable()  # Modules stay to the end, so to search them for garbage is in vain.
    specs = (find_spec(name) for name in _UNUSED if name not in sys.modules)
    deferred = [_Deferred(spec) for spec in specs if spec]
    sys.modules.update({each.__name__: each for each in deferred})
    try:
        yield
    finally:
        for each in deferred:
            each.withdraw()
        gc.freeze()
        gc.enable()
