"""The allowance for a hydrophone that nothing turned to face the beam."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from ....units import show
from ...physics import water
from ...physics.piston_field import tilt_loss
from ...run import Row, Run
from ...uncertainty.inputs import Influence, Input, Term
from ...uncertainty.model import Formula, Model, Variable, arguments
from ...values import Values
from . import readings as tank

# The share of its largest signal that each hydrophone gave.
VARIABLES = (Variable("facing"), Variable("reference_facing", default=1.0, exact=True))
_LARGE = 0.1


def facing(run: Run, rows: Sequence[Row], hydrophone: str, frequency: float, effect: float = 1.0) -> Input:
    """It may point anywhere within a cone, and the loss goes as the angle's square, so the loss is rectangular.

    `effect` is the share of that loss by which the result reads low, where it does not simply go as the signal.
    """
    wavenumber = 2 * math.pi * frequency / float(water.sound_speed(rows[0]["water_temperature"]))
    if not tilted(rows):
        return Input(1.0, exact=True)
    element = tank.hydrophone_radius(run, hydrophone, frequency)
    radius = element.value or 0.0

    def loss(change: float = 0.0) -> float:
        return effect * tilt_loss(wavenumber, radius + change, rows[0]["max_tilt"])

    tilt = Term(Influence(f"tilt of {hydrophone} in run {run.uid}", "rectangular"), loss() / math.sqrt(12))
    sizes = (Term(term.influence, (loss() - loss(term.size(radius))) / 2) for term in element.terms)
    return Input(1 - loss() / 2, (tilt, *sizes))


def tilted(*visits: Sequence[Row]) -> bool:
    return any(rows[0].get("max_tilt") for rows in visits)


def warnings(facing: Input | None, hydrophone: str, frequency: float) -> list[str]:
    if facing is None or (loss := 2 * (1 - (facing.value or 1.0))) < _LARGE:
        return []
    return [
        f"{show(frequency, 'Hz')}: a tilt within max_tilt could cost {hydrophone} {100 * loss:.0f} % of its signal. "
        "Half of that is corrected, and U allows for the rest. Axes a2 and b2, even manual ones, would remove it."
    ]


@dataclass(frozen=True)
class _Corrected:
    function: Formula
    arguments: tuple[str, ...]

    def __call__(self, *values: Values) -> Values:
        *own, facing, reference_facing = values
        return self.function(*own) * reference_facing / facing


def corrected(model: Model) -> Model:
    """Give the model of a result that goes as the hydrophone's signal, with the tilt's correction."""
    names = (*arguments(model.function), *(variable.name for variable in VARIABLES))
    return Model(_Corrected(model.function, names), (*model.variables, *VARIABLES))
