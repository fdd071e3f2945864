"""The phase of a hydrophone's sensitivity by substitution. It is known but for a pure delay."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from ...figures import Display
from ...method import Findings, Measurement
from ...physics.diffraction import diffraction_phase
from ...uncertainty.inputs import Influence, Input, Term
from ...uncertainty.model import Bound, Model, Variable, arguments
from ...values import Array, Values
from .reference_curve import Curve
from .visit import Visit

_ANY = (-math.inf, math.inf)
_STEPS = 4  # The highest frequency over the widest step, for turns to be counted from one frequency to the next.


def phase(
    reference_phase: Values, phase_interpolation: Values, phase_difference: Values, phase_averaging: Values
) -> Values:
    """`phase_averaging` is the phase of the mean pressure on the reference's element, less that on the item's."""
    return reference_phase + phase_interpolation + phase_difference + phase_averaging


VARIABLES = tuple(Variable(name, "rad", bounds=_ANY) for name in arguments(phase))
MODEL = Model(phase, VARIABLES)


def phases(
    reference: Curve,
    frequencies: Array,
    visits: Sequence[Visit],
    weights: Sequence[float],
    scatters: Sequence[str],
    field: Mapping[str, Bound],
) -> Findings:
    """Give the phase of the second of three visits. `weights` sum them to the item's less the reference's.

    `field` holds the inputs of the magnitude's model at the highest frequency.

    A step along the beam adds a delay, and no hydrophone's depth is known to a part of a wavelength. So the item is
    taken to stand where the difference of phase is the same at the lowest frequency as at the highest.
    """
    low, high = float(frequencies[0]), float(frequencies[-1])
    if high < 2 * low or np.diff(frequencies).max() > high / _STEPS * (1 + 1e-9):
        return Findings()
    turns = [np.unwrap(np.angle(visit.responses / visits[0].responses[0])) for visit in visits]
    levelled = [_levelled(turn, frequencies) for turn in turns]
    if max(np.abs(np.diff(turn)).max() for turn in levelled) > math.pi / 2:
        return Findings(warnings=["The phase turns too far between frequencies to be followed. Use a finer step."])
    # Whole turns may differ between repeats: count each from its visit's first.
    series = [turn - 2 * np.pi * np.round((turn[:, :1] - turn[0, 0]) / (2 * np.pi)) for turn in levelled]
    series[2] = series[2] - 2 * np.pi * round(series[2][0, 0] / (2 * np.pi))
    difference = sum(weight * each.mean(axis=0) for weight, each in zip(weights, series, strict=True))
    difference = difference - 2 * np.pi * round(float(np.median(difference)) / (2 * np.pi))
    spreads = [
        (Influence(f"phase's {scatter}", "t", len(each) - 1, "A"), weight * each.std(axis=0, ddof=1) / len(each) ** 0.5)
        for weight, each, scatter in zip(weights, series, scatters, strict=True)
        if len(each) > 1
    ]
    known = [reference.at(float(frequency)) for frequency in frequencies]
    ends = [known[index][0].value or 0.0 for index in (0, -1)]
    details = {"band": [low, high], "delay": (ends[0] - ends[1]) / (2 * math.pi * (high - low))}
    findings, averaging = Findings(), _averaging(frequencies, field)
    for index, (frequency, (line, bend)) in enumerate(zip(frequencies.tolist(), known, strict=True)):
        scatter = tuple(Term(influence, float(sizes[index])) for influence, sizes in spreads)
        inputs = {
            "reference_phase": line,
            "phase_interpolation": Input(0.0, bend, exact=True),
            "phase_difference": Input(float(np.asarray(difference)[index]), scatter),
            "phase_averaging": averaging[index],
        }
        degrees, item = Display("deg", math.pi / 180), visits[1].hydrophone
        findings.measurements.append(
            Measurement("phase", "rad", MODEL, inputs, frequency, item, None, degrees, details)
        )
    return findings


def _levelled(turn: Array, frequencies: Array) -> Array:
    """Take out the delay that makes a phase differ between its ends."""
    return np.asarray(turn - (turn[..., -1:] - turn[..., :1]) * frequencies / (frequencies[-1] - frequencies[0]))


def _averaging(frequencies: Array, field: Mapping[str, Bound]) -> list[Input]:
    """It is nearly a pure delay. What is left is a part of a degree, and takes its uncertainty from the two radii."""
    wavenumbers = 2 * np.pi * frequencies / field["sound_speed"].value

    def on(radius: float) -> Array:
        turn = diffraction_phase(wavenumbers, field["source_radius"].value, radius, field["distance"].value)
        return _levelled(np.unwrap(turn), frequencies)

    total, moves = np.zeros_like(frequencies), []
    for sign, radius in ((1, field["reference_radius"]), (-1, field["hydrophone_radius"])):
        nominal = on(radius.value)
        total += sign * nominal
        moves += [(i, sign * (on(radius.value + size) - nominal)) for i, size in radius.components.items()]
    return [
        Input(float(value), tuple(Term(influence, float(move[index])) for influence, move in moves), exact=True)
        for index, value in enumerate(total)
    ]
