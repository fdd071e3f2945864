"""Waveforms that an oscilloscope saved. The format is recognised from the content."""

import os
import re
from pathlib import Path

from ...errors import InputError
from ..text import decode_guessing, read_bytes
from ..workbook import is_workbook, read_sheets
from .capture import LARGEST_CAPTURE, MOST_POINTS, Capture, Channel, NotACaptureError
from .delimited import read_delimited
from .isf import is_isf, read_isf
from .pieces import Pieces

__all__ = ["LARGEST_CAPTURE", "MOST_POINTS", "Capture", "Channel", "NotACaptureError", "read_capture"]
_MOST_LINES = MOST_POINTS + 1000  # With its header.


def read_capture(path: str | os.PathLike[str]) -> Capture:
    """Read Tektronix CSV or ISF; Keysight, Rigol, PicoScope or LeCroy text; a record of PTB's; or plain columns."""
    path = Path(path)
    head = read_bytes(path, LARGEST_CAPTURE, first=100)
    if is_isf(head):
        return read_isf(read_bytes(path, LARGEST_CAPTURE), path.name)
    text = _sheet(path) if is_workbook(head) else Pieces.of_file(path, _MOST_LINES) or _decoded(path)
    _check_lines(text.lines, path)
    return read_delimited(text, path.name)


def _sheet(path: Path) -> Pieces:
    """The longest sheet is the record."""
    sheets = read_sheets(read_bytes(path, LARGEST_CAPTURE), path.name, MOST_POINTS)
    sheet = max([{}, *map(dict, sheets.values())], key=len)
    rows = (sheet.get(line, []) for line in range(1, max(sheet, default=0) + 1))
    return Pieces.of_text("".join("\t".join(" ".join(cell.split()) for cell in row) + "\n" for row in rows))


def _decoded(path: Path) -> Pieces:
    data = read_bytes(path, LARGEST_CAPTURE)
    _check_lines(data.count(b"\n" if b"\n" in data[:100_000] else b"\r"), path)
    if data.startswith(b"LECROY"):
        # Some of LeCroy's models end their name with stray bytes.
        data = re.sub(rb"[^ -~\t\r\n]", b"", data[:40]) + data[40:]
    return Pieces.of_text(decode_guessing(data, path.name)[0])


def _check_lines(count: int, path: Path) -> None:
    if count > _MOST_LINES:
        raise InputError(f"{path.name} has more than the limit of {MOST_POINTS:,} points.")
