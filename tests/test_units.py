import itertools
import math

import pint
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sonocal.errors import InputError
from sonocal.units import gain, quantity, show


@pytest.mark.parametrize(
    ("text", "unit", "value"),
    [
        ("12.5 mm", "m", 0.0125),
        ("2.3MHz", "Hz", 2.3e6),
        ("366.58 mm2", "m2", 366.58e-6),
        ("366.58 mm²", "m2", 366.58e-6),
        ("0.5 µm", "m", 5e-7),
        ("21 °C", "degC", 21),
        ("294.15 K", "degC", 21),
        ("180 deg", "rad", math.pi),
        ("0.998 g/cm3", "kg/m3", 998),
        ("0.02 1/cm", "1/m", 2),
        ("3 %", "", 0.03),
        ("50 ppm", "", 5e-5),
        ("1 h", "s", 3600),
        (1e6, "Hz", 1e6),
    ],
)
def test_quantities_read_as_people_write_them(text, unit, value):
    assert quantity(text, unit) == pytest.approx(value, rel=1e-13)


def test_a_difference_of_temperatures_takes_no_offset():
    assert quantity("0.05 K", "degC", difference=True) == pytest.approx(0.05)


@pytest.mark.parametrize(
    ("text", "unit"),
    [("2 mm", "Hz"), ("5 %", "rad"), ("5 deg", ""), ("9**9**9 Hz", "Hz"), ("1,5 MHz", "Hz"), ("nan", "Hz"),
     ("1e999 Hz", "Hz"), ("3 dB", ""), (True, "")],
)  # fmt: skip
def test_what_is_not_that_quantity_is_refused(text, unit):
    with pytest.raises(InputError):
        quantity(text, unit)


def test_gain_in_decibels_is_of_the_amplitude():
    assert gain("40 dB") == pytest.approx(100)


@given(st.floats(1e-11, 1e11), st.sampled_from(["Hz", "V", "m", "s"]))
def test_what_is_shown_reads_back(value, unit):
    assert quantity(show(value, unit), unit) == pytest.approx(value, rel=1e-5)


@given(st.text(max_size=12) | st.text("0123456789 mMHzs/*()^-.eé%°", max_size=12))
def test_any_text_gives_a_number_or_a_message(text):
    try:
        assert math.isfinite(quantity("1" + text, "Hz"))
    except InputError as error:
        assert str(error)


def test_prefixed_units_convert_as_pint_converts_them():
    registry = pint.UnitRegistry()
    bases = ["Hz", "V", "A", "m", "s", "g", "W", "Pa", "ohm", "F", "S", "C", "N"]
    pairs = [(prefix + base, base) for prefix, base in itertools.product("GMkcmunp", bases)]
    pairs += [("mg", "kg"), ("cm2", "mm2"), ("g/cm3", "kg/m3"), ("mV/MPa", "V/Pa"), ("pC/(m/s2)", "C/(m/s2)")]
    pairs += [("1/cm", "1/m"), ("mm/ms/us", "m/s/s"), ("mV/ms*m", "V/s*m"), ("ppm", ""), ("deg", "rad")]
    for written, unit in pairs:
        source, target = (name.replace("2", "**2").replace("3", "**3") for name in (written, unit))
        expected = registry.Quantity(2.5, source).to(target).magnitude
        assert quantity(f"2.5 {written}", unit) == pytest.approx(expected, rel=1e-13, abs=0), written


@pytest.mark.parametrize(
    ("value", "digits", "text"), [(854e-6, 2, "850 um"), (999.7e-6, 3, "1000 um"), (2e-3, 1, "2 mm")]
)
def test_few_digits_give_no_exponent(value, digits, text):
    assert show(value, "m", digits) == text
