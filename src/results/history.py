"""An item's history, from the results in a store."""

import math
from array import array
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date
from sys import intern
from typing import Any

from .. import units
from ..analysis.across_runs.places import describe, listed
from ..analysis.history.dates import date_of, read_date
from ..analysis.history.series import DatedPoint, history_of
from ..analysis.result import Component, Point
from ..analysis.uncertainty.first_order import PROBABILITY, check_probability
from ..errors import InputError, StoreError, unknown
from ..files.profile import Location, store_path
from ..reports.history import HistoryView
from ..store.folder import Store, Summary
from ..store.progress import counted, progress
from .stored import latest_result

MOST_RUNS = 1000


def history(
    item: str,
    *,
    store: Location | None = None,
    quantity: str | None = None,
    channel: str | None = None,
    frequency: float | str | None = None,
    plan: str | None = None,
    since: date | str | None = None,
    exclude: str | Sequence[str] = (),
    simulated: bool = False,
    probability: float = PROBABILITY,
) -> HistoryView:
    """Give an item's results over time, with control limits and a drift for each quantity, channel and frequency.

    Parameters
    ----------
    item
        Its name, as results give it.
    store
        By default, the store in the user's data folder.
    quantity, channel, frequency, plan, since
        Take only the results that match, such as ``frequency="2 MHz"`` or ``since="2026-01-01"``.
    exclude
        Runs to leave out: uids or their beginnings.
    simulated
        Take the simulated results, even if there are real ones. The two are never mixed.
    probability
        Of the drift's expanded uncertainty.
    """
    check_probability(probability)
    hertz = None if frequency is None else units.quantity(frequency, "Hz")
    earliest = None if since is None else read_date(since)
    kept, item = Store(store_path("sim", store)), str(item)
    excluded = [kept.find(run) for run in ([exclude] if isinstance(exclude, str) else exclude)]
    runs = [run for run in kept.runs() if run.run not in excluded]
    dated_points, warnings = _sightings(kept, runs, item)
    if excluded:
        warnings.append(f"Left out as asked: run {listed(uid[:8] for uid in excluded)}.")
    chosen = [
        dated
        for dated in dated_points
        if (quantity is None or quantity.replace(" ", "_").replace("-", "_") == dated.point.quantity)
        and channel in (None, dated.point.channel)
        and (hertz is None or math.isclose(dated.point.frequency or 0, hertz, rel_tol=1e-8))
        and (plan is None or plan.replace("-", "_") == dated.result.plan)
        and (earliest is None or dated.date >= earliest)
        and (dated.result.simulated or not simulated)
    ]
    if not chosen:
        held = listed(dict.fromkeys(describe(dated.point) for dated in dated_points))
        plans = ", ".join(dict.fromkeys(dated.result.plan for dated in dated_points))
        latest = max(dated.date for dated in dated_points)
        raise InputError(
            f"No {'simulated ' * simulated}result of {item} matches. "
            f"There is: {held}; from {plans}; up to {latest:%Y-%m-%d}."
        )
    if real := [dated for dated in chosen if not dated.result.simulated]:
        if count := len({dated.result.run for dated in chosen if dated.result.simulated}):
            warnings.append(f"Simulated runs are left out ({count}). --simulated shows those alone.")
        chosen = real
    if (count := len({dated.result.run for dated in chosen})) > MOST_RUNS:
        raise InputError(f"{item} has {count} runs, above the limit of {MOST_RUNS}. Take fewer, with --since.")
    if partial := dict.fromkeys(dated.result.run[:8] for dated in chosen if not dated.result.complete):
        warnings.append(f"The finished points of incomplete runs are taken: {listed(partial)}.")
    with progress("Fitting the trends"):
        return HistoryView(**vars(history_of(item, chosen, probability, warnings)))


class _Influences:
    """A point's influences, packed. They give what a trend needs of each: its `id`, `dof` and `component`."""

    __slots__ = ("_components", "_dofs", "_ids")

    def __init__(self, influences: Sequence[Component]) -> None:
        self._ids = [intern(each.id) for each in influences]
        self._dofs = array("d", [each.dof for each in influences])
        self._components = array("d", [each.component for each in influences])

    def __iter__(self) -> Iterator[Component]:
        for name, dof, component in zip(self._ids, self._dofs, self._components, strict=True):
            yield Component(name, "", "", dof, component)


def _slim(point: Point, item: str) -> Point:
    """Keep only what a trend needs: a thousand whole results would fill the memory."""
    packed: Any = _Influences(point.influences)
    return replace(point, item=item, influences=packed, budget=[], inputs={}, details={}, monte_carlo=None)


def _sightings(store: Store, runs: Sequence[Summary], item: str) -> tuple[list[DatedPoint], list[str]]:
    dated_points, warnings, bare = [], [], []
    items: set[str] = set()
    for run in counted(runs, "Reading results"):
        try:
            result = latest_result(store, run.run)
            if result is None:
                bare += [run.run[:8]] * (run.item == item and run.status == "success")
                continue
            items.update(point.item or run.item for point in result.points)
            if points := [point for point in result.points if (point.item or run.item) == item]:
                store.check(run.run)
                start = store.start(run.run)
                measured, arguments = date_of(start), start.get("plan_args", {})
                outline = replace(result, points=[], charts=[], listings=[], warnings=[])
                dated_points += [DatedPoint(measured, outline, _slim(point, item), arguments) for point in points]
        except (StoreError, InputError) as error:
            warnings.append(f"Run {run.run[:8]} is left out: {error}")
    if bare:
        warnings.append(f"Left out, since they have no result: run {listed(bare)}. `sonocal replay` makes one.")
    if not dated_points:
        raise InputError(" ".join([unknown(f"item in {store.path}:", item, items - {""}), *warnings[:3]]))
    return dated_points, warnings
