"""Replay many runs at once."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ..analysis.engine.pipeline import AnalysisOptions
from ..analysis.result import Result
from ..errors import InputError, SonocalError
from ..files.profile import Location, store_path
from ..reports.view import ResultView
from ..store.folder import Store
from ..store.progress import counted
from .replay import kept, replay
from .workers import Job, Workers


@dataclass
class Replays:
    """The outcome of replaying many runs.

    `results` are in the order that the runs were given. `failures` has the error of each run that gave none.
    """

    results: list[ResultView] = field(default_factory=list)
    failures: dict[str, SonocalError] = field(default_factory=dict)


def replay_many(
    runs: Sequence[str],
    *,
    store: Location | None = None,
    processes: int | None = None,
    dask: Any = None,
    save: bool = True,
    settings: Mapping[str, Any] | None = None,
    options: AnalysisOptions | None = None,
    **changes: Any,
) -> Replays:
    """Replay stored runs side by side. One that fails does not stop the others.

    Parameters
    ----------
    runs
        Uids, or their beginnings.
    processes
        How many local processes. By default one for every eight runs, up to the number of cores.
    dask
        A Dask `Client`, or its scheduler's address. The workers need sonocal, and no access to the store.
    store, save, settings, options, **changes
        As for `replay`.
    """
    folder = Store(store_path("sim", store))
    options = (options or AnalysisOptions()).updated({**(settings or {}), **changes})
    replays, journalled = Replays(), set(folder.uids())
    uids = [run if run in journalled else _uid(folder, run) for run in runs]
    with Workers(len(uids), processes, dask) as workers:
        outcomes = workers.map(Job(folder.journal(uid), options) for uid in uids if uid in journalled)
        for uid in counted(uids, "Replaying runs"):
            if uid not in journalled:
                replays.results.append(replay(uid, store=folder.path, save=save, options=options))
            elif isinstance(outcome := next(outcomes), Result):
                replays.results.append(kept(outcome, folder if save else None))
            else:
                replays.failures[uid] = outcome
    return replays


def _uid(store: Store, reference: str) -> str:
    try:
        return store.find(reference)
    except InputError:
        # A run whose journal is gone may still be in the catalog.
        if len(matches := [uid for uid in store.catalogued() if uid.startswith(reference)]) != 1:
            raise
        return matches[0]
