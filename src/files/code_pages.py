"""Which legacy code page a text that is not Unicode is in."""

import re
from contextlib import suppress

from ..errors import InputError

_OTHER_CODE_PAGES = ["gbk", "cp932", "cp949", "big5", "cp866", "koi8_r", "cp1253"]
_SLAVIC_LATIN = re.compile(rb"[\x8a\x8e\x9a\x9e]|i\xe6(?: |$)")  # S or Z with a caron, or a surname's ending.
# East Asian text in a European code page has signs in the middle of its words.
_GARBLED = re.compile(r"[^\x00-\xa0][\xa1-\xaa\xac\xaf\xb1\xb4\xb6\xb8\xbc-\xbf][^\x00-\xa0\xb5]")
_STRAY = re.compile("[\udc80-\udcff]")
SAMPLE = 2**20


def decode_legacy(data: bytes, name: str) -> tuple[str, str]:
    words = b" ".join(word for word in re.findall(rb"[A-Za-z\x80-\xff]+", data[:SAMPLE]) if not word.isascii())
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
