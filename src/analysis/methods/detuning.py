"""How a transducer's power falls off resonance, and the allowance for tuning that follows from it."""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.polynomial import Polynomial

from ...units import show
from ..benches.balance import model
from ..benches.balance.captures import FIT_OPTIONS, Captures
from ..benches.balance.record import CAPTURES, finished, note_conditions, readings
from ..figures import Listing
from ..method import Findings, Measurement, Method
from ..result import Point
from ..run import Run
from ..uncertainty.inputs import Influence, Input, Term
from ..uncertainty.model import Model, Variable
from ..values import Values


def relative_power(
    mass: Values, reference_mass: Values, voltage_ratio: Values, beam_ratio: Values, repeatability: Values
) -> Values:
    """The power over that at resonance, at one voltage. `beam_ratio` is that of the powers for each kilogram."""
    return mass / reference_mass / voltage_ratio**2 * beam_ratio * repeatability


VARIABLES = (
    Variable("mass", "kg"),
    Variable("reference_mass", "kg"),
    Variable("voltage_ratio", exact=True),  # One voltmeter reads both, on one range.
    Variable("beam_ratio", exact=True),
    Variable("repeatability", default=1.0),
)
MODEL = Model(relative_power, VARIABLES)


def analyse(run: Run, settings: Mapping[str, Any]) -> Findings:
    findings = Findings()
    add_detunings(findings, run, settings)
    note_conditions(findings, run)
    return findings


def add_detunings(findings: Findings, run: Run, settings: Mapping[str, Any]) -> None:
    references: dict[int, Captures] = {}
    for series in finished(run, "detuning"):
        number = readings(run, CAPTURES, series=series)[0]["reference"]
        if number not in references:
            references[number] = Captures.of(run, number, settings)
            references[number].note(findings)
        reference, detuned = references[number], Captures.of(run, series, settings)
        detuned.note(findings, detuned=True)
        findings.measurements.append(_measurement(detuned, reference))
    findings.reviews.append(partial(_allowances, run))


def _measurement(detuned: Captures, reference: Captures) -> Measurement:
    here, there = (model.POWER.bind(captures.inputs()).values for captures in (detuned, reference))
    ka = 2 * math.pi * here["frequency"] * here["radius"] / here["sound_speed"]
    # A piston's factor ripples with ka, and the radius is never known well enough to say where in the ripple each lies.
    ripple = 0.0 if here["radius_of_curvature"] else 1 / (ka * math.sqrt(math.pi * ka))
    beam = Term(Influence(f"ripple of the beam factor of {detuned.name} in run {detuned.run.uid}"), ripple, True)
    inputs = {
        "mass": detuned.mass(),
        "reference_mass": reference.mass(),
        "voltage_ratio": Input(here["voltage"] / there["voltage"]),
        "beam_ratio": Input(here["radiated_power"] / here["mass"] / there["radiated_power"] * there["mass"], (beam,)),
        "repeatability": Input(
            1.0, (*detuned.scatter(), *(Term(t.influence, -t.u, True) for t in reference.scatter()))
        ),
    }
    details = detuned.details | {
        "reference_frequency": there["frequency"],
        "nominal_frequency": reference.frequency,
        "offset": here["frequency"] / there["frequency"] - 1,
    }
    return Measurement("relative_power", "", MODEL, inputs, detuned.frequency, detuned.transducer, details=details)


def allowance(offsets: Sequence[float], powers: Sequence[float], floor: float) -> tuple[float, float] | None:
    """Give the width and the slope of the least allowance that holds the resonance curve through these points.

    The allowance is `floor` out to the width, and rises with the slope beyond. None if the power does not fall.
    """
    x, y = np.log1p([0.0, *offsets]), np.array([1.0, *powers])
    inverse = Polynomial.fit(x, 1 / y, 2, w=y).convert()
    away = np.linspace(0, max(map(abs, offsets)), 4001)[1:]
    change = np.max([np.abs(inverse(0) / inverse(np.log1p(side * away)) - 1) for side in (-1, 1)], axis=0)
    beyond = int(np.argmax(change > floor))
    if inverse.coef[-1] <= 0 or beyond == 0:
        return None
    width = float(away[beyond - 1])
    return width, float(np.max((change[beyond:] - floor) / (away[beyond:] - width)))


def _allowances(run: Run, points: Sequence[Point]) -> list[Listing]:
    curves: dict[tuple[str, float], list[Point]] = {}
    for point in points:
        if point.quantity == "relative_power":
            curves.setdefault((str(point.item), point.details["nominal_frequency"]), []).append(point)
    rows: list[list[str | float]] = []
    for (item, frequency), curve in curves.items():
        if len(curve) > 1:
            floor = run.section("transducers", item, "detuning").number("floor")
            offsets = [point.details["offset"] for point in curve]
            found = allowance(offsets, [point.value for point in curve], floor)
            cells = (f"{100 * found[0]:.2g}", f"{found[1]:.2g}") if found else ("no peak", "")
            reach = f"{100 * max(map(abs, offsets)):.2g}"
            rows.append([f"{item} at {show(frequency, 'Hz')}", f"{100 * floor:g}", *cells, reach])
    columns = ["Transducer", "floor, %", "width (x0), %", "slope (y)", "Holds out to, %"]
    return [Listing("Allowance for tuning, for `detuning` in the profile", columns, rows)] if rows else []


METHOD = Method("Power off resonance", analyse, VARIABLES, FIT_OPTIONS)
