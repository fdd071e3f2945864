"""From a run to its result. Live analysis and replay both come through `analyse`."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any

from ... import discovery
from ...errors import InputError
from ...units import show
from ...version import __version__
from ..method import Measurement, Method, find_method
from ..result import Point, Result
from ..run import Run
from ..uncertainty.first_order import PROBABILITY, check_probability
from ..uncertainty.linearity import nonlinearity
from ..uncertainty.model import BoundModel, MissingInputError
from ..uncertainty.monte_carlo import check_trials, propagate
from .changes import Changes, read_changes
from .corrections import corrected_inputs
from .lab_rows import idle_lab_rows, with_lab_rows
from .points import point_of
from .repeat_target import missed_target
from .warnings import about_inputs, incomplete, lapsed_calibrations, placed


@dataclass(frozen=True)
class AnalysisOptions:
    """The options of one analysis: its settings, its coverage probability, and Monte Carlo.

    `settings` changes the method's settings and inputs. A `probability` overrules the lab's fixed k.

    `monte_carlo` adds it to each point: adaptive, unless there is a count of `trials`, which alone also asks for it.
    """

    settings: Mapping[str, Any] = field(default_factory=dict)
    probability: float | None = None
    monte_carlo: bool = False
    trials: int | None = None
    seed: int | None = None

    @property
    def wants_monte_carlo(self) -> bool:
        return self.monte_carlo or self.trials is not None

    def checked_probability(self) -> float:
        """Give the coverage probability, having checked it and the options of Monte Carlo."""
        probability = PROBABILITY if self.probability is None else check_probability(self.probability)
        if self.wants_monte_carlo:
            check_trials(self.trials, self.seed, probability)
        return probability

    def updated(self, changes: Mapping[str, Any]) -> "AnalysisOptions":
        """Take keywords: those that name an option set it, and the rest are settings."""
        own = {field.name for field in fields(self)} - {"settings"}
        settings = {**self.settings, **{key: value for key, value in changes.items() if key not in own}}
        return replace(self, settings=settings, **{key: value for key, value in changes.items() if key in own})

    def check(self, method: Method) -> None:
        read_changes(method, self.settings)
        self.checked_probability()


def method_of(run: Run) -> Method:
    if "method" not in run.start:
        raise InputError(
            f"Run {run.uid[:8]} ({run.start.get('plan_name', 'no plan')}) names no method to analyse it with. "
            "Pass replay a callback of your own, or read it from lab.db."
        )
    return find_method(str(run.start["method"]))


def analyse(run: Run, options: AnalysisOptions | None = None) -> Result:
    """Give a run's result, by the method that it names."""
    options = options or AnalysisOptions()
    method = method_of(run)
    changes = read_changes(method, {**run.start.get("settings", {}), **options.settings}, run.uid)
    probability = options.checked_probability()
    fixed_k = run.start.get("lab", {}).get("coverage_factor") if options.probability is None else None
    findings = method.analyse(replace(run, supplied=changes.values), changes.settings)
    models = [with_lab_rows(_bind(m, changes), m, run) for m in findings.measurements]
    pairs = list(zip(findings.measurements, models, strict=True))
    points, remarks = [], []
    for measurement, model in pairs:
        point, said = point_of(measurement, model, probability, fixed_k), list(model.warnings)
        if options.wants_monte_carlo:
            point, more = _with_monte_carlo(point, model, probability, options)
            said += more
        elif not point.u:
            said += nonlinearity(model, point.u)
        points.append(point)
        remarks.append((_place(measurement), said))
    complete = run.status == "success" and len(run.finished) >= run.start.get("points", 0)
    warnings = [
        *([] if complete else [incomplete(run)]),
        *lapsed_calibrations(run, points),
        *run.start.get("warnings", []),
        *findings.warnings,
        *placed(remarks),
        *missed_target(run, points),
        *idle_lab_rows(run, findings.measurements),
        *about_inputs(pairs, changes),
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
        points=points,
        software=_software(run.start["method"]),
        charts=findings.charts,
        listings=[*(listing for review in findings.reviews for listing in review(points)), *findings.listings],
    )


def _software(method: str) -> str:
    other = discovery.provider("analysis.methods", method)
    return f"sonocal {__version__}" + (f" with {other}" if other else "")


def _place(measurement: Measurement) -> str:
    return show(measurement.frequency, "Hz") if measurement.frequency else measurement.item or measurement.quantity


def _bind(measurement: Measurement, changes: Changes) -> BoundModel:
    try:
        return measurement.model.bind(changes.apply(corrected_inputs(measurement).inputs))
    except InputError as error:
        advice = ". Add the column, or give it with --set." if isinstance(error, MissingInputError) else ""
        raise InputError(f"{measurement.where or _place(measurement)}: {error}{advice}") from None


def _with_monte_carlo(
    point: Point, model: BoundModel, probability: float, options: AnalysisOptions
) -> tuple[Point, list[str]]:
    """A model that Monte Carlo cannot run still has its first-order result, which may have taken hours to measure."""
    try:
        stated = (point.value - point.U, point.value + point.U)
        found = propagate([model], [stated], probability, trials=options.trials, seed=options.seed)
    except InputError as error:
        return point, [f"Monte Carlo gives no result. {error}"]
    return replace(point, monte_carlo=found.outputs[0]), found.warnings[0]
