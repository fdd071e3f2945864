"""`evaluate pressure` with a stored run as its capture or its calibration, and its runs of the first release."""

import re
import shutil
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from bluesky.plans import count

from sonocal import evaluate, open_lab, replay, report, verify
from sonocal.analysis.across_runs.covariance import correlation
from sonocal.errors import InputError
from sonocal.files.profile import shipped
from sonocal.plans import acoustic_output, align, find_focus, hologram, hydrophone_substitution
from sonocal.plans.stubs import while_driven
from sonocal.store.folder import Store
from support.captures import save_columns
from support.labs import edited_profile
from support.saving import written

FIRST_RELEASE = Path(__file__).parents[1] / "fixtures" / "pressure-1" / "store"


def by_name(result):
    return {point.quantity: point for point in result.points}


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    """Runs of one tank, whose preamplifier has a gain of 2."""
    folder = tmp_path_factory.mktemp("pulses")
    amplifier = '[preamplifier]\ngain = { value = 2, limit = "0.5 %" }\n\n[thermometer]'
    profile = edited_profile(folder, "tank.toml", "[thermometer]", amplifier, base="xyz")
    with open_lab(profile, store=folder / "store", simulate=True) as lab:
        tank, store = lab.tank, Store(folder / "store")
        plans = {
            "substitution": hydrophone_substitution(tank, ["2 MHz", "2.5 MHz"], repeats=2),
            "align": align(tank),
            "count": while_driven(tank, tank.generator, count([tank.scope])),
            "output": acoustic_output(tank, "2 MHz", points=9, repeats=2),
            "long_burst": find_focus(tank, "2 MHz", cycles=1000),
            "hologram": hologram(tank, "2 MHz", width="11.9 mm", step="1.5 mm", repeats=2),
        }
        uids = {}
        for name, plan in plans.items():
            lab.RE(plan)
            uids[name] = store.find("last")
    return SimpleNamespace(store=folder / "store", **uids)


def own_result(runs, uid):
    return replay(uid, store=runs.store, save=False)


def flat(folder):
    return written(folder, "frequency (MHz),sensitivity (nV/Pa)\n0.5,50\n20,50\n", "flat.csv")


def test_a_field_run_gives_its_own_calibration_and_conditions(runs):
    result, output = evaluate("pressure", runs.output, store=runs.store), by_name(own_result(runs, runs.output))
    assert result.simulated
    assert len(result.points) == 12
    for name in ("peak_negative_pressure", "pulse_duration", "temporal_average_intensity"):
        assert by_name(result)[name].value == pytest.approx(output[name].value, rel=0.015)
    assert correlation(result.points[0], output["peak_positive_pressure"])[0, 1] > 0.9
    moved = by_name(evaluate("pressure", result, store=runs.store, distance="0 mm"))
    assert moved["derated_peak_negative_pressure"].value == pytest.approx(result.points[1].value)


def test_the_timing_is_as_uncertain_with_a_runs_calibration_as_with_its_file(runs):
    own, of_file = (
        evaluate("pressure", runs.output, store=runs.store, **given).points[3:5]
        for given in ({}, {"calibration": shipped("profiles") / "xyz" / "reference.csv"})
    )
    assert [point.U for point in own] == pytest.approx([point.U for point in of_file], rel=0.1)


def test_a_hologram_holds_no_pulse(runs):
    with pytest.raises(InputError, match="other than hologram"):
        evaluate("pressure", runs.hologram, store=runs.store)


def test_a_certificate_states_the_burst_and_the_place(runs, tmp_path):
    pulse = evaluate("pressure", runs.output, store=runs.store, distance="45 mm", repetition_rate="2 kHz")
    for uid, words in ((runs.long_burst, "Cycles 1000"), (pulse.run, "2 kHz Distance 45 mm Temperature")):
        page = report(uid, store=runs.store, out=tmp_path / f"{uid}.html", draft=True).path.read_text(encoding="utf-8")
        assert words in " ".join(re.sub("<.*?>", " ", page).split())


def test_a_burst_that_was_sent_short_gets_no_temporal_average(runs):
    result = evaluate("pressure", runs.long_burst, store=runs.store)
    assert "temporal_average_intensity" not in by_name(result)
    assert "of the burst's 1000 cycles" in " ".join(result.warnings)


