import math
import shutil
from dataclasses import replace

import pytest

from sonocal import join, open_lab
from sonocal.errors import InputError
from support.underwater import calibrated, decibels


@pytest.fixture(scope="module")
def measured(tmp_path_factory):
    store = tmp_path_factory.mktemp("ranges")
    with open_lab("sim", store, progress=False) as lab:
        low = lab.run("water_column", frequencies="5,500", channels="X,Y")
        high = lab.run("free_field_reciprocity", frequencies="500,10000", channels="X,Y")
    return store, low, high


def scaled(result, factor):
    return replace(result, points=[replace(point, value=factor * point.value) for point in result.points])


def test_the_command_joins_the_newest_runs_and_reports_the_step(cli, measured, tmp_path):
    store, low, high = measured
    curve = cli("join", "--store", store, "--json", "--plot", tmp_path / "curve.png").json
    assert [(p["channel"], p["frequency"], p["unit"], p["details"]["run"]) for p in curve["points"]] == [
        (channel, frequency, "V/Pa", result.run)
        for channel in "XY"
        for frequency, result in ((5, low), (500, high), (10000, high))
    ]
    assert [(part["run"], part["lowest"], part["highest"]) for part in curve["ranges"]] == [
        (low.run, 5, 500),
        (high.run, 500, 10000),
    ]
    below, above, meeting = low.point(500), high.point(500), curve["agreement"][0]
    assert (meeting["channel"], meeting["frequency"], meeting["values"]) == ("X", 500, [below.value, above.value])
    assert (meeting["d"], meeting["U"]) == pytest.approx((above.value - below.value, 2 * math.hypot(below.u, above.u)))
    assert (curve["agrees"], curve["simulated"], curve["warnings"]) == (True, True, [])
    assert (tmp_path / "curve.png").stat().st_size > 10_000

    shown = cli("join", high.run[:8], low.run[:8], "--store", store).out
    assert "SIMULATED" in shown
    assert "dB re 1 V/uPa" in shown
    assert f"{decibels(above.value / below.value):.1f}" in shown.partition("Where the ranges meet")[2]


@pytest.mark.parametrize("item", [{"channels": "X"}, {"item": "H-1"}])
def test_without_errors_the_two_methods_meet(item):
    plans = ("water_column", "free_field_reciprocity")
    curve = join(*(calibrated(plan, {"errors": "off"}, frequencies=500, **item)[0] for plan in plans))
    ((below, above),) = (meeting.values for meeting in curve.agreement)
    assert abs(decibels(above / below)) < 0.05


def test_a_step_beyond_its_uncertainty_is_a_warning(measured):
    _, low, high = measured
    curve = join(scaled(low, 1.3), high)
    assert curve.agrees is False
    assert "disagree at X 500 Hz; Y 500 Hz" in curve.warnings[0]
    assert "NO" in repr(curve)


def test_errors_that_both_runs_share_leave_the_step(measured):
    _, low, _ = measured
    again, _ = calibrated("water_column", frequencies=500, channels="X")
    (meeting,) = join(low, again).agreement
    assert math.isclose(meeting.U, 2 * math.hypot(low.point(500).u_a, again.point(500).u_a), rel_tol=0.05)


def test_ranges_that_do_not_meet_or_are_unfinished_say_so(measured):
    _, low, high = measured
    cut = replace(high, points=high.points[1:2], complete=False, warnings=["The run failed."])
    curve = join(low, cut)
    assert (curve.agrees, curve.complete) == (None, False)
    assert curve.warnings == [
        f"Runs {low.run[:8]} and {high.run[:8]} share no frequency of channel X, so their agreement is not known.",
        f"Only run {low.run[:8]} has channel Y.",
        f"Run {high.run[:8]}: The run failed.",
    ]
    assert list(curve.to_dataframe()["run"]) == [low.run, low.run, high.run, low.run, low.run]


def test_what_makes_no_curve_is_refused(cli, measured, tmp_path):
    store, low, high = measured
    other = replace(high, points=[replace(point, item="H-1") for point in high.points])
    for runs, message in [
        ([low], "two runs or more"),
        ([low, low], "given twice"),
        ([low, other], "sensitivity of VR-1 in V/Pa, and the other the sensitivity of H-1"),
        ([low, replace(high, probability=0.99)], "coverage probability"),
        ([low, replace(high, points=[])], "does not give"),
        ([low, []], "holds no run"),
    ]:
        with pytest.raises(InputError, match=message):
            join(*runs)
    alone = shutil.copytree(store, tmp_path / "alone", ignore=shutil.ignore_patterns(high.run))
    for words, message in [
        (["--store", alone], "no successful run of free_field_reciprocity on VR-1"),
        (["--store", store, "--item", "H-1"], "water_column or free_field_reciprocity on H-1"),
        (["--store", store, "last", "--item", "H-1"], "not both"),
    ]:
        finished = cli("join", *words)
        assert (finished.status, finished.out) == (2, "")
        assert message in finished.err


@pytest.mark.parametrize("plan", ["water_column", "free_field_reciprocity"])
def test_two_virtual_labs_calibrate_one_receiver_and_are_compared(cli, plan):
    quick = [plan, "frequencies=500Hz", "channels=X,Z", "--json"]
    one, other = (cli("run", *quick, "--seed", seed).json for seed in (1, 2))
    assert [point["truth"] for point in one["points"]] == [point["truth"] for point in other["points"]]
    compared = cli("compare", one["run"], other["run"], "--json").json["points"]
    assert [(p["item"], p["channel"], p["frequency"]) for p in compared] == [("VR-1", "X", 500), ("VR-1", "Z", 500)]
    for point, a, b in zip(compared, one["points"], other["points"], strict=True):
        variance = a["u"] ** 2 + b["u"] ** 2
        expected = (a["value"] - b["value"]) * a["u"] ** 2 / variance, 2 * a["u"] ** 2 / math.sqrt(variance)
        assert (point["labs"][0]["d"], point["labs"][0]["U"]) == pytest.approx(expected)
    assert "Degrees of equivalence" in cli("compare", one["run"], other["run"]).out
