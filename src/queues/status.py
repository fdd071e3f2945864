"""Read a queue's account from its store, while it runs or afterwards. This needs no lab."""

from pathlib import Path

from ..analysis.result import Result
from ..errors import InputError
from ..files.profile import Location
from ..reports.queue_state import Account
from ..reports.view import ResultView
from ..schema.queue_state import Job, Night
from ..store.folder import Store
from ..store.queue_state import NightFolder, place_of


def results_of(store: Store, job: Job) -> list[Result]:
    """Give the latest result of each run that counts toward a job."""
    return [ResultView.of(kept) for uid in job.runs if (kept := store.latest_result(uid))]


def account_of(store: Store, night: Night, page: Path | None = None) -> Account:
    return Account(night, {job.key: results_of(store, job) for job in night.items}, page)


def queue_status(store: Location, file: Location | None = None) -> Account:
    """Give the account of a queue file, or of the queue that was worked on last."""
    kept = Store(store)
    for folder in NightFolder.all_in(kept):
        night = folder.read()
        if night is not None and (file is None or night.file == place_of(kept, Path(file))):
            return account_of(kept, night, folder.page)
    raise InputError(f"{f'{file} has not been run' if file else 'No queue has been run'} in {kept.path}. See --store.")
