"""Read a design file."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

from ...analysis.budgets.design import Combination, Design, Option, Spec
from ...analysis.budgets.sheet import Estimate, Output, Sheet
from ...analysis.uncertainty.expression import parse
from ...errors import InputError, unknown
from ...schema.budget import DesignFile, InputTable
from ...schema.checking import checked
from .budget import check_names, identity, read_outputs, unstated
from .correlations import Correlations
from .estimates import Reader, amplitude_part, at, is_level, levels_in, number, split_amount

MOST_POINTS, MOST_SETS = 1000, 20_000
MOST_WORK = 10**8  # Sets times points times inputs.
MOST_ESTIMATES = 200_000  # Statements of inputs times points.


def read_design(data: Mapping[str, Any], source: str) -> Design:
    file = checked(DesignFile, data, source)
    statements = list(_statements(file))
    names = list(dict.fromkeys(name for _, name, _ in statements))
    _check_size(file, source, len(statements), len(names))
    check_names(source, grid=file.grid, inputs=names, outputs=file.outputs)
    _check_choices(file, source)
    outputs = read_outputs(file, source, [*file.grid, *names])
    judged, output = list(outputs.items())[-1]
    used = {name for each in outputs.values() for name in each.formula.arguments}
    outside = {name: _is_a_factor(name, statements, output, source) for name in names if name not in used}
    points = [dict(zip(file.grid, values, strict=True)) for values in product(*file.grid.values())]
    specs = _Specs(file, source, points, outside, levels_in(outputs.values()), output.unit)
    with at(source, f"outputs.{judged}"):
        outputs[judged] = _with_outside(output, outside, [*file.grid, *names, *outputs])
    with at(source, "target"):
        target, unit, relative = _target(file.target, output)
    correlations = Correlations(source, names)
    correlations.read(file)
    replaced = {n for options in file.choices.values() for n in names if all(n in o.inputs for o in options)}
    in_force = [(name, table) for place, name, table in statements if place != "inputs" or name not in replaced]
    grid = {name: Spec([Estimate(point[name]) for point in points]) for name in file.grid}
    return Design(
        sheet=Sheet(
            file.title or source,
            source,
            identity(file),
            outputs,
            {},
            correlations.groups(),
            coverage_factor=file.coverage_factor,
            warnings=tuple(unstated(in_force)),
        ),
        points=points,
        inputs=grid | specs.of("inputs", file.inputs),
        choices={
            choice: [Option(o.name, o.cost, specs.of(f"choices.{choice}.{i}", o.inputs)) for i, o in enumerate(os, 1)]
            for choice, os in file.choices.items()
        },
        combinations=[
            Combination(c.when, specs.of(f"combinations.{i}", c.inputs)) for i, c in enumerate(file.combinations, 1)
        ],
        target=target,
        unit=unit,
        relative=relative,
        coverage_factor=file.coverage_factor,
        base_cost=file.base_cost,
        cost_limit=file.cost_limit,
        currency=file.currency,
    )


Statement = tuple[str, str, InputTable]  # Its place, the input's name, and its table.


def _statements(file: DesignFile) -> Iterator[Statement]:
    tables = {"inputs": file.inputs}
    for choice, options in file.choices.items():
        tables |= {f"choices.{choice}.{index}": option.inputs for index, option in enumerate(options, 1)}
    tables |= {f"combinations.{index}": each.inputs for index, each in enumerate(file.combinations, 1)}
    return ((place, name, table) for place, inputs in tables.items() for name, table in inputs.items())


def _check_size(file: DesignFile, source: str, statements: int, inputs: int) -> None:
    points, sets = (math.prod(map(len, lists.values())) for lists in (file.grid, file.choices))
    for count, what, limit in (
        (points, "operating points", MOST_POINTS),
        (sets, "sets of options", MOST_SETS),
        (statements * points, "statements of inputs times operating points", MOST_ESTIMATES),
        (sets * points * inputs, "sets times operating points times inputs", MOST_WORK),
    ):
        if count > limit:
            raise InputError(f"{source} has {count} {what}, above the limit of {limit}.")


def _check_choices(file: DesignFile, source: str) -> None:
    """Every set must state every input, and one choice alone may decide each."""
    owners: dict[str, str] = {}
    for choice, options in file.choices.items():
        with at(source, f"choices.{choice}"):
            if len({option.name for option in options}) < len(options):
                raise InputError("Two of its options have the same name.")
            for name in dict.fromkeys(name for option in options for name in option.inputs):
                if owners.setdefault(name, choice) != choice:
                    raise InputError(f"{owners[name]} states {name} too. Put what two decide in [[combinations]].")
                lacking = next((option.name for option in options if name not in option.inputs), None)
                if lacking is not None and name not in file.inputs:
                    raise InputError(f'"{lacking}" does not state {name}. State it in every option, or in [inputs].')
    for index, combination in enumerate(file.combinations, 1):
        with at(source, f"combinations.{index}"):
            for choice, option in combination.when.items():
                _known("choice", choice, list(file.choices))
                _known("option", option, [each.name for each in file.choices[choice]])
            for name in combination.inputs:
                _known("input", name, [*file.inputs, *owners])


def _known(what: str, name: str, names: list[str]) -> None:
    if name not in names:
        raise InputError(unknown(what, name, set(names)))


def _is_a_factor(name: str, statements: list[Statement], output: Output, source: str) -> bool:
    """An input that is in no model multiplies the output if its uncertainty is relative, and is else added to it."""
    kinds = set()
    for place, _, table in (statement for statement in statements if statement[1] == name):
        with at(source, f"{place}.{name}"):
            if table.form is None or table.value is not None:
                raise InputError("No model uses it. Put it in the model, or give it an uncertainty and no value.")
            text, suffix = split_amount(getattr(table, table.form))
            if text.strip() not in ("0", "0.0"):
                kinds.add(bool(suffix) and not (suffix == "dB" and is_level(output.unit)))
            if len(kinds) > 1:
                raise InputError("It is in no model, so its uncertainty must be relative everywhere, or nowhere.")
    return True in kinds


def _with_outside(output: Output, outside: Mapping[str, bool], known: list[str]) -> Output:
    factors = "".join(f" * {name}" for name, is_factor in outside.items() if is_factor)
    terms = "".join(f" + {name}" for name, is_factor in outside.items() if not is_factor)
    return replace(output, formula=parse(f"({output.formula.text}){factors}{terms}", known)) if outside else output


def _target(written: str, output: Output) -> tuple[float, str, bool]:
    text, suffix = split_amount(written, output.unit)
    if (target := number(text)) <= 0:
        raise InputError(f'It is the largest U that will do, such as "10 %", and cannot be {written[:60]}.')
    if is_level(output.unit):
        if suffix not in ("", "dB"):
            raise InputError("The output is a level, so give the target in dB.")
        return target, "dB", False
    if suffix == "dB":
        amplitude_part(target, output.unit)
    return target, suffix or output.unit, bool(suffix) and suffix != output.unit


@dataclass(frozen=True)
class _Specs:
    file: DesignFile
    source: str
    points: list[dict[str, float]]
    outside: Mapping[str, bool]
    levels: bool | None
    unit: str

    def of(self, place: str, tables: Mapping[str, InputTable]) -> dict[str, Spec]:
        readers = [Reader(self.levels, point, self.file.quick_factors) for point in self.points]
        specs = {}
        for name, table in tables.items():
            with at(self.source, f"{place}.{name}"):
                whole = self._whole(name, table)
                observed = [readers[0].estimate(whole)] * len(readers) if whole.observations else None
                specs[name] = Spec(observed or [reader.estimate(whole) for reader in readers])
        return specs

    def _whole(self, name: str, table: InputTable) -> InputTable:
        """An option that states only an uncertainty has the value and the unit that stand in [inputs]."""
        if name in self.outside:
            factor = self.outside[name]
            if factor and is_level(self.unit):
                raise InputError("The output is a level, so give this in dB.")
            return table.model_copy(update={"value": str(int(factor)), "unit": "" if factor else self.unit})
        base = self.file.inputs.get(name, InputTable())
        return table.model_copy(update={k: getattr(base, k) for k in ("value", "unit") if getattr(table, k) is None})
