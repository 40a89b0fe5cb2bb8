"""The quick compiler is in use, and gives what Numba's own gives."""

import gc

import numba
import numpy as np
import pytest
from numba.core.errors import TypingError

from skshrink._runtime import compiler
from skshrink._runtime.jit import subroutine


def compiled(function):
    return numba.njit(pipeline_class=compiler.QuickCompiler)(function)


@subroutine
def squared(values, i):
    return values[i] * values[i]


def energy(values):
    total = 0.0
    for i in range(len(values)):
        total += squared(values, i)
    return total


def test_this_numba_takes_the_quick_way():
    pytest.importorskip("numba", "0.62")
    kernel = compiled(energy)
    assert kernel(np.arange(5.0)) == 30
    (result,) = kernel.overloads.values()
    assert isinstance(result.library, compiler._Kernel)


def test_numbas_own_compiler_takes_over_if_its_internals_change(monkeypatch):
    monkeypatch.setattr(compiler.QuickCompiler, "suits_numba", True)
    monkeypatch.delattr(compiler._Remembering, "__getattr__")
    kernel = compiled(lambda values: values[1] + 1)
    assert kernel(np.arange(5.0)) == 2
    (result,) = kernel.overloads.values()
    assert not isinstance(result.library, compiler._Kernel)
    assert not compiler.QuickCompiler.suits_numba  # So nothing more is done twice.


def test_a_fault_in_a_kernel_is_raised_and_leaves_the_collector_on():
    with pytest.raises(TypingError, match="nonsense"):
        compiled(lambda values: values.nonsense)(np.arange(5.0))
    assert gc.isenabled()
