"""Quantities as people write them ("12.5 mm"), turned into the SI numbers used inside the code.

Temperatures are in degrees Celsius and angles in radians. The unit "" stands for a pure number.
"""

import math
import re
from decimal import Decimal
from functools import cache
from numbers import Real
from typing import Any

from .errors import InputError

_QUANTITY = re.compile(r"([+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]{1,3})?)\s*(.*)", re.DOTALL)
# pint evaluates arithmetic, so it is handed nothing but names, products, quotients and one-digit powers.
_FACTOR = r"\(?(?:[A-Za-z_]+(?:\^?-?[1-9])?|1)\)?"
_UNIT = re.compile(rf"{_FACTOR}(?:[ ]?[*/ ][ ]?{_FACTOR}){{0,5}}")
_SPELLINGS = {
    "\N{MICRO SIGN}": "u",
    "\N{GREEK SMALL LETTER MU}": "u",
    "\N{SUPERSCRIPT TWO}": "2",
    "\N{SUPERSCRIPT THREE}": "3",
    "\N{MIDDLE DOT}": "*",
    "\N{OHM SIGN}": "ohm",
    "\N{GREEK CAPITAL LETTER OMEGA}": "ohm",
    "\N{DEGREE CELSIUS}": "degC",
    "°C": "degC",
    "°F": "degF",
    "°": "deg",
    "%": "percent",
    "Np/": "1/",
}
_ANGLES = {"rad", "mrad", "urad", "deg", "degree", "degrees", "arcmin", "arcsec"}
_LONGEST = 80
_PREFIXES = [(1e9, "G"), (1e6, "M"), (1e3, "k"), (1.0, ""), (1e-3, "m"), (1e-6, "u"), (1e-9, "n"), (1e-12, "p")]

_PREFIXED = re.compile(r"([GMkcmunp]?)(Hz|V|A|m|s|g|W|Pa|ohm|F|S|C|N)([23]?)")
_EXPONENTS = {"G": 9, "M": 6, "k": 3, "": 0, "c": -2, "m": -3, "u": -6, "n": -9, "p": -12}
_FACTORS = {("%", ""): 1e-2, ("ppm", ""): 1e-6, ("deg", "rad"): math.pi / 180}


def _without_prefixes(unit: str) -> tuple[list[str], int]:
    """Split "mV/MPa" into its units, V and Pa, and its power of ten, -9."""
    parts, exponent = [], 0
    for sign, part in zip((1, -1), unit.split("/", 1), strict=False):
        found = _PREFIXED.fullmatch(part)
        parts.append(found[2] + found[3] if found else part)
        exponent += sign * _EXPONENTS[found[1]] * int(found[3] or 1) if found else 0
    return parts, exponent


def _plain_factor(written: str, unit: str) -> float | None:
    """Give the factor where little but prefixes differ. Most files then need no pint, which takes a second to load."""
    if "dB" in written:  # A level does not scale with its reference's prefix.
        return None
    (source, above), (target, below) = _without_prefixes(written), _without_prefixes(unit)
    return 10.0 ** (above - below) if source == target else _FACTORS.get((written, unit))


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


def _pint_unit(unit: str) -> Any:
    for written, plain in _SPELLINGS.items():
        unit = unit.replace(written, plain)
    if unit and not _UNIT.fullmatch(unit):
        raise ValueError(unit)
    if "dB" in unit:
        raise ValueError(unit)
    return _registry().Unit(re.sub(r"(?<=[A-Za-z])\^?(-?[1-9])", r"**\1", unit))


