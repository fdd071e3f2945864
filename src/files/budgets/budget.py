"""Read a budget file."""

import hashlib
import os
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ...analysis.budgets.sheet import Estimate, Output, Sheet
from ...analysis.uncertainty.expression import NAME, parse
from ...analysis.uncertainty.first_order import PROBABILITY
from ...analysis.uncertainty.line import Line
from ...errors import InputError, unknown
from ...schema.budget import FORMS, BudgetFile, DesignFile, InputTable
from ...schema.checking import checked
from ..text import read_toml
from .correlations import Correlations
from .estimates import Reader, at, is_level, levels_in

Source = str | os.PathLike[str] | Mapping[str, Any]
_SUFFIXES = {"u": "u", "U": "U", "limit": "half_width"}


def tables_of(source: Source, what: str) -> tuple[Mapping[str, Any], str]:
    """Give a file's tables, or those that a program gave, and what to call them in a message."""
    if isinstance(source, Mapping):
        return source, f"The {what}"
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"Give a {what} file's path, or its tables as a dict, not a {type(source).__name__}.")
    return read_toml(Path(source)), Path(source).name


def identity(file: BudgetFile | DesignFile) -> str:
    return hashlib.sha256(file.model_dump_json().encode()).hexdigest()[:16]


def check_names(source: str, **tables: Collection[str]) -> None:
    """Check that a formula could use each name, and that it stands for one thing."""
    seen = set()
    for table, names in tables.items():
        for name in names:
            with at(source, f"{table}.{name[:60]}"):
                if len(name) > 60 or not NAME.fullmatch(name):
                    raise InputError("A name is up to 60 letters, digits and _, and starts with no digit.")
                if name in seen:
                    raise InputError(f"{name} already names something else in the file.")
            seen.add(name)


def read_outputs(file: BudgetFile | DesignFile, source: str, inputs: Collection[str]) -> dict[str, Output]:
    outputs: dict[str, Output] = {}
    for name, table in file.outputs.items():
        with at(source, f"outputs.{name}"):
            if table.db_reference and is_level(table.unit):
                raise InputError("It is in dB already. db_reference is for an output in linear units.")
            outputs[name] = Output(parse(table.model, [*inputs, *outputs]), table.unit, table.db_reference)
    return outputs


def unstated(inputs: Iterable[tuple[str, InputTable]]) -> list[str]:
    names = dict.fromkeys(name for name, table in inputs if table.form is None and table.observations is None)
    return [f"No uncertainty is stated for {', '.join(names)}: U takes them as exact."] * bool(names)


def read_budget(
    data: Mapping[str, Any], source: str, settings: Mapping[str, Any], probability: float | None = None
) -> Sheet:
    """`settings` changes inputs. A `probability` that overrules the file's is for the bands of its lines."""
    file = checked(BudgetFile, data, source)
    tables = _changed(file.inputs, settings)
    fitted = [f"{name}_{part}" for name in file.lines for part in ("intercept", "slope")]
    check_names(source, inputs=tables, lines=fitted, outputs=file.outputs)
    outputs = read_outputs(file, source, [*tables, *fitted])
    reader, correlations = Reader(levels_in(outputs.values())), Correlations(source, [*tables, *fitted])
    inputs, charts = {}, []
    for name, table in tables.items():
        with at(source, f"inputs.{name}"):
            inputs[name] = reader.estimate(table)
    for name, points in file.lines.items():
        with at(source, f"lines.{name}"):
            line = Line.fit(points.x, points.y, points.origin)
        inputs[f"{name}_intercept"] = Estimate(line.intercept, line.u_intercept, "t", line.dof, "A")
        inputs[f"{name}_slope"] = Estimate(line.slope, line.u_slope, "t", line.dof, "A")
        correlations.add_sample(list(inputs)[-2:], np.full((2, 2), line.r))
        charts.append(line.chart(points.x_label, points.y_label, probability or file.probability or PROBABILITY))
    correlations.read(file.model_copy(update={"inputs": tables}))
    used = {name for output in outputs.values() for name in output.formula.arguments}
    idle = [name for name in tables if name not in used]
    warnings = [*unstated(tables.items()), *[f"No model uses {', '.join(idle)}, so U leaves that out."] * bool(idle)]
    if alike := [name for name, table in tables.items() if table.observations and not inputs[name].u]:
        warnings.append(f"The observations of {', '.join(alike)} are all alike. Add an input for their resolution.")
    return Sheet(
        title=file.title or source,
        source=source,
        identity=identity(file),
        outputs=outputs,
        inputs=inputs,
        groups=correlations.groups(),
        probability=file.probability,
        coverage_factor=file.coverage_factor,
        settings={key: value if isinstance(value, int | float) else str(value) for key, value in settings.items()},
        warnings=tuple(warnings),
        charts=tuple(charts),
    )


def _changed(inputs: Mapping[str, InputTable], settings: Mapping[str, Any]) -> dict[str, InputTable]:
    """A new value keeps the old uncertainty. A new uncertainty brings its own distribution, and keeps the dof."""
    changed = dict(inputs)
    for key, value in settings.items():
        name, _, suffix = (key, "", "") if key in inputs else key.rpartition("_")
        if name not in inputs or suffix not in ("", *_SUFFIXES):
            raise InputError(f"{unknown('input', key, inputs)} An uncertainty is NAME_u, NAME_U or NAME_limit.")
        table = changed[name].model_dump(exclude_unset=True)
        if "observations" in table:
            raise InputError(f"{key}={value}: {name} comes from its observations. Change those in the file.")
        if suffix:
            table = {k: v for k, v in table.items() if k not in (*FORMS, "k", "distribution")}
            table |= {"k": 2} if suffix == "U" else {}
        changed[name] = checked(InputTable, table | {_SUFFIXES.get(suffix, "value"): str(value)}, f"{key}={value}")
    return changed
