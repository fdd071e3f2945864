import math
import weakref

import numpy as np
import pytest

from sonocal import open_lab, replay
from sonocal.analysis.run import Run
from sonocal.errors import InputError, LimitError, SignalError
from sonocal.reports.live import LivePlot
from support.labs import edited_profile, unstored_lab

RASTER = {"frequency": "2 MHz", "points": 9}


def twin(lab):
    return lab.simulation.lab.twin("tank")


def recorded(lab):
    run = Run()
    lab.RE.subscribe(run.add)
    return run


def point(result, quantity, channel=None):
    return next(p for p in result.points if (p.quantity, p.channel) == (quantity, channel))


def errors(lab, result):
    return {
        p.quantity: p.value / truth - 1 for p, truth in zip(result.points, lab.truths(result), strict=True) if truth
    }


@pytest.mark.parametrize(
    ("plan", "arguments", "quantity"),
    [
        ("raster_scan", {"frequency": "5 MHz", "points": 9, "distance": "30 mm"}, "effective_radius"),
        ("axial_scan", {"frequency": "10 MHz", "transducer": "B0120", "points": 31}, "effective_radius"),
        ("directivity", {"points": 11}, "hydrophone_radius"),
    ],
)
def test_a_radius_that_is_not_the_profiles_is_found_from_a_crooked_mount(plan, arguments, quantity):
    sim = {"misalignment__offset": "3 mm", "misalignment__tilt": "2 deg", "pivot": "3 mm"}
    with unstored_lab(errors="off", water__temperature=27, **sim) as lab:
        for transducer in twin(lab).transducers.values():
            transducer.areas[:] = [area * (1 if plan == "directivity" else 1.2) for area in transducer.areas]
        object.__setattr__(twin(lab).hydrophones["needle-1mm"], "radius", 0.58e-3 if plan == "directivity" else 0.5e-3)
        result = lab.run(plan, **arguments)
        found = errors(lab, result)
    assert found[quantity] == pytest.approx(0, abs=0.005)
    assert list(found.values()) == pytest.approx([0] * len(found), abs=0.01)
    assert result.warnings == []
    if plan == "raster_scan":
        return
    # The closed formulas, which know nothing of the fit.
    checked = float(result.listings[0].rows[0][-1].split()[0]) * (1e-3 if plan == "axial_scan" else 1e-6)
    assert checked == pytest.approx(point(result, quantity).value, rel=0.02 if plan == "axial_scan" else 0.08)


def test_a_raster_goes_in_snake_order_shows_itself_and_keeps_no_waveform():
    with unstored_lab(errors="off") as lab:
        plot, rows, alive, most = LivePlot(), [], weakref.WeakValueDictionary(), []

        def watch(name, document):
            if name == "event" and "row" in (data := document["data"]):
                rows.append(
                    (data["row"], data["column"], data["x2"], data["y2"], np.isfinite(plot.image.millivolts).sum())
                )
                alive[document["uid"]] = data["signal"]
                most.append(len(alive))

        lab.RE.subscribe(plot.image)
        lab.RE.subscribe(watch)
        result = lab.run("raster_scan", frequency="2 MHz", points=11)
        assert errors(lab, result)["effective_radius"] == pytest.approx(0, abs=0.005)
    row, column, x, y, shown = np.array(rows).T
    assert column[:23].tolist() == [*range(11), *range(10, -1, -1), 0]
    assert row.tolist() == sorted(row)
    assert np.hypot(np.diff(x), np.diff(y)) == pytest.approx(4 * math.sqrt(89.2e-6 / math.pi) / 10, rel=1e-3)
    assert shown.tolist() == list(range(1, 122))
    assert max(most) <= 3
    assert 0.86 < point(result, "radiating_area").value / 89.2e-6 < 0.93

    plot.image.redraw()
    (image,) = plot.image.figure.axes[0].images
    assert np.asarray(image.get_array()) == pytest.approx(np.array(result.charts[0].image.rows), abs=0.01)
    assert image.get_extent() == pytest.approx(result.charts[0].image.extent, abs=0.01)
    assert "SIMULATED" in plot.image.figure.axes[0].get_title()


