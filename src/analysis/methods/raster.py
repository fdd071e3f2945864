"""A transducer's effective area and beam widths, from a raster across its beam."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ...units import show
from ..figures import Chart, Image, Listing, Series
from ..method import Findings, Measurement, Method
from ..physics.piston_field import cross_section
from ..run import Run
from ..tank import beam_shape
from ..tank import scan_readings as scans
from ..tank.readings import BURST_OPTIONS, scans_used
from ..tank.revisits import Revisits
from ..tank.scan_fit import Array, Fit, fit_radius
from ..tank.scan_readings import Scan, thousandths
from ..uncertainty.inputs import Influence, Input, Term
from ..uncertainty.model import Model, Variable
from ..values import Values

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


@dataclass(frozen=True)
class _Raster:
    """The points in the order in which they were taken, with the drift taken out. `heading` is x2's last direction."""

    x: Array
    y: Array
    heading: Array
    amplitudes: Array
    noise: Array
    order: Any  # Indexes them as rows along x, from the lowest y.

    @classmethod
    def of(cls, run: Run, revisits: Revisits) -> "_Raster":
        names = ("x2", "y2", "heading", "amplitude", "noise", "bench_time", "row", "column")
        x, y, heading, amplitudes, noise, times, row, column = scans.columns(run, "primary", *names)
        gain = revisits.gain_at(times)
        order = np.lexsort((column, row)).reshape(int(row.max()) + 1, -1)
        return cls(x, y, heading, amplitudes / gain, noise / gain, order)

    @property
    def axes(self) -> tuple[Array, Array]:
        return self.x[self.order].mean(axis=0), self.y[self.order].mean(axis=1)

    @property
    def cell(self) -> float:
        return math.prod(float(np.diff(places).mean()) for places in self.axes)

    def pattern(
        self,
        radius: float,
        x0: float,
        y0: float,
        backlash: float,
        wavelength: float,
        distance: float,
        hydrophone_radius: float,
        x2_scale: float,
        y2_scale: float,
    ) -> Array:
        offsets = np.hypot((self.x - self.heading * backlash / 2 - x0) * x2_scale, (self.y - y0) * y2_scale)
        field = cross_section(2 * np.pi / wavelength, radius, hydrophone_radius, distance, self.reach)
        return np.asarray(np.abs(field(np.minimum(offsets, self.reach))))

    @property
    def reach(self) -> float:
        return 0.85 * float(np.ptp(self.x))


def analyse(run: Run, settings: Mapping[str, Any]) -> Findings:
    if not run.finished:
        return Findings()
    scan, revisits = Scan.of(run, settings, ("x2", "y2", "z")), Revisits.of(run)
    raster, approach = _Raster.of(run, revisits), run.finished[0]["z"] - scan.anchor["z"]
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
        _charts(raster, fit, revisits, beam),
        [_checks(checks), *scans_used(run)],
    )
    if abs(backlash) > max(_HARMLESS * size, 6 * fit.scatter * size):
        findings.warnings.append(
            f"x2 has {show(backlash, 'm', 3)} of backlash, which the piston fit allows for. Give the axis a larger "
            "`backlash` than that in tank.toml."
        )
    return findings


def _read(scan: Scan, what: str, value: float, noise: float, ratio: float) -> tuple[Input, Input]:
    """`ratio` is what the same reading gives on the fitted piston, sampled as the beam was, over its true value."""
    uid = scan.run.uid
    scatter = Term(Influence(f"noise on the {what} in run {uid}", type="A"), noise)
    sampling = Term(Influence(f"sampling of the {what} in run {uid}", "rectangular"), abs(ratio - 1) / math.sqrt(3))
    return Input(value, (scatter,)), Input(1 / ratio, (sampling,))


def _radiating_area(scan: Scan, raster: _Raster, fit: Fit, free: Any) -> Measurement:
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


def _widths(scan: Scan, raster: _Raster, fit: Fit, free: Any) -> tuple[list[Measurement], list[str]]:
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


def _checks(checks: Mapping[str, float]) -> Listing:
    columns = ["Distance", "Drift", "Shift of x2", "Shift of y2", "Backlash of x2", "Edge", "Residual"]
    row: list[str | float] = [
        show(checks["distance"], "m", 4),
        f"{100 * checks['drift']:+.2f} %",
        *(f"{1e6 * checks[key]:+.0f} um" for key in ("x2_shift", "y2_shift", "backlash")),
        f"{20 * math.log10(max(checks['edge'], 1e-5)):.0f} dB",
        f"{100 * checks['residual']:.2f} %",
    ]
    return Listing("The raster", columns, [row])


def _charts(raster: _Raster, fit: Fit, revisits: Revisits, beam: Callable[[Array, Array], Array]) -> list[Chart]:
    (xs, ys), x0, y0 = raster.axes, fit.values["x0"], fit.values["y0"]
    half = (xs[1] - xs[0]) / 2
    extent = thousandths(np.array([xs[0] - half, xs[-1] + half, ys[0] - half, ys[-1] + half]))
    offsets = np.hypot(raster.x - raster.heading * fit.values["backlash"] / 2 - x0, raster.y - y0)
    line, every = np.linspace(0, offsets.max(), 300), 1 + len(offsets) // 1500
    minutes = ((revisits.times - revisits.times[0]) / 60).tolist()

    def image(title: str, volts: Array) -> Chart:
        return Chart(title, "x2 (mm)", "y2 (mm)", image=Image("mV", thousandths(volts[raster.order]), extent))

    return [
        image("Amplitude", raster.amplitudes),
        Chart(
            "The piston that fits best",
            "Distance from the beam's axis (mm)",
            "Amplitude (mV)",
            [
                Series("measured", thousandths(offsets[::every]), thousandths(raster.amplitudes[::every]), "points"),
                Series("fitted", thousandths(line), thousandths(fit.gain * beam(x0 + line, y0 + 0 * line))),
            ],
        ),
        image("Amplitude less the piston's", raster.amplitudes - fit.fitted),
        Chart("Reference points", "Minutes", "Drift (%)", [Series("", minutes, (100 * (revisits.gains - 1)).tolist())]),
    ]


METHOD = Method("Raster scan", analyse, VARIABLES, BURST_OPTIONS, reduce=scans.reduced)
