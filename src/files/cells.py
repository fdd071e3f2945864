"""The number and the unit in a cell, as people and spreadsheets write them."""

import re
from collections.abc import Iterable
from functools import lru_cache

from .. import units
from ..errors import InputError

_EMPTY = {"", "-", "\N{EN DASH}", "\N{EM DASH}", "n/a", "na", "nan"}
# Full-width forms only: Unicode's whole folding would turn a superscript power into one more digit.
_PLAIN = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | dict.fromkeys((0x2212, 0x2013), ord("-"))
_DIGITS = re.compile(r"[+-]?[\d.,]*(?:[eE][+-]?\d)?")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_GAPS = re.compile(r"(?<=\d)[ \u00a0\u202f\u2009'](?=\d{3}(?!\d))")

# Units as they were before a heading's letter case was changed. No bench here works in megavolts.
_USUAL = """Hz kHz MHz V mV uV nV A mA uA m cm mm um nm m2 mm2 cm2 s ms us ns degC °C K kg/m3 g/cm3 m/s m/s2 1/m Np/m
    W mW uW kg g mg ug N mN Pa kPa MPa S mS uS ohm F nF pF pC pC/mV mV/pC deg rad ppm dB V/Pa mV/Pa uV/Pa nV/Pa V/MPa
    mV/MPa mV/kPa V/uPa mV/g mV/(m/s2) pC/(m/s2)"""
_FOLDED: dict[str, list[str]] = {}
for _unit in _USUAL.split():
    _FOLDED.setdefault(_unit.lower(), []).append(_unit)
_MICRO = str.maketrans({"\N{MICRO SIGN}": "u", "\N{GREEK SMALL LETTER MU}": "u", "\N{GREEK CAPITAL LETTER MU}": "U"})
_CYRILLIC_PREFIXES = {"": "", "М": "M", "к": "k", "с": "c", "м": "m", "мк": "u", "н": "n", "п": "p"}  # noqa: RUF001
_CYRILLIC_BASES = "Гц Hz В V А A м m с s Па Pa Вт W г g Ом ohm Ф F См S Кл C"  # noqa: RUF001
_CYRILLIC = {"дБ": "dB", "град": "deg", "рад": "rad", "°С": "°C"} | {  # noqa: RUF001
    prefix + base: latin_prefix + latin
    for prefix, latin_prefix in _CYRILLIC_PREFIXES.items()
    for base, latin in re.findall(r"(\S+) (\S+)", _CYRILLIC_BASES)
}


def is_empty(cell: str) -> bool:
    return cell.lower() in _EMPTY


def _tidy(cell: str) -> str:
    return _GAPS.sub("", cell[:200].translate(_PLAIN).removeprefix("'"))


def _digits(text: str) -> str:
    found = _DIGITS.match(text)
    return found[0] if found else ""


def decimal_mark(cells: Iterable[str], delimiter: str) -> str:
    """Find a table's decimal mark from those of its numbers that can be read one way only.

    Gives "." or ",", or else "?" for a table with semicolons and no such number. There "1.234" is refused.
    """
    commas = points = 0
    for cell in cells:
        digits = _digits(_tidy(cell))
        if not _GROUPED.fullmatch(digits):
            commas += digits.count(",") == 1 and digits.rfind(",") > digits.rfind(".")
            points += digits.count(".") == 1 and digits.rfind(".") > digits.rfind(",")
    if commas > points:
        return ","
    return "." if points or delimiter != ";" else "?"


def split_cell(cell: str, mark: str) -> tuple[str, str]:
    """Give a cell's number as Python writes it, and the unit beside it, if any."""
    text = _tidy(cell)
    digits = _digits(text)
    if _GROUPED.fullmatch(digits) and mark not in digits:
        raise InputError(
            f'"{cell}" could be a decimal or a number of thousands. Use the table\'s decimal mark, and no other.'
        )
    if mark == ",":
        if "." in digits and not re.fullmatch(r"[+-]?\d{1,3}(\.\d{3})+,\d+", digits):
            raise InputError(f'"{cell[:60]}" has a point, in a table with decimal commas.')
        text = digits.replace(".", "").replace(",", ".") + text[len(digits) :]
    elif re.fullmatch(r"[+-]?\d{1,3}(,\d{3})+\.\d+", digits):
        text = digits.replace(",", "") + text[len(digits) :]
    if re.search(r"[\d.]-$", text):
        raise InputError(f'"{cell[:60]}" ends in a minus sign. Put it before the number.')
    try:
        return units.split(text)
    except InputError:
        raise InputError(f'"{cell[:60]}" is not a number.') from None


def is_recased(written: str) -> bool:
    """Say whether a unit shows that its heading's letter case was changed, as "mhz" does."""
    plain = written.translate(_MICRO)
    return plain not in _FOLDED.get(plain.lower(), [plain])


@lru_cache(maxsize=1000)
def usual_unit(written: str, like: str | None = None) -> str:
    """Spell a unit as `units` knows it: "MHZ", "Mhz" and the Cyrillic symbol as "MHz", and "-" as no unit.

    `like` is the SI unit that is wanted, which tells milliseconds from millisiemens in "MS".
    """
    if written in ("-", "1"):
        return ""
    written = re.sub(r"°?[\u0400-\u04ff]+", lambda word: _CYRILLIC.get(word[0], word[0]), written)
    plain = written.translate(_MICRO).replace("\N{SUPERSCRIPT TWO}", "2").replace("\N{SUPERSCRIPT THREE}", "3")
    if plain not in (plain.lower(), plain.upper(), plain.title(), plain.capitalize()):
        return written
    candidates = sorted(_FOLDED.get(plain.lower(), []), key=lambda unit: unit != plain)
    return next((unit for unit in candidates if like is None or _converts(unit, like)), written)


def _converts(written: str, unit: str) -> bool:
    try:
        units.convert("1", written, unit)
    except InputError:
        return False
    return True


def read_cell(cell: str, mark: str, heading_unit: str, unit: str, *, difference: bool = False) -> float:
    """Read a cell as a value in `unit`. A unit in the cell overrules the heading's, and one of them is required."""
    number, own = split_cell(cell, mark)
    written = usual_unit(own or heading_unit, unit)
    if unit and not written:
        raise InputError(f'It has no unit. Put one in the header, such as "({unit})".')
    return units.convert(number, written, unit, difference=difference)
