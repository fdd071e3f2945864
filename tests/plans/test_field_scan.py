import json
import shutil
from contextlib import suppress

import matplotlib.pyplot as plt
import numpy as np
import pytest
from bluesky import Msg
from bluesky.utils import RunEngineInterrupted
from hypothesis import given, settings
from hypothesis import strategies as st

from sonocal import replay
from sonocal.analysis.benches.tank.field.beam_map import BeamMap
from sonocal.analysis.benches.tank.field.grid import Grid, reduced
from sonocal.analysis.benches.tank.field.map_charts import charts
from sonocal.analysis.run import Run
from sonocal.errors import InputError, LimitError, SignalError
from sonocal.reports.plots.live_image import LiveImage
from support.labs import disturbed, edited_profile, unstored_lab
from support.queues import lab_in, queue_file, run_plainly, silence, statuses, tank_twin

LINE = {"x": "6 mm", "step": "0.5 mm", "repeats": 2}
ALONG = {"x": "6 mm", "z": "36 mm", "step": "1 mm", "z_step": "3 mm", "repeats": 2}  # 7 by 13 points.
LOCKS = shutil.ignore_patterns("*.lock")
SMALL_BOWL = ('radius = "32 mm"', 'radius = "9.5 mm"', '= "64 mm"', '= "38 mm"', '= "500 kHz"', '= "5 MHz"')


def bowl_profile(folder, *changes):
    return edited_profile(folder, "tank.toml", *changes, base="xyz")


def errors(lab, result):
    pairs = zip(result.points, lab.truths(result), strict=True)
    return {f"{p.quantity} {p.channel or ''}".strip(): p.value / truth - 1 for p, truth in pairs}


def recorded(lab):
    run = Run()
    lab.RE.subscribe(run.add)
    return run


def after_points(lab, count, action):
    """Do something once, when so many of a scan's points have been recorded."""
    seen = []

    def watch(name, document):
        if name == "event" and "pickup" in document["data"]:
            seen.append(name)
            if len(seen) == count:
                action()

    lab.RE.subscribe(watch)


def cut_short(lab, count, disturbance=None, **arguments):
    due = []
    after_points(lab, count, lambda: due.append(disturbance or ZeroDivisionError()))
    with suppress(ZeroDivisionError, RunEngineInterrupted):
        lab.RE(disturbed(lab.plan("field_scan", **arguments), lambda message: due.pop() if due else None))
    return lab.store.find("last") if lab.store else None


@pytest.mark.slow
@pytest.mark.parametrize(
    ("changes", "sizes", "element", "within"),
    [
        ((), {"x": 6.4e-3, "z": 40e-3, "step": 0.8e-3, "z_step": 2e-3}, "0.1 mm", 0.02),
        ((), {"x": 6.4e-3, "z": 40e-3, "step": 0.8e-3, "z_step": 2e-3}, "1.22 mm", 0.03),
        (SMALL_BOWL, {"x": 1.28e-3, "z": 18e-3, "step": 0.16e-3, "z_step": 1e-3}, "0.1 mm", 0.02),
        (SMALL_BOWL, {"x": 1.28e-3, "z": 18e-3, "step": 0.16e-3, "z_step": 1e-3}, "0.25 mm", 0.03),
    ],
)
def test_both_bowls_give_peak_place_width_and_length_even_with_a_large_element(
    tmp_path, changes, sizes, element, within
):
    profile = bowl_profile(tmp_path, *changes, 'value = "0.1 mm"', f'value = "{element}"')
    with unstored_lab(profile, errors="off") as lab:
        found = errors(lab, lab.run("field_scan", repeats=2, **sizes))
    assert len(found) == 5
    assert found == pytest.approx(dict.fromkeys(found, 0), abs=within)


