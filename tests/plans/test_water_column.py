import math

import pytest

from sonocal import validate
from sonocal.errors import ConditionError, InputError, OperatorAbsentError, SignalError
from support.labs import edited_profile, unstored_lab
from support.underwater import calibrated, decibels, rows_in_decibels

PLAN = "water_column"
THIRD_OCTAVES = [5, 6.3, 8, 10, 12.5, 16, 20, 25, 31.5, 40, 50, 63, 80, 100, 125, 160, 200, 250, 315, 400, 500]


@pytest.mark.parametrize(("arguments", "channels"), [({}, ["X", "Y", "Z"]), ({"item": "H-1"}, [None])])
def test_it_recovers_the_truth_at_every_third_octave_within_the_published_uncertainty(arguments, channels):
    result, errors = calibrated(PLAN, {"errors": "off", "item__gain": 1.6, "water__temperature": 27}, **arguments)
    assert [(p.channel, p.frequency) for p in result.points] == [(c, f) for c in channels for f in THIRD_OCTAVES]
    assert max(map(abs, errors)) < 0.005
    assert all(0.9 < decibels(1 + point.U / point.value) < 1.05 for point in result.points)
    assert result.warnings == []
    assert result.budget("500 Hz", channel=channels[-1]).point is result.points[-1]


@pytest.mark.parametrize("item", [{"channels": "y"}, {"item": "H-1"}])
def test_unequal_depths_and_a_slow_tube_are_allowed_for(tmp_path, item):
    changes = ['"150 mm"', '"90 mm"', '"150 mm"', '"210 mm"', '"1340 m/s"', '"1250 m/s"']
    profile = edited_profile(tmp_path, "column.toml", *changes, base="column")
    _, errors = calibrated(PLAN, {"profile": profile, "errors": "off"}, frequencies="5,50,500", **item)
    assert errors == pytest.approx([0, 0, 0], abs=0.005)


def test_the_budget_has_the_published_rows():
    result, _ = calibrated(PLAN, frequencies=100, channels="X")
    rows = rows_in_decibels(result.points[0])
    rows["voltages"] = math.hypot(rows["item_voltage"], rows["reference_voltage"])
    published = {"reference_sensitivity": 0.31, "radial_non_uniformity": 0.25, "interference": 0.09, "loading": 0.06}
    published |= {"voltages": 0.05, "directivity": 0.05, "reference_depth": 0.04, "background_noise": 0.03}
    published |= {"repeatability": 0.26}
    assert {name: rows[name] for name in published} == pytest.approx(published, abs=0.005)


def test_people_see_decibels_and_json_has_volts_per_pascal(cli):
    (point,) = cli("run", PLAN, "frequencies=5Hz", "channels=X", "--sim", "errors=off", "--json").json["points"]
    assert (point["unit"], point["channel"]) == ("V/Pa", "X")
    assert decibels(point["value"]) - 120 == pytest.approx(-224, abs=0.5)
    shown = cli("replay", "last").out
    assert f"{decibels(point['value']) - 120:.2f}" in shown
    assert "dB re 1 V/uPa" in shown
    assert "VR-1, channel X" in shown


def test_repeats_go_on_until_their_own_scatter_meets_the_target():
    result, _ = calibrated(PLAN, frequencies=50, channels="X", repeats="1%")
    (point,) = result.points
    assert point.u_a / point.value <= 0.01
    assert 6 < point.details["repeats"] < 40  # One mounting scatters by 3 %.


def test_the_intervals_hold_the_truth():
    found = validate(PLAN, {"frequencies": 5, "channels": "X"}, labs=20, processes=1)
    assert found.coverage >= 0.85
    assert 0.7 < found.spread < 1.3


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"frequencies": "1 kHz"}, "outside the band of the column, 5 Hz to 500 Hz"),
        ({"channels": "W"}, "Known: X, Y, Z"),
        ({"channels": "X,x"}, "listed twice"),
        ({"item": "H-1", "channels": "X"}, "has no channels"),
        ({"item": "H-2"}, "H-1"),
    ],
)
def test_what_cannot_be_measured_is_refused_before_the_run(arguments, message):
    with unstored_lab() as lab, pytest.raises(InputError, match=message):
        lab.check(PLAN, **arguments)


@pytest.mark.parametrize(
    ("sim", "error", "message"),
    [
        ({"item__gain": 0}, SignalError, "item's signal at X 20 Hz is lost in noise"),
        ({"item__gain": 1e4}, SignalError, "clipped"),
        ({"operator": "absent"}, OperatorAbsentError, "X axis upright"),
        ({"water__temperature": 35}, ConditionError, "outside the required"),
    ],
)
def test_a_fault_gives_no_number_and_leaves_the_exciter_off(sim, error, message):
    with unstored_lab(**sim) as lab:
        with pytest.raises(error, match=message):
            lab.run(PLAN, frequencies=20, channels="X")
        assert not lab.column.generator.output.get()
