import json
import random

import numpy as np
import pytest

from sonocal import compare, evaluate, replay
from sonocal.errors import InputError
from sonocal.results.hologram import hologram_field
from support.holograms import DENSITY, SPEED, Radiator, table
from support.labs import ROOT

BOWL = Radiator()
KNOWN = {"frequency": "500 kHz", "distance": "35 mm", "water_temperature": "21 degC"}
EXAMPLE = KNOWN | {"distance": "40 mm", "source_radius": "32 mm", "radius_of_curvature": "64 mm"}
# The peak, its place and the length are O'Neil's. The width and the power through the plane are Rayleigh's integral's.
TRUE = [1.1049e6, 61.969e-3, 4.029e-3, 4.029e-3, 26.007e-3, 4.150]


@pytest.fixture(scope="module")
def plane():
    return BOWL.plane(35e-3, 1.25e-3, 61)


@pytest.fixture(scope="module")
def small():
    return table(*BOWL.plane(50e-3, 1.5e-3, 25))


def evaluated(folder, lines, **settings):
    (folder / "plane.csv").write_text("\n".join(lines), encoding="utf-8")
    return evaluate("hologram", folder / "plane.csv", store=folder, settings=KNOWN | settings)


def values(result):
    return [point.value for point in result.points]


def test_a_bowls_plane_gives_its_focus_and_power(plane, tmp_path):
    result = evaluated(tmp_path, table(*plane))
    assert [(point.quantity, point.channel) for point in result.points] == [
        ("peak_pressure", None),
        ("focal_distance", None),
        ("beam_width", "x, -6 dB"),
        ("beam_width", "y, -6 dB"),
        ("focal_length", None),
        ("power", None),
    ]
    assert values(result) == pytest.approx(TRUE, rel=1e-3)
    assert abs(result.points[-1].value - 4.184) < result.points[-1].U  # All that the bowl radiates.
    unstated, unsized = sorted(result.warnings)
    assert "No uncertainty is stated for calibration" in unstated
    assert "With no source_radius" in unsized
    assert replay(result.run, store=tmp_path, save=False).to_dict() == result.to_dict()
    assert len(json.dumps(result.to_dict())) < 120_000

    field = hologram_field(result, store=tmp_path)
    assert field.focus == pytest.approx((0, 0, 61.969e-3), abs=3e-5)
    x, y, z = np.random.default_rng(1).uniform((-5e-3, -5e-3, 30e-3), (5e-3, 5e-3, 90e-3), (12, 3)).T
    assert field.pressure(x, y, z) == pytest.approx(BOWL.at(x, y, z), abs=6e3)
    assert field.pressure(x, y, "62 mm") == pytest.approx(BOWL.at(x, y, 62e-3), abs=6e3)
    assert field.planes([62e-3])[0, 30, 20:41] == pytest.approx(BOWL.at(field.x[20:41], 0, 62e-3), abs=6e3)
    with pytest.raises(InputError, match="z must be finite, and no less than 0"):
        field.pressure(0, 0, -1e-3)


def test_stated_uncertainties_enter_as_the_physics_has_them(small, tmp_path):
    stated = {"calibration_u": "4 %", "distance_u": "0.5 mm", "x2_scale_u": "1 %", "y2_scale_u": "1 %"}
    peak, place, width, _, length, power = (
        {row.name: row.contribution / point.value for row in point.budget}
        for point in evaluated(tmp_path, small, distance="50 mm", **stated).points
    )
    assert (peak["calibration"], power["calibration"]) == pytest.approx((0.04, 0.08))
    assert place["distance"] == pytest.approx(0.5 / 62, rel=0.01)
    assert (width["x2_scale"], length["x2_scale"], power["y2_scale"]) == pytest.approx((0.01,) * 3, rel=0.15)
    assert "calibration" not in width


def test_the_noise_of_a_table_is_found_in_its_evanescent_waves(plane, tmp_path):
    places, pressures = plane
    noise = 3e3 * np.random.default_rng(2).standard_normal((2, *pressures.shape)) / np.sqrt(2)
    result = evaluated(tmp_path, table(places, pressures + noise[0] + 1j * noise[1]))
    assert result.points[0].details["noise"] * np.abs(pressures).max() == pytest.approx(3e3, rel=0.1)
    assert all(abs(point.value - true) < 1.5 * point.U for point, true in zip(result.points, TRUE, strict=True))


def test_a_dead_patch_shows_on_the_face(tmp_path):
    result = evaluate("hologram", ROOT / "examples" / "bowl_hologram.csv", store=tmp_path, settings=EXAMPLE)
    assert result.points[0].details["weak_face"] == pytest.approx((7 / 32) ** 2, rel=0.15)
    assert "5 % of the face moves under half as fast" in result.warnings[0]
    assert [chart.leads for chart in result.charts if chart.image] == [True] * 3
    face = hologram_field(result, store=tmp_path).face()
    places, speeds = face.offsets + 1j * face.offsets[:, None], np.abs(face.velocity) * SPEED * DENSITY / BOWL.pressure
    inside = np.abs(places) < 28e-3
    assert places[inside & (speeds < 0.5)].mean() == pytest.approx(12e-3 + 8e-3j, abs=1e-3)
    assert np.median(speeds[inside]) == pytest.approx(1, rel=0.02)


