"""A transducer's effective area and beam widths, from a raster across its beam."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ...units import show
from ..benches.tank import beam_shape
from ..benches.tank import scan_readings as scans
from ..benches.tank.raster_display import checks_listing, raster_charts
from ..benches.tank.raster_points import Raster
from ..benches.tank.readings import BURST_OPTIONS, scans_used
from ..benches.tank.revisits import Revisits
from ..benches.tank.scan_fit import Fit, fit_radius
from ..benches.tank.scan_readings import Scan
from ..method import Findings, Measurement, Method
from ..physics.piston_field import cross_section
from ..run import Run
from ..uncertainty.inputs import Influence, Input, Term
from ..uncertainty.model import Model, Variable
from ..values import Array, Values

_LEVELS = {"-6 dB": 0.5, "-3 dB": math.sqrt(0.5)}
_HARMLESS = 0.01  # A shift or a backlash, in radii.


def piston_radius(fit: Fit) -> Callable[..., Values]:
    """The fit is made once. Its radius follows each input by the power that the fit found for it."""
    at, power = fit.known, fit.exponents

    def radius(
        fitted_radius: Values,
        misfit: Values,
        wavelength: Values,
        distance: Values,
        hydrophone_radius: Values,
        x2_scale: Values,
        y2_scale: Values,
    ) -> Values:
        field = (wavelength / at["wavelength"]) ** power["wavelength"] * (distance / at["distance"]) ** power[
            "distance"
        ]
        averaging = scans.averaging(hydrophone_radius / at["hydrophone_radius"], power["hydrophone_radius"])
        return (
            fitted_radius * misfit * field * averaging * x2_scale ** power["x2_scale"] * y2_scale ** power["y2_scale"]
        )

    return radius


def radiating_area(counted_area: Values, x2_scale: Values, y2_scale: Values, sampling: Values) -> Values:
    return counted_area * x2_scale * y2_scale * sampling


VARIABLES = (
    *scans.VARIABLES,
    *map(scans.scale, ("x2", "y2", "z")),
    Variable("hydrophone_radius", "m", bounds=(0, 0.05)),
    Variable("approach", "m", exact=True, bounds=(-math.inf, math.inf)),  # Along z, from the anchor to the raster.
    Variable("distance", "m", lambda path_length, approach, z_scale: path_length - approach * z_scale),
    Variable("counted_area", "m2"),
    Variable("read_width", "m"),
    Variable("sampling", default=1.0),
)
_AREA = Model(radiating_area, VARIABLES)
_WIDTHS = {
    "x": Model(lambda read_width, x2_scale, sampling: read_width * x2_scale * sampling, VARIABLES),
    "y": Model(lambda read_width, y2_scale, sampling: read_width * y2_scale * sampling, VARIABLES),
}


def analyse(run: Run, settings: Mapping[str, Any]) -> Findings:
    if not run.finished:
        return Findings()
    scan, revisits = Scan.of(run, settings, ("x2", "y2", "z")), Revisits.of(run)
    raster, approach = Raster.of(run, revisits), scan.moved("z", run.finished[0][scans.axis_name(run, "z")])
    size = scan.transducer_radius
    fit = fit_radius(
        raster.pattern,
        raster.amplitudes,
        raster.noise,
        radius=size,
        free={"x0": (raster.x.mean(), size), "y0": (raster.y.mean(), size), "backlash": (0.0, size)},
        known={
            "wavelength": scan.wavelength,
            "distance": scan.path_length - approach,
            "hydrophone_radius": scan.value("hydrophone_radius"),
            "x2_scale": 1.0,
            "y2_scale": 1.0,
        },
        showing={"hydrophone_radius": scan.relative_u("hydrophone_radius")},
    )
    section = partial(cross_section, 2 * np.pi / scan.wavelength, fit.radius, distance=fit.known["distance"])
    seen, free = section(scan.value("hydrophone_radius"), reach=raster.reach), section(0.0, reach=2 * raster.reach)

    def beam(x: Array, y: Array) -> Array:
        return np.asarray(np.abs(seen(np.hypot(x - fit.values["x0"], y - fit.values["y0"]))))

    shifts, backlash = revisits.shifts(beam, 0.02 * size), fit.values["backlash"]
    image = raster.amplitudes[raster.order]
    checks = {
        "distance": fit.known["distance"],
        "drift": revisits.drift,
        **{f"{axis}_shift": shift for axis, (shift, _) in shifts.items()},
        "backlash": backlash,
        "edge": float(max(image[[0, -1]].max(), image[:, [0, -1]].max()) / image.max()),
        "residual": fit.residual / float(image.max()),
    }
    inputs = fit.inputs(run.uid) | {"approach": Input(approach)}
    radius = Variable("piston_radius", "m", piston_radius(fit))
    area = Model(lambda piston_radius: np.pi * piston_radius**2, (*VARIABLES, radius))
    widths, unread = _widths(scan, raster, fit, free)
    findings = Findings(
        [
            scan.measurement("effective_area", "m2", area, inputs, rule="piston fit", **checks),
            scan.measurement("effective_radius", "m", Model(piston_radius(fit), VARIABLES), inputs, rule="piston fit"),
            _radiating_area(scan, raster, fit, free),
            *widths,
        ],
        [*fit.warnings("a piston's field"), *revisits.warnings(shifts, _HARMLESS * size), *unread],
        raster_charts(raster, fit, revisits, beam),
        [checks_listing(checks, *revisits.names), *scans_used(run)],
    )
    if abs(backlash) > max(_HARMLESS * size, 6 * fit.scatter * size):
        findings.warnings.append(
            f"{revisits.names[0]} has {show(backlash, 'm', 3)} of backlash, which the piston fit allows for. "
            "Give the axis a larger `backlash` than that in tank.toml."
        )
    return findings


def _read(scan: Scan, what: str, value: float, noise: float, ratio: float) -> tuple[Input, Input]:
    """`ratio` is what the same reading gives on the fitted piston, sampled as the beam was, over its true value."""
    uid = scan.run.uid
    scatter = Term(Influence(f"noise on the {what} in run {uid}", type="A"), noise)
    sampling = Term(Influence(f"sampling of the {what} in run {uid}", "rectangular"), abs(ratio - 1) / math.sqrt(3))
    return Input(value, (scatter,)), Input(1 / ratio, (sampling,))


def _radiating_area(scan: Scan, raster: Raster, fit: Fit, free: Any) -> Measurement:
    counted = beam_shape.radiating_area(raster.amplitudes**2 - raster.noise**2, raster.cell)
    sampled = beam_shape.radiating_area(fit.fitted**2 - raster.noise**2, raster.cell)
    rings = np.linspace(0, 2 * raster.reach, 4001)
    powers = np.abs(free((rings[1:] + rings[:-1]) / 2)) ** 2
    whole = beam_shape.radiating_area(powers, np.pi * np.diff(rings**2), np.pi * fit.radius**2)
    noise = 2 * counted * fit.residual / float(np.linalg.norm(fit.fitted))
    area, sampling = _read(scan, "radiating area", counted, noise, sampled / whole if whole < math.inf else 1.0)
    # The rule applies to the raster as it is, so what the raster misses is an uncertainty and not a correction.
    inputs = {"counted_area": area, "sampling": replace(sampling, value=1.0)}
    return scan.measurement("radiating_area", "m2", _AREA, inputs, rule="75 % of the power")


def _widths(scan: Scan, raster: Raster, fit: Fit, free: Any) -> tuple[list[Measurement], list[str]]:
    (xs, ys), widths, unread = raster.axes, [], []
    cuts = {"x": (xs, ys, raster.order, fit.values["y0"]), "y": (ys, xs, raster.order.T, fit.values["x0"])}
    for name, level in _LEVELS.items():
        true = beam_shape.width(lambda places: np.abs(free(np.abs(places))), -raster.reach, raster.reach, level)
        for axis, (along, across, order, through) in cuts.items():
            read, sampled = (
                beam_shape.grid_width(along, across, values[order], through, level)
                for values in (raster.amplitudes, fit.fitted)
            )
            if read is None or sampled is None or true is None:
                unread.append(f"{axis} at {name}")
                continue
            noise = read * float(raster.noise.mean() / raster.amplitudes.max()) / level
            width, sampling = _read(scan, f"width along {axis} at {name}", read, noise, sampled / true)
            inputs = {"read_width": width, "sampling": sampling}
            widths.append(scan.measurement("beam_width", "m", _WIDTHS[axis], inputs, f"{axis}, {name}", level=level))
    return widths, [f"The raster is too narrow for the beam's width along {', '.join(unread)}."] * bool(unread)


METHOD = Method("Raster scan", analyse, VARIABLES, BURST_OPTIONS, reduce=scans.reduced)
