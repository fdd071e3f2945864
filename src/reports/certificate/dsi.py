"""Units as the Digital System of Units (D-SI) writes them."""

import re

_UNITS = {
    "m": "metre",
    "g": "gram",
    "s": "second",
    "A": "ampere",
    "K": "kelvin",
    "Hz": "hertz",
    "N": "newton",
    "Pa": "pascal",
    "J": "joule",
    "W": "watt",
    "C": "coulomb",
    "V": "volt",
    "F": "farad",
    "ohm": "ohm",
    "S": "siemens",
    "rad": "radian",
    "deg": "degree",
    "degC": "degreecelsius",
    "dB": "decibel",
    "l": "litre",
    "kg": "kilogram",
    "%": "percent",
    "Np": "neper",
}
_PREFIXES = {"p": "pico", "n": "nano", "u": "micro", "m": "milli", "c": "centi", "k": "kilo", "M": "mega", "G": "giga"}


def dsi(unit: str) -> str:
    r"""Write "C/(m/s2)" as \coulomb\metre\tothe{-1}\second\tothe{2}. What D-SI lacks is marked with a bar."""
    written, signs, sign = "", [1], 1
    for token, power in re.findall(r"([A-Za-z%]+|\S)(?:\^?(-?\d+))?", re.sub(r"^1(?=/|$)", "", unit)):
        if token == "/":
            sign = -signs[-1]
        elif token == "(":
            signs.append(sign)
        elif token == ")" and len(signs) > 1 and not power:
            signs.pop()
            sign = signs[-1]
        elif token in _UNITS or (token[0] in _PREFIXES and token[1:] in _UNITS):
            written += f"\\{_UNITS[token]}" if token in _UNITS else f"\\{_PREFIXES[token[0]]}\\{_UNITS[token[1:]]}"
            exponent, sign = sign * int(power or 1), signs[-1]
            written += f"\\tothe{{{exponent}}}" * (exponent != 1)
        else:
            return "|" + "".join(unit.split())
    return written or "\\one"
