import math

import numpy as np
import pytest

from sonocal import compare, open_lab, replay
from sonocal.analysis.benches.tank.hologram_scan import PlaneScan, phasor
from sonocal.analysis.run import Run
from sonocal.analysis.signals.waveform import Waveform
from sonocal.errors import InputError, LimitError
from sonocal.results.hologram import hologram_field
from support.labs import edited_profile, unstored_lab

SMALL = {"distance": "52 mm", "width": "32 mm", "step": "1.6 mm", "repeats": 2}
HIGH = ('"32 mm"', '"9.5 mm"', '"64 mm"', '"38 mm"', '"500 kHz"', '"5 MHz"')


def errors(lab, result):
    return [point.value / truth - 1 for point, truth in zip(result.points[:6], lab.truths(result), strict=False)]


def test_a_phasor_has_its_phase_from_the_trigger_and_knows_its_noise():
    random, times = np.random.default_rng(1), 20e-6 + 2e-8 * np.arange(1000)
    clean = 3 * np.cos(2e6 * np.pi * times - 0.7) + 0.5 * np.cos(4e6 * np.pi * times) + 1
    found = [
        phasor(Waveform(clean + random.normal(0, 0.2, 1000), 20e-6, 2e-8), 1e6, 23e-6, 31.3e-6) for _ in range(300)
    ]
    values, noise = np.transpose(found)
    assert values.mean() == pytest.approx(3 * np.exp(-0.7j), abs=4e-3)
    assert values.std() == pytest.approx(noise.real.mean(), rel=0.1)


@pytest.mark.parametrize("warmed", [lambda t: 0.5 * t, lambda t: 0.5 * np.abs(t - 0.5)], ids=["steadily", "by turns"])
def test_the_drift_is_taken_out_by_each_points_own_path(warmed):
    x, times, visit_times = np.arange(10.0), (np.arange(100).reshape(10, 10) + 0.5) / 100, np.linspace(0, 1, 11)
    true, paths = np.exp(1j * x * x[:, None]), 1 + 0.05 * x * np.ones((10, 1))

    def drift(t, path=1.0):
        return (1 + 0.02 * t) * np.exp(1j * path * (warmed(t) - warmed(0)))

    read, visits = true * drift(times, paths), 2j * drift(visit_times)
    scan = PlaneScan(x, x, read, np.zeros((10, 10)), times, paths, visits, 1e-4, visit_times, 1.0)
    assert 2 * scan.relative() == pytest.approx(true, abs=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("edits", "within"),
    [((), 0.02), (HIGH, 0.02), (('"0.1 mm"', '"1.22 mm"'), 0.03), ((*HIGH, '"0.1 mm"', '"0.249 mm"'), 0.03)],
    ids=["500 kHz", "5 MHz", "500 kHz, wide element", "5 MHz, wide element"],
)
def test_both_bowls_come_through_the_whole_bench(tmp_path, edits, within):
    with unstored_lab(edited_profile(tmp_path, "tank.toml", *edits, base="xyz"), errors="off") as lab:
        result = lab.run("hologram")
        assert errors(lab, result)[:5] == pytest.approx([0] * 5, abs=within)
        assert -0.03 < errors(lab, result)[5] < 0
        assert [warning for warning in result.warnings if "No uncertainty" not in warning] == []


@pytest.fixture(scope="module")
def warming(tmp_path_factory):
    """A run in water that warms, on a bench with backlash and a probe on the transducer."""
    folder = tmp_path_factory.mktemp("hologram")
    edits = "hydrophone = 1 ", "voltage = 2\nhydrophone = 1 "
    profile = edited_profile(folder, "tank.toml", *edits, base="xyz")
    sim = {"errors": "off", "water.warming": 2, "backlash": "20 um", "source.dead_patch": 0.25}
    with open_lab(profile, folder, simulate=True, sim=sim, progress=False) as lab:
        result = lab.run("hologram", **SMALL)
        return folder, result, errors(lab, result), Run.from_documents(lab.store.documents(result.run))


