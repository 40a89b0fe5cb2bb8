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
        ("deviation", "STAT_ERR|sys_err|weight_err"),
        ("unclear", "var1_err|rel_err|log sigma|sigma^2|inv_sigma"),
        ("weights", "WHT|weight|WEIGHTMAP|wtmap"),
        ("", "SCI|terrain|signal|variable|e|Berry|Kerr|state|UNCAL"),
    ],
)
def test_names_tell_the_kind(kind, names):
    assert {name: kind_in_name(name) for name in names.split("|")} == dict.fromkeys(
        names.split("|"), kind
    )


def test_the_name_of_the_data_does_not_count():
    assert kind_in_name("var1_err", "var1") == "deviation"
    assert kind_in_name("rms variance", "rms (V)") == "variance"