def test_once_mounted_by_hand_it_needs_no_person_and_far_away_the_widths_are_the_airy_patterns():
    with unstored_lab("tank", errors="off", item__gain=4) as lab:
        lab.run("align", frequency="2 MHz")
        lab.simulation.lab.state["operator"] = "absent"
        result = lab.run("raster_scan", frequency="2 MHz", points=11, distance="200 mm")
    ka = 2 * math.pi * 2e6 / 1485.4 * math.sqrt(89.2e-6 / math.pi)
    for channel, x in {"x, -6 dB": 2.215, "y, -6 dB": 2.215, "x, -3 dB": 1.616}.items():
        assert point(result, "beam_width", channel).value == pytest.approx(2 * 0.2 * x / ka, rel=0.01)


def test_drift_and_backlash_are_measured_and_taken_out():
    with unstored_lab(errors="off", backlash="0.2 mm", transducer__drift=0.2) as lab:
        # On a slow link the raster takes long enough to drift.
        world = twin(lab).world
        object.__setattr__(world, "timing", world.timing.model_copy(update={"trace": 8.0}))
        run = recorded(lab)
        result = lab.run("raster_scan", **RASTER)
        assert errors(lab, result)["effective_radius"] == pytest.approx(0, abs=0.005)
    first, last = (
        np.mean([row["bench_time"] for row in visit]) for visit in np.split(np.array(run.rows("visits")), 3)[::2]
    )
    details = result.points[0].details
    # With no noise, rounding to codes moves an amplitude of 20 codes by up to 0.3 %.
    assert details["drift"] == pytest.approx((1 + last / 18000) / (1 + first / 18000) - 1, abs=0.003)
    assert details["backlash"] == pytest.approx(2e-4, abs=3e-5)
    assert [details["x2_shift"], details["y2_shift"]] == pytest.approx([0, 0], abs=2e-5)  # That 0.3 %, twice.
    assert ["drifted" in warning or "backlash" in warning for warning in result.warnings] == [True, True]


def test_lost_steps_are_reported_and_the_warning_follows_the_scan_into_a_calibration():
    with unstored_lab(errors="off", lost_steps=0.002) as lab:
        slide, lost = twin(lab).slides["x2"], []

        def watch(name, document):
            if name == "event" and "heading" in (data := document["data"]) and "row" not in data:
                lost.append(slide.position - data["x2"])

        lab.RE.subscribe(watch)
        result = lab.run("raster_scan", **RASTER)
        later = lab.run("reflector_echo", frequencies="2 MHz", repeats=1, scans="last")
    assert result.points[0].details["x2_shift"] == pytest.approx(lost[-1] - lost[3], rel=0.25)
    assert "x2 shifted by" in result.warnings[0]
    assert any(f"Scan {result.run[:8]}: x2 shifted by" in warning for warning in later.warnings)


def test_scans_are_inputs_of_reciprocity_with_their_influences_and_the_new_run_stands_alone(tmp_path):
    with open_lab("sim", tmp_path, seed=3, progress=False) as lab:
        raster = lab.run("raster_scan", **RASTER)
        turned = lab.run("directivity", frequency="5 MHz", points=9)
        result = lab.run("hydrophone_reciprocity", frequencies="2 MHz", repeats=2, scans=f"{raster.run[:8]}, last")
        for arguments, message in [
            ({"scans": result.run}, "is no scan"),
            ({"scans": [raster, raster.run]}, "measures the same as"),
            ({"scans": raster.run, "frequencies": "3 MHz"}, "E2312 at 2 MHz, which this run does not use"),
            ({"scans": turned.run, "item": "needle-0.5mm"}, "is of hydrophone needle-1mm"),
        ]:
            with pytest.raises(InputError, match=message):
                lab.check("hydrophone_reciprocity", **arguments)
    swapped = edited_profile(tmp_path, "tank.toml", "SIM-H1", "SIM-H9")
    for profile, seed, message in [("sim", 4, "which is not this one"), (swapped, 3, 'not "SIM-H9"')]:
        with open_lab(profile, tmp_path, seed=seed, progress=False) as other, pytest.raises(InputError, match=message):
            other.check("hydrophone_reciprocity", scans=turned.run)

    (calibrated,) = result.points
    for scan in (raster.points[0], turned.points[0]):
        row = next(row for row in calibrated.budget if row.name == scan.quantity)
        assert (row.value, row.u) == pytest.approx((scan.value, scan.u), rel=1e-9, abs=0)
        assert {c.id for c in scan.influences} <= {c.id for c in calibrated.influences}
    assert not any("effective area at 2 MHz" in c.id for c in calibrated.influences)
    assert [row[3:5] for row in result.listings[0].rows] == [["raster_scan", "piston fit"], ["directivity", "disc fit"]]
    lab.store.journal(raster.run).unlink()
    assert replay(result.run, store=tmp_path).points == result.points


