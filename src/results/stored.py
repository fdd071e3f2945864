"""The results that a store keeps, for work that draws on several runs."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from ..analysis.result import Result
from ..errors import InputError, StoreError
from ..store.folder import Store, read_result
from ..store.sources import locate


def latest_result(store: Store, uid: str) -> Result | None:
    """Give the result that was last kept for a run, if there is one."""
    kept = store.latest_result(uid)
    return None if kept is None else Result.from_dict(kept)


def no_result(uid: str) -> InputError:
    return InputError(f"Run {uid[:8]} has no result. `sonocal replay` makes one, or says why not.")


@dataclass(frozen=True)
class StoredResult:
    """A result that a store keeps: the name of its file, the data in that, and the result that they give."""

    file: str
    data: dict[str, Any]
    result: Result


def kept_results(store: Store, uid: str) -> list[StoredResult]:
    """Give each sound result of a run, oldest first, with its file's name and all that the file holds."""
    kept = []
    for path in store.result_files(uid):
        with suppress(StoreError):
            if not store.is_mismade(uid, data := read_result(path)):
                kept.append(StoredResult(path.name, data, Result.from_dict(data)))
    return kept


def stored_run(run: Any, store: Store) -> tuple[Store, str]:
    """Give the store and the uid of a run that has a journal, or of a result's run."""
    run = run.run if isinstance(run, Result) else run
    if isinstance(run, str) and not run.endswith(".msgpack"):
        return store, store.find(run)
    store, uid = located(run, store)
    return store, store.find(uid)


def located(run: Any, store: Store) -> tuple[Store, str]:
    """Give the store that a run's results belong in, which is this one unless the run tells of another, and its uid."""
    source = locate(run, store)
    uid = next((str(document["uid"]) for name, document in source.documents if name == "start"), None)
    if uid is None:
        raise InputError(f"{str(run)[:60]!r} holds no run.")
    return source.store or store, uid
