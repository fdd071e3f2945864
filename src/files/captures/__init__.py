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

__all__ = ["LARGEST_CAPTURE", "MOST_POINTS", "Capture", "Channel", "NotACaptureError", "read_capture"]
_MOST_HEADER_LINES = 1000


def read_capture(path: str | os.PathLike[str]) -> Capture:
    """Read Tektronix CSV or ISF; Keysight, Rigol, PicoScope or LeCroy text; a record of PTB's; or plain columns."""
    path = Path(path)
    data = read_bytes(path, LARGEST_CAPTURE)
    if is_isf(data):
        return read_isf(data, path.name)
    if is_workbook(data):
        # The longest sheet is the record.
        sheets = [dict(lines) for lines in read_sheets(data, path.name, MOST_POINTS).values()]
        sheet = max([{}, *sheets], key=len)
        rows = (sheet.get(line, []) for line in range(1, max(sheet, default=0) + 1))
        return read_delimited("".join("\t".join(" ".join(c.split()) for c in row) + "\n" for row in rows), path.name)
    if data.count(b"\n" if b"\n" in data[:100_000] else b"\r") > MOST_POINTS + _MOST_HEADER_LINES:
        raise InputError(f"{path.name} has more than the limit of {MOST_POINTS:,} points.")
    if data.startswith(b"LECROY"):
        # Some of LeCroy's models end their name with stray bytes.
        data = re.sub(rb"[^ -~\t\r\n]", b"", data[:40]) + data[40:]
    text = decode_guessing(data, path.name)[0]
    del data
    return read_delimited(text, path.name)