@pytest.mark.parametrize(
    ("plan", "arguments", "message"),
    [
        ("raster_scan", {"width": "51 mm"}, "would take x2 outside its limits"),
        ("raster_scan", {"distance": "4 mm"}, "would bring the carriages within the minimum gap"),
        ("raster_scan", {"distance": "301 mm"}, "needs z at -1 mm, outside its limits"),
        ("raster_scan", {"width": "5 mm"}, "too narrow"),
        ("raster_scan", {"width": "45 mm", "points": 9}, "too few"),
        ("raster_scan", {"points": 10**6}, "points"),
        ("raster_scan", {"transducer": "B0120", "frequency": None}, "no frequency of its own"),
        ("raster_scan", {"transducer": "B0120", "frequency": "0.5 MHz"}, "serves from 1 MHz to 20 MHz"),
        ("axial_scan", {"nearest": "2 mm"}, "minimum gap"),
        ("axial_scan", {"nearest": "12 mm", "frequency": "1 MHz"}, "no steady part"),
        ("axial_scan", {"farthest": "0.4 m"}, "outside its limits"),
        ("axial_scan", {"nearest": "80 mm", "farthest": "20 mm"}, "last maximum"),
        ("directivity", {"span": "25 deg"}, "would take a2 outside its limits"),
        ("directivity", {"span": "2 deg"}, "too little to give a radius"),
    ],
)
def test_a_scan_that_cannot_be_made_is_refused_before_any_instrument_hears_of_it(plan, arguments, message):
    with unstored_lab() as lab:
        with pytest.raises(InputError, match=message):
            lab.run(plan, **{"frequency": "2 MHz"} | arguments)
        assert lab.clock.now() == 0


def test_a_raster_that_does_not_fit_around_the_beam_as_found_takes_no_point():
    with unstored_lab(misalignment__offset="6 mm") as lab:
        run = recorded(lab)
        with pytest.raises(LimitError, match="There is room for"):
            lab.run("raster_scan", frequency="2 MHz", width="46 mm")
        assert (run.rows(), lab.result.points, twin(lab).generator.values["output"]) == ([], [], 0)


@pytest.mark.parametrize(("seed", "frequency"), [(2, 10e6), (4, 2e6)])
def test_align_reaches_the_main_lobes_top_from_far_off(seed, frequency):
    with unstored_lab(seed=seed, misalignment__offset="3 mm", misalignment__tilt="2 deg") as lab:
        lab.run("align", frequency=frequency)
        assert twin(lab).share_of_peak(frequency) > 0.995


@pytest.mark.parametrize("target", ["hydrophone", "reflector"])
def test_align_gives_the_true_path_to_a_twentieth_of_a_wavelength(target):
    with unstored_lab(errors="off") as lab:
        result = lab.run("align", frequency="2 MHz", target=target)
        assert result.points[1].value == pytest.approx(lab.truths(result)[1], abs=0.74e-3 / 20)


def test_a_wrong_hydrophone_radius_counts_once_while_its_uncertainty_covers_it_and_as_misfit_beyond():
    def of_the_fit(radius):
        with unstored_lab(errors="off") as lab:
            object.__setattr__(twin(lab).hydrophones["needle-1mm"], "radius", radius)
            budget = point(lab.run("raster_scan", frequency="10 MHz", points=9), "effective_radius").budget
        return sum(row.share for row in budget if row.name in ("fitted_radius", "misfit"))

    assert of_the_fit(0.56e-3) < 0.3 < 0.6 < of_the_fit(0.75e-3)


def test_align_names_a_poor_signal_to_noise_ratio():
    with unstored_lab(item__gain=0.02) as lab, pytest.raises(SignalError, match="signal to noise"):
        lab.run("align", frequency="2 MHz")
