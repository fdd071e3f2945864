import math

import pytest

from sonocal import compare, open_lab
from sonocal.errors import InputError
from support.results import LEVEL, point, stored
from support.saving import written


def test_two_virtual_labs_in_two_stores(tmp_path, cli):
    results, truths = [], []
    for seed in (1, 2):
        with open_lab("sim", tmp_path / str(seed), seed=seed, progress=False) as lab:
            results.append(lab.run("hydrophone_reciprocity", frequencies="2 MHz", repeats=3))
            truths += lab.truths(results[-1])
    found = cli("compare", f"last@{tmp_path / '1'}", f"last@{tmp_path / '2'}", "--json").json
    (compared,), (one, other) = found["points"], (result.point() for result in results)
    (pair,) = compared["bilateral"]
    assert (found["simulated"], found["warnings"]) == (True, [])
    assert (pair["labs"], pair["correlation"]) == (["virtual lab 1", "virtual lab 2"], 0)
    assert (pair["d"], pair["U"]) == pytest.approx((one.value - other.value, 2 * math.hypot(one.u, other.u)))
    assert truths[0] == truths[1] == pytest.approx(compared["reference"], abs=2 * compared["u_reference"])
    by_uid = [results[0].run[:8], results[1].run[:8], "--store", tmp_path / "1", "--store", tmp_path / "2"]
    assert cli("compare", *by_uid, "--json").json == found
    assert compare(results).points[0].reference == compared["reference"]


def test_each_channel_of_a_receiver_is_compared_and_shown_in_decibels(tmp_path, cli):
    for name, gain in (("Lviv", 1), ("Graz", 10 ** (0.5 / 20))):
        points = [
            point(gain * value, {name: 0.05 * value}, channel=channel, frequency=frequency, display=LEVEL)
            for channel, value in (("X", 1e-4), ("Y", 1e-3))
            for frequency in (100, 200)
        ]
        stored(tmp_path / name, *points, lab={"name": name})
    sources = [f"last@{tmp_path / name}" for name in ("Lviv", "Graz")]
    comparison = compare(sources)
    assert [(p.channel, p.frequency) for p in comparison.points] == [("X", 100), ("X", 200), ("Y", 100), ("Y", 200)]
    assert [p.displayed().bilateral[0].d for p in comparison.points] == pytest.approx([-0.5] * 4)
    assert comparison.to_dataframe().shape[0] == 2 * comparison.to_dataframe(bilateral=True).shape[0] == 8
    shown = cli("compare", *sources, "--bilateral", "--plot", tmp_path / "d.svg").out
    assert all(words in shown for words in ("-200.00", "-179.50", "Between labs", "Every result is equivalent"))
    assert (tmp_path / "d.svg").stat().st_size > 0


def test_a_lab_keeps_its_name_over_several_runs_unless_they_repeat_a_point(tmp_path):
    def run(name, frequency):
        return stored(tmp_path, point(1, {name: 1}, frequency=frequency), lab={"name": name})

    def names(*sources):
        return [[lab.lab for lab in found.labs] for found in compare(*sources, store=tmp_path).points]

    a, b, again = [run("A", 10), run("A", 20)], [run("B", 10), run("B", 20)], run("A", 10)
    assert names(a, b) == [["A", "B"]] * 2
    assert names({"North": a, "South": b}) == [["North", "South"]] * 2
    assert names(a[0], again) == [[f"A {a[0][:8]}", f"A {again[:8]}"]]


def test_an_error_that_two_results_share_cancels_between_them_and_stays_in_the_reference(tmp_path):
    runs = {name: stored(tmp_path, point(x, {"scope": 12, name: 1})) for name, x in (("A", 100), ("B", 106))}
    comparison = compare(runs, store=tmp_path)
    (found,) = comparison.points
    assert (found.u_reference, found.chi2) == pytest.approx((math.sqrt(144.5), 18))
    assert pytest.approx((2 * math.sqrt(2), math.sqrt(2))) == (found.bilateral[0].U, found.labs[0].U)
    assert not found.consistent and not found.labs[0].equivalent
    assert "share errors: A and B" in comparison.warnings[-1]
    with pytest.raises(InputError, match="for independent labs, but A and B share errors"):
        compare(runs, store=tmp_path, estimator="mandel-paule")


def test_results_that_share_every_error_do_not_divide_by_zero(tmp_path, cli):
    runs = [stored(tmp_path, point(100, {"scope": 2})) for _ in range(2)]
    (found,) = cli("compare", *runs, "--store", tmp_path, "--json").json["points"]
    assert (found["u_reference"], found["chi2"], found["labs"][0]["En"]) == (2, 0, 0)
    assert [lab["lab"] for lab in found["labs"]] == [f"run {run[:8]}" for run in runs]


