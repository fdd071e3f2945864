"""What a hologram's result shows: an axial section, the face, the plane, and the checks."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ....units import show
from ...figures import Chart, Image, Listing, Series
from ...physics.angular_spectrum import Waves
from ...values import Array
from .hologram_field import Face
from .hologram_plane import Hologram
from .scan_readings import thousandths

FACE_POINTS = 45
_MOST_SHOWN, _ALONG, _ACROSS = 61, 64, 41  # Points, which keep a stored result small.
_LEVELS = {"-3 dB": math.sqrt(0.5), "-6 dB": 0.5}
_CHECKS = {
    "distance": ("The plane's distance from the face", "m"),
    "tilt_x": ("The beam's tilt toward x", "rad"),
    "tilt_y": ("The beam's tilt toward y", "rad"),
    "edge": ("The largest pressure on the plane's edge, of its peak", ""),
    "noise": ("The noise, of the plane's peak", ""),
    "weak_face": ("The share of the face that moves under half as fast as the rest", ""),
    "phase_drift": ("The drift of the reference point's phase", "rad"),
    "warming": ("The warming of the water that this implies", "K"),
    "gain_drift": ("The drift of the reference point's amplitude", ""),
}


def hologram_charts(hologram: Hologram, face: Face) -> list[Chart]:
    section, along = _sections(hologram)
    charts = [section, _face(hologram, face), _plane(hologram), along]
    if scan := hologram.scan:
        minutes = ((scan.visit_times - scan.visit_times[0]) / 60).round(3).tolist()
        phase = Series("Phase (deg)", minutes, np.degrees(scan.drift.imag).round(3).tolist(), "points")
        gain = Series("Amplitude (%)", minutes, (100 * np.expm1(scan.drift.real)).round(3).tolist(), "points")
        charts.append(Chart("The reference point, as corrected for", "Time (min)", "Drift", [phase, gain]))
    return charts


def checks_listing(checks: Mapping[str, float]) -> Listing:
    def shown(value: float, unit: str) -> str:
        if unit == "m":
            return show(value, unit, 5)
        scale, name = {"": (100, "%"), "rad": (180 / math.pi, "deg"), "K": (1, "K")}[unit]
        return f"{round(scale * value, 2) + 0.0:.2f} {name}"

    rows: list[list[str | float]] = [
        [what, shown(checks[name], unit)] for name, (what, unit) in _CHECKS.items() if name in checks
    ]
    return Listing("Checks of the hologram", ["Check", "Value"], rows)


def _sections(hologram: Hologram) -> tuple[Chart, Chart]:
    focus, plane = hologram.focus, hologram.plane
    reach = min(2.5 * float(np.nan_to_num(focus.widths[0], nan=math.inf)), plane.widths[0] / 2)
    before, after = np.nan_to_num(np.abs(np.subtract(focus.ends, focus.z)), nan=(hologram.distance + focus.z) / 3)
    places = np.linspace(max(focus.z - 2.2 * before, -0.9 * hologram.distance), focus.z + 1.5 * after, _ALONG)
    away, offsets = float(np.abs(places).max()), np.linspace(-reach, reach, _ACROSS)
    waves = Waves.of(plane, focus.axis.aside(away) + reach, away)
    lines = [waves.on_grid(x + offsets, y, z)[0] for x, y, z in map(focus.axis.at, places)]
    distances = hologram.distance + places * focus.axis.stretch
    image = _image("Pressure (MPa)", np.abs(lines).T / 1e6, distances, offsets, focus.pressure / 1e6)
    labels = "Distance from the face (mm)", "x from the axis (mm)"
    line = Series("", thousandths(distances), image.rows[_ACROSS // 2])
    marks = {"the plane": 1e3 * hologram.distance} if places[0] < 0 < places[-1] else {}
    return (
        Chart("The focus, in a section along the axis", *labels, image=image, leads=True),
        Chart("Along the axis", labels[0], image.label, [line], marks, leads=True),
    )


def _face(hologram: Hologram, face: Face) -> Chart:
    speeds = 1e3 * np.nan_to_num(np.abs(face.velocity))
    image = _image("Velocity (mm/s)", speeds, face.offsets, face.offsets, float(np.percentile(speeds, 80)), "-6 dB")
    title = "The velocity on the face" + ", taken as flat" * (not hologram.curvature and not hologram.scan)
    return Chart(title, "x from its centre (mm)", "y from its centre (mm)", image=image, leads=True)


def _plane(hologram: Hologram) -> Chart:
    plane = hologram.plane
    rows, columns = (slice(None, None, math.ceil(count / _MOST_SHOWN)) for count in plane.pressures.shape)
    (x, y), sizes = plane.axes, np.abs(plane.pressures) / 1e6
    places = x[columns] + hologram.centre[0], y[rows] + hologram.centre[1]
    image = _image("Pressure (MPa)", sizes[rows, columns], *places, float(sizes.max()), "-6 dB")
    title = f"The plane, {show(hologram.distance, 'm', 3)} from the face"
    return Chart(title, "x (mm)", "y (mm)", image=image, leads=True)


def _image(label: str, values: Any, x: Array, y: Array, top: float, *only: str) -> Image:
    decimals = 2 - math.floor(math.log10(values.max() or 1.0))
    edges = [at[end] + sign * (at[1] - at[0]) / 2 for at in (x, y) for end, sign in ((0, -1), (-1, 1))]
    contours = {name: top * level for name, level in _LEVELS.items() if name in (only or _LEVELS)}
    return Image(label, values.round(decimals).tolist(), thousandths(np.array(edges)), contours)
