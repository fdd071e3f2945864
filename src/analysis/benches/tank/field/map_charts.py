"""The charts of a field's scan. However many points it has, they hold few."""

import math
from itertools import combinations

import numpy as np

from ....figures import Chart, Image, Series, contours
from ....signals.thinning import thinned
from ....values import Array
from ..scan_readings import thousandths
from .beam_map import BeamMap

_MOST_A_SIDE, _MOST_IN_A_LINE = 101, 400


def label(axis: str) -> str:
    return "Distance (mm)" if axis == "z" else f"{axis} from the centre (mm)"


def charts(beam: BeamMap, positive: Array, negative: Array) -> list[Chart]:
    """Chart each plane and each line through the top. The peak pressures are in MPa, on the map's grid."""
    axes = beam.grid.axes
    planes = [_plane(beam, positive, first, second) for first, second in combinations(axes, 2)]
    lines = []
    for title, group in (("Across the beam", axes.replace("z", "")), ("Along the beam", "z" * ("z" in axes))):
        series = [
            _series(beam, np.abs(values), axis, f"{name}, along {axis}" if len(group) > 1 else name)
            for axis in group
            for name, values in (("positive", positive), ("negative", negative))
        ]
        if series:
            marks = {"peak": round(1e3 * (beam.distance + beam.top["z"]), 4)} if group == "z" else {}
            x_label = "From the centre (mm)" if len(group) > 1 else label(group)
            lines.append(Chart(title, x_label, "Peak pressure (MPa)", series, marks, leads=True))
    return planes + lines


def _rounded(values: Array) -> list[float]:
    return [float(f"{value:.4g}") for value in values]


def _series(beam: BeamMap, values: Array, axis: str, name: str) -> Series:
    line = beam.section(values, axis, beam.top)
    kept = thinned(line, _MOST_IN_A_LINE)
    return Series(name, thousandths(beam.grid.places(axis)[kept] + beam.origin(axis)), _rounded(line[kept]))


def _plane(beam: BeamMap, values: Array, first: str, second: str) -> Chart:
    """The distance runs from left to right. Each pixel of a large map shows the greatest of its points."""
    plane, extents = beam.section(values, first + second, beam.top), {}
    for n, axis in enumerate((first, second)):
        width, step = math.ceil(plane.shape[n] / _MOST_A_SIDE), beam.grid.step(axis)
        plane = np.maximum.reduceat(plane, np.arange(0, plane.shape[n], width), axis=n)
        start = beam.origin(axis) - beam.grid.half(axis) - step / 2
        extents[axis] = [start, start + plane.shape[n] * width * step]
    if second == "z":
        across, up, title = second, first, f"The {first}-z plane through the peak"
    else:
        across, up, plane = first, second, plane.T
        title = f"The plane {1e3 * (beam.distance + beam.top.get('z', 0.0)):.1f} mm from the face"
    extent = thousandths(np.array(extents[across] + extents[up]))
    image = Image(
        "Peak positive pressure (MPa)",
        [_rounded(row) for row in plane],
        extent,
        contours(float(beam.section(values, "", beam.top))),
    )
    return Chart(title, label(across), label(up), image=image, leads=True)
