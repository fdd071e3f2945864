"""What the top of a text capture says: whose it is, where its numbers start, and what its columns are."""

import math
import re
from dataclasses import dataclass, field, replace
from itertools import islice

from ...errors import InputError
from ..cells import usual_unit
from ..table import Column, Line, is_comment, spaced_headings, split_lines
from .body import number
from .capture import NotACaptureError

SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "ps": 1e-12}
SIZES = {"V": ("V", 1.0), "mV": ("V", 1e-3), "uV": ("V", 1e-6), "kV": ("V", 1e3), "A": ("A", 1.0), "mA": ("A", 1e-3)}
_WORDS = {"second": "s", "seconds": "s", "sec": "s", "volt": "V", "volts": "V", "ampere": "A", "amp": "A", "amps": "A"}
_TIME = re.compile(r"(?i)t|time|zeit|temps|x_axis|vreme|\u0447\u0430\u0441|\u0432\u0440\u0435\u043c\u044f")
_NO_TIME = re.compile(r"(?i)f|freq|frequency|item")  # What the first column of a table is called.
_COUNTER = re.compile(r"(?i)#|n|nr|no\.?|index|samples?|points?|sequence")
_RIGOL_SETTING = re.compile(r"(?i)(t0|tinc) ?= ?(\S+?)s?$")
_HEAD_LINES = 300
_MOST_COLUMNS = 100
_BLOCK = 6  # The columns that a TDS gives each channel: a setting, its value, a unit, time, volts and a gap.


@dataclass(frozen=True)
class Trace:
    """One trace of a text capture, as the header describes it: its columns, its units and its settings."""

    name: str
    unit: str
    column: int
    time_column: int | None  # None where the header alone gives the times.
    time_unit: str  # Empty if unstated, and "#" for a count of samples.
    settings: dict[str, str]  # Keys in lower case, with no spaces.

    def setting(self, *keys: str) -> float | None:
        values = (number(self.settings.get(key, "")) for key in keys)
        return next((value for value in values if value is not None and math.isfinite(value)), None)


@dataclass(frozen=True)
class Layout:
    """The layout of a text capture: its format, its delimiter, its first line of numbers and its traces."""

    format: str
    delimiter: str
    first_line: int
    traces: list[Trace]
    beside: bool = False
    settings: dict[str, str] = field(default_factory=dict)


def find_layout(text: str, name: str) -> Layout:
    head = text[: 2**17]
    if re.search(r"(?im)^\W*HEADER_END", head):
        raise NotACaptureError(f"{name} is a calibration, not a capture.")
    readings = {delimiter: _head(head, delimiter) for delimiter in ",;\t "}
    delimiter = max(readings, key=lambda d: sum(_is_numbers(cells) or _is_tds(cells) for _, cells in readings[d]))
    lines = readings[delimiter]
    if lines and any(_is_tds(cells) and _key(cells[0]) == "recordlength" for _, cells in lines[:20]):
        return _tds(lines, delimiter)
    if len(lines) > 1 and any(_RIGOL_SETTING.match(cell) for cell in lines[0][1]):
        return _rigol(name, lines, delimiter)
    starts = [len(cells) > 1 and number(next(filter(None, cells))) is not None for _, cells in lines]
    first = next((i for i in range(len(lines)) if all(starts[i : i + 3]) and _any_numbers(lines[i:])), None)
    if first is None:
        raise NotACaptureError(f"{name} is not a capture: it has no columns of time and voltage, with only numbers.")
    first = _with_damaged_rows(lines, first)
    return _columns(name, lines[:first], lines[first:], delimiter)


def _with_damaged_rows(lines: list[Line], first: int) -> int:
    """A bad row among the first few is an error. It must not pass, with the rows above it, for more header."""
    width = sum(map(bool, lines[first][1]))
    for index in range(max(0, first - 4), first):
        cells, above = lines[index][1], Column.of(lines[index - 1][1][0] if index else "")
        headed = _TIME.fullmatch(above.name) or {above.unit, _unit(above.heading)} & SECONDS.keys()
        numbers = [number(cell) is not None for cell in cells if cell]
        if len(numbers) == width and (all(numbers) or (headed and any(numbers))):
            return index
    return first


def _head(text: str, delimiter: str) -> list[Line]:
    lines = ((line, [c.strip() for c in cells[:_MOST_COLUMNS]]) for line, cells in split_lines(text, delimiter))
    return list(
        islice(((n, cells) for n, cells in lines if any(cells) and not cells[0].startswith("```")), _HEAD_LINES)
    )


def _is_numbers(cells: list[str]) -> bool:
    return len(cells) > 1 and all(number(cell) is not None for cell in cells if cell)


