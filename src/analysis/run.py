"""A run as analysis sees it: its documents, sorted into streams of rows."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from event_model import unpack_event_page

from ..errors import InputError
from .setup_section import SetupSection
from .setup_section import metadata_key as metadata_key
from .signals.waveform import Waveform

Document = Mapping[str, Any]
Documents = Iterable[tuple[str, Document]]
Row = Mapping[str, Any]

FINISHED = "finished"  # The stream with an event for each point, emitted once all its readings are in.
PROGRESS = "progress"
TRACE_PARTS = ("scale", "offset", "t0", "dt", "rail")
_DTYPES = {bool: ("boolean", "|b1"), int: ("integer", "<i8"), float: ("number", "<f8")}


def data_key(value: Any, unit: str | None, source: str) -> dict[str, Any]:
    """Describe a field for a descriptor. Its exact type is declared, or the catalog would guess it."""
    key: dict[str, Any] = {"source": source, "dtype": "string", "shape": []}
    if isinstance(value, np.ndarray):
        key |= {"dtype": "array", "dtype_numpy": value.dtype.str, "shape": list(value.shape)}
    elif type(value) in _DTYPES:
        key["dtype"], key["dtype_numpy"] = _DTYPES[type(value)]
    return key | ({"units": unit} if unit else {})


def waveform(row: Row, name: str) -> Waveform:
    """Give a trace that a plan recorded under `name`."""
    return Waveform.from_codes(row[name], *(row[f"{name}_{part}"] for part in TRACE_PARTS))


@dataclass
class Run:
    """A run's documents, sorted for analysis into its start, its stop and streams of rows.

    Each row is an event's data, with its `time`. `supplied` holds the inputs' values that `--set` gives.
    """

    start: Document = field(default_factory=dict)
    stop: Document | None = None
    streams: dict[str, list[Row]] = field(default_factory=dict)
    _names: dict[str, str] = field(default_factory=dict, repr=False)
    supplied: Mapping[str, float] = field(default_factory=dict)

    @classmethod
    def from_documents(cls, documents: Documents) -> "Run":
        run = cls()
        for name, document in documents:
            if name == "start" and run.start:
                raise InputError("These documents hold several runs. Give one at a time.")
            run.add(name, document)
        return run

    def add(self, name: str, document: Document) -> str | None:
        """Take in a document. For an event, give the name of its stream.

        A start document begins afresh, and what then comes of any other run is passed over.
        """
        if name == "start":
            self.start, self.stop, self.streams, self._names = document, None, {}, {}
        elif "uid" in self.start and document.get("run_start", self.uid) != self.uid:
            return None
        elif name == "stop":
            self.stop = document
        elif name == "descriptor":
            self._names[document["uid"]] = document.get("name", "primary")
        elif name in ("event", "event_page") and document["descriptor"] in self._names:
            stream = self._names[document["descriptor"]]
            page: Any = document
            events: Any = [document] if name == "event" else unpack_event_page(page)
            self.streams.setdefault(stream, []).extend({"time": e["time"], **e["data"]} for e in events)
            return stream
        return None

    @property
    def uid(self) -> str:
        return str(self.start["uid"])

    @property
    def status(self) -> str:
        # The catalog gives a run that has no stop document one that says so.
        return "interrupted" if not self.stop else str(self.stop.get("unfinished") or self.stop["exit_status"])

    @property
    def finished(self) -> list[Row]:
        return self.streams.get(FINISHED, [])

    def rows(self, stream: str = "primary", **equal: object) -> list[Row]:
        """Give a stream's rows, or those whose fields have the given values."""
        rows = list(self.streams.get(stream, []))
        for key, value in equal.items():
            rows = [row for row in rows if row[key] == value]
        return rows

    def section(self, *place: str) -> SetupSection:
        """Give a table of the bench's profile as it was at the run: `section("balance").number("readability")`."""
        uid, setup = str(self.start.get("uid", "")), self.start.get("setup")
        if not isinstance(setup, Mapping):
            raise InputError(f"Run {uid[:8]} holds no setup of a bench. Analyse it with a method that needs none.")
        return SetupSection(uid, (), setup).section(*place)

    def setup(self, *place: str) -> Any:
        """Give part of that profile as it is stored, unchecked: `setup("scope", "gain")`. `section` checks types."""
        node = self.start["setup"]
        for name in place:
            node = node[metadata_key(name)]
        return node

    def influence(self, *place: str, aspect: str) -> str:
        """Name a source of error for good: one aspect of one piece of equipment, since its last calibration."""
        entry = self.section(*place)
        if entry.has("serial"):
            owner = f"{entry.text('model')} {entry.text('serial')}".strip()
        else:
            owner = f"{'.'.join(place)} of {self.start['lab']['name'] or 'the lab'}"
        calibrated = f", calibrated {entry.text('calibrated')}" if entry.has("calibrated") else ""
        # Virtual labs share serial numbers, and none of their errors.
        virtual = f" ({self.start['virtual_lab']})" if self.start.get("virtual_lab") else ""
        return f"{aspect} of {owner}{calibrated}{virtual}"
