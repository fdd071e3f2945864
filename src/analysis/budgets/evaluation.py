"""From a budget to its result, by the engine that the methods use."""

from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from ...errors import InputError
from ...version import __version__
from ..across_runs.covariance import correlation
from ..engine.pipeline import AnalysisOptions
from ..engine.points import point_of
from ..method import Measurement
from ..result import Point, Result
from ..uncertainty.error_bounds import error_bounds
from ..uncertainty.linearity import check_finite, nonlinearity
from ..uncertainty.model import BoundModel, Model
from ..uncertainty.monte_carlo import propagate
from .sheet import Sheet


@dataclass(frozen=True, repr=False)
class BudgetResult(Result):
    """The result of a budget file, with a point for each output, in the file's own units.

    Its `run` is a digest of the budget, and is in no store.
    """

    monte_carlo_correlation: list[list[float]] | None = None

    def to_dict(self) -> dict[str, Any]:
        data = super().to_dict() | {"correlation": correlation(self).tolist()}
        for written, point in zip(data["points"], self.points, strict=True):
            written["gost"] = asdict(error_bounds(point))
        return data


def evaluate(sheet: Sheet, options: AnalysisOptions) -> BudgetResult:
    fixed_k = sheet.coverage_factor if options.probability is None else None
    options = replace(options, probability=sheet.probability if options.probability is None else options.probability)
    probability = options.checked_probability()
    models = {name: sheet.model(name) for name in sheet.outputs}
    points = [_point(sheet, name, model, probability, fixed_k) for name, model in models.items()]
    matrix = None
    if options.wants_monte_carlo:
        stated = [(point.value - point.U, point.value + point.U) for point in points]
        try:
            found = propagate([*models.values()], stated, probability, trials=options.trials, seed=options.seed)
        except InputError as error:
            raise InputError(f"{sheet.source}: {error}") from None
        points = [replace(point, monte_carlo=output) for point, output in zip(points, found.outputs, strict=True)]
        remarks = found.warnings
        matrix = np.clip(found.correlation, -1, 1).tolist() if all(output.u for output in found.outputs) else None
    else:
        remarks = [nonlinearity(model, point.u) for model, point in zip(models.values(), points, strict=True)]
    return BudgetResult(
        run=sheet.identity,
        plan="budget",
        method="budget",
        title=sheet.title,
        status="success",
        complete=True,
        simulated=False,
        probability=probability,
        settings=dict(sheet.settings),
        warnings=[*sheet.warnings, *(f"{name}: {w}" for name, said in zip(models, remarks, strict=True) for w in said)],
        points=points,
        software=f"sonocal {__version__}",
        charts=list(sheet.charts),
        monte_carlo_correlation=matrix,
    )


def _point(sheet: Sheet, name: str, model: BoundModel, probability: float, fixed_k: float | None) -> Point:
    output = sheet.outputs[name]
    measurement = Measurement(name, output.unit, Model(output.formula, ()), {}, display=output.display)
    try:
        check_finite(model)
        point = point_of(measurement, model, probability, fixed_k)
        if output.display.decibels and not point.value:
            raise InputError("Its value is 0, which has no level in dB.")
    except InputError as error:
        raise InputError(f"{sheet.source}, [outputs.{name}]: {error}") from None
    details: dict[str, Any] = {"model": output.formula.text}
    if output.display.decibels:
        details |= {"level": output.display.value(point.value), "U_dB": output.display.spread(point.value, point.U)}
    return replace(point, details=details)