def test_a_stored_calibration_stays_correlated_with_the_result(runs):
    calibration = own_result(runs, runs.substitution)
    result = evaluate("pressure", runs.align, calibration=calibration, store=runs.store)
    sensitivities = [point for point in calibration.points if point.quantity == "sensitivity"]
    volts = by_name(own_result(runs, runs.align))["amplitude"].value
    expected = volts / 2 / np.mean([point.value for point in sensitivities])
    assert result.points[0].value == pytest.approx(expected, rel=0.05)
    assert correlation(result.points[0], sensitivities[0])[0, 1] < -0.7


def test_a_count_has_the_pulse_of_the_alignment_but_not_its_preamplifier(runs, tmp_path, cli):
    aligned = evaluate("pressure", runs.align, calibration=flat(tmp_path), store=runs.store)
    words = ["--set", f"calibration={flat(tmp_path)}", "--set", "channel=1", "--store", runs.store, "--json"]
    counted = cli("evaluate", "pressure", runs.count[:8], *words).json
    assert counted["points"][0]["value"] == pytest.approx(2 * aligned.points[0].value, rel=0.03)
    assert counted["simulated"]
    assert "set extra_gain" in " ".join(counted["warnings"])


def test_the_new_run_stands_alone(runs, tmp_path):
    capture, calibration = (Store(runs.store).folder(uid) for uid in (runs.align, runs.substitution))
    result = evaluate("pressure", capture, calibration=calibration, store=tmp_path)
    assert Store(tmp_path).uids() == [result.run]
    assert all(check.ok for check in verify(result.run, store=tmp_path).checks)
    report(result.run, store=tmp_path, out=tmp_path / "pulse.html")
    assert runs.substitution[:8] in (tmp_path / "pulse.html").read_text(encoding="utf-8")


def test_an_earlier_evaluation_keeps_its_gain_and_is_simulated_only_by_its_calibration(runs, tmp_path):
    times = 1e-8 * np.arange(-500, 500)
    capture = save_columns(tmp_path / "pulse.csv", times, CH1=np.exp(-1e12 * times**2) * np.cos(14e6 * times))
    first = evaluate("pressure", capture, calibration=flat(tmp_path), extra_gain=10, lowpass="3MHz", store=tmp_path)
    again = evaluate("pressure", "last", store=tmp_path)
    assert again.points[0].value == pytest.approx(0.1 / 50e-9, rel=1e-3)
    assert not again.simulated
    assert evaluate(
        "pressure", first, calibration=Store(runs.store).folder(runs.substitution), store=tmp_path
    ).simulated


@pytest.mark.parametrize(
    ("capture", "calibration", "message"),
    [
        ("align", None, "holds no calibration"),
        ("substitution", "substitution", "holds no hydrophone's pulse"),
        ("align", "output", "holds no hydrophone's sensitivity"),
        ("output", "substitution", "but the capture is from hydrophone reference"),
        ("0123abcd", None, "There is no run"),
    ],
)
def test_a_run_that_does_not_serve_is_refused(runs, capture, calibration, message):
    uids = vars(runs)
    with pytest.raises(InputError, match=message):
        evaluate("pressure", uids.get(capture, capture), calibration=uids.get(calibration, "none"), store=runs.store)


def test_a_run_and_a_certificate_of_the_first_release_replay_and_verify(tmp_path):
    store = shutil.copytree(FIRST_RELEASE, tmp_path / "store")
    uid = Store(store).find("last")
    checks = {check.name: check.ok for check in verify(uid, store=store).checks}
    assert checks == {"journal": True, "certificate": True, "replay": True}
    stored = [figure for point in Store(store).latest_result(uid)["points"] for figure in (point["value"], point["U"])]
    assert [figure for p in replay(uid, store=store).points for figure in (p.value, p.U)] == pytest.approx(stored)
    with pytest.raises(InputError, match="sonocal evaluate pressure"):
        replay(uid, store=store, distance="5 cm")
    new = evaluate("pressure", uid, store=store, distance="5 cm")
    assert by_name(new)["mechanical_index"].details["band"] == [2e6, 16e6]
