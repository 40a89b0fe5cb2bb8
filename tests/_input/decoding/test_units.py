"""Units as headers spell them."""

import pytest

from skshrink._input.decoding.units import conversion


@pytest.mark.parametrize(
    ("unit", "target", "power", "factor"),
    [
        ("mJy/beam", "JY/BEAM", 1, 1e-3),
        ("MJy", "mJy", 1, 1e9),
        ("µV", "Volts", 1, 1e-6),
        ("mK", "degree_Celsius", 1, 1e-3),
        ("°F", "degC", 1, 5 / 9),
        ("mm/day", "m s-1", 1, 1e-3 / 86400),
        ("%", "1", 1, 0.01),
        ("ELECTRONS**2", "electron", 2, 1),
        ("m²", "cm", 2, 1e4),
        ("1/NTU2", "NTU", -2, 1),
        ("(10**(-20)*erg/s/cm**2/Angstrom)**2", "1e-17 erg/s/cm2/Angstrom", 2, 1e-6),
        ("ELECTRONS/S", "e-/s", 1, 1),
        ("DN", "ADU", 1, 1),
        ("ft", "metre", 1, 0.3048),
        ("mb", "Pa", 1, 100),
        ("ppb", "ppm", 1, 1e-3),
        ("PSU", "psu", 1, 1),
        ("mNTU", "NTU", 1, None),
        ("Jy", "K", 1, None),
        ("1 sigma)", "Jy", 1, None),
    ],
)
def test_conversion(unit, target, power, factor):
    assert conversion(unit, target, power) == (factor and pytest.approx(factor))
