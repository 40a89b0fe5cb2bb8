"""The module that a public class claims as its own."""

from typing import Any

_PACKAGE = __name__.partition(".")[0]


class PublicModule(str):
    """A ``__module__`` that reads "skshrink", but finds the module with the source.

    Pickles write the text, so they outlive any move of private code. ``inspect`` and
    ``doctest`` look it up in ``sys.modules``, or compare it with a module's name.
    """

    _source: str

    def __new__(cls, source: str) -> "PublicModule":
        name = super().__new__(cls, _PACKAGE)
        name._source = source
        return name

    def __eq__(self, other: object) -> bool:
        return other in (_PACKAGE, self._source)

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return hash(self._source)

    def __reduce__(self) -> tuple[Any, ...]:
        return str, (_PACKAGE,)
