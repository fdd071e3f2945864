"""Tektronix ISF: a waveform's preamble and its curve, as the oscilloscope would send them."""

import math
import re
from collections.abc import Mapping

import numpy as np

from ...analysis.signals.waveform import Waveform
from ...analysis.values import Array
from ...errors import InputError
from .capture import MOST_POINTS, OVER_RANGE, Capture, Channel, flat_tops

_CURVE = re.compile(rb"(?i):?CURVE?\s+")
_FIELD = re.compile(r'(?:^|;)\s*:?(?:\w+:)*(\w+)\s+("[^"]*"|[^;]*)')
_KEYS = (
    "BYT_N",
    "BYT_O",
    "BN_F",
    "ENC",
    "NR_P",
    "PT_F",
    "PT_O",
    "WFI",
    "XIN",
    "XUN",
    "XZE",
    "YMU",
    "YOF",
    "YUN",
    "YZE",
)
_PREAMBLE_WITHIN = 4096
_MOST_CURVES = 16


def is_isf(data: bytes) -> bool:
    return re.match(rb"(?i)\s*:?WFM(?:P|O|I)\w*:", data[:100]) is not None


def read_isf(data: bytes, name: str) -> Capture:
    channels: list[Channel] = []
    at = 0
    while not channels or (is_isf(data[at : at + 100].lstrip(b";")) and len(channels) < _MOST_CURVES):
        curve = _CURVE.search(data, at, at + _PREAMBLE_WITHIN)
        if curve is None:
            raise InputError(f"{name} has an ISF preamble and no curve.")
        fields = _FIELD.findall(data[at : curve.start()].decode("latin-1"))
        preamble = {key: value.strip(' "') for word, value in fields for key in _KEYS if word.upper().startswith(key)}
        try:
            codes, rails, at = _codes(data, curve.end(), preamble)
            channels.append(_channel(codes, rails, preamble))
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
    if data[at:].strip(b"\r\n;\x00\x1a "):
        raise InputError(f"{name} goes on after its curve's end. Was it copied as text? Copy it again, unchanged.")
    return Capture(name, "Tektronix ISF", channels)


def _number(preamble: Mapping[str, str], key: str, default: float | None = None) -> float:
    if key not in preamble:
        if default is None:
            raise InputError(f"its preamble has no {key}.")
        return default
    try:
        if abs(number := float(preamble[key])) < OVER_RANGE:
            return number
    except ValueError:
        pass
    raise InputError(f'{key} "{preamble[key][:30]}" is not a number.')


def _codes(data: bytes, at: int, preamble: Mapping[str, str]) -> tuple[Array, tuple[float, float] | None, int]:
    """Give the curve's codes, the converter's rails if it has any, and the place where the curve ends."""
    width, form = _number(preamble, "BYT_N"), preamble.get("BN_F", "RI").upper()
    order = {"MSB": ">", "LSB": "<"}.get(preamble.get("BYT_O", "MSB").upper())
    if order is None or width not in {"RI": (1, 2, 4), "RP": (1, 2, 4), "FP": (4, 8)}.get(form, ()):
        raise InputError("its BYT_NR, BN_FMT and BYT_OR describe no known kind of sample.")
    kind = np.dtype(f"{order}{ {'RI': 'i', 'RP': 'u', 'FP': 'f'}[form] }{width:.0f}")
    stated = _number(preamble, "NR_P", 0)
    if max(stated, (len(data) - at) / kind.itemsize / _MOST_CURVES) > MOST_POINTS:
        raise InputError(f"it has more than the limit of {MOST_POINTS:,} points.")
    if preamble.get("ENC", "").upper().startswith("ASC"):
        try:
            codes, end = np.array(data[at:].rstrip(b"\r\n; ").split(b",", MOST_POINTS), dtype=float), len(data)
        except ValueError:
            raise InputError("its curve is not a list of numbers.") from None
    else:
        start, end = _block(data, at)
        if (end - start) % kind.itemsize or (end - start) // kind.itemsize > MOST_POINTS:
            raise InputError(f"its curve of {end - start} bytes is not up to {MOST_POINTS:,} whole samples.")
        with np.errstate(invalid="ignore"):
            codes = np.frombuffer(data, kind, (end - start) // kind.itemsize, start).astype(float)
    if len(codes) < 2 or (stated and stated != len(codes)):
        raise InputError(f"its curve has {len(codes)} points, where its preamble states {stated:.0f}.")
    if form == "FP":
        return codes, None, end
    # A wider sample holds the same eight bits at its top.
    step, middle = 256 ** (width - 1), 0 if form == "RI" else 256**width / 2
    return codes, (middle - 127 * step, middle + 127 * step), end


def _block(data: bytes, at: int) -> tuple[int, int]:
    mark = re.match(rb"#([1-9])", data[at : at + 2])
    start = at + 2 + int(mark[1]) if mark else at
    if not (length := data[at + 2 : start]).isdigit():
        raise InputError("its curve does not begin with a block's length.")
    if start + int(length) > len(data):
        raise InputError(f"it is cut short: {max(0, len(data) - start)} of the curve's {int(length)} bytes are there.")
    return start, start + int(length)


def _channel(codes: Array, rails: tuple[float, float] | None, preamble: Mapping[str, str]) -> Channel:
    if preamble.get("XUN", "s").lower() != "s":
        raise InputError(f'its horizontal unit is "{preamble["XUN"][:20]}", so it is not a record in time.')
    dt = _number(preamble, "XIN")
    with np.errstate(all="ignore"):
        values = (codes - _number(preamble, "YOF")) * _number(preamble, "YMU") + _number(preamble, "YZE")
    if not (dt > 0 and np.abs(values).max() < OVER_RANGE and math.isfinite(1 / dt)):
        raise InputError("its XINCR is not above 0, or its samples are not finite.")
    t0 = _number(preamble, "XZE") - dt * _number(preamble, "PT_O", 0)
    clipped = flat_tops(values) if rails is None else (codes <= rails[0]) | (codes >= rails[1])
    description = preamble.get("WFI", "")
    peaks = preamble.get("PT_F", "Y").upper().startswith("ENV") or "pk detect" in description.lower()
    name = description.partition(",")[0].strip() or "1"
    unit = preamble.get("YUN", "V")
    return Channel(name, Waveform(values, t0, dt, clipped), "V" if unit.lower() in ("v", "volts") else unit, peaks)
