"""The influences on a deconvolved pulse, and how far each moves each of its parameters."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...run import Run
from ...signals.deconvolution import Deconvolution
from ...uncertainty.inputs import Influence, Input, Term
from ...values import Array
from .pulse_errors import DURATION, FREQUENCY, POWERS, PulseErrors
from .pulse_inputs import calibration_curves
from .reference_curve import Curve


@dataclass(frozen=True)
class Effect:
    """How far one standard uncertainty of an influence moves each parameter. `factor` is its row in the budget.

    Unless it is `signed`, each move is a bound of its own, and says nothing of how the parameters move together.
    """

    factor: str
    influence: Influence
    moves: Array
    signed: bool = False


class PulseBudget:
    """The inputs that a pulse's errors make for the models of its quantities."""

    def __init__(self, run: Run, deconvolution: Deconvolution, errors: PulseErrors) -> None:
        self._values = errors.values
        self._effects = [*_of_the_record(run, errors)]
        if curves := calibration_curves(run):
            self._effects += _of_a_run(curves, deconvolution, errors)
        else:
            self._effects += _of_a_file(deconvolution, errors)

    def amplitude(self, parameter: int) -> dict[str, Input]:
        """Give a parameter that goes as a power of the amplitude, and the factors on that amplitude."""
        value, terms = float(self._values[parameter]), dict[str, list[Term]]()
        for effect in self._effects:
            # The model divides by these factors.
            sign = -1 if effect.factor in ("calibration_magnitude", "interpolation") else 1
            size = sign * float(effect.moves[parameter]) / value / POWERS[parameter]
            terms.setdefault(effect.factor, []).append(Term(effect.influence, float(size)))
        return {"deconvolved": Input(value)} | {factor: Input(1.0, tuple(each)) for factor, each in terms.items()}

    def timing(self) -> dict[str, Input]:
        """Give the duration and the working frequency, which no error of scale moves."""
        inputs = {}
        for name, parameter in (("duration", DURATION), ("frequency", FREQUENCY)):
            terms = (
                Term(
                    effect.influence
                    if effect.signed
                    else replace(effect.influence, id=f"{effect.influence.id}, {name}"),
                    float(effect.moves[parameter]),
                )
                for effect in self._effects
            )
            inputs[f"read_{name}"] = Input(float(self._values[parameter]), tuple(terms))
        return inputs


def _of_the_record(run: Run, errors: PulseErrors) -> Iterator[Effect]:
    def limit(factor: str, what: str, moves: Array, *, signed: bool = False) -> Effect:
        return Effect(factor, Influence(f"{what} in run {run.uid}", "rectangular"), moves / math.sqrt(3), signed)

    yield limit("beyond_band", "sensitivity beyond the band", errors.beyond_band())
    yield limit("filtering", "low-pass filter", errors.filtering(), signed=True)
    yield limit("sampling", "peaks between samples", errors.sampling())
    yield Effect("noise", Influence(f"noise in run {run.uid}"), errors.noise())


def _of_a_file(deconvolution: Deconvolution, errors: PulseErrors) -> Iterator[Effect]:
    curve = deconvolution.curve
    files = " and ".join(f"{source['file']} ({source['sha256'][:8]})" for source in curve.sources)
    if curve.relative_u is not None:
        yield Effect("calibration_magnitude", Influence(f"magnitude in {files}"), errors.magnitude(curve.relative_u))
    if not deconvolution.minimum and curve.phase is not None and curve.phase_u is not None:
        yield Effect("calibration_phase", Influence(f"phase in {files}"), errors.phase(curve.phase, curve.phase_u))


def _of_a_run(curves: dict[str, Curve], deconvolution: Deconvolution, errors: PulseErrors) -> Iterator[Effect]:
    """A run says how each influence moves each of its frequencies, so the result stays correlated with it."""
    band = deconvolution.curve
    for name, curve in curves.items():
        if name == "phase" and deconvolution.minimum:
            continue
        sizes: dict[Influence, Array] = {}
        for index, point in enumerate(curve.points):
            for term in point.terms:
                sizes.setdefault(term.influence, np.zeros(len(curve.points)))[index] += term.u
        for influence, size in sizes.items():
            if (change := np.interp(band.frequencies, curve.frequencies, size)).any():
                yield Effect(f"calibration_{name}", influence, errors.along(name, change), signed=True)
    if band.relative_u is not None:
        # A calibration's influences move its level. They seldom bound its slope, on which the timing rests.
        moves = np.abs(errors.magnitude(band.relative_u)) * (POWERS == 0)
        first = next(term.influence for point in curves["magnitude"].points for term in point.terms)
        yield Effect("calibration_magnitude", Influence(f"slope of the calibration with {first.id}"), moves)
    if curves["magnitude"].frequencies[0] < errors.values[FREQUENCY] < curves["magnitude"].frequencies[-1]:
        line, bends = curves["magnitude"].at(float(errors.values[FREQUENCY]))
        for bend in bends:
            moves = -errors.values * POWERS * bend.u / (line.value or 1.0)
            yield Effect("interpolation", bend.influence, moves, signed=True)
