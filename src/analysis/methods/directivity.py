"""A hydrophone's effective radius, from its response as it is turned about each of two axes."""

import math
from collections.abc import Callable, Mapping
from functools import cache, lru_cache
from typing import Any

import numpy as np

from ...units import show
from ..benches.tank import beam_shape
from ..benches.tank import scan_readings as scans
from ..benches.tank.readings import BURST_OPTIONS, scans_used
from ..benches.tank.scan_fit import Fit, fit_radius
from ..benches.tank.scan_readings import Scan, thousandths
from ..figures import Chart, Listing, Series
from ..method import Findings, Method
from ..physics.piston_field import HALF_AMPLITUDE, HALF_POWER, cross_section
from ..run import Run
from ..uncertainty.model import Model, Variable
from ..values import Array, Values

_LEVELS = {"-3 dB": (math.sqrt(0.5), HALF_POWER), "-6 dB": (0.5, HALF_AMPLITUDE)}
Pair = tuple[Array, Array]


def disc_radius(fit: Fit) -> Callable[..., Values]:
    """The fit is made once. Its radius follows each input by the power that the fit found for it."""
    at, power = fit.known, fit.exponents

    def radius(
        fitted_radius: Values,
        misfit: Values,
        wavelength: Values,
        path_length: Values,
        effective_area: Values,
        a2_scale: Values,
        b2_scale: Values,
    ) -> Values:
        wave = (wavelength / at["wavelength"]) ** power["wavelength"]
        taper = (path_length / at["path_length"]) ** power["path_length"]
        taper = taper * (effective_area / at["effective_area"]) ** power["effective_area"]
        return fitted_radius * misfit * wave * taper * a2_scale ** power["a2_scale"] * b2_scale ** power["b2_scale"]

    return radius


def response(
    offsets: Pair, tilts: Pair, radius: float, wavelength: float, path_length: float, effective_area: float
) -> Array:
    """A disc's response near a piston's axis. In a plane wave it would be 2 J1(x)/x, with x = k radius sin(tilt)."""
    k, source = 2 * np.pi / wavelength, math.sqrt(effective_area / np.pi)
    reach = 2 * (source + path_length * wavelength / source)
    u, v, weights = _disc(4 + int(k * radius * float(np.abs(np.sin(tilts)).max()) / 2))
    (x, y), (a, b) = np.array(offsets)[..., None], np.array(tilts)[..., None]
    across = np.hypot(x + radius * u * np.cos(a), y + radius * v * np.cos(b))
    ahead = radius * (u * np.sin(a) + v * np.sin(b))
    # Half of the wave near the axis comes from the piston's rim, at a slant.
    along = k * (1 + path_length / math.hypot(path_length, source)) / 2
    field = _free_field(k, source, path_length, reach)(np.minimum(across, reach))
    return np.asarray(np.abs(np.sum(field * np.exp(1j * along * ahead) * weights, axis=-1)))


@lru_cache(maxsize=2)
def _free_field(wavenumber: float, source: float, distance: float, reach: float) -> Any:
    return cross_section(wavenumber, source, 0.0, distance, reach)


@cache
def _disc(rings: int) -> tuple[Array, Array, Array]:
    """Points on a disc of radius 1, and their shares of its area."""
    nodes, weights = np.polynomial.legendre.leggauss(rings)
    points = np.outer(np.sqrt((nodes + 1) / 2), np.exp(2j * np.pi * np.arange(4 * rings) / (4 * rings))).ravel()
    return points.real, points.imag, np.repeat(weights, 4 * rings) / (8 * rings)


VARIABLES = (*scans.VARIABLES, *map(scans.scale, ("a2", "b2")), Variable("effective_area", "m2"))


def analyse(run: Run, settings: Mapping[str, Any]) -> Findings:
    if not run.finished:
        return Findings()
    scan = Scan.of(run, settings, ("a2", "b2"))
    cut, side, amplitudes, noise = scans.columns(run, "primary", "cut", "side", "amplitude", "noise")
    x2, y2, a2, b2 = (scan.moved(name, scans.columns(run, "primary", name)[0]) for name in ("x2", "y2", "a2", "b2"))

    def pattern(a2_scale: float, b2_scale: float, drift: float, **p: float) -> Array:
        a, b = a2 * a2_scale, b2 * b2_scale
        offsets = x2 - p["x0"] - p["a2_pivot"] * np.sin(a), y2 - p["y0"] - p["b2_pivot"] * np.sin(b)
        field = (p[name] for name in ("radius", "wavelength", "path_length", "effective_area"))
        return (1 + drift * cut) * response(offsets, (a - p["a0"], b - p["b0"]), *field)

    aside, turn = float(np.ptp(x2)), float(np.ptp(a2))
    sizes = {"x0": aside, "y0": aside, "a0": turn, "b0": turn, "a2_pivot": aside / turn, "b2_pivot": aside / turn}
    known = {"wavelength": scan.wavelength, "path_length": scan.path_length, "a2_scale": 1.0, "b2_scale": 1.0}
    fit = fit_radius(
        pattern,
        amplitudes,
        noise,
        radius=scan.value("hydrophone_radius"),
        free={name: (0.0, size) for name, size in (sizes | {"drift": 1.0}).items()},
        known=known | {"effective_area": scan.value("effective_area")},
        showing={"effective_area": scan.relative_u("effective_area")},
    )
    series, rows, warnings = [], [], fit.warnings("a disc's directivity")
    pivots = {name: fit.values[name] for name in ("a2_pivot", "b2_pivot")}
    for index, (axis, angles) in enumerate((("a2", a2 - fit.values["a0"]), ("b2", b2 - fit.values["b0"]))):
        own = (cut == index) & (side == 0)
        degrees = np.degrees(angles[own]).round(4).tolist()
        series.append(Series(f"turning {axis}", degrees, thousandths(amplitudes[own]), "points"))
        series.append(Series(f"fitted to {axis}", degrees, thousandths(fit.fitted[own])))
        rows += _half_angles(axis, angles[own], amplitudes[own], scan.wavelength)
        if abs(pivot := pivots[f"{axis}_pivot"]) * turn > aside:
            warnings.append(
                f"The tip is {show(abs(pivot), 'm', 3)} {'ahead of' if pivot > 0 else 'behind'} the pivot of {axis}, "
                "so the radius rests on the beam's shape. Mount it at the pivot."
            )
    model = Model(disc_radius(fit), VARIABLES)
    check = Listing("Radius from each half-angle, as a check", ["Axis", "Level", "Half-angle", "Radius"], rows)
    return Findings(
        [scan.measurement("hydrophone_radius", "m", model, fit.inputs(run.uid), rule="disc fit", **pivots)],
        warnings,
        [Chart("Directivity", "Angle (degrees)", "Amplitude (mV)", series, leads=True)],
        [check] * bool(rows) + scans_used(run),
    )


def _half_angles(axis: str, angles: Array, amplitudes: Array, wavelength: float) -> list[list[str | float]]:
    rows: list[list[str | float]] = []
    for name, (level, x) in _LEVELS.items():
        if width := beam_shape.width(lambda at: np.interp(at, angles, amplitudes), angles[0], angles[-1], level):
            radius = x * wavelength / (2 * np.pi * math.sin(width / 2))
            rows.append([axis, name, show(width / 2, "rad", 3), show(radius, "m", 3)])
    return rows


METHOD = Method("Hydrophone directivity", analyse, VARIABLES, BURST_OPTIONS, reduce=scans.reduced)