@cache
def _conversion(written: str, unit: str) -> tuple[Decimal, Decimal]:
    """Give the factor and the offset from one unit to another."""
    if written == unit:
        return Decimal(1), Decimal(0)
    if factor := _plain_factor(written, unit):
        return Decimal(f"{factor:.15g}"), Decimal(0)
    wanted = f"a unit like {unit}" if unit else "a plain number or %"
    try:
        source, target = _pint_unit(written), _pint_unit(unit)
    except Exception:  # pint's parser raises a dozen unrelated types.
        raise InputError(f'"{written}" is not a known unit here. Use {wanted}.') from None
    # pint counts an angle as a pure number, and would take 5 % for one.
    if source.dimensionality != target.dimensionality or (written in _ANGLES or written == "°") != (unit in _ANGLES):
        raise InputError(f'"{written}" is the wrong kind of unit. Use {wanted}.')
    try:
        zero, step = (float(_registry().Quantity(x, source).to(target).magnitude) for x in (0.0, 1e6))
    except Exception:
        raise InputError(f'"{written}" cannot be converted. Use {wanted}.') from None
    return Decimal(f"{(step - zero) / 1e6:.15g}"), Decimal(f"{zero:.15g}")


def split(text: str) -> tuple[str, str]:
    """Split "12.5 mm" into its number and its unit."""
    found = _QUANTITY.fullmatch(text.strip().replace("\N{MINUS SIGN}", "-")) if len(text) <= _LONGEST else None
    if found is None or found[2][:1] in set(".,") or (found[2][:1].isdigit() and not found[2].startswith("1/")):
        raise InputError(f'"{text[:_LONGEST]}" is not a number.')
    return found[1], found[2]


def convert(number: str, written: str, unit: str, *, difference: bool = False) -> float:
    """Convert a number's digits from the unit `written`. A `difference` of temperatures takes no offset."""
    factor, offset = _conversion(written, unit)
    # Decimal arithmetic makes "2.3 MHz" the same float as 2.3e6.
    value = float(Decimal(number) * factor + (0 if difference else offset))
    if not math.isfinite(value):
        raise InputError(f'"{number}" is too large.')
    return value


def quantity(given: object, unit: str, *, bare: bool = True, difference: bool = False) -> float:
    """Read a number, or text with a unit, as a value in `unit`.

    A number with no unit is taken to be in `unit` already, or refused if `bare` is false.
    """
    if isinstance(given, bool) or not isinstance(given, str | Real):
        raise InputError(f"{repr(given)[:_LONGEST]} is not a number.")
    number, written = split(str(given))
    if not written and unit and not bare:
        raise InputError(f'{number} has no unit. Write it in quotes with its unit, such as "{number} {unit}".')
    return convert(number, written or unit, unit, difference=difference)


def gain(given: object) -> float:
    """Read an amplitude ratio, written as a number or in dB."""
    if isinstance(given, str) and (parts := split(given))[1] == "dB":
        if abs(float(parts[0])) > 400:
            raise InputError(f'"{given}" is not a credible gain.')
        return float(10 ** (float(parts[0]) / 20))
    return quantity(given, "")


def show(value: float, unit: str, digits: int = 6) -> str:
    """Write a value for people: 2e6 Hz as "2 MHz"."""
    if unit == "rad":
        return f"{math.degrees(value):.{digits}g} deg"
    if value == 0 or unit not in {"Hz", "V", "A", "m", "s", "W", "Pa", "ohm", "F", "S"}:
        return f"{value:.{digits}g} {unit}".rstrip()
    scale, prefix = next((p for p in _PREFIXES if abs(value) >= p[0] * (1 - 1e-9)), _PREFIXES[-1])
    if unit in {"s", "m"} and scale > 1:
        scale, prefix = 1.0, ""
    rounded = float(f"{value / scale:.{digits}g}")  # 850 to two digits is "850", not "8.5e+02".
    return f"{rounded:.{max(digits, 4) if abs(rounded) < 1e4 else digits}g} {prefix}{unit}"


def show_duration(seconds: float) -> str:
    """Write a stretch of bench time: "45 s", "12 min", "1 h 05 min"."""
    if seconds < 90:
        return f"{seconds:.0f} s"
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{hours} h {minutes:02d} min" if hours else f"{minutes} min"
