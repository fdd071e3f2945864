"""Check the metadata that a user adds to a run, before the bench is set up for it."""

import reprlib
from collections.abc import Mapping
from typing import Any

import numpy as np
from event_model import DocumentNames, schema_validators

from ...errors import InputError

# bluesky takes these for itself, or analysis would read them as what a plan had found.
_RESERVED = ("uid", "time", "command", "run", "scans", "chain", "chain_runs", "echo_run", "echo_time")
_KINDS = {"settings": Mapping, "plan_args": Mapping, "warnings": list | tuple}


def _recordable(value: Any) -> None:
    if isinstance(value, Mapping):
        for key, each in value.items():
            if not isinstance(key, str):
                raise InputError(f"The key {reprlib.repr(key)} is not text.")
            _recordable(each)
    elif isinstance(value, list | tuple):
        for each in value:
            _recordable(each)
    elif not (
        isinstance(value, str | bytes | float | complex | np.ndarray | np.generic | None)
        or (isinstance(value, int) and -(2**63) <= value < 2**64)
    ):
        raise InputError(f"{reprlib.repr(value)} cannot be recorded. Write it as text, in quotes.")


def checked_metadata(md: Mapping[str, Any] | None) -> Mapping[str, Any] | None:
    _recordable(md)
    for key, value in (md or {}).items():
        if key in _RESERVED or not isinstance(value, _KINDS.get(key, object)):
            raise InputError(f'The key "{key}" has a meaning of its own in a run. Choose another.')
        for error in schema_validators[DocumentNames.start].iter_errors({"uid": "", "time": 0, key: value}):
            cause = "a key is not empty, and has no dot or slash" if "regexes" in error.message else error.message
            raise InputError(f"{reprlib.repr(key)} cannot stand in a run's start document: {cause[:200]}.")
    return md