def _any_numbers(lines: list[Line]) -> bool:
    return any(_is_numbers(cells) for _, cells in lines[:3])


def _is_tds(cells: list[str]) -> bool:
    return len(cells) > 4 and number(cells[0]) is None and None not in (number(cells[3]), number(cells[4]))


def _key(cell: str) -> str:
    return re.sub(r"[\s:#]", "", cell.lower())


def _unit(written: str) -> str:
    written = written.strip("()[] ").replace("\N{MICRO SIGN}", "u").replace("\N{GREEK SMALL LETTER MU}", "u")
    if written.lower() in SECONDS:
        return written.lower()
    plain = _WORDS.get(written.lower()) or usual_unit(written)
    return plain.lower() if plain.lower() in SECONDS else plain


def _tds(lines: list[Line], delimiter: str) -> Layout:
    """Settings stand beside the samples, from the first row on."""
    lines = lines[next(index for index, (_, cells) in enumerate(lines) if _is_tds(cells)) :]
    traces: list[Trace] = []
    for at in range(0, len(lines[0][1]) - 4, _BLOCK):
        settings = {_key(cells[at]): cells[at + 1] for _, cells in lines if len(cells) > at + 1 and cells[at]}
        unit, time_unit = _unit(settings.get("verticalunits", "V")), _unit(settings.get("horizontalunits", "s"))
        traces.append(Trace(settings.get("source") or str(len(traces) + 1), unit, at + 4, at + 3, time_unit, settings))
    return Layout("Tektronix TDS CSV", delimiter, lines[0][0], traces, beside=True, settings=traces[0].settings)


def _columns(name: str, above: list[Line], rows: list[Line], delimiter: str) -> Layout:
    filled = sorted({i for _, cells in rows if _is_numbers(cells) for i, cell in enumerate(cells) if cell})
    header = [cells for _, cells in above]
    columns, extra = _headings(name, header, filled, delimiter)
    settings = {_key(cells[0]): cells[1] for cells in header if len(cells) > 1} | extra
    # With no headings a column counts only if it has numbers. With them, a stray cell must not become a channel.
    columns = columns or {index: Column("", "") for index in filled}
    times = [index for index, column in columns.items() if _TIME.fullmatch(column.name) or column.unit in SECONDS]
    times = times or [min(columns)]
    if _NO_TIME.fullmatch(columns[times[0]].name) and columns[times[0]].unit not in SECONDS:
        raise NotACaptureError(f'{name} is not a record in time: its first column is "{columns[times[0]].name}".')
    # A count of samples may stand before the times.
    unused = [index for index, column in columns.items() if index < times[0] and column.unit not in SIZES]
    signals = [index for index in columns if index not in times + unused]
    traces: list[Trace] = []
    for index in signals:
        at = max((time for time in times if time < index), default=times[0])
        time_unit = columns[at].unit or _unit(settings.get("horizontalunits", ""))
        if _COUNTER.fullmatch(columns[at].name) or _COUNTER.fullmatch(time_unit):
            time_unit = "#"
        own = settings | _own_settings(header, signals, index)
        unit = columns[index].unit or _unit(own.get("verticalunits", ""))
        traces.append(Trace(columns[index].heading or str(len(traces) + 1), unit, index, at, time_unit, own))
    if not traces:
        raise NotACaptureError(f"{name} is not a capture: it has no column of voltage beside its column of time.")
    layout = Layout(_make(header, settings), delimiter, rows[0][0], traces, settings=settings)
    if layout.format == "LeCroy":
        return _lecroy(name, layout, header)
    return replace(layout, beside=bool(unused))


def _own_settings(header: list[list[str]], signals: list[int], index: int) -> dict[str, str]:
    """A channel's settings stand above its column, or in a block of their own that repeats the keys."""
    own = {}
    for key, *cells in header:
        values = [cell for cell in cells if cell and cell != key]
        if len(values) == len(signals):
            own[_key(key)] = values[signals.index(index)]
        elif 0 < index <= len(cells) and cells[index - 1] not in ("", key):
            own[_key(key)] = cells[index - 1]
    return own


