"""Text files, however they were saved."""

import codecs
import re
import tomllib
import unicodedata
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..errors import InputError

LARGEST_TOML = 2**20
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_OLD_OFFICE = bytes.fromhex("d0cf11e0")
_EUROPEAN = ("cp1250", "cp1251", "cp1252")
_OTHER_CODE_PAGES = ["gbk", "cp932", "cp949", "big5", "cp866", "koi8_r", "cp1253"]
_SLAVIC_LATIN = re.compile(rb"[\x8a\x8e\x9a\x9e]|i\xe6(?: |$)")  # S or Z with a caron, or a surname's ending.
# East Asian text in a European code page has signs in the middle of its words.
_GARBLED = re.compile(r"[^\x00-\xa0][\xa1-\xaa\xac\xaf\xb1\xb4\xb6\xb8\xbc-\xbf][^\x00-\xa0\xb5]")
_STRAY = re.compile("[\udc80-\udcff]")
_SAMPLE = 2**20
_CONTROLS = "".join(map(chr, (*range(0x09), *range(0x0E, 0x20))))
_CONTROL = re.compile(f"[{_CONTROLS}]")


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
        if encoding != "utf-8" or _CONTROL.search(data[:_SAMPLE].decode("latin-1").rstrip("\x1a")):
            raise InputError(f"{name} is not a text file, or is damaged.") from None
        text, code_page = _legacy(data, name)
    # Fixed-width exports pad a text with NULs. Anywhere else one is damage, and may stand for a lost digit.
    text = text.lstrip("\ufeff").rstrip("\x1a\x00")
    if "\x00" in text:
        text = re.sub(r'(?<=[^\W\d])\x00++(?=[,;\t"\r\n])', "", text)
    # In a long capture, looking for each character alone is many times faster than the pattern.
    if any(mark in text for mark in _CONTROLS) and (found := _CONTROL.search(text)):
        line = text.count("\n", 0, found.start()) + 1
        raise InputError(f"{name} is not a text file: line {line} has the control character {ord(found[0]):#04x}.")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n"), code_page


def _unicode(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:400]
    if head.count(0) > len(head) // 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return "utf-8"


def _legacy(data: bytes, name: str) -> tuple[str, str]:
    words = b" ".join(word for word in re.findall(rb"[A-Za-z\x80-\xff]+", data[:_SAMPLE]) if not word.isascii())
    # UTF-8 with a few bytes that an older editor put in.
    mixed = words.decode("utf-8", "surrogateescape")
    if len(re.findall(r"[\xa0-\u017f\u0400-\u045f]", mixed)) >= max(1, len(_STRAY.findall(mixed))):
        text = data.decode("utf-8", "surrogateescape")
        return _STRAY.sub(lambda byte: bytes([ord(byte[0]) - 0xDC00]).decode("cp1252", "replace"), text), "cp1252"
    western = "cp1250" if _SLAVIC_LATIN.search(words) else "cp1252"
    for code_page, fits in (("cp1251", _is_cyrillic), (western, _is_latin)):
        with suppress(UnicodeError):
            sample = words.decode(code_page)
            if fits(re.findall(r"[^\s\xa0-\xbf\xd7\u2010-\u2122]+", sample)) and not _GARBLED.search(sample):
                return data.decode(code_page), code_page
    from charset_normalizer import from_bytes

    for match in from_bytes(words, cp_isolation=_OTHER_CODE_PAGES, threshold=0.5):
        with suppress(UnicodeError):
            return data.decode(match.encoding), match.encoding
    raise InputError(f"{name} is not text in any encoding that is known here. Save it as UTF-8.")


def _is_cyrillic(words: list[str]) -> bool:
    """Cyrillic letters make whole words, with a capital at the start or all through. Units such as MHz break that."""
    words = [word for word in words if not word.isascii()]
    whole = [word for word in words if re.fullmatch(r"[\u0400-\u0491]+", word)]
    cased = [word for word in whole if word[1:].islower() or word.isupper() or len(word) <= 4]
    return any(len(word) > 1 for word in whole) and len(cased) >= 0.8 * len(words)


def _is_latin(words: list[str]) -> bool:
    """Accented letters stand among plain ones."""
    return not any(
        re.search(r"[^\x00-\x7f]{4}", word) or (len(word) > 2 and not re.search("[A-Za-z]", word)) for word in words
    )


def read_toml(path: Path) -> dict[str, Any]:
    text = decode(read_bytes(path, LARGEST_TOML), path.name)
    # Text copied from a web page or a chat brings no-break spaces and a code fence.
    text = re.sub(r"(?m)^```\w*$", "", unicodedata.normalize("NFC", text).replace("\xa0", " "))
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path.name} is not valid TOML: {error}. Text and quantities go in quotes.") from None