def test_the_same_plane_written_otherwise_gives_the_same(small, tmp_path):
    expected = values(evaluated(tmp_path, small, distance="50 mm"))
    rows = [[float(cell) for cell in line.split(",")] for line in small[1:]]
    random.Random(1).shuffle(rows)
    # Another origin and order, a column of z, and parts in pascals with a delay as a positive phase.
    parts = [(x + 70, y - 3, 1e3 * p * np.exp(-1j * np.radians(a))) for x, y, p, a in rows]
    lines = ["Z (mm);Y (mm);X (mm);Re (Pa);Im (Pa)", *(f"9;{y};{x};{p.real};{p.imag}" for x, y, p in parts)]
    assert values(evaluated(tmp_path, lines, distance="50 mm", delay="positive")) == pytest.approx(expected, 1e-6)
    assert hologram_field("last", store=tmp_path).focus[:2] == pytest.approx((70e-3, -3e-3))
    assert any("delay=positive" in warning for warning in evaluated(tmp_path, lines, distance="50 mm").warnings)


def test_the_wrong_sign_of_the_phase_is_named_where_it_hides_the_focus(tmp_path):
    lines = table(*BOWL.plane(35e-3, 1.4e-3, 45))
    assert "other sign of the phase" in " ".join(evaluated(tmp_path, lines, delay="positive").warnings)


def test_a_plane_that_is_too_narrow_or_too_coarse_is_warned_of(tmp_path):
    assert "Scan a wider plane" in evaluated(tmp_path, table(*BOWL.plane(35e-3, 1.4e-3, 29))).warnings[0]
    assert "Use a step of 1.49 mm" in " ".join(evaluated(tmp_path, table(*BOWL.plane(35e-3, 2.4e-3, 31))).warnings)


@pytest.mark.parametrize(
    ("change", "settings", "message"),
    [
        (lambda lines: lines[:-1], {}, "lacks 1 of its grid's points, first that at x = 18 mm, y = 18 mm"),
        (lambda lines: [*lines, lines[5]], {}, "line 627: line 6 has this x and y too"),
        (lambda lines: lines[:76], {}, "at least 9 positions"),
        (lambda lines: lines[:51] + lines[76:], {}, 'column "y": the positions are not evenly spaced'),
        (lambda lines: [lines[0].replace(" (deg)", ""), *lines[1:]], {}, 'column "phase": It has no unit'),
        (lambda lines: [lines[0].replace("phase", "other"), *lines[1:]], {}, "has no column phase"),
        (lambda lines: [lines[0], "-18,-18,-1,0", *lines[2:]], {}, "line 2.*cannot be negative"),
        (lambda lines: [f"{lines[0]},z (mm)", *(f"{s},{len(s)}" for s in lines[1:])], {}, "more than one z"),
        (list, {"frequency": "500 Hz"}, "Check the frequency and the units"),
        (list, {"distance": "35 m"}, "distance=35 m must be from"),
        (list, {"source_radius": "70 mm", "radius_of_curvature": "64 mm"}, "less than radius_of_curvature"),
    ],
)
def test_a_table_that_is_no_hologram_is_refused(small, tmp_path, change, settings, message):
    with pytest.raises(InputError, match=message):
        evaluated(tmp_path, change(small), **settings)


def test_the_settings_that_a_table_lacks_are_asked_for(cli):
    finished = cli("evaluate", "hologram", ROOT / "examples" / "bowl_hologram.csv", "--set", "frequency=500kHz")
    assert finished.status == 2
    assert "--set distance=35mm --set water_temperature=21degC" in " ".join(finished.err.split())


def test_a_holograms_power_meets_the_balances_only_through_its_voltage(small, tmp_path):
    balance = evaluate("radiation_force", ROOT / "examples" / "bowl_balance.csv", store=tmp_path)
    unknown = evaluated(tmp_path, small, distance="50 mm")
    with pytest.raises(InputError, match="--set voltage="):
        compare(unknown, balance, store=tmp_path)
    known = replay(unknown.run, store=tmp_path, voltage="20 V", voltage_u="3 %")
    (point,) = compare(known, balance, store=tmp_path).points
    scan, power = point.labs[0], known.points[5]
    assert (point.quantity, point.item, scan.value) == ("power", "bowl", pytest.approx(power.value / 4))
    assert scan.u / scan.value == pytest.approx(np.hypot(power.u / power.value, 0.06))
