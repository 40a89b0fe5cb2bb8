import json
from functools import partial

import pytest
from hypothesis import settings

from skshrink._command.main import main
from tests.helpers import MODES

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


@pytest.fixture
def convert(command):
    def run(source, target, *options):
        status, printed, errors = command(source, "-o", target, "--json", *options)
        assert status == 0, errors
        return json.loads(printed)

    return run
