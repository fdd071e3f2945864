"""Captures saved as text."""

import re

import numpy as np

from ...analysis.signals.waveform import Waveform
from ...analysis.values import Array
from ...errors import InputError
from ...units import show
from .body import Body, number
from .capture import OVER_RANGE, Capture, Channel, NotACaptureError, flat_tops
from .layout import SECONDS, SIZES, Layout, Trace, find_layout
from .pieces import Pieces
from .timebase import UnevenError, timebase

_PTB = re.compile(r"\s*(\d{1,9}) *\n *([\d.,]{1,30}[eE]-\d\d?|0?[.,]\d{1,30}) *\n(?: *[-+\d.,eE]{1,30} *\n){2}")
_TDS_LEVELS_PER_DIVISION = 25
_TDS_RAIL = 127


def read_delimited(text: Pieces, name: str) -> Capture:
    if all(piece.isspace() for piece in text):
        raise InputError(f"{name} is empty.")
    head = next(iter(text))
    if (header := _PTB.match(head)) and (dt := number(header[2])):
        return _ptb(Body(name, text, header[0].count("\n") + 1, ";", [0]), int(header[1]), dt)
    layout = find_layout(head, name)
    for trace in layout.traces:
        if trace.time_unit not in (*SECONDS, "", "#"):
            raise NotACaptureError(f'{name} is not a record in time: its first column is in "{trace.time_unit[:20]}".')
    used = sorted(
        {index for trace in layout.traces for index in (trace.time_column, trace.column) if index is not None}
    )
    body = Body(name, text, layout.first_line, layout.delimiter, used, layout.beside)
    table = body.read()
    notes: list[str] = []
    axes: dict[int | None, tuple[float, float]] = {}
    channels = []
    for trace in layout.traces:
        values = table[:, used.index(trace.column)]
        if np.count_nonzero(np.abs(values) < OVER_RANGE) < 2:
            notes.append(f"channel {trace.name} has no samples, and is left out.")
            continue
        if trace.time_column not in axes:
            at = trace.time_column
            times = np.arange(len(table), dtype=float) if at is None else table[:, used.index(at)]
            axes[at] = _axis(body, trace, times, values, notes)
        channels.append(_channel(trace, values, *axes[trace.time_column], layout))
    if not channels:
        raise InputError(f"{name} has no channel with two samples or more.")
    if not all(trace.unit for trace in layout.traces):
        notes.append("it states no unit of voltage, so volts are assumed.")
    stated = layout.traces[0].setting("recordlength")
    if stated and stated > len(table):
        notes.append(f"it has {len(table)} of the {stated:.0f} points that its header states.")
    model = layout.settings.get("model") or layout.settings.get("modelnumber", "")
    return Capture(name, layout.format, channels, model, notes)


def _ptb(body: Body, count: int, dt: float) -> Capture:
    """The count, the interval, two lines that are not needed, and then a voltage on each line."""
    values = body.read()[:, 0]
    if len(values) != count or count < 2 or not np.abs(values).max() < OVER_RANGE:
        raise InputError(f"{body.name} should have the {count} voltages that its first line states, not {len(values)}.")
    return Capture(body.name, "PTB", [Channel("1", Waveform(values, 0.0, dt, flat_tops(values)))])


def _axis(body: Body, trace: Trace, times: Array, values: Array, notes: list[str]) -> tuple[float, float]:
    times = times[: np.flatnonzero(~np.isnan(times) | ~np.isnan(values))[-1] + 1]
    if (unknown := np.flatnonzero(~(np.abs(times) < OVER_RANGE))).size:
        raise InputError(f"{body.name}, line {body.line_of(int(unknown[0]))}: it has no time.")
    stated = trace.setting("sampleinterval", "increment")
    stated = stated if stated and 1 / OVER_RANGE < stated < OVER_RANGE else None
    counted = trace.time_unit == "#"
    if counted and stated is None:
        raise NotACaptureError(f"{body.name} counts its samples, and states no interval. Add a column of time.")
    size = SECONDS.get(trace.time_unit, 1.0)
    try:
        t0, dt = timebase(times if size == 1 else times * size, None if counted else stated)
    except UnevenError as error:
        raise (InputError if trace.time_unit else NotACaptureError)(
            f"{body.name}, line {body.line_of(error.row)}: the times do not rise in even steps here. "
            "A capture is one sweep, with no row left out."
        ) from None
    if counted and stated:
        return (trace.setting("start") or 0.0) + t0 * stated, dt * stated
    if not trace.time_unit:
        notes.append("it states no unit of time, so seconds are assumed.")
    if stated and dt != stated:
        notes.append(f"its header's interval is {show(stated, 's')}, but that of its times is used: {show(dt, 's')}.")
    return t0, dt


def _channel(trace: Trace, column: Array, t0: float, dt: float, layout: Layout) -> Channel:
    unit, size = SIZES.get(trace.unit or "V", (trace.unit, 1.0))
    present = ~np.isnan(column)
    first, end = int(np.argmax(present)), len(column) - int(np.argmax(present[::-1]))
    values = column[first:end].copy()
    over = (values >= OVER_RANGE) | (values <= -OVER_RANGE)
    if over.any():
        within = values[np.abs(values) < OVER_RANGE]
        values = np.clip(values, within.min(), within.max())
    clipped = over.copy()
    clipped[~np.isnan(values)] |= flat_tops(values if present[first:end].all() else values[~np.isnan(values)])
    if (filled := np.flatnonzero(np.isnan(values))).size:
        known = np.flatnonzero(~np.isnan(values))
        values[filled] = np.interp(filled, known, values[known])
    values *= size
    scale, offset = trace.setting("verticalscale"), trace.setting("verticaloffset")
    if layout.beside and scale and scale > 1 / OVER_RANGE and offset is not None and abs(offset) < OVER_RANGE:
        codes = np.abs(values + offset) / scale * _TDS_LEVELS_PER_DIVISION
        # Codes beyond the rail show that these are not the converter's own, as in a math trace.
        if codes.max() < _TDS_RAIL + 1.5:
            clipped = codes > _TDS_RAIL - 0.5
    form = trace.settings.get("ptfmt") or trace.settings.get("pointformat", "")
    peaks = form.upper().startswith("ENV") or "peak detect" in trace.name.lower()
    return Channel(trace.name, Waveform(values, t0 + first * dt, dt, clipped), unit, peaks, filled)