def test_a_plane_with_no_point_on_the_axis_gives_widths_and_area_and_is_shown_live():
    with unstored_lab("xyz", errors="off") as lab:
        run, live = recorded(lab), LiveImage()
        lab.RE.subscribe(live)
        result = lab.run("field_scan", x="5.6 mm", y="7.2 mm", step="0.8 mm", repeats=2)
        found = errors(lab, result)
    assert {"beam_width x, -6 dB", "beam_width y, -6 dB", "beam_area -6 dB", "peak_negative_pressure"} < set(found)
    assert found == pytest.approx(dict.fromkeys(found, 0), abs=0.01)
    assert [len(row["signal"]) > 100 for row in run.rows()] == [True] * 80
    assert all(np.isscalar(value) for value in reduced("primary", run.rows()[0]).values())
    assert len(reduced("primary", run.rows()[0])) == 5

    live.redraw()
    (image,), chart = live.figure.axes[0].images, result.charts[0]
    plt.close(live.figure)
    assert chart.leads
    assert set(chart.image.contours) == {"-3 dB", "-6 dB", "-12 dB"}
    assert chart.image.extent == pytest.approx([-3.2, 3.2, -4, 4]) == image.get_extent()
    assert np.asarray(image.get_array()) == pytest.approx(np.array(chart.image.rows), abs=0.01)


@pytest.mark.parametrize("sizes", [{"z": 0.03}, {"y": 0.006, "z": 0.03}, {"x": 0.006, "y": 0.006, "z": 0.03}])
@pytest.mark.slow
def test_any_scan_goes_inward_once_and_says_what_too_coarse_a_step_withholds(sizes):
    with unstored_lab("xyz") as lab:
        run, live = recorded(lab), LiveImage()
        lab.RE.subscribe(live)
        result = lab.run("field_scan", step="3 mm", z_step="15 mm", repeats=2, **sizes)
    assert [point.quantity for point in result.points] == ["peak_positive_pressure", "peak_negative_pressure"]
    assert sum("fewer than three points" in warning for warning in result.warnings) == len(sizes)
    assert (np.diff([row["gap"] for row in run.rows()]) <= 0).all()
    live.redraw()
    assert ("z from" if len(sizes) < 3 else "x from") in live.figure.axes[0].get_xlabel()
    plt.close(live.figure)


@pytest.mark.slow
def test_a_plane_off_the_focus_lies_at_its_distance():
    with unstored_lab("xyz", errors="off") as lab:
        result = lab.run("field_scan", distance="70 mm", **LINE)
        found = errors(lab, result)
    assert result.points[0].details["at"] == pytest.approx(0.07, abs=2e-4)
    assert found == pytest.approx(dict.fromkeys(found, 0), abs=0.02)


def test_here_scans_about_the_hydrophone_with_no_search():
    with unstored_lab("xyz", errors="off") as lab:
        lab.run("find_focus")
        run, start = recorded(lab), lab.tank.x2.position + 1e-3
        lab.tank.x2.set(start).wait()
        found = errors(lab, lab.run("field_scan", here=True, **LINE | {"x": "8 mm"}))
    assert np.mean([row["x2"] for row in run.rows()]) == pytest.approx(start, abs=1e-5)
    assert not run.rows("timing")
    assert len(found) == 3
    assert found == pytest.approx(dict.fromkeys(found, 0), abs=0.02)


