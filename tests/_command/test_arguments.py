"""The flags."""

import pytest

from skshrink._command.arguments import parse

# With a value that each takes.
RELEASED = {
    **dict.fromkeys(["--sigma", "--strength", "--nodata", "--jobs"], "2"),
    **dict.fromkeys(["--output", "--noise-sample", "--columns", "--hdus"], "b"),
    **dict.fromkeys(["--per-sample", "--fill-missing", "--float", "--recursive"]),
    **dict.fromkeys(["--overwrite", "--json"]),
    **dict.fromkeys(["--std", "--compare"], "d.png"),
    **{"--quality": "best", "--noise": "auto", "--outliers": "remove"},
    **{"--frames": "together", "--axes": "YX", "--decimal": "comma"},
    **{"--max-memory": "1", "--scheduler": "tcp://127.0.0.1:1"},
}


@pytest.mark.parametrize("flag", RELEASED)
def test_a_released_flag_keeps_its_abbreviations(flag):
    def parsed(written):
        return parse(["a", "-o", "c", written, *filter(None, [RELEASED[flag]])])

    others = {"--help", *RELEASED} - {flag}
    starts = (flag[:end] for end in range(3, len(flag) + 1))
    unique = [x for x in starts if not any(other.startswith(x) for other in others)]
    assert [parsed(each) for each in unique] == [parsed(flag)] * len(unique)
