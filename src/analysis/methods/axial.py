"""A transducer's effective radius and near-field length, from the amplitude along its axis."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ...units import show
from ..benches.tank import readings as tank
from ..benches.tank import scan_readings as scans
from ..benches.tank import tilt
from ..benches.tank.scan_fit import Fit, fit_radius
from ..benches.tank.scan_readings import Scan, thousandths
from ..figures import Chart, Listing, Series
from ..method import Findings, Method
from ..physics import water
from ..physics.diffraction import diffraction_factor, near_field_length
from ..run import Run
from ..uncertainty.inputs import Input
from ..uncertainty.model import Model, Variable
from ..values import Array, Values


def piston_radius(fit: Fit) -> Callable[..., Values]:
    """The fit is made once. Its radius follows each input by the power that the fit found for it."""
    at, power = fit.known, fit.exponents

    def radius(
        fitted_radius: Values,
        misfit: Values,
        wavelength: Values,
        path_length: Values,
        attenuation: Values,
        hydrophone_radius: Values,
        z_scale: Values,
    ) -> Values:
        field = (wavelength / at["wavelength"]) ** power["wavelength"]
        distance = (path_length / at["path_length"]) ** power["path_length"] * z_scale ** power["z_scale"]
        loss = 1 + power["attenuation"] * (attenuation / at["attenuation"] - 1)
        averaging = scans.averaging(hydrophone_radius / at["hydrophone_radius"], power["hydrophone_radius"])
        return fitted_radius * misfit * field * distance * loss * averaging

    return radius


def radius_from_minimum(distance: float, order: int, wavelength: float) -> float:
    """Minima are counted inward from the farthest, which is the first."""
    return math.sqrt(2 * order * wavelength * distance + (order * wavelength) ** 2)


VARIABLES = (
    *scans.VARIABLES,
    scans.scale("z"),
    Variable("attenuation", "1/m", water.attenuation, bounds=(0, np.inf)),
    Variable("hydrophone_radius", "m", bounds=(0, 0.05)),
)


def analyse(run: Run, settings: Mapping[str, Any]) -> Findings:
    if not run.finished:
        return Findings()
    scan = Scan.of(run, settings, ("z",))
    z, amplitudes, noise = scans.columns(run, "primary", "z", "amplitude", "noise")
    approach = scan.moved("z", z)

    def pattern(
        radius: float,
        wavelength: float,
        path_length: float,
        attenuation: float,
        hydrophone_radius: float,
        z_scale: float,
    ) -> Array:
        distance = path_length - approach * z_scale
        field = diffraction_factor(2 * np.pi / wavelength, radius, hydrophone_radius, distance)
        return np.asarray(field * np.exp(-attenuation * distance))

    known = {
        "wavelength": scan.wavelength,
        "path_length": scan.path_length,
        "attenuation": float(water.attenuation(scan.value("frequency"), scan.value("water_temperature"))),
        "hydrophone_radius": scan.value("hydrophone_radius"),
        "z_scale": 1.0,
    }
    showing = {"hydrophone_radius": scan.relative_u("hydrophone_radius")}
    fit = fit_radius(pattern, amplitudes, noise, radius=scan.transducer_radius, free={}, known=known, showing=showing)
    inputs = fit.inputs(run.uid) | {"attenuation": tank.method_term(run, "attenuation")}
    radius = Model(piston_radius(fit), VARIABLES)
    if tilt.tilted([scan.anchor]):
        radius, inputs["facing"] = tilt.corrected(radius), _facing(scan, fit.radius)
    variables = (*radius.variables, Variable("piston_radius", "m", radius.function))
    area = Model(lambda piston_radius: np.pi * piston_radius**2, variables)
    near_field = Model(lambda piston_radius, wavelength: near_field_length(piston_radius, wavelength), variables)
    distances = scan.path_length - approach
    series = [
        Series("measured", thousandths(distances), thousandths(amplitudes), "points"),
        Series("fitted", thousandths(distances), thousandths(fit.fitted)),
    ]
    marks = {"near-field length": 1e3 * near_field_length(fit.radius, scan.wavelength)}
    return Findings(
        [
            scan.measurement("effective_radius", "m", radius, inputs, rule="piston fit"),
            scan.measurement("near_field_length", "m", near_field, inputs),
            scan.measurement("effective_area", "m2", area, inputs, rule="piston fit"),
        ],
        fit.warnings("a piston's field"),
        [Chart("Along the axis", "Distance (mm)", "Amplitude (mV)", series, marks, leads=True)],
        _minima(distances, amplitudes, fit.radius, scan.wavelength) + tank.scans_used(run),
    )


def _facing(scan: Scan, radius: float) -> Input:
    """A hydrophone of radius b that is tilted by t hears most at r = t path b^2/(a^2 + b^2) beside the axis.

    The scan runs there, where the tilt turns the phase of the wave from the rim. At a distance z that shortens the
    radius by r/(t z) times the tilt's loss of signal. The fit rests on the last minimum, at half the near-field length.
    """
    b, last_minimum = scan.value("hydrophone_radius"), near_field_length(radius, scan.wavelength) / 2
    effect = float(b**2 / (radius**2 + b**2) * scan.path_length / last_minimum)
    return tilt.facing(scan.run, [scan.anchor], scan.run.start["hydrophone"], scan.anchor["frequency"], min(effect, 1))


def _minima(distances: Array, amplitudes: Array, radius: float, wavelength: float) -> list[Listing]:
    """A check on the fit that takes the hydrophone for a point. The fitted radius says which minimum each is."""
    rows: list[list[str | float]] = []
    orders = (np.hypot(distances, radius) - distances) / wavelength
    for order in range(1, int(orders.max()) + 2):
        near = np.flatnonzero(np.abs(orders - order) < 0.4)
        lowest = near[np.argmin(amplitudes[near])] if len(near) else None
        if lowest is not None and near[0] < lowest < near[-1]:
            three = slice(lowest - 1, lowest + 2)
            curve, slope, _ = np.polyfit(distances[three], amplitudes[three] ** 2, 2)
            distance = float(-slope / (2 * curve))
            rows.append(
                [str(order), show(distance, "m", 4), show(radius_from_minimum(distance, order, wavelength), "m", 4)]
            )
    return [Listing("Radius from each minimum, as a check", ["Minimum", "Distance", "Radius"], rows)] * bool(rows)


METHOD = Method("Axial scan", analyse, (*VARIABLES, tilt.VARIABLES[0]), tank.BURST_OPTIONS, reduce=scans.reduced)
