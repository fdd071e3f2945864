"""A balance's readings against time: a terminal's log of its frames, or a table with a header."""

import re
from contextlib import suppress
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import groupby, pairwise
from pathlib import Path

from .. import units
from ..errors import InputError
from .cells import decimal_mark, is_empty, read_cell, split_cell, usual_unit
from .table import LARGEST_TABLE, MOST_ROWS, Table, read_table
from .text import decode_guessing, read_bytes
from .workbook import is_workbook

_TIMES, _MASSES = ("time", "elapsed", "t"), ("mass", "reading", "weight")
_HEADER = re.compile(rf"(?im)^(?=.{{0,200}}\b(?:{'|'.join(_TIMES)})\b).{{0,200}}\b(?:{'|'.join(_MASSES)})\b")
_DATE = r"(?:\d{1,4}[-./]\d\d?[-./]\d{1,4}[T ,;]+)?"
_CLOCK = re.compile(rf"\[?{_DATE}(?:(\d\d?):)?(\d\d?):(\d\d(?:[.,]\d+(?![\d.]*\.))?) ?([AP]M)?Z?\]?", re.IGNORECASE)
_SECONDS = re.compile(r"\[?(\d+(?:\.\d+|,\d+(?=[ ;:\]]))?)(?: ?s\b)?[ ,;:\]]")
# The tags of Radwag, MT-SICS and SBI frames, a sign that may stand apart, the digits, and a unit if there is one.
_FRAME = re.compile(
    r"(?:SU?I|S [SD]|S|[NG]#?)? ?\?? ?([+-]?) ?(\d+(?:[.,]\d+)?|[.,]\d+)(?:\[(\d)\])?[ ,;]*([^\W\d]*)[ ,;?]*",
    re.IGNORECASE,
)
_OUT_OF_RANGE = re.compile(r"(?:SU?I ?[\^v].*|S [+-]|.*\b(?:high|low|OL|overload|underload)\b.*)", re.IGNORECASE)
_PLAIN = str.maketrans({"\N{MINUS SIGN}": "-", "\N{EN DASH}": "-", '"': " ", "|": " "})
_LONGEST_LINE = 200
_LONGEST_WRAP = 600.0

Stamp = tuple[float, float | None]


@dataclass(frozen=True)
class Entry:
    """One reading of a balance's log, with its line, its time stamp and the size of its last digit."""

    line: int
    time: float
    wraps_at: float | None  # The stamp of a clock starts again at the hour, at noon or at midnight.
    mass: float
    digit: float


@dataclass
class BalanceLog:
    """A balance's readings against time.

    `elapsed` is in seconds from the first reading, and `readability` is the last digit that was logged, in kg.
    """

    lines: list[int]
    elapsed: list[float]
    masses: list[float]
    readability: float
    warnings: list[str] = field(default_factory=list)


def read_balance_log(path: Path) -> BalanceLog:
    entries, warnings = _entries(path)
    if not entries:
        raise InputError(
            f'{path.name} has no readings. Each line needs a time and a mass, such as "12:30:05.25 -0.402 g", or the '
            'file a header such as "time (s),mass (mg)".'
        )
    elapsed = _elapsed(entries, path.name)
    if len(set(elapsed)) < len(elapsed):
        elapsed = _spread(elapsed, path.name)
        warnings.append(f"{path.name}: some readings share a time stamp, and are taken to be evenly spaced within it.")
    lines, masses = [entry.line for entry in entries], [entry.mass for entry in entries]
    return BalanceLog(lines, elapsed, masses, min(entry.digit for entry in entries), warnings)


def _entries(path: Path) -> tuple[list[Entry], list[str]]:
    data = read_bytes(path, LARGEST_TABLE)
    text = "" if is_workbook(data) else decode_guessing(data, path.name)[0]
    if not (is_workbook(data) or _HEADER.search(text[:20_000])):
        return _from_frames(text, path.name)
    try:
        table = read_table(path, lambda name: name.lower() in (*_TIMES, *_MASSES))
        return _from_table(table), list(table.warnings)
    except InputError:
        # What looked like a header may be the title of a terminal's log.
        with suppress(InputError):
            if (frames := _from_frames(text, path.name))[0]:
                return frames
        raise


def _clock(found: re.Match[str]) -> Stamp:
    hours, minutes, seconds, half = found.groups()
    time = 3600 * (int(hours or 0) % (12 if half else 24)) + 60 * int(minutes) + float(seconds.replace(",", "."))
    return time, 3600 if hours is None else 43200 if half or int(hours) <= 12 else 86400


def _mass(number: str, unit: str) -> tuple[float, float]:
    """Give a reading and its last digit, in kg."""
    unit = usual_unit(unit, "kg")
    digit = Decimal(1).scaleb(int(Decimal(number).as_tuple().exponent))
    return units.convert(number, unit, "kg"), units.convert(str(digit), unit, "kg")


