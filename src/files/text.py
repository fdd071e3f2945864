"""Text files, however they were saved."""

import codecs
import re
import tomllib
import unicodedata
from pathlib import Path
from typing import Any

from ..errors import InputError
from .code_pages import SAMPLE, decode_legacy

LARGEST_TOML = 2**20
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_OLD_OFFICE = bytes.fromhex("d0cf11e0")
_EUROPEAN = ("cp1250", "cp1251", "cp1252")
_CONTROLS = "".join(map(chr, (*range(0x09), *range(0x0E, 0x20))))
_CONTROL = re.compile(f"[{_CONTROLS}]")


def read_bytes(path: Path, largest: int, first: int = -1) -> bytes:
    """Read a file or its `first` bytes, or refuse at once one of more than `largest` bytes."""
    try:
        if not path.is_file():
            raise InputError(f"{path} is {'not a file' if path.exists() else 'not there'}. Check the path.")
        if (size := path.stat().st_size) > largest:
            raise InputError(f"{path.name} has {size / 2**20:.0f} MiB, above the limit of {largest / 2**20:.0f} MiB.")
        with path.open("rb") as file:
            return file.read(first)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None


def decode(data: bytes, name: str) -> str:
    """Give a file's text, with its lines ended by LF alone. A code page that cannot be told for sure is refused."""
    text, code_page = decode_guessing(data, name)
    if code_page and code_page not in _EUROPEAN:
        raise InputError(f"{name} is in a code page that cannot be told for sure. Save it as UTF-8.")
    return text


def decode_guessing(data: bytes, name: str) -> tuple[str, str]:
    """Give a file's text, and the legacy code page that it was taken to be in, if it is not Unicode."""
    if data.startswith(_OLD_OFFICE):
        raise InputError(f"{name} is an old or a password-protected Office file. Save it as xlsx or CSV.")
    encoding = _unicode(data)
    try:
        text, code_page = data.decode(encoding), ""
    except UnicodeError:
        if encoding != "utf-8" or _CONTROL.search(data[:SAMPLE].decode("latin-1").rstrip("\x1a")):
            raise InputError(f"{name} is not a text file, or is damaged.") from None
        text, code_page = decode_legacy(data, name)
    # Fixed-width exports pad a text with NULs. Anywhere else one is damage, and may stand for a lost digit.
    text = with_plain_line_ends(text.lstrip("\ufeff").rstrip("\x1a\x00"))
    if "\x00" in text:
        text = re.sub(r'(?<=[^\W\d])\x00++(?=[,;\t"\n])', "", text)
    if has_controls(text) and (found := _CONTROL.search(text)):
        line = text.count("\n", 0, found.start()) + 1
        raise InputError(f"{name} is not a text file: line {line} has the control character {ord(found[0]):#04x}.")
    return text, code_page


def has_controls(text: str) -> bool:
    # In a long capture, looking for each character alone is many times faster than the pattern.
    return any(mark in text for mark in _CONTROLS)


def with_plain_line_ends(text: str) -> str:
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def _unicode(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:400]
    if head.count(0) > len(head) // 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return "utf-8"


def read_toml(path: Path) -> dict[str, Any]:
    text = decode(read_bytes(path, LARGEST_TOML), path.name)
    # Text copied from a web page or a chat brings no-break spaces and a code fence.
    text = re.sub(r"(?m)^```\w*$", "", unicodedata.normalize("NFC", text).replace("\xa0", " "))
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        escape = re.search(r"hex value|Unescaped|Escaped", str(error))
        advice = "Put a path with backslashes in 'single quotes'" if escape else "Text and quantities go in quotes"
        raise InputError(f"{path.name} is not valid TOML: {error}. {advice}.") from None
