"""What a name hints at."""

import pytest

from skshrink._input.measurements.names import kind_in_name


@pytest.mark.parametrize(
    ("kind", "names"),
    [
        (
            "deviation",
            "ERR|FLUXERR|flux_error|yerr|e_flux|Std. Dev. (V)|StdDevUncertainty",
        ),
        ("variance", "VAR|STAT|fluxVariance|VarianceUncertainty"),
        ("inverse-variance", "IVAR|flux_ivar|InverseVariance|inv_var"),
        ("weights", "WHT|weight|WEIGHTMAP|wtmap"),
        ("", "SCI|terrain|signal|variable|e|Berry|Kerr|state|UNCAL"),
    ],
)
def test_names_tell_the_kind(kind, names):
    assert {name: kind_in_name(name) for name in names.split("|")} == dict.fromkeys(
        names.split("|"), kind
    )
