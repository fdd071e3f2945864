"""Earlier runs, as later plans build on them."""

from collections.abc import Mapping
from typing import Any

from ..analysis.result import Result
from ..errors import InputError
from ..results.stored import no_result
from ..store.folder import Store
from ..store.sources import locate


class Archive:
    """The stored runs that a lab's plans may refer to.

    It looks in the lab's own store, then in `library`, which is never written to.

    With no store, it remembers this lab's results and start documents.
    """

    def __init__(self, store: Store | None, library: Store | None = None) -> None:
        self._store, self._library = store, library
        self._results: dict[str, Result] = {}
        self._starts: dict[str, Mapping[str, Any]] = {}

    def began(self, name: str, start: Mapping[str, Any]) -> None:
        if self._store is None:
            self._starts[start["uid"]] = start

    def keep(self, result: Result) -> None:
        if self._store is None:
            self._results[result.run] = self._results["last"] = result
        elif result.points:
            self._store.save_result(result.to_dict())

    def documents(self, run: Any) -> Any:
        return locate(run, self._holder(run)).documents

    def start(self, uid: str) -> Mapping[str, Any]:
        return self._starts.get(uid) or next(iter(self.documents(uid)))[1]

    def results(self, run: Any) -> list[dict[str, Any]]:
        store, uid = self._place(run)
        return store.results(uid)

    def latest_result(self, run: Any) -> Mapping[str, Any]:
        if isinstance(run, Result):
            return run.to_dict()
        if self._store is None and run in self._results:
            return self._results[run].to_dict()
        store, uid = self._place(run)
        if (result := store.latest_result(uid)) is None:
            raise no_result(uid)
        return result

    def _place(self, run: Any) -> tuple[Store, str]:
        if (store := self._holder(run)) is None:
            raise InputError("This lab stores nothing, so it has no earlier runs.")
        return store, store.find(run) if isinstance(run, str) else run.start["uid"]

    def _holder(self, run: Any) -> Store | None:
        if self._library is None or not isinstance(run, str):
            return self._store
        if self._store is None:
            return None if run == "last" or run in self._starts else self._library
        own = any(run == "last" or uid.startswith(run) for uid in self._store.uids())
        return self._store if own else self._library
