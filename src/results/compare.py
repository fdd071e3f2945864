"""Compare labs, from tables and from stored results."""

import os
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ..analysis.across_runs.places import same_frequency
from ..analysis.comparison.drives import at_stated_voltages
from ..analysis.comparison.entries import Entry, LabResult
from ..analysis.comparison.estimators import WEIGHTED_MEAN
from ..analysis.comparison.study import check_estimator, compare_entries
from ..analysis.result import Result
from ..errors import InputError
from ..files.comparison import read_comparison
from ..files.profile import Location, store_path
from ..reports.comparison import ComparisonView
from ..store.folder import Store
from ..store.sources import locate
from .stored import latest_result, no_result

_RUN = re.compile(r"(last|[0-9a-f][0-9a-f-]{0,35})(?:@(.+))?")


@dataclass(frozen=True)
class _Stored:
    lab: str
    result: Result
    named: bool = False  # By the caller, so that the name must stay.


def compare(
    *sources: Any,
    estimator: str = WEIGHTED_MEAN,
    exclude: str | Iterable[str] = (),
    store: Location | Sequence[Location] | None = None,
) -> ComparisonView:
    """Give the reference value and the degrees of equivalence, for each item, channel and frequency.

    Parameters
    ----------
    *sources
        Each is a table's path; a result; a run from `lab.db`; a uid, its beginning or "last", perhaps as "RUN@STORE";
        a `LabResult`; or a list of these. To name the lab, write "NAME=SOURCE", or give {name: sources}.
    estimator
        "weighted-mean", "largest-consistent-subset", "dersimonian-laird" or "mandel-paule".
    exclude
        Labs to keep out of the reference value.
    store
        One or several stores to look for uids in. By default, the store in the user's data folder.
    """
    check_estimator(estimator)
    folders = [store] if store is None or isinstance(store, str | os.PathLike) else store
    stores = [Store(store_path("sim", folder)) for folder in folders]
    entries: list[Entry] = []
    runs: list[_Stored] = []
    warnings: list[str] = []
    for name, source in _named(sources):
        if isinstance(source, LabResult):
            entries.append(Entry(**{"where": "LabResult", **vars(source), "lab": name or source.lab}))
        elif isinstance(source, os.PathLike) or (isinstance(source, str) and not _is_run(source)):
            read, notes = read_comparison(Path(source), name)
            entries, warnings = entries + read, warnings + notes
        else:
            found = _stored(source, stores)
            runs.append(replace(found, lab=name, named=True) if name else found)
    points = [Entry.stored(run.lab, run.result, point) for run in runs for point in run.result.points]
    points = at_stated_voltages(points, warnings)
    for run in _told_apart(runs, points):
        entries += [replace(point, lab=run.lab) for point in points if point.run == run.result.run]
        if not run.result.complete:
            warnings.append(f"Run {run.result.run[:8]} of {run.lab} is incomplete. Its finished points are compared.")
    excluded = [exclude] if isinstance(exclude, str) else exclude
    return ComparisonView(**vars(compare_entries(entries, estimator, excluded, warnings)))


def _named(source: Any) -> Iterator[tuple[str | None, Any]]:
    if isinstance(source, list | tuple):
        for part in source:
            yield from _named(part)
    elif isinstance(source, dict):
        yield from ((str(name), part) for name, parts in source.items() for _, part in _named(parts))
    elif isinstance(source, str) and "=" in source and not os.path.lexists(source) and not _is_run(source):
        name, _, rest = source.partition("=")
        yield name.strip(), rest
    else:
        yield None, source


def _is_run(text: str) -> bool:
    return bool(_RUN.fullmatch(text)) and not os.path.isfile(text)  # noqa: PTH113 (Path raises for a long name.)


def _stored(source: Any, stores: Sequence[Store]) -> _Stored:
    if isinstance(source, Result):
        holder = next((store for store in stores if store.journal(source.run).is_file()), None)
        return _Stored(_lab_name(holder.start(source.run)) if holder else "", source)
    if isinstance(source, str):
        holder, uid = _find(source, stores)
    elif hasattr(source, "documents"):
        held = locate(source, None)
        uid = next(iter(held.documents))[1]["uid"]
        holder = held.store or _find(uid, stores)[0]
    else:
        raise InputError(f"{str(source)[:60]!r} is not a table, a result, a run or a LabResult.")
    if (result := latest_result(holder, uid)) is None:
        raise no_result(uid)
    return _Stored(_lab_name(holder.start(uid)), result)


def _find(text: str, stores: Sequence[Store]) -> tuple[Store, str]:
    reference, _, folder = text.partition("@")
    stores = [Store(folder)] if folder else stores
    if len(stores) == 1:
        return stores[0], stores[0].find(reference)
    if reference == "last":
        raise InputError('With several stores, "last" needs its own: last@STORE.')
    found = {uid: store for store in reversed(stores) for uid in store.uids() if uid.startswith(reference)}
    if not found:
        raise InputError(f'There is no run "{reference}" in {" or ".join(str(store.path) for store in stores)}.')
    if len(found) > 1:
        raise InputError(f'{len(found)} runs begin with "{reference}". Give more of the uid.')
    ((uid, store),) = found.items()
    return store, uid


def _lab_name(start: Mapping[str, Any]) -> str:
    return str(start.get("virtual_lab") or start.get("lab", {}).get("name") or "")


def _told_apart(runs: Sequence[_Stored], points: Sequence[Entry]) -> Iterator[_Stored]:
    for uid, count in Counter(run.result.run for run in runs).items():
        if count > 1:
            raise InputError(f"Run {uid[:8]} is given {count} times. A comparison needs different runs.")
    # A lab may cover its range in several runs. Those that measure the same thing are compared with each other.
    measured = {(p.run, (p.lab, p.quantity, p.item, p.channel, same_frequency(p.frequency))) for p in points}
    places = Counter(place for _, place in measured)
    repeating = {lab for (lab, *_), count in places.items() if count > 1}
    for run in runs:
        plain = run.named or (run.lab and run.lab not in repeating)
        yield run if plain else replace(run, lab=f"{run.lab or 'run'} {run.result.run[:8]}")
