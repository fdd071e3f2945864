"""The volts on the oscilloscope for each pascal, as inputs that stay correlated with the hydrophone's calibration."""

from dataclasses import dataclass, replace

import numpy as np

from ....engine.specifications import channel_gain, value_of
from ....uncertainty.inputs import Input
from ....uncertainty.model import Model, Variable
from ....values import Values
from .. import readings as tank
from .. import tilt
from ..calibration_curve import CalibrationCurve
from ..reference_curve import reference_of
from .records import Field


def volts_per_pascal(
    sensitivity: Values,
    interpolation: Values,
    loading: Values,
    preamplifier_gain: Values,
    scope_gain: Values,
    facing: Values,
) -> Values:
    return sensitivity * interpolation * loading * preamplifier_gain * scope_gain * facing


VARIABLES = (
    Variable("sensitivity", "V/Pa"),
    Variable("interpolation"),
    Variable("capacitance", "F"),
    Variable("input_capacitance", "F"),
    Variable("loading", "", lambda capacitance, input_capacitance: capacitance / (capacitance + input_capacitance)),
    Variable("preamplifier_gain"),
    Variable("scope_gain"),
    Variable("facing"),
    Variable("volts_per_pascal", "V/Pa", volts_per_pascal),
)


@dataclass(frozen=True)
class Sensitivity:
    """The `inputs` of `volts_per_pascal` at one frequency, and its `value`.

    `shape` is the calibration over its value at that frequency, so dividing a record by it leaves volts.
    """

    inputs: dict[str, Input]
    value: float
    shape: CalibrationCurve
    warnings: list[str]

    @classmethod
    def of(cls, field: Field, frequency: float) -> "Sensitivity":
        run, reference = field.run, reference_of(field.run)
        known = reference.sensitivity.frequencies
        line, bend = reference.sensitivity.at(min(max(frequency, known[0]), known[-1]))
        here = line.value or 1.0
        inputs = {
            "sensitivity": line,
            "interpolation": Input(1.0, tuple(replace(term, u=term.u / here) for term in bend), exact=True),
            "preamplifier_gain": tank.preamplifier_gain(run),
            "scope_gain": Input(1.0, (channel_gain(run, "hydrophone"),)),
            "facing": tilt.facing(run, field.anchor, reference.name, frequency),
        }
        if reference.open_circuit and run.section("hydrophones", reference.name).has("capacitance"):
            inputs["capacitance"] = value_of(run, "hydrophones", reference.name, "capacitance")
            inputs["input_capacitance"] = value_of(run, "preamplifier", "input_capacitance", aspect="input capacitance")
        else:
            inputs["loading"] = Input(1.0, exact=True)
        shape = CalibrationCurve(
            np.array(known),
            np.array([point.value for point in reference.sensitivity.points]) / here,
            np.array([point.value for point in reference.phase.points]) if reference.phase else None,
            inverts=bool(run.start["reference"].get("curve", {}).get("inverts")),
        )
        value = Model(volts_per_pascal, VARIABLES).values_of(["volts_per_pascal"], inputs)["volts_per_pascal"]
        return cls(inputs, value, shape, tilt.warnings(inputs["facing"], reference.name, frequency))
