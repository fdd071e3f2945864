"""Test a plan's uncertainty: over many virtual labs, its intervals must hold the truth as often as they claim."""

import math
import multiprocessing
import os
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from statistics import fmean, median
from typing import Any

from ..analysis.engine.pipeline import AnalysisOptions
from ..errors import InputError, RunError, unknown
from ..files.profile import Location, load_profile, store_path
from ..plans import find_plan
from ..plans.stubs.arguments import check_names
from ..store.folder import Store
from .session import Lab
from .simulation import Simulation


@dataclass(frozen=True)
class Outcome:
    """One virtual lab: each point's value, U and truth, or why it has none."""

    seed: int
    points: list[tuple[float, float, float]]
    failure: str = ""
    relative_U: tuple[float, ...] = ()  # Of the first quantity only: that of a phase, say, would mean nothing.


@dataclass(frozen=True)
class Validation:
    """How well a plan's intervals held the truth, over many virtual labs.

    `coverage` is the share of intervals that hold the truth. `spread` and `bias` are the RMS and the mean of
    error/(U/2). A lab whose run failed counts in `failures` and in nothing else.
    """

    plan: str
    labs: int
    intervals: int
    coverage: float
    spread: float
    bias: float
    median_relative_U: float
    failures: list[str]
    simulated: bool = True


@dataclass(frozen=True)
class _Trial:
    """What to run in each virtual lab of a validation."""

    plan: str
    arguments: Mapping[str, Any]
    profile: Location
    sim: Mapping[str, object]
    options: AnalysisOptions
    after: Sequence[tuple[str, Mapping[str, Any]]]
    quantity: str | None
    library: Store

    def lab(self, seed: int) -> Lab:
        profile = load_profile(self.profile)
        lab = Lab(profile, None, Simulation(profile, seed, self.sim), library=self.library)
        lab.analysis.on_point = None
        return lab

    def prepare(self, lab: Lab) -> None:
        """Run the plans that come first. The analysis options are for the last one alone."""
        for plan, arguments in self.after:
            lab.run(plan, **arguments)
        lab.analysis.options = self.options


def _one_lab(trial: _Trial, seed: int) -> Outcome:
    with trial.lab(seed) as lab:
        try:
            trial.prepare(lab)
            result = lab.run(trial.plan, **trial.arguments)
        except RunError as error:
            return Outcome(seed, [], str(error))
        known = {point.quantity for point in result.points}
        if trial.quantity not in (None, *known):
            raise InputError(unknown(f"quantity of {trial.plan}", str(trial.quantity), known))
        every = zip(result.points, lab.truths(result), strict=True)
        pairs = [(point, truth) for point, truth in every if trial.quantity in (None, point.quantity)]
        known_truth = [(point, truth) for point, truth in pairs if truth is not None]
        main = [point for point, _ in known_truth if point.quantity == known_truth[0][0].quantity and point.value]
        scored = [(point.value, point.U, truth) for point, truth in known_truth]
        return Outcome(seed, scored, relative_U=tuple(point.U / abs(point.value) for point in main))


def validate(
    plan: str,
    arguments: Mapping[str, Any] | None = None,
    *,
    labs: int = 200,
    profile: Location = "sim",
    seed: int = 1,
    sim: Mapping[str, object] | None = None,
    options: AnalysisOptions | None = None,
    after: Sequence[tuple[str, Mapping[str, Any]]] = (),
    quantity: str | None = None,
    store: Location | None = None,
    processes: int | None = None,
    on_lab: Callable[[int], object] | None = None,
) -> Validation:
    """Run a plan in `labs` simulated twins of a profile, with seeds from `seed` upward. Nothing is stored.

    `after` lists plans, each with its arguments, that every lab runs first. Each can name the one before it as "last".
    With a `quantity`, only its points count. Real runs that the profile or the arguments name are read from `store`.
    Labs run in parallel processes, so a script must call this under ``if __name__ == "__main__":``.
    """
    if not 1 <= labs <= 100_000:
        raise InputError(f"--labs is from 1 to 100000, not {labs}.")
    library = Store(store_path(profile, store))
    trial = _Trial(plan, arguments or {}, profile, sim or {}, options or AnalysisOptions(), after, quantity, library)
    with trial.lab(seed) as lab:
        steps = [*after, (plan, trial.arguments)]
        for name, given in steps:
            check_names(find_plan(name), given)
        # The later plans may rest on results that only a run can give.
        lab.check(steps[0][0], **steps[0][1])
    seeds, workers = range(seed, seed + labs), min(processes or os.cpu_count() or 1, labs)
    outcomes = []
    # Spawned, as on Windows: a fork would copy the RunEngine's loop without its thread.
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn")) if workers > 1 else None
    try:
        for outcome in (pool.map if pool else map)(partial(_one_lab, trial), seeds):
            outcomes.append(outcome)
            if on_lab:
                on_lab(len(outcomes))
    finally:
        if pool:
            pool.shutdown(cancel_futures=True)
    return _summed_up(plan, outcomes)


def _summed_up(plan: str, outcomes: list[Outcome]) -> Validation:
    points = [point for outcome in outcomes for point in outcome.points]
    failures = [f"Lab {outcome.seed}: {outcome.failure}" for outcome in outcomes if outcome.failure]
    if len(failures) == len(outcomes):
        raise RunError(f"Every lab's run failed. {failures[0]}")
    if not points or not all(expanded for _, expanded, _ in points):
        raise InputError(f"{plan} gives nothing that has both an uncertainty and a true value, so it has no coverage.")
    scores = [(value - truth) / (expanded / 2) for value, expanded, truth in points]
    return Validation(
        plan=plan,
        labs=len(outcomes),
        intervals=len(points),
        coverage=fmean(abs(score) <= 2 for score in scores),
        spread=math.sqrt(fmean(score**2 for score in scores)),
        bias=fmean(scores),
        median_relative_U=median([size for outcome in outcomes for size in outcome.relative_U] or [0.0]),
        failures=failures,
    )