@pytest.mark.parametrize("centre", [{}, {"distance": "50 mm"}, {"here": True}])
def test_max_pressure_is_never_passed_whatever_the_centre(centre):
    with unstored_lab("xyz", source__gain=10) as lab:
        lab.run("find_focus")
        lab.tank.x2.set(lab.tank.x2.position + 3.3e-3).wait()  # Into the first null, a tenth as loud as the focus.
        with pytest.raises(SignalError, match="could pass the max_pressure"):
            lab.run("field_scan", x="10 mm", drive="60 V", **centre)
        assert 2e6 < tank_twin(lab).greatest_pressure < 4e6


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"x": "120 mm"}, "would take x2 outside its limits"),
        ({"z": "110 mm"}, "the limits and the minimum gap allow"),
        ({"distance": "10 mm"}, "the limits and the minimum gap allow"),
        ({"x": "1 mm", "step": "1 um"}, "finer than x2 moves"),
        ({"x": "1 mm", "step": "2 mm"}, "less than its step"),
        ({"x": "90 mm", "y": "90 mm", "step": "10 um"}, "at most 2,000,000"),
        ({"z_step": "1 mm"}, "Give z"),
        ({"distance": "60 mm", "here": True}, "not both"),
    ],
)
def test_a_scan_that_cannot_be_made_is_refused_before_anything_moves(arguments, words):
    with unstored_lab("xyz") as lab, pytest.raises(InputError, match=words):
        lab.check("field_scan", **arguments)


def test_the_limits_are_checked_again_once_the_beam_is_found():
    with unstored_lab("xyz") as lab:
        run = recorded(lab)
        with pytest.raises(LimitError, match="would take x2 outside its limits"):
            lab.run("field_scan", x="99.5 mm")
    assert run.rows("timing")
    assert not run.rows()


@pytest.mark.slow
def test_after_a_pause_and_a_lost_reply_it_goes_on_where_it_was():
    with unstored_lab("xyz") as lab:
        run, mend = recorded(lab), []
        after_points(lab, 50, lambda: mend.append(silence(lab, lab.tank.description.scope.address)))
        lab.on_incident.append(lambda kind, text: mend and mend.pop()())
        cut_short(lab, 38, Msg("pause"), **ALONG)
        assert lab.RE.state == "paused"
        lab.RE.resume()
        found = errors(lab, lab.result)
    assert [row["point"] for row in run.rows()] == list(range(91))
    assert found["focal_length"] == pytest.approx(0, abs=0.01)


@pytest.mark.slow
def test_a_resumed_scan_stands_alone_and_ties_its_parts_together(tmp_path):
    with lab_in(tmp_path, "xyz", seed=1, scatter=0.1) as lab:
        first = cut_short(lab, 45, **ALONG)  # Within the row at the focus.
        second = cut_short(lab, 42 + 9 + 16, resume=first, **ALONG)
        run = recorded(lab)
        result = lab.run("field_scan", resume=second, **ALONG)
        found = errors(lab, result)
        for uid in (first, second):
            lab.store.journal(uid).unlink()
        assert replay(result.run, store=lab.store.path, save=False).to_dict() == result.to_dict()
    assert [row["point"] for row in run.rows()] == list(range(91))
    assert [row["part"] for row in run.rows()] == [1] * 42 + [2] * 14 + [3] * 35
    gains = [float(gain) for gain in result.listings[-1].rows[0][-1].split(",")]
    assert max(abs(gain - 1) for gain in gains) > 0.03
    assert found["focal_length"] == pytest.approx(0, abs=0.01)
    assert found["beam_width x, -6 dB"] == pytest.approx(0, abs=0.01)


@pytest.mark.slow
def test_a_scan_whose_process_was_killed_is_resumed_from_what_reached_the_disk(tmp_path):
    with lab_in(tmp_path / "before", "xyz", seed=1) as lab:
        after_points(lab, 9, lambda: shutil.copytree(lab.store.path, tmp_path / "store", ignore=LOCKS))
        uid = cut_short(lab, 9, **LINE)
    with lab_in(tmp_path, "xyz", seed=1) as lab:
        journal, run = lab.store.journal(uid), recorded(lab)
        journal.write_bytes(journal.read_bytes()[:-100])  # It died within a point.
        found = errors(lab, lab.run("field_scan", resume=uid, **LINE))
    assert [row["part"] for row in run.rows()] == [1] * 8 + [2] * 5
    assert found["beam_width x, -6 dB"] == pytest.approx(0, abs=0.01)


