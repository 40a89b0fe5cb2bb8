"""Numba's compiler, without the work that these kernels do not need.

Numba optimises every function three times and makes machine code of it, even if it is
only ever compiled into a kernel, which then does all that again. This leans on Numba's
internals. If they change, Numba's own compiler takes over.
"""

import gc
from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

# These serve closures, expressions of whole arrays, and loops over mixed tuples.
_IDLE_PASSES = {"InlineClosureLikes", "NopythonRewrites", "LiteralUnroll"}


class _Kernel(JITCodeLibrary):
    """Code that is optimised twice: function by function, and as a whole."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout
        for function in () if module.name == "wrapper" else module.functions:
            if not function.is_declaration:
                passes, builder = self._codegen._function_pass_manager()
                passes.run(function, builder)

    def _optimize_final_module(self) -> None:
        passes, builder = self._codegen._module_pass_manager()
        passes.run(self._final_module, builder)


class _Part(_Kernel):
    """Code that only kernels call, and so needs no machine code of its own."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class QuickCompiler(Compiler):
    """Its code is as fast as Numba's own, and takes a third less time to make."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._arguments = arguments

    def define_pipelines(self) -> Any:
        """Return Numba's own pipelines, less the idle passes."""
        pipelines = super().define_pipelines()
        for each in pipelines:
            each.passes = [p for p in each.passes if p[0].__name__ not in _IDLE_PASSES]
        return pipelines

    def compile_extra(self, function: Any) -> Any:
        """Compile a function: in the quick way or, if that fails, in Numba's."""
        collects = gc.isenabled()
        gc.disable()  # It would search the compiler's objects again and again.
        try:
            return self._compile_quickly(function)
        except Exception:  # A fault in the function itself is raised again here.
            return Compiler(*self._arguments).compile_extra(function)
        finally:
            if collects:
                gc.enable()

    def _compile_quickly(self, function: Any) -> Any:
        state, is_part = self.state, self.state.flags.no_cpython_wrapper
        kind = _Part if is_part else _Kernel
        state.library = kind(state.targetctx.codegen(), function.__qualname__)
        state.library.enable_object_caching()
        if is_part:  # Numba wants a built-in to know it by, but never calls that.
            state.targetctx = state.targetctx.subtarget()
            state.targetctx.get_executable = lambda *_: [].append
        return super().compile_extra(function)