def _from_frames(text: str, name: str) -> tuple[list[Entry], list[str]]:
    if text.count("\n") > 2 * MOST_ROWS:
        raise InputError(f"{name} has more than the limit of {MOST_ROWS} readings.")
    frames: list[tuple[int, Stamp, re.Match[str]]] = []
    left_out: list[int] = []
    for number, raw in enumerate(text.split("\n"), 1):
        line = " ".join(raw[:_LONGEST_LINE].translate(_PLAIN).split())
        if not (stamp := _CLOCK.match(line) or _SECONDS.match(line)):
            left_out += [number] * bool(frames and re.search(r"\d", line) and not line.startswith("#"))
            continue
        rest = line[stamp.end() :].removeprefix(" ->").lstrip(" :;,>")
        if _OUT_OF_RANGE.fullmatch(rest):
            raise InputError(f"{name}, line {number}: the balance was overloaded or underloaded, so it gives no power.")
        if frame := _FRAME.fullmatch(rest):
            time = _clock(stamp) if stamp.re is _CLOCK else (float(stamp[1].replace(",", ".")), None)
            frames.append((number, time, frame))
        else:
            left_out += [number] * bool(frames)
    if len(frames) > MOST_ROWS:
        raise InputError(f"{name} has more than the limit of {MOST_ROWS} readings.")
    # A log that was stopped in mid-frame has lost digits.
    if frames and frames[-1][0] == text.count("\n") + 1 and not frames[-1][2][4]:
        left_out.append(frames.pop()[0])
    # SBI leaves the unit out while the reading is unstable.
    unit = next((frame[4] for *_, frame in frames if frame[4]), "")
    if frames and not unit:
        raise InputError(f'{name}: no reading has a unit. Put a header above them, such as "time (s),mass (mg)".')
    entries = []
    for number, time, frame in frames:
        unit = frame[4] or unit
        try:
            entries.append(Entry(number, *time, *_mass(frame[1] + frame[2].replace(",", ".") + (frame[3] or ""), unit)))
        except InputError as error:
            raise InputError(f"{name}, line {number}: {error}") from None
    lines = ", ".join(map(str, left_out[:5])) + f" and {len(left_out) - 5} more" * (len(left_out) > 5)
    return entries, [f"{name}: line {lines} holds no reading, and is left out."] if left_out else []


def _from_table(table: Table) -> list[Entry]:
    places = []
    for names in (_TIMES, _MASSES):
        found = [index for index, column in enumerate(table.columns) if column.name.lower() in names]
        if len(found) != 1:
            raise InputError(f'{table.name} needs one column "{names[0]}", and has {len(found)} that could be it.')
        places += found
    when, what = places
    rows = [(line, cells) for line, cells in table.rows if not is_empty(cells[what])]
    masses = [re.sub(r"^([+-]) +", r"\1", cells[what].translate(_PLAIN)) for _, cells in rows]
    mark = decimal_mark([*masses, *(cells[when] for _, cells in rows)], table.delimiter)
    entries = []
    for (line, cells), mass in zip(rows, masses, strict=True):
        place = when
        try:
            stamp = _CLOCK.fullmatch(cells[when][:_LONGEST_LINE].rstrip(":"))
            time = _clock(stamp) if stamp else (read_cell(cells[when], mark, table.columns[when].unit, "s"), None)
            place = what
            number, unit = split_cell(mass, mark)
            if not (unit := unit or table.columns[what].unit):
                raise InputError('It has no unit. Put one in the header, such as "(mg)".')
            entries.append(Entry(line, *time, *_mass(number, unit)))
        except InputError as error:
            raise InputError(f"{table.place(line, place)}: {error}") from None
    return entries


def _elapsed(entries: list[Entry], name: str) -> list[float]:
    elapsed = [0.0]
    for before, entry in pairwise(entries):
        gap = entry.time - before.time
        if gap < 0 and before.wraps_at and 0 < gap + before.wraps_at < _LONGEST_WRAP:
            gap += before.wraps_at
        if gap < 0:
            raise InputError(f"{name}, line {entry.line}: its time is before that of line {before.line}.")
        elapsed.append(round(elapsed[-1] + gap, 6))
    return elapsed


def _spread(elapsed: list[float], name: str) -> list[float]:
    counts = [(time, len(list(same))) for time, same in groupby(elapsed)]
    if len(counts) < 2:
        raise InputError(f"{name}: every reading has the same time stamp.")
    tick = min(later - time for (time, _), (later, _) in pairwise(counts))
    return [time + tick * n / count for time, count in counts for n in range(count)]
