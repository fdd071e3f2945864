"""Saved captures, as a run holds them."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from ..run import Row, Run
from ..signals.waveform import Waveform

_STREAM = "captures_"


def capture_row(number: int, source: dict[str, str], channel: str, unit: str, record: Waveform) -> dict[str, Any]:
    clipped = np.zeros(len(record.volts), np.int8) if record.clipped is None else record.clipped.astype(np.int8)
    place = {"number": number, **source, "channel": channel, "unit": unit}
    return place | {"t0": float(record.t0), "dt": float(record.dt), "samples": record.volts, "clipped": clipped}


def capture_streams(rows: Iterable[dict[str, Any]]) -> dict[str, list[dict[str, Any]]]:
    """Give a stream to each length of record, since a catalog's arrays cannot vary in length."""
    streams: dict[str, list[dict[str, Any]]] = {}
    for row in rows:
        streams.setdefault(f"{_STREAM}{len(row['samples'])}", []).append(row)
    return streams


def captures(run: Run) -> Iterator[Row]:
    return (row for name, rows in run.streams.items() if name.startswith(_STREAM) for row in rows)


def record_of(row: Row) -> Waveform:
    return Waveform(np.asarray(row["samples"], dtype=float), row["t0"], row["dt"], np.asarray(row["clipped"]) != 0)