def _headings(
    name: str, header: list[list[str]], filled: list[int], delimiter: str
) -> tuple[dict[int, Column], dict[str, str]]:
    """Read the row of names, and any row of units below it. Rigol puts two settings at the end of these."""
    rows = [[cells[0].lstrip("# "), *cells[1:]] if is_comment(cells) else cells for cells in header[-2:]]
    if delimiter == " ":
        rows = [spaced_headings(" ".join(cells), len(filled)) for cells in rows]
    names, units = rows[-1] if rows else [], []
    lead = "".join(names[filled[0] : filled[0] + 1])
    timed = [any(_TIME.fullmatch(Column.of(cell).name) or cell == "X" for cell in cells) for cells in rows]
    tabled = timed == [False, False] and _heads_a_table(rows[0])
    under_names = (timed == [True, False] or tabled) and len(rows[0]) >= len(filled)
    if under_names or _unit(lead) in (*SECONDS, "Sequence", "Hz") or lead[:1] == "(":
        names, units = rows[0] if len(rows) > 1 else [], names
    elif not (names and _TIME.fullmatch(Column.of(names[0]).name)) and (
        sum(map(bool, names)) < 2 or all(number(cell) is not None for cell in names[1:] if cell)
    ):
        return {}, {}
    columns, settings = {}, {}
    for index in range(max(len(names), len(units))):
        heading, unit = (row[index] if index < len(row) else "" for row in (names, units))
        if heading.lower() in ("start", "increment") and number(unit) is not None:
            settings[heading.lower()] = unit
        elif heading or unit or index in filled:
            columns[index], own = _column(heading, unit), _unit(Column.of(heading).unit)
            if own in (*SECONDS, *SIZES) and own != columns[index].unit:
                raise InputError(f'{name}: "{heading[:40]}" has a second unit below it, "{unit[:20]}". Keep one.')
    return columns, settings


def _heads_a_table(cells: list[str]) -> bool:
    return bool(cells and _NO_TIME.fullmatch(Column.of(cells[0]).name)) and all(number(cell) is None for cell in cells)


def _column(heading: str, unit: str) -> Column:
    """The column's `heading` is its name as written, less the unit."""
    column = Column.of(heading)
    if unit not in ("", "-"):
        return Column(column.name, _unit(unit), column.heading)
    name, unit = column.name, _unit(column.unit)
    # "time_us", "Voltage in mV" and Rigol's "CH1V", but not PicoScope's "Channel A".
    ending = re.fullmatch(r"(.+?)(?:_in)?_(\w+)|(CH\d)(V)", name)
    if not unit and ending and (last := _unit(ending[2] or ending[4])) in (*SECONDS, *SIZES, "Hz", "kHz", "MHz"):
        name, unit = (ending[1] or ending[3], last) if last != "A" else (name, "")
    return Column(name, unit, name.replace("_", " ") if " " in column.heading else name)


def _make(header: list[list[str]], settings: dict[str, str]) -> str:
    firsts = [cells[0].lower() for cells in header]
    if any(first.startswith("lecroy") for first in firsts) or {"segments", "segment"} <= settings.keys():
        return "LeCroy"
    if "x-axis" in firsts:
        return "Keysight"
    if "x" in firsts and {"sequence", "second"} & set(firsts):
        return "Rigol"
    if {"sampleinterval", "recordlength"} <= settings.keys():
        return "Tektronix CSV"
    return "PicoScope" if firsts and re.fullmatch(r"\(.?s\)", firsts[-1]) else "columns"


def _rigol(name: str, lines: list[Line], delimiter: str) -> Layout:
    """Rigol's newer models end the names with "t0 = ..., tInc = ...", and may leave the column of times out."""
    (line, names), traces = lines[0], []
    stated = {found[1].lower(): found[2] for cell in names if (found := _RIGOL_SETTING.match(cell))}
    settings = {"start": stated.get("t0", ""), "increment": stated.get("tinc", "")}
    columns = [_column(cell, "") for cell in names if cell and not _RIGOL_SETTING.match(cell)]
    timed = bool(columns and _TIME.fullmatch(columns[0].name))
    for index, column in list(enumerate(columns))[timed:]:
        at, time_unit = (0, columns[0].unit or "s") if timed else (None, "#")
        traces.append(Trace(column.heading, column.unit, index, at, time_unit, settings))
    if not traces:
        raise NotACaptureError(f"{name} is not a capture: it has no column of voltage.")
    return Layout("Rigol", delimiter, line + 1, traces)


def _lecroy(name: str, layout: Layout, header: list[list[str]]) -> Layout:
    if (count := number(layout.settings.get("segments", "1"))) != 1:
        raise InputError(f"{name} holds {count or 0:.0f} segments of a sequence. Save one sweep to a file.")
    size = next((cells[3] for cells in header if len(cells) > 3 and _key(cells[2]) == "segmentsize"), "")
    settings = {"model": header[0][0], "recordlength": size}
    traces = [replace(t, unit=t.unit or "V", time_unit=t.time_unit or "s", settings=settings) for t in layout.traces]
    return replace(layout, traces=traces, settings=settings)
