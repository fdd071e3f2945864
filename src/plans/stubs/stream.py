"""Record values that a plan already holds as the events of a stream."""

import math
import time
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from bluesky import Msg

from ...analysis.run import TRACE_PARTS, Row, data_key
from ...devices.roles import Trace
from .messages import Plan


class Stream:
    """One stream of a run's events. Make one for each run.

    Its first event fixes the keys and their types, so write 0.0, not 0, for a number. `sources` names the instrument
    behind each field; any other field's source is "plan". `hinted` are the fields that live plots and tables show: by
    default those of the primary stream that have units, and none of another stream.
    """

    parent = None

    def __init__(
        self,
        name: str = "primary",
        units: Mapping[str, str] | None = None,
        *,
        sources: Mapping[str, str] | None = None,
        hinted: Sequence[str] | None = None,
    ) -> None:
        self.name = name
        self._units = units or {}
        self._sources = dict(sources or {})
        self.hinted = (tuple(self._units) if name == "primary" else ()) if hinted is None else hinted
        self._values: dict[str, Any] = {}

    @property
    def hints(self) -> dict[str, list[str]]:
        return {"fields": [key for key in self.hinted if isinstance(self._values.get(key), int | float)]}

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
        parts = {f"{key}_{part}": source for key, source in self._sources.items() for part in TRACE_PARTS}
        sources = parts | self._sources
        return {
            key: data_key(value, self._units.get(key), sources.get(key, "plan")) | _precision(value)
            for key, value in self._values.items()
        }


def _precision(value: Any) -> dict[str, int]:
    """Give the decimals for a live table. Its own three would show a milligram, in SI units, as 0.000."""
    if not isinstance(value, float) or not math.isfinite(value):
        return {}
    return {"precision": min(max(4 - math.floor(math.log10(abs(value) or 1e-9)), 0), 9)}


def against(*fields: str, stream: str = "primary") -> dict[str, Any]:
    """Give a start document's `hints`: live plots draw a stream's hinted fields against one or two of its fields."""
    return {"dimensions": [[[field], stream] for field in fields]}


def stored_trace(row: Row, name: str) -> Trace:
    """Give back a trace that `Stream.emit` recorded."""
    scale, offset, t0, dt, rail = (row[f"{name}_{part}"] for part in TRACE_PARTS)
    return Trace(np.asarray(row[name], dtype=np.min_scalar_type(-rail)), scale, offset, t0, dt, rail)