@pytest.mark.parametrize("row", ["100 uV/Pa,10 %", f"-200 dB re 1 V/µPa,{20 * math.log10(1.1)} dB"])
def test_a_stored_result_meets_another_labs_table(tmp_path, row):
    run = stored(tmp_path, point(1.2e-4, {"own": 1e-5}, display=LEVEL), simulated=True, complete=False)
    comparison = compare(written(tmp_path, f"lab,frequency (kHz),value,u\nPTB,1,{row}"), f"Us={run}", store=tmp_path)
    (found,) = comparison.points
    assert (found.item, found.unit, found.reference) == ("H1", "V/Pa", pytest.approx(1.1e-4))
    assert all(words in " ".join(comparison.warnings) for words in ("incomplete", "for H1", "with simulated"))
    assert "SIMULATED" in repr(comparison) and "SIMULATED" in comparison.plot(tmp_path / "d.png").get_suptitle()


def test_the_plot_has_each_labs_d_and_its_bar(tmp_path):
    comparison = compare(written(tmp_path, "lab,value,u\n$A_$,10,1\n[b]B,14,1"))
    (axes,) = comparison.plot(tmp_path / "d.png").axes
    bars = [segment[:, 1].tolist() for segment in axes.containers[0].lines[2][0].get_segments()]
    assert bars == [pytest.approx([d - math.sqrt(2), d + math.sqrt(2)]) for d in (-2, 2)]
    assert [label.get_text() for label in axes.get_xticklabels()] == ["$A_$", "[b]B"]
    assert "Not equivalent: $A_$ for the measurand; [b]B" in repr(comparison)


def test_runs_that_cannot_be_compared_get_a_message(tmp_path, cli):
    run, bare = stored(tmp_path, point(1, {"own": 1})), stored(tmp_path)
    other = stored(tmp_path, point(1, {"other": 1}, item="H2"))
    for words, sources in {
        "given 2 times": [run, run],
        "has no result": [run, bare],
        "single lab": [run, other],
        "There is no run": [run, "0" * 20],
        "last@STORE": ["last", run, "--store", tmp_path / "more"],
        "absent.csv": [run, tmp_path / "absent.csv"],
    }.items():
        finished = cli("compare", *sources, "--store", tmp_path)
        assert (finished.status, words in finished.err) == (2, True), finished.err


@pytest.mark.parametrize(
    ("one", "other", "compared"),
    [
        ({}, {}, {"mechanical_index", "pulse_duration", "beam_width"}),
        ({}, {"drive": 20.0}, {"beam_width"}),
        ({}, {"cycles": 5}, {"beam_width"}),
        ({}, {"at": 0.025}, set()),
        ({"at": 0.03}, {"at": 0.025}, set()),
        ({"at": 0.0251}, {"at": 0.025}, {"mechanical_index", "pulse_duration", "beam_width"}),
    ],
)
def test_fields_are_compared_only_at_one_drive_and_place(tmp_path, one, other, compared):
    uids, units = [], {"mechanical_index": "", "pulse_duration": "s", "beam_width": "m"}
    for lab, changed in enumerate((one, other)):
        details = {"drive": 10.0, "cycles": 3, "repetition": 1e-3} | changed
        points = [point(1, {f"e{lab}": 0.1}, quantity=q, unit=unit, details=details) for q, unit in units.items()]
        uids.append(stored(tmp_path, *points, point(1, {f"e{lab}": 0.1})))
    comparison = compare(*uids, store=tmp_path)
    assert {each.quantity for each in comparison.points} == compared | {"sensitivity"}
    assert sum("Left out" in warning for warning in comparison.warnings) == 3 - len(compared)


@pytest.mark.parametrize(("cycles", "advice"), [(0, "--set voltage=5V"), (3, "Only a hologram's steady power")])
def test_only_a_hologram_is_told_to_state_its_voltage(tmp_path, cycles, advice):
    details = {"drive": 10.0, "cycles": cycles, "repetition": 1e-3}
    scan = stored(tmp_path, point(1, {"a": 0.1}, quantity="power", unit="W", details=details))
    balance = stored(tmp_path, point(0.01, {"b": 0.001}, quantity="conductance", unit="S"))
    with pytest.raises(InputError, match=advice):
        compare(scan, balance, store=tmp_path)