@pytest.mark.slow
def test_the_waters_warming_is_measured(warming):
    _, result, found, run = warming
    scan = PlaneScan.of(run)
    hours = np.ptp(scan.visit_times) / 3600
    assert result.points[0].details["warming"] == pytest.approx(2 * hours, rel=0.15)
    assert (found[0], found[1], (found[2] + found[3]) / 2) == pytest.approx((0, 0, 0), abs=0.02)


@pytest.mark.slow
def test_a_scan_shows_a_dead_patch_and_gives_its_field_from_the_store(warming):
    folder, result, _, _ = warming
    assert result.points[0].details["weak_face"] == pytest.approx(0.25**2, rel=0.3)
    field = hologram_field(result.run, store=folder)
    assert abs(field.pressure(*field.focus)) == pytest.approx(result.points[0].value, rel=0.01)
    assert replay(result.run, store=folder, save=False).to_dict() == result.to_dict()


@pytest.mark.slow
def test_the_budget_rests_on_the_calibration_and_a_probe_gives_the_conductance(warming):
    _, result, _, _ = warming
    peak, power, conductance = (result.points[index] for index in (0, 5, 6))
    of_peak, of_power = (
        {c.id: c.component / point.value for c in point.influences if "reference.csv" in c.id}
        for point in (peak, power)
    )
    assert math.hypot(*of_peak.values()) == pytest.approx(0.05, rel=0.01)
    assert of_power == pytest.approx({name: 2 * size for name, size in of_peak.items()})
    # An EMF of 10 V peak stands behind 50 ohms, so the transducer has less than that.
    assert 0.5 < conductance.inputs["voltage"] < 10 / math.sqrt(2)
    assert conductance.value == pytest.approx(power.value / conductance.inputs["voltage"] ** 2)


@pytest.mark.slow
def test_the_level_is_the_mean_of_fresh_approaches_and_other_drives_are_not_compared():
    with unstored_lab("xyz", scatter=0.1) as lab:
        usual, weak = lab.run("hologram", **SMALL | {"repeats": 40}), lab.run("hologram", drive="5 V", **SMALL)
    (row,) = (row for row in usual.points[0].budget if row.name == "repeatability")
    assert (row.u, row.dof) == (pytest.approx(0.1 / math.sqrt(40), rel=0.35), 39)
    comparison = compare(usual, weak)
    assert {point.quantity for point in comparison.points} == {"focal_distance", "beam_width", "focal_length"}
    assert sum("different drives" in warning for warning in comparison.warnings) == 2


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"width": "120 mm", "distance": "200 mm"}, InputError, "does not cover the beam"),
        ({"width": "104 mm", "distance": "140 mm"}, LimitError, "outside its limits"),
        ({"distance": "10 mm"}, LimitError, "minimum gap"),
        ({"distance": "25 mm"}, LimitError, "not steady"),
        ({"step": "0.05 mm"}, InputError, "from 9 to 401"),
        ({"step": "1 um"}, LimitError, "finer than the axes move"),
    ],
)
def test_a_plane_that_cannot_be_scanned_is_refused_before_anything_moves(arguments, error, message):
    with unstored_lab("xyz") as lab, pytest.raises(error, match=message):
        lab.check("hologram", **arguments)


def test_a_plane_that_is_too_coarse_has_a_u_that_covers_what_it_folds_in():
    with unstored_lab(errors="off") as lab:
        result = lab.run("hologram", frequency="2 MHz", width="11.9 mm", step="1.5 mm", repeats=2)
        sizes = list(zip(result.points, lab.truths(result), strict=False))[2:5]
    for point, truth in sizes:
        assert max(0.04 * truth, point.U / 4) < abs(point.value - truth) < point.U
    assert any("steepest waves" in warning for warning in result.warnings)
