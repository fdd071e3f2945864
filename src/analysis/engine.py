"""From a run to its result. Live analysis and replay both come through `analyse`."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from datetime import UTC, datetime
from typing import Any

from ..errors import InputError
from ..units import show
from ..version import __version__
from .changes import Changes, read_changes
from .figures import Display
from .method import Measurement, Method, find_method
from .result import Component, Point, Result
from .run import Run
from .statements import REPEATABILITY
from .uncertainty.first_order import PROBABILITY, check_probability, coverage_factor, first_order
from .uncertainty.model import BoundModel, MissingInputError


@dataclass(frozen=True)
class AnalysisOptions:
    """`settings` changes the method's settings and inputs. A `probability` overrules the lab's fixed k."""

    settings: Mapping[str, Any] = field(default_factory=dict)
    probability: float | None = None

    def updated(self, changes: Mapping[str, Any]) -> "AnalysisOptions":
        """Take keywords: those that name an option set it, and the rest are settings."""
        own = {field.name for field in fields(self)} - {"settings"}
        settings = {**self.settings, **{key: value for key, value in changes.items() if key not in own}}
        return replace(self, settings=settings, **{key: value for key, value in changes.items() if key in own})

    def check(self, method: Method) -> None:
        read_changes(method, self.settings)
        if self.probability is not None:
            check_probability(self.probability)


def method_of(run: Run) -> Method:
    if "method" not in run.start:
        raise InputError(
            f"Run {run.uid[:8]} ({run.start.get('plan_name', 'no plan')}) names no method to analyse it with. "
            "Pass replay a callback of your own, or read it from lab.db."
        )
    return find_method(run.start["method"])


def analyse(run: Run, options: AnalysisOptions | None = None) -> Result:
    options = options or AnalysisOptions()
    method = method_of(run)
    changes = read_changes(method, {**run.start.get("settings", {}), **options.settings}, run.uid)
    probability = PROBABILITY if options.probability is None else check_probability(options.probability)
    fixed_k = run.start.get("lab", {}).get("coverage_factor") if options.probability is None else None
    findings = method.analyse(run, changes.settings)
    models = [_bind(measurement, changes) for measurement in findings.measurements]
    pairs = list(zip(findings.measurements, models, strict=True))
    complete = run.status == "success" and len(run.finished) >= run.start.get("points", 0)
    warnings = [
        *([] if complete else [_incomplete(run)]),
        *_overdue(run),
        *run.start.get("warnings", []),
        *findings.warnings,
        *_about_inputs(pairs, changes),
    ]
    return Result(
        run=run.uid,
        plan=run.start.get("plan_name", ""),
        method=run.start["method"],
        title=method.title,
        status=run.status,
        complete=complete,
        simulated=bool(run.start.get("simulated")),
        probability=probability,
        settings=changes.record,
        warnings=list(dict.fromkeys(warnings)),
        points=[_point(measurement, model, probability, fixed_k) for measurement, model in pairs],
        software=f"sonocal {__version__}",
        charts=findings.charts,
        listings=findings.listings,
    )


def _place(measurement: Measurement) -> str:
    return show(measurement.frequency, "Hz") if measurement.frequency else measurement.item or measurement.quantity


def _bind(measurement: Measurement, changes: Changes) -> BoundModel:
    try:
        return measurement.model.bind(changes.apply(measurement.inputs))
    except InputError as error:
        advice = ". Add the column, or give it with --set." if isinstance(error, MissingInputError) else ""
        raise InputError(f"{measurement.where or _place(measurement)}: {error}{advice}") from None


def _point(measurement: Measurement, model: BoundModel, probability: float, fixed_k: float | None) -> Point:
    budget = first_order(model)
    k = fixed_k or coverage_factor(budget.dof, probability)
    influences = [Component(i.id, i.type, i.distribution, i.dof, size) for i, size in budget.components.items()]
    u_a, u_b = (math.hypot(*(c.component for c in influences if c.type == kind)) for kind in "AB")
    return Point(
        quantity=measurement.quantity,
        frequency=measurement.frequency,
        value=budget.value,
        unit=measurement.unit,
        u=budget.u,
        dof=budget.dof,
        k=k,
        U=k * budget.u,
        u_a=u_a,
        u_b=u_b,
        budget=list(budget.rows),
        influences=influences,
        inputs=model.values,
        display=measurement.display or Display(measurement.unit),
        item=measurement.item,
        channel=measurement.channel,
        details=dict(measurement.details),
    )


def _incomplete(run: Run) -> str:
    reason = (run.stop or {}).get("reason")
    how = {"success": "was stopped", "fail": "failed", "abort": "was aborted", "running": "is still running"}
    count = f" {len(run.finished)} of {run.start['points']} points are finished." if "points" in run.start else ""
    cause = f" The cause: {reason}" if reason and run.status == "fail" else ""
    return f"The run {how.get(run.status, 'was interrupted')}.{count}{cause}"


def _overdue(run: Run) -> list[str]:
    day = datetime.fromtimestamp(run.start["time"], UTC).date().isoformat()
    return [
        f"The calibration of {entry['place']} ({entry['serial'] or 'no serial number'}) was due on {entry['due']}."
        for entry in run.start.get("equipment", [])
        if entry.get("due") and entry["due"] < day
    ]


def _about_inputs(pairs: list[tuple[Measurement, BoundModel]], changes: Changes) -> list[str]:
    warnings = []
    places: dict[str, list[str]] = {}
    for measurement, model in pairs:
        for warning in model.warnings:
            places.setdefault(warning, []).append(_place(measurement))
    for warning, where in places.items():
        everywhere = len(where) == len(pairs) > 1
        warnings.append(warning if everywhere else f"{', '.join(dict.fromkeys(where))}: {warning}")
    unstated = dict.fromkeys(name for _, model in pairs for name in model.unstated)
    if REPEATABILITY in unstated:
        del unstated[REPEATABILITY]
        warnings.append("There is no repeatability, since nothing was repeated: U lacks its type A part.")
    if unstated:
        warnings.append(f"No uncertainty is stated for {', '.join(unstated)}: U takes them as exact.")
    used = {name for _, model in pairs for name in model.values}
    if pairs and (idle := [name for name in {**changes.values, **changes.terms} if name not in used]):
        warnings.append(f"Setting {', '.join(idle)} changes no value: what would be computed from it is given.")
    return warnings
