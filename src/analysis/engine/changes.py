"""`--set KEY=VALUE`: changed settings, input values and input uncertainties."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from ...errors import InputError, unknown
from ...units import quantity
from ..method import Method, Option
from ..uncertainty.inputs import Influence, Input, Term
from .statements import REPEATABILITY, REPEATABILITY_DOF, SUFFIXES, is_relative


@dataclass(frozen=True)
class Changes:
    """The changes to one analysis: its settings, and new values and uncertainties for its inputs."""

    settings: dict[str, Any]  # Every option, changed or not.
    values: dict[str, float] = field(default_factory=dict)
    terms: dict[str, Term] = field(default_factory=dict)
    record: dict[str, Any] = field(default_factory=dict)  # Given again, this repeats the analysis.

    def apply(self, inputs: Mapping[str, Input]) -> dict[str, Input]:
        """A new value keeps the old one's uncertainty, and a new uncertainty replaces the old one whole."""
        changed = dict(inputs)
        for name, value in self.values.items():
            changed[name] = replace(changed.get(name, Input()), value=value)
        for name, term in self.terms.items():
            changed[name] = replace(changed.get(name, Input()), terms=(term,))
        return changed


def read_changes(method: Method, given: Mapping[str, Any], run: str = "") -> Changes:
    """Check what was asked for against what the method has. `run` goes into the names of new influences."""
    changes = Changes({name: option.default for name, option in method.options.items()})
    variables = {variable.name: variable for variable in method.variables}
    for key, value in given.items():
        name, _, suffix = key.rpartition("_")
        if not (key in method.options or key in variables or (name in variables and suffix in SUFFIXES)):
            raise InputError(unknown("setting or input", key, [*method.options, *variables]))
        try:
            if key in method.options:
                changes.settings[key] = _option(method.options[key], value)
            elif key == REPEATABILITY:
                # As in a table, this is a standard deviation and never a factor on the result.
                changes.record[key] = _size(value, "")
                influence = Influence(f"{key} as set for run {run}", "t", REPEATABILITY_DOF, "A")
                changes.terms[key] = Term(influence, changes.record[key], relative=True)
            elif key in variables:
                changes.values[key] = changes.record[key] = quantity(value, variables[key].unit)
                variables[key].check(changes.values[key])
            else:
                relative = is_relative(str(value))
                size = _size(value, "" if relative else variables[name].unit)
                changes.terms[name] = SUFFIXES[suffix].term(size, f"{name} as set for run {run}", relative=relative)
                changes.record[key] = str(value)
        except InputError as error:
            raise InputError(f"{key}={value}: {error}") from None
    return replace(changes, record=changes.settings | changes.record)


def _size(value: Any, unit: str) -> float:
    size = quantity(value, unit, difference=True)
    if size < 0:
        raise InputError("An uncertainty cannot be negative.")
    return size


def _option(option: Option, value: Any) -> Any:
    if option.choices:
        if str(value) not in option.choices:
            raise InputError(f"It is one of {', '.join(option.choices)}.")
        return str(value)
    if option.unit is None or value is None:
        return value
    number = quantity(value, option.unit)
    if not option.bounds[0] <= number <= option.bounds[1]:
        raise InputError(f"It is from {option.bounds[0]:g} to {option.bounds[1]:g} {option.unit}".rstrip() + ".")
    return number
