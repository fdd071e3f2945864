"""A capture's text, a piece at a time, so that a long file need never be in memory whole."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Self

from ...errors import InputError
from ..text import has_controls, with_plain_line_ends

_PIECE = 2**19


@dataclass(frozen=True)
class Pieces:
    """A text that is read in pieces.

    Iterating gives whole lines, half a megabyte at a time. `lines` counts their ends.
    """

    read: Callable[[], Iterator[str]]
    lines: int

    def __iter__(self) -> Iterator[str]:
        return self.read()

    @classmethod
    def of_text(cls, text: str) -> Self:
        return cls(partial(_of_text, text), text.count("\n"))

    @classmethod
    def of_file(cls, path: Path, most_lines: int) -> Self | None:
        """Give None unless it is clean UTF-8: any other text is judged whole. The count stops beyond `most_lines`."""
        lines = 0
        for piece in _of_file(path):
            if "\ufffd" in piece or has_controls(piece):
                return None
            if (lines := lines + piece.count("\n")) > most_lines:
                break
        return cls(partial(_of_file, path), lines)


def _of_text(text: str) -> Iterator[str]:
    at = 0
    while at < len(text):
        end = text.find("\n", at + _PIECE) + 1 or len(text)
        yield text[at:end]
        at = end


def _of_file(path: Path) -> Iterator[str]:
    try:
        with path.open("rb") as file:
            marks = "\ufeff"
            while data := file.read(_PIECE) + file.readline():
                # Lines that end in CR alone come as one piece, which is cut here.
                yield from _of_text(with_plain_line_ends(data.decode(errors="replace").lstrip(marks)))
                marks = ""
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
