"""A source's focus and power, from one plane of complex pressures."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ..benches.tank import hologram_plane
from ..benches.tank.field.records import MEGAPASCALS, MILLIMETRES
from ..benches.tank.hologram_checks import checks_of, doubts
from ..benches.tank.hologram_display import FACE_POINTS, checks_listing, hologram_charts
from ..benches.tank.hologram_errors import Projections
from ..benches.tank.hologram_field import HologramField
from ..benches.tank.hologram_plane import OPTIONS, Hologram, hologram_of
from ..benches.tank.hologram_scan import reduced
from ..figures import Display
from ..method import Findings, Measurement, Method
from ..run import Run
from ..uncertainty.inputs import Input, Term
from ..uncertainty.model import Model, Variable
from ..values import Values


def peak_pressure(projected: Values, level: Values, conditions: Values, plane_errors: Values) -> Values:
    return (projected + conditions) * level * plane_errors


def focal_distance(distance: Values, projected: Values, conditions: Values, plane_errors: Values) -> Values:
    return (distance + projected + conditions) * plane_errors


def size(projected: Values, conditions: Values, plane_errors: Values) -> Values:
    return (projected + conditions) * plane_errors


def power(projected: Values, level: Values, impedance: Values, conditions: Values, plane_errors: Values) -> Values:
    """`projected` is the power times the impedance."""
    return (projected + conditions) * level**2 / impedance * plane_errors


def conductance(power: Values, voltage: Values) -> Values:
    return power / voltage**2


def plane_errors(noise: Values, aperture: Values, sampling: Values, plane_bias: Values, warming: Values) -> Values:
    """Each is 1, with the uncertainty that it gives the quantity."""
    return noise * aperture * sampling * plane_bias * warming


def following(known: Mapping[str, float], slopes: Mapping[str, float]) -> Callable[..., Values]:
    """The plane is projected with the `known` values. A quantity follows each by the slope that was found for it."""

    def conditions(
        wavelength: Values, attenuation: Values, x2_scale: Values, y2_scale: Values, hydrophone_radius: Values
    ) -> Values:
        ratios = {
            "wavelength": wavelength / known["wavelength"],
            "attenuation": attenuation / (known["attenuation"] or 1.0),
            "x2_scale": x2_scale / known["x2_scale"],
            "y2_scale": y2_scale / known["y2_scale"],
            "hydrophone_radius": (hydrophone_radius / (known["hydrophone_radius"] or 1.0)) ** 2,
        }
        return sum(slopes[name] * (ratio - 1) for name, ratio in ratios.items())

    return conditions


VARIABLES = (
    *hologram_plane.VARIABLES,
    *(Variable(name, default=1.0) for name in ("noise", "aperture", "sampling", "plane_bias", "warming")),
)
_ANY = (-math.inf, math.inf)
# Each of QUANTITIES: its name, its unit, its model, how it is shown, and its channel.
_POINTS: tuple[tuple[str, str, Callable[..., Values], Display | None, str | None], ...] = (
    ("peak_pressure", "Pa", peak_pressure, MEGAPASCALS, None),
    ("focal_distance", "m", focal_distance, MILLIMETRES, None),
    ("beam_width", "m", size, MILLIMETRES, "x, -6 dB"),
    ("beam_width", "m", size, MILLIMETRES, "y, -6 dB"),
    ("focal_length", "m", size, MILLIMETRES, None),
    ("power", "W", power, None, None),
)


def analyse(run: Run, settings: Mapping[str, Any]) -> Findings:
    if not (run.finished or "source" in run.start):
        return Findings()
    hologram = hologram_of(run, settings)
    projections, face = Projections(hologram), HologramField(hologram).face(FACE_POINTS)
    checks = checks_of(hologram, face)
    measurements = list(_measurements(run, projections))
    measurements[0] = replace(measurements[0], details={**measurements[0].details, **checks})
    if "voltage" in {**hologram.inputs, **run.supplied}:
        variables = (*measurements[-1].model.variables, Variable("power", "W", power))
        model, display = Model(conductance, variables), Display("mS", 1e-3)
        measurements.append(replace(measurements[-1], quantity="conductance", unit="S", model=model, display=display))
    warnings = [*hologram.warnings, *doubts(projections, checks)]
    return Findings(measurements, warnings, hologram_charts(hologram, face), [checks_listing(checks)])


def _measurements(run: Run, projections: Projections) -> Iterator[Measurement]:
    hologram, errors = projections.hologram, projections.errors()
    for index, (quantity, unit, function, display, channel) in enumerate(_POINTS):
        value, slopes = float(projections.values[index]), {name: s[index] for name, s in projections.slopes.items()}
        if not np.isfinite([value, *slopes.values(), *(move[index] for _, move in errors.values())]).all():
            continue
        inputs = {**dict.fromkeys(("warming", "plane_bias"), Input(1.0, exact=True)), **hologram.inputs}
        for name, (influence, move) in errors.items():
            own = replace(influence, id=f"{name} of {quantity}{f' ({channel})' if channel else ''} in run {run.uid}")
            inputs[name] = Input(1.0, (Term(own, float(move[index] / projections.whole[index])),))
        times, held = (hologram.known["impedance"], "Pa2 m2") if function is power else (1.0, unit)
        conditions = following(hologram.known, {name: times * float(slope) for name, slope in slopes.items()})
        variables = (
            *VARIABLES,
            hologram.level,
            Variable("projected", held, default=times * value, exact=True, bounds=_ANY),
            Variable("conditions", held, conditions, bounds=_ANY),
            Variable("plane_errors", "", plane_errors),
        )
        display = Display("mW", 1e-3) if function is power and value < 1 else display
        yield _measurement(hologram, quantity, unit, Model(function, variables), inputs, display, channel)


def _measurement(
    hologram: Hologram,
    quantity: str,
    unit: str,
    model: Model,
    inputs: Mapping[str, Input],
    display: Display | None,
    channel: str | None,
) -> Measurement:
    if hologram.field:
        return hologram.field.measurement(quantity, unit, model, inputs, display, channel)
    steady = {"drive": None, "cycles": 0, "repetition": None}
    return Measurement(quantity, unit, model, inputs, hologram.known["frequency"], None, channel, display, steady)


METHOD = Method("Acoustic holography", analyse, VARIABLES, OPTIONS, reduce=reduced)
