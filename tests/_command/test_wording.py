"""The library's messages, in the command's words."""

import pytest

from skshrink._command.wording import with_flags


@pytest.mark.parametrize(
    ("message", "expected"),
    [
        ("pass channel_axis=-1.", "pass --axes with C as its last letter."),
        ("Leave noise_sample out", "Leave --noise-sample out"),
        ("x/noise_sample and noise_sample.tif", "x/noise_sample and noise_sample.tif"),
    ],
)
def test_arguments_become_flags_but_file_names_stay(message, expected):
    assert with_flags(message) == expected