def test_a_run_of_other_arguments_or_equipment_is_not_resumed(tmp_path):
    with lab_in(tmp_path, "xyz", seed=1) as lab:
        focus, uid = lab.run("find_focus").run, cut_short(lab, 3, **LINE)
        for run, changes, words in (
            (uid, {"step": "1 mm"}, r"another size or step.*step=0.0005"),
            (uid, {"drive": "5 V"}, "another frequency, drive or cycles"),
            (focus, {}, "is no field_scan"),
        ):
            with pytest.raises(InputError, match=words):
                lab.check("field_scan", resume=run, **LINE | changes)
    other = bowl_profile(tmp_path, '"50 dB"', '"49 dB"')
    with lab_in(tmp_path, other, seed=1) as lab, pytest.raises(InputError, match=r"other equipment: \[amplifier\]"):
        lab.check("field_scan", resume=uid, **LINE)


@pytest.mark.slow
def test_a_queue_takes_up_an_interrupted_scan_by_itself(tmp_path):
    file = queue_file(tmp_path, {"plan": "field_scan", **LINE})
    with lab_in(tmp_path, "xyz", seed=1) as lab:
        after_points(lab, 7, lambda: lab.RE.loop.create_task(lab.RE._abort_coro("a power cut")))
        assert run_plainly(lab, file).state.status == "interrupted"
    with lab_in(tmp_path, "xyz", seed=1) as lab:
        run = recorded(lab)
        summary = run_plainly(lab, file)
    assert statuses(summary) == ["done"]
    assert run.start["resumes"] == summary.state.items[0].tried[0]
    assert [row["part"] for row in run.rows()] == [1] * 7 + [2] * 6


def gaussian(grid, middle):
    """A beam whose -6 dB widths are 2 and 3 mm."""
    x, y = np.meshgrid(grid.places("x") - middle[0], grid.places("y") - middle[1], indexing="ij")
    levels = 0.5 ** ((x / 1e-3) ** 2 + (y / 1.5e-3) ** 2)
    return BeamMap(grid, levels, 1e-6 * np.ones_like(levels), 0.05)


@settings(max_examples=20, derandomize=True, deadline=None)
@given(st.floats(2e-5, 4e-4), st.tuples(*[st.floats(-1e-3, 1e-3)] * 2))
def test_a_gaussian_beam_has_its_sizes_at_any_step_and_place(step, middle):
    beam = gaussian(Grid("xy", (int(8e-3 / step),) * 2, (step, step)), middle)
    assert list(beam.top.values()) == pytest.approx(middle, abs=1e-5)
    assert [beam.line(axis).extent(0.5, outermost=True)[0] for axis in "xy"] == pytest.approx([2e-3, 3e-3], rel=0.005)
    assert beam.area() == pytest.approx(np.pi * 1.5e-6, rel=0.005)


def test_the_charts_of_a_million_points_are_small_and_keep_the_peak():
    beam = gaussian(Grid("xy", (1000, 1000), (1e-5, 1e-5)), (0, 0))
    plane, lines = charts(beam, beam.levels, -beam.levels)
    assert len(json.dumps([plane.image.rows, [[each.x, each.y] for each in lines.series]])) < 150_000
    assert np.max(plane.image.rows) == pytest.approx(1, abs=1e-3)


@pytest.mark.slow
def test_a_width_before_the_focus_allows_for_the_error_in_its_distance():
    with unstored_lab("xyz") as lab:
        result = lab.run("field_scan", x="44 mm", step="1 mm", distance="35 mm", repeats=2)
        width, truth = result.points[2], lab.truths(result)[2]
    assert 0.005 * truth < abs(width.value - truth) < width.U


def test_a_short_pulses_width_is_corrected_for_the_hydrophones_response():
    with unstored_lab("xyz", errors="off") as lab:
        result = lab.run("field_scan", transducer="flat", cycles=2, x="9 mm", step="0.3 mm", repeats=2)
        assert result.points[2].value == pytest.approx(lab.truths(result)[2], rel=2e-3)
