"""Text files, however they were saved."""

import codecs
import re
import tomllib
from pathlib import Path
from typing import Any

from ..errors import InputError

LARGEST_TOML = 2**20
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f]")


def read_bytes(path: Path, largest: int) -> bytes:
    """Read a file, or refuse at once one of more than `largest` bytes."""
    try:
        if not path.is_file():
            raise InputError(f"{path} is {'not a file' if path.exists() else 'not there'}. Check the path.")
        if (size := path.stat().st_size) > largest:
            raise InputError(f"{path.name} has {size / 2**20:.0f} MiB, above the limit of {largest / 2**20:.0f} MiB.")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None


def decode(data: bytes, name: str) -> str:
    """Give a file's text, with its lines ended by LF alone."""
    try:
        text = data.decode(_encoding(data))
    except UnicodeError:
        raise InputError(f"{name} is not text in any encoding that is known here. Save it as UTF-8.") from None
    text = text.lstrip("\ufeff").rstrip("\x1a")
    if _CONTROL.search(text):
        raise InputError(f"{name} is not a text file.")
    return re.sub(r"\r+\n|\r", "\n", text)


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:400]
    if head.count(0) > len(head) // 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        data.decode("utf-8")
    except UnicodeError:
        # In a Western code page accented letters stand among plain ones. In the Cyrillic one they make whole words.
        return "cp1251" if re.search(rb"[\xc0-\xff]{3}", data) else "cp1252"
    return "utf-8"


def read_toml(path: Path) -> dict[str, Any]:
    text = decode(read_bytes(path, LARGEST_TOML), path.name)
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path.name} is not valid TOML: {error}. Text and quantities go in quotes.") from None
