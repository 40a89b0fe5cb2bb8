from functools import partial

import pytest
from helpers import MODES
from hypothesis import settings

from skshrink._command.main import main

settings.register_profile(
    "quick", max_examples=30, derandomize=True, deadline=None, database=None
)
settings.load_profile("quick")


@pytest.fixture(params=MODES)
def make(request):
    """A maker of estimators, once in every mode."""
    estimator, options = MODES[request.param]
    return partial(estimator, **options)


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Run the command in an empty folder; return its status, output and errors."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        status = main(list(map(str, arguments)))
        return status, *capsys.readouterr()

    return run
