"""A hydrophone's calibration from a Digital Calibration Certificate (DCC 3)."""

import math
import re
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError, fromstring

import numpy as np

from ..analysis.benches.tank.calibration_curve import CalibrationCurve
from ..analysis.values import Array
from ..errors import InputError
from ..units import show
from .readings import source_of
from .text import decode, read_bytes

OWN_FORMAT = "sonocal DCC"
LARGEST = 50 * 2**20
_NAMES = {"dcc": "https://ptb.de/dcc", "si": "https://ptb.de/si"}
_PREFIXES = {"pico": -12, "nano": -9, "micro": -6, "milli": -3, "kilo": 3, "mega": 6, "giga": 9}
_FREQUENCY, _SENSITIVITY, _PHASE = {"hertz": 1}, {"volt": 1, "pascal": -1}, {"radian": 1}


@dataclass(frozen=True)
class _Column:
    """Values and standard uncertainties in SI units. `powers` is the unit: {"volt": 1, "pascal": -1}."""

    element: Element
    powers: dict[str, int]
    values: Array
    u: Array | None


@dataclass(frozen=True)
class _Spectrum:
    of: tuple[str, str]  # The item and the channel.
    frequencies: Array
    column: _Column


def is_dcc(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return re.search(rb"<(\w+:)?digitalCalibrationCertificate", file.read(8192).replace(b"\0", b"")) is not None
    except (OSError, ValueError):
        return False


def read_dcc(path: Path) -> CalibrationCurve:
    text = _decoded(read_bytes(path, LARGEST), path.name)
    if "<!DOCTYPE" in text:
        raise InputError(f"{path.name} has a DOCTYPE, which no DCC needs. Take it out.")
    try:
        # Some editors and chats put words or a code fence around it.
        root = fromstring(text[text.find("<") : text.rfind(">") + 1])
    except ParseError as error:
        raise InputError(f"{path.name} is not well-formed XML: {error}.") from None
    try:
        with np.errstate(all="ignore"):
            return _curve(root, path)
    except InputError as error:
        raise InputError(f"{path.name}: {error}") from None


def _decoded(data: bytes, name: str) -> str:
    """Trust a declared code page, unless an editor has since saved the file as UTF-8."""
    declared = re.match(rb"""<\?xml[^>]{0,50}encoding=["']([\w-]+)""", data)
    for encoding in ("utf-8", *([declared[1].decode()] if declared else [])):
        with suppress(UnicodeError, LookupError):
            if "<" in (text := data.decode(encoding)) and "\0" not in text:
                return text
    return decode(data, name)


def _text(element: Element, path: str) -> str:
    return element.findtext(path, "", _NAMES).strip()


def _is(element: Element, kind: str) -> bool:
    return kind in element.get("refType", "").split()


def _curve(root: Element, path: Path) -> CalibrationCurve:
    spectra = _spectra(root)
    magnitudes = [each for each in spectra if each.column.powers == _SENSITIVITY]
    if not magnitudes:
        raise InputError("it lists no sensitivity in volts per pascal against frequency.")
    if len(subjects := dict.fromkeys(each.of for each in magnitudes)) > 1:
        named = "; ".join(" ".join(subject).strip() for subject in list(subjects)[:10])
        raise InputError(f"it is of several items or channels ({named}). A reference needs a certificate of one.")
    frequencies, magnitude, u = _joined(magnitudes)
    open_circuit = ".//dcc:metaData[@refType='sonocal_openCircuit']/dcc:valid"
    marked = {_text(each.column.element, open_circuit) == "true" for each in magnitudes}
    if len(marked) > 1:
        raise InputError("some of its sensitivities are open-circuit ones, and some are not.")
    warnings, phase, phase_u = [], None, None
    phases = [each for each in spectra if each.of in subjects and each.column.powers == _PHASE and _is_phase(each)]
    if phases and np.array_equal((joined := _joined(phases))[0], frequencies):
        phase, phase_u = np.unwrap(joined[1]), joined[2]
    elif phases:
        warnings.append(f"{path.name}: its phase is not used, since it is not given at every frequency.")
    statements = root.findall("dcc:administrativeData/dcc:statements/dcc:statement", _NAMES)
    marks = [m for m in ("simulated", "incomplete", "draft") if any(_is(each, f"sonocal_{m}") for each in statements)]
    own = _text(root, ".//dcc:dccSoftware/dcc:software/dcc:name/dcc:content") == "sonocal"
    return CalibrationCurve(
        frequencies,
        magnitude,
        phase,
        None if u is None else u / magnitude,
        phase_u,
        item=magnitudes[0].of[0],
        format=OWN_FORMAT if own else "DCC",
        open_circuit=marked.pop(),
        sources=[source_of(path)],
        warnings=[*(f"The calibration in {path.name} is marked {mark.upper()}." for mark in marks), *warnings],
        certificate=_text(root, ".//dcc:coreData/dcc:uniqueIdentifier"),
        calibrated=_text(root, ".//dcc:coreData/dcc:endPerformanceDate")[:10],
        simulated="simulated" in marks,
    )


def _is_phase(spectrum: _Spectrum) -> bool:
    element = spectrum.column.element
    names = (name.text or "" for name in element.iterfind("dcc:name/dcc:content", _NAMES))
    return "phase" in " ".join((element.get("refType", ""), *names)).lower()


def _spectra(root: Element) -> list[_Spectrum]:
    items = {item.get("id", f"#{n}"): _item(item) for n, item in enumerate(root.iterfind(".//dcc:item", _NAMES))}
    spectra = []
    for result in root.iterfind(".//dcc:results/dcc:result", _NAMES):
        item = next((items[key] for key in result.get("refId", "").split() if key in items), ", ".join(items.values()))
        for table in result.iterfind("dcc:data//dcc:list", _NAMES):
            columns = [column for each in table.iterfind("dcc:quantity", _NAMES) if (column := _column(each))]
            frequency = next((column for column in columns if column.powers == _FREQUENCY), None)
            channel = _text(table, "dcc:name/dcc:content") * any(_is(c.element, "sonocal_frequency") for c in columns)
            spectra += [_Spectrum((item, channel), frequency.values, column) for column in columns if frequency]
    return spectra


def _item(item: Element) -> str:
    values = (each.text or "" for each in item.iterfind("dcc:identifications/dcc:identification/dcc:value", _NAMES))
    return " ".join(dict.fromkeys(filter(None, (_text(item, "dcc:name/dcc:content"), *values))))


def _column(quantity: Element) -> _Column | None:
    """Read a list of reals, or a single one. Of a hybrid, the first form is the one in SI units."""
    for path, end in (("si:realListXMLList", "XMLList"), ("si:real", "")):
        for real in (*quantity.findall(path, _NAMES), *quantity.findall(f"si:hybrid/{path}", _NAMES)):
            if len(written := set(_text(real, f"si:unit{end}").split())) != 1:
                return None
            powers, size = _unit(written.pop())
            if powers not in (_FREQUENCY, _SENSITIVITY, _PHASE):
                return None
            values = _numbers(real, f"si:value{end}")
            u = _standard(real, end, len(values))
            return _Column(quantity, powers, values * size, None if u is None else u * size)
    return None


def _standard(real: Element, end: str, count: int) -> Array | None:
    def given(tag: str) -> Array | None:
        if real.find(path := f".//si:{tag}{end}", _NAMES) is None:
            return None
        numbers = _numbers(real, path)
        if len(numbers) not in (1, count) or (numbers < 0).any():
            raise InputError(f"{tag}{end} needs one value of 0 or more, or {count} of them.")
        return np.broadcast_to(numbers, count)

    for tag in ("valueExpandedMU", "uncertainty"):
        if (expanded := given(tag)) is not None:
            if (k := given("coverageFactor")) is None or (k < 1).any():
                raise InputError("an expanded uncertainty has no coverage factor of 1 or more.")
            return expanded / k
    return next((u for tag in ("valueStandardMU", "standardUnc") if (u := given(tag)) is not None), None)


def _numbers(element: Element, path: str) -> Array:
    words = _text(element, path).split()
    for word in words or [""]:
        if not (re.fullmatch(r"[-+]?(\d+(\.\d*)?|\.\d+)([eE][-+]?\d+)?", word) and math.isfinite(float(word))):
            raise InputError(f'"{word[:40]}" in {path.rpartition(":")[2]} is not a number.')
    return np.array([float(word) for word in words])


def _unit(written: str) -> tuple[dict[str, int], float]:
    """Give a D-SI unit's powers and its size. One that is of no use here has no powers."""
    powers: dict[str, int] = {}
    size, sign = 1.0, 1
    pattern = rf"\\per|(?:\\({'|'.join(_PREFIXES)}))?\\([a-z]+)(?:\\tothe\{{([-+]?\d)\}})?"
    if len(written) > 80 or re.sub(pattern, "", written):
        return {}, 1.0
    for prefix, name, power in re.findall(pattern, written):
        if not name:
            sign = -1
            continue
        exponent, degree = sign * int(power or 1), name == "degree"
        name = "radian" if degree else name
        powers[name] = powers.get(name, 0) + exponent
        size *= (10.0 ** _PREFIXES.get(prefix, 0) * (math.pi / 180 if degree else 1)) ** exponent
    return powers, size


def _joined(spectra: list[_Spectrum]) -> tuple[Array, Array, Array | None]:
    for each in spectra:
        if len(each.frequencies) != len(each.column.values):
            raise InputError(f"a list has {len(each.frequencies)} frequencies and {len(each.column.values)} values.")
    frequencies = np.concatenate([each.frequencies for each in spectra])
    order = np.argsort(frequencies)
    frequencies = frequencies[order]
    if not (frequencies[0] > 0 and np.isfinite(frequencies[-1])):
        raise InputError("a frequency is not above 0, or is too large.")
    if (twice := frequencies[1:][np.diff(frequencies) == 0]).size:
        raise InputError(f"it has two values at {show(twice[0], 'Hz')}. A reference needs a certificate with one.")
    spreads = [each.column.u for each in spectra if each.column.u is not None]
    if 0 < len(spreads) < len(spectra):
        raise InputError("some of its values have an uncertainty, and some have none.")
    values = np.concatenate([each.column.values for each in spectra])[order]
    return frequencies, values, np.concatenate(spreads)[order] if spreads else None
