"""Record values that a plan already holds as the events of a stream."""

import time
from collections.abc import Mapping
from typing import Any

import numpy as np
from bluesky import Msg

from ...analysis.run import TRACE_PARTS, Row, data_key
from ...devices.roles import Trace
from .messages import Plan


class Stream:
    """Its first event fixes the keys and their types, so write 0.0, not 0, for a number. Make one for each run."""

    parent = None

    def __init__(self, name: str = "primary", units: Mapping[str, str] | None = None) -> None:
        self.name = name
        self._units = units or {}
        self._values: dict[str, Any] = {}

    def emit(self, **fields: Any) -> Plan[None]:
        """Record an event. A Trace becomes its codes, under its own name, and NAME_scale, NAME_offset and so on."""
        self._values = {}
        for key, value in fields.items():
            if isinstance(value, Trace):
                self._values |= {key: value.codes} | {f"{key}_{part}": getattr(value, part) for part in TRACE_PARTS}
            else:
                self._values[key] = value.item() if isinstance(value, np.generic) else value
        while True:
            yield Msg("create", name=self.name)
            # A pause can cancel the read, which then gives nothing.
            if (yield Msg("read", self)) is not None:
                break
            yield Msg("drop")
        yield Msg("save")

    def read(self) -> dict[str, Any]:
        now = time.time()
        return {key: {"value": value, "timestamp": now} for key, value in self._values.items()}

    def describe(self) -> dict[str, Any]:
        return {key: data_key(value, self._units.get(key), "plan") for key, value in self._values.items()}


def stored_trace(row: Row, name: str) -> Trace:
    """Give back a trace that `Stream.emit` recorded."""
    scale, offset, t0, dt, rail = (row[f"{name}_{part}"] for part in TRACE_PARTS)
    return Trace(np.asarray(row[name], dtype=np.min_scalar_type(-rail)), scale, offset, t0, dt, rail)
