"""Move inputs by the errors that have come to be known, such as that of a gain which was found off."""

from dataclasses import replace

from ...errors import InputError
from ..method import Measurement


def corrected_inputs(measurement: Measurement) -> Measurement:
    """Add each influence's `mean` to the inputs that it acts on."""
    inputs = dict(measurement.inputs)
    for name, given in measurement.inputs.items():
        if known := [term for term in given.terms if term.influence.mean]:
            variable = measurement.model.by_name.get(name)
            value = given.value if given.value is not None or not variable or variable.formula else variable.default
            if value is None:
                raise InputError(f"{name} is computed, not read, so it cannot take the correction.")
            inputs[name] = replace(given, value=value + sum(term.size(value) * term.influence.mean for term in known))
    return replace(measurement, inputs=inputs)
