"""Numba's compiler, without the work that these kernels do not need.

Numba optimises every function three times and makes machine code of it, even if it is
only ever compiled into a kernel, which then does all that again. This leans on Numba's
internals. If they change, Numba's own compiler takes over.
"""

import gc
from contextlib import suppress
from typing import Any, ClassVar

from llvmlite import binding as llvm
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

# These serve what no kernel has: closures, ``with``, ``raise``, expressions of whole
# arrays, inlining by Numba and demands for literals. The last only annotates.
_IDLE_PASSES = {
    *("InlineClosureLikes", "MakeFunctionToJitFunction", "WithLifting"),
    *("RewriteDynamicRaises", "NopythonRewrites", "InlineInlinables"),
    *("InlineOverloads", "FindLiterallyCalls", "LiteralUnroll", "AnnotateTypes"),
}


class _Remembering:
    """A typing context that resolves each call once. Numba does so in every round."""

    _signatures: ClassVar[dict[Any, Any]] = {}

    def __init__(self, context: Any) -> None:
        self._context = context

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)

    def resolve_function_type(self, function: Any, arguments: Any, named: Any) -> Any:
        """Return the signature of a call with arguments of these types."""
        key = function, tuple(arguments), tuple(dict(named).items())
        if key not in self._signatures:
            found = self._context.resolve_function_type(function, arguments, named)
            self._signatures[key] = found
        return self._signatures[key]


class _Kernel(JITCodeLibrary):
    """Code that is optimised twice: function by function, and as a whole."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout
        for function in () if module.name == "wrapper" else module.functions:
            if not function.is_declaration:
                passes, builder = self._codegen._function_pass_manager()
                passes.run(function, builder)

    def _optimize_final_module(self) -> None:
        # Hot loops are written on vectors, so these two would only take time.
        tuning = llvm.create_pipeline_tuning_options(speed_level=3)
        tuning.loop_unrolling = tuning.loop_vectorization = False
        builder = llvm.create_pass_builder(self._codegen._tm, tuning)
        passes = builder.getModulePassManager()
        passes.add_refprune_pass()
        passes.run(self._final_module, builder)


class _Callee(_Kernel):
    """Code that only kernels call, and so needs no machine code of its own."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class QuickCompiler(Compiler):
    """Its code is as fast as Numba's own, and takes a third less time to make."""

    suits_numba = True  # Until a function compiles only in Numba's own way.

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
            if self.suits_numba:
                with suppress(Exception):
                    return self._compile_quickly(function)
            # A fault in the function itself is raised here.
            compiled = Compiler(*self._arguments).compile_extra(function)
            QuickCompiler.suits_numba = False
            return compiled
        finally:
            if collects:
                gc.enable()

    def _compile_quickly(self, function: Any) -> Any:
        """Compile into a library that skips the needless steps."""
        state, is_part = self.state, self.state.flags.no_cpython_wrapper
        kind = _Callee if is_part else _Kernel
        state.library = kind(state.targetctx.codegen(), function.__qualname__)
        state.library.enable_object_caching()
        state.typingctx = _Remembering(state.typingctx)
        if is_part:  # Numba wants a built-in to know it by, but never calls that.
            state.targetctx = state.targetctx.subtarget()
            state.targetctx.get_executable = lambda *_: [].append
        return super().compile_extra(function)
