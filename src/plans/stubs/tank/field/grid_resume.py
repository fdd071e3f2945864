"""Take up a scan that was cut short: check that it is the same scan, and read its whole rows."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from .....analysis.benches.tank.field.grid import FRAME, TIES
from .....analysis.run import TRACE_PARTS, Row, Run, metadata_key
from .....devices.benches.tank import TankBench
from .....errors import InputError
from ...stream import stored_trace
from .grid_layout import Frame

_ARGUMENTS = {
    "item": "transducer",
    "hydrophone": "hydrophone",
    "field": "frequency, drive or cycles",
    "centre": "centre",
    "distance": "distance",
    "grid": "size or step",
}
_EQUIPMENT = ("generator", "amplifier", "preamplifier", "scope", "channels", "axes")
_TRACES = ("signal", "pickup")


@dataclass(frozen=True)
class Earlier:
    """A stored scan to go on from. Its documents are read as they are needed, so its waveforms are never all held."""

    tank: TankBench
    run: Any
    uid: str

    @classmethod
    def checked(cls, tank: TankBench, run: Any, facts: Mapping[str, Any]) -> "Earlier":
        """`facts` are those of the new run's start document."""
        start = next((document for _, document in tank.context.documents(run)), {})
        name = f"resume: run {str(start.get('uid'))[:8]}"
        if start.get("method") != "field_scan":
            raise InputError(f"{name} is no field_scan.")
        if start["simulated"] and start["virtual_lab"] != tank.context.virtual_lab:
            raise InputError(f"{name} was measured in {start['virtual_lab']}, not in this lab.")
        if other := [what for key, what in _ARGUMENTS.items() if start.get(key) != facts[key]]:
            given = " ".join(f"{k}={v}" for k, v in start.get("plan_args", {}).items() if v and k != "resume")
            raise InputError(f"{name} had another {', and another '.join(other)}. Give its arguments: {given[:400]}")
        then, now = start["setup"], tank.description.model_dump(mode="json")
        other = [table for table in _EQUIPMENT if then.get(table) != now.get(table)]
        for table, entry in (("transducers", facts["item"]), ("hydrophones", facts["hydrophone"])):
            other += [f"{table}.{entry}"] * (then[table][metadata_key(entry)] != now[table][entry])
        other += ["geometry"] * (then["geometry"]["gap_at_zero"] != now["geometry"]["gap_at_zero"])
        if other:
            raise InputError(f"{name} had other equipment: [{'], ['.join(other)}] in tank.toml changed. Scan afresh.")
        return cls(tank, start["uid"] if isinstance(run, str) else run, start["uid"])

    def frame(self) -> Frame | None:
        """Give where its grid lay, unless it ended before that was known."""
        return next((Frame.of(row) for stream, row in self._rows() if stream == FRAME), None)

    def whole_rows(self, length: int) -> Iterator[tuple[str, dict[str, Any]]]:
        """Give the stream and the fields of each point in a whole row, and of the ties that those rows rest on."""
        held: list[tuple[str, dict[str, Any]]] = []
        parts = {f"{trace}_{part}" for trace in _TRACES for part in TRACE_PARTS}
        for stream, row in self._rows():
            if stream in ("primary", TIES):
                fields = {key: value for key, value in row.items() if key != "time" and key not in parts}
                held.append((stream, fields | {trace: stored_trace(row, trace) for trace in _TRACES}))
                if stream == "primary" and (row["point"] + 1) % length == 0:
                    yield from held
                    held = []

    def _rows(self) -> Iterator[tuple[str, Row]]:
        run = Run()
        for name, document in self.tank.context.documents(self.run):
            if stream := run.add(name, document):
                yield from ((stream, row) for row in run.streams.pop(stream))
