"""Read a queue's summary from its store, while it runs or afterwards. This needs no lab."""

from contextlib import suppress
from pathlib import Path

from ..analysis.result import Result
from ..errors import InputError, SonocalError, StoreError
from ..files.profile import Location
from ..reports.queue_state import QueueSummary
from ..reports.view import ResultView
from ..schema.queue_state import Job, QueueState
from ..store.folder import Store
from ..store.queue_state import QueueFolder, place_of


def results_of(store: Store, job: Job) -> list[Result]:
    """Give the latest result of each run that counts toward a job, less any that cannot be read."""
    results: list[Result] = []
    for uid in job.runs:
        with suppress(SonocalError):
            results += [ResultView.of(kept)] if (kept := store.latest_result(uid)) else []
    return results


def summary_of(store: Store, state: QueueState, page: Path | None = None) -> QueueSummary:
    return QueueSummary(state, {job.key: results_of(store, job) for job in state.items}, page)


def queue_status(store: Location, file: Location | None = None) -> QueueSummary:
    """Give the summary of a queue file, or of the queue that was worked on last."""
    kept, damage = Store(store), None
    for folder in QueueFolder.all_in(kept):
        try:
            state = folder.read()
        except StoreError as error:
            if file is None:
                raise
            damage = damage or (error if folder.may_be_of(Path(file)) else None)
            continue
        if state is not None and (file is None or state.file == place_of(kept, Path(file))):
            return summary_of(kept, state, folder.page)
    if damage:
        raise damage
    raise InputError(f"{f'{file} has not been run' if file else 'No queue has been run'} in {kept.path}. See --store.")
