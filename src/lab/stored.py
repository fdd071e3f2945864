"""The results that a store keeps, for work that draws on several runs."""

from collections.abc import Mapping
from typing import Any

from ..analysis.result import Result
from ..errors import StoreError
from ..store.folder import Store


def latest_result(store: Store, uid: str) -> Result | None:
    """Give the result that was last kept for a run, if there is one."""
    kept = store.results(uid)
    try:
        return Result.from_dict(kept[-1]) if kept else None
    except (AttributeError, KeyError, TypeError):
        raise StoreError(f"{store.result_files(uid)[-1]} is damaged. `sonocal replay` makes a new one.") from None


def start_of(store: Store, uid: str) -> Mapping[str, Any]:
    return next(iter(store.documents(uid)), ("start", {}))[1]
