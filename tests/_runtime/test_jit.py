"""Compiling is announced."""

import sys

import numba

from skshrink._command.console import progress_bar


def test_compiling_is_announced_once_on_a_terminal(capsys, monkeypatch):
    for is_terminal in False, True:
        monkeypatch.setattr(sys.stderr, "isatty", lambda known=is_terminal: known)
        with progress_bar(1):
            assert [numba.njit(lambda: 1)() for _ in range(2)] == [1, 1]
        assert capsys.readouterr().err.count("Compiling") == is_terminal
