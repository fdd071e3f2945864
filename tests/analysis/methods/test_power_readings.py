"""Readings that were taken elsewhere. The published ones are T. Ilnytska's (2016), recomputed independently."""

import math

import pytest

from sonocal import evaluate, replay
from sonocal.analysis.methods.balance_linearity import expected_range
from sonocal.analysis.methods.detuning import allowance
from sonocal.errors import InputError, SignalError
from support.labs import ROOT

EXAMPLES = ROOT / "examples"
LOG = EXAMPLES / "balance_terminal.log"


def of_table(tmp_path, text, method="radiation-force", **changes):
    (tmp_path / "table.csv").write_text(text, encoding="utf-8")
    return evaluate(method, tmp_path / "table.csv", **changes)


def test_the_published_masses_give_the_recomputed_powers_with_a_warning_of_no_distance():
    result = evaluate("radiation-force", EXAMPLES / "power_radiation_force.csv")
    assert [1e3 * point.value for point in result.points] == pytest.approx([418.04, 1054.96], abs=0.005)
    assert any("no distance" in warning for warning in result.warnings)
    # 2 %, 1 % and 0.5 %, each the limit of a rectangle.
    assert result.points[0].u / result.points[0].value == pytest.approx(math.hypot(0.02, 0.01, 0.005) / 3**0.5, 1e-3)
    assert float(result.listings[0].rows[0][2]) == pytest.approx(1.4 * math.hypot(2, 1, 0.5), abs=0.006)


def test_the_published_powers_give_the_recomputed_conductances():
    result = evaluate("conductance", EXAMPLES / "power_conductance.csv")
    assert [1e3 * point.value for point in result.points] == pytest.approx([83.0269, 4.44521, 115.6, 58.2853], 1e-5)


def test_the_published_weighings_give_the_published_deviations():
    points = evaluate("balance-linearity", EXAMPLES / "power_balance_linearity.csv").points
    assert [round(1e6 * point.value, 2) for point in points] == [0.03, 0.05, 0, -0.03, 0.01, -0.03, -0.04, 0]
    assert points[0].u == pytest.approx(0.05e-6 / (1.693 * math.sqrt(3)), rel=1e-3)
    assert expected_range(10) == pytest.approx(3.078, abs=5e-4)


@pytest.mark.parametrize(
    ("columns", "cells", "factor"),
    [
        ("cone_angle (deg)", "30", 1 / 1.5),
        ("radius (mm),radius_of_curvature (mm)", "30,50", 2 / 1.8),
        ("attenuation (1/m),distance (mm)", "2.5,8", math.exp(0.04)),
        ("voltage (V),nominal_voltage (V)", "2.5,2", 0.64),
    ],
)
def test_each_correction_is_as_its_formula(tmp_path, columns, cells, factor):
    result = of_table(tmp_path, f"mass (mg),sound_speed (m/s),gravity (m/s2),{columns}\n100,1500,9.8,{cells}\n")
    assert result.points[0].value == pytest.approx(1.47 * factor)


@pytest.mark.parametrize(
    ("method", "text", "words"),
    [
        ("radiation-force", "mass (mg),voltage (V)\n28,2\n71,3\n", "line 3: .* nominal_voltage"),
        ("radiation-force", "mass (mg),radius (mm),radius_of_curvature (mm)\n28,20,10\n", "beam_factor"),
        ("conductance", "power (mW),frequency (MHz)\n28,2\n", "voltage is missing"),
        ("balance-linearity", "weight (mg),reading (mg)\n10,10.1\n10,\n", "line 3: it has no reading"),
    ],
)
def test_a_table_that_cannot_mean_a_result_is_refused(tmp_path, method, text, words):
    with pytest.raises(InputError, match=words):
        of_table(tmp_path, text, method)


def test_the_terminal_log_gives_6_watts_as_a_plane_wave_and_says_so(tmp_path):
    result = evaluate("switch-on", LOG, store=tmp_path, water_temperature="21degC")
    (point,) = result.points
    assert point.value == pytest.approx(6.0, rel=0.01)
    assert point.details["degree"] == 1
    assert any("plane wave" in warning for warning in result.warnings)
    assert list(result.charts[0].marks) == ["on", "peak", "settled", "fitted to", "off", "end"]

    # A ka of 20.
    piston = replay(
        result.run, store=tmp_path, frequency="1 MHz", radius=20 * point.inputs["sound_speed"] / 2e6 / math.pi
    )
    assert piston.points[0].value / point.value == pytest.approx(1.026933668)
    assert not any("plane wave" in warning for warning in piston.warnings)
    with pytest.raises(SignalError, match="too few"):
        replay(result.run, store=tmp_path, degree=5)


def test_a_resonance_of_quality_7_has_the_published_allowance_of_a_ceramic():
    offsets = [side * size for side in (-1, 1) for size in (0.005, 0.01, 0.02, 0.04, 0.08)]
    powers = [1 / (1 + (7 * (1 + x - 1 / (1 + x))) ** 2) for x in offsets]
    assert allowance(offsets, powers, 0.005) == pytest.approx((0.005, 7.3), rel=0.07)
    assert allowance([-0.01, 0.01], [1.1, 1.1], 0.005) is None
