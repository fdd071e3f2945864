"""Arguments that name an earlier run."""

import os
import reprlib
from collections.abc import Iterable, Mapping
from typing import Annotated, Any

from pydantic import AfterValidator

from ...analysis.result import Result
from ...errors import InputError

_LONGEST_UID, _LONGEST_PATH = 100, 4000


def stored_run(given: Any) -> Any:
    """Take what stands for a run's latest result, or None."""
    is_uid = isinstance(given, str) and 0 < len(given) <= _LONGEST_UID
    if given is None or is_uid or isinstance(given, Result) or isinstance(getattr(given, "start", None), Mapping):
        return given
    raise InputError(f'{reprlib.repr(given)} is not a run. Give its uid as text, "last", or a run from lab.db.')


def _is_path(given: Any) -> bool:
    return isinstance(given, os.PathLike | str) and 0 < len(str(given)) <= _LONGEST_PATH and "\0" not in str(given)


def _run_or_file(given: Any) -> Any:
    return given if _is_path(given) else stored_run(given)


def _documents(given: Any) -> Any:
    if hasattr(given, "documents"):
        return given
    if isinstance(given, Iterable) and not isinstance(given, str):
        match documents := list(given):
            case [["start", {"uid": str(), "time": int() | float()}], *_]:
                return documents
    return _run_or_file(given)


StoredRun = Annotated[Any, AfterValidator(stored_run)]
RunOrFile = Annotated[Any, AfterValidator(_run_or_file)]
RunDocuments = Annotated[Any, AfterValidator(_documents)]
