"""What public classes call themselves."""

import inspect
import pickle

import cloudpickle
import pytest

import skshrink


@pytest.mark.parametrize("name", [n for n in skshrink.__all__ if n[0].isupper()])
def test_a_public_class_shows_its_source_but_pickles_by_its_public_name(name):
    public = getattr(skshrink, name)
    source = inspect.getsource(public).removeprefix("@documented\n")
    assert source.startswith(f"class {name}(")
    for protocol in range(pickle.HIGHEST_PROTOCOL + 1):
        stored = pickle.dumps(public(), protocol)
        assert b"skshrink." not in stored
        assert type(pickle.loads(stored)) is public
    assert b"skshrink." not in cloudpickle.dumps(public())
