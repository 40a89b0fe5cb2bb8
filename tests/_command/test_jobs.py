"""No output lands on another input."""

import os
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from tests.files import CLEAN, NOISY, assert_cleaner, fail, succeed
from tests.helpers import posix_only


@pytest.mark.parametrize("inputs", [("in", "-r"), ("in/a.npy", "in/sub/a.npy")])
def test_another_input_is_never_replaced(command, inputs):
    Path("in/sub").mkdir(parents=True)
    np.save("in/a.npy", NOISY)
    np.save("in/sub/a.npy", NOISY.T)
    assert command(*inputs, "-o", "in/sub", "--overwrite")[0] == 1
    assert_array_equal(np.load("in/sub/a.npy"), NOISY.T)


@posix_only
def test_nor_through_a_link(command):
    os.mkdir("out")
    for name in "a.npy", "b.npy":
        np.save(name, NOISY)
    os.symlink("../b.npy", "out/a.npy")
    status, _, said = command("a.npy", "b.npy", "-o", "out", "--overwrite")
    assert status == 1 and "would replace another input, b.npy" in said
    assert_array_equal(np.load("b.npy"), NOISY)


@pytest.mark.parametrize("flag", ["--sigma", "--noise-sample"])
def test_nor_the_errors_or_the_noise_sample(command, flag):
    np.save("a.npy", NOISY)
    np.save("b.npy", other := 30 + NOISY - CLEAN)
    assert "another input" in fail(
        command, "a.npy", "b.npy", flag, "b.npy", "--overwrite"
    )
    assert_array_equal(np.load("b.npy"), other)


def test_a_file_may_replace_itself_and_begin_with_a_dash(command):
    np.save("-a.npy", NOISY)
    assert command("-o", "b.npy", "--", "-a.npy")[0] == 0
    succeed(command, "./-a.npy", "./-a.npy", "--overwrite")
    assert_cleaner(np.load("-a.npy"))
    assert_array_equal(np.load("-a.npy"), np.load("b.npy"))
