"""An input's table as a value and a standard uncertainty."""

import math
import re
import statistics
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import pairwise

import numpy as np

from ...analysis.budgets.sheet import Estimate, Output
from ...analysis.uncertainty.expression import FUNCTIONS, Expression, parse
from ...analysis.uncertainty.inputs import HALF_WIDTHS
from ...errors import InputError
from ...schema.budget import InputTable

PARTS = {"%": 1e-2, "ppm": 1e-6}
_QUICK_FACTORS = {"normal": 0.5, "rectangular": 0.6, "arcsine": 0.7, "unknown": 0.7}
_CONVERSIONS = {np.power, *(FUNCTIONS[name] for name in ("exp", "log", "log10", "log2"))}


@contextmanager
def at(source: str, place: str = "") -> Iterator[None]:
    """Give an error its place in the file."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{source}, [{place}]: {error}" if place else f"{source}: {error}") from None


def is_level(unit: str | None) -> bool:
    return (unit or "").strip().lower().startswith("db")


def split_amount(text: str, unit: str | None = None) -> tuple[str, str]:
    """Split off a closing %, ppm or dB. The input's own unit may stand there too, and says nothing new."""
    text = text.strip()
    if found := re.search(r"(?<![^\W\d])(?<!_)(ppm|dB)$|(%)$", text):
        return text[: found.start()], found[0]
    return text.removesuffix(f" {unit}") if unit else text, ""


@lru_cache(maxsize=1024)
def _parsed(text: str, names: tuple[str, ...]) -> Expression:
    try:
        return parse(text, names)
    except InputError:
        if re.fullmatch(r"[-+\d.eE]+ ?[^\W\d]\S*", text.strip()):
            raise InputError(f'"{text[:60]}" is not a number. Write it bare: the file\'s units are its own.') from None
        raise


def number(text: str, point: Mapping[str, float] | None = None) -> float:
    """Read a number, or a formula of the operating point."""
    point = point or {}
    formula = _parsed(text, tuple(point))
    with np.errstate(all="ignore"):
        value = float(formula(*(np.float64(point[name]) for name in formula.arguments)))
    if not math.isfinite(value):
        raise InputError(f'"{text[:60]}" has no finite value at {dict(point)}.')
    return value


def levels_in(outputs: Iterable[Output]) -> bool | None:
    """Say whether an input with no unit is a level: yes where all is in dB, no where nothing is, else None."""
    outputs = list(outputs)
    kinds = {is_level(output.unit) for output in outputs}
    for steps in (output.formula.steps for output in outputs):
        for before, step in pairwise(steps):
            # A logarithm or an exponent that varies may turn a level into an amplitude, or back.
            if step in _CONVERSIONS and not (step is np.power and isinstance(before, np.float64)):
                return None
    return kinds.pop() if len(kinds) == 1 else None


@dataclass(frozen=True)
class Reader:
    """A reader of input tables, which gives each as an estimate.

    `levels` is what `levels_in` said of the file. `point` is a design's operating point.
    """

    levels: bool | None
    point: Mapping[str, float] = field(default_factory=dict)
    quick_factors: bool = False

    def estimate(self, table: InputTable) -> Estimate:
        if table.observations is not None:
            n, values = len(table.observations), table.observations
            if max(map(abs, values)) > 1e150:
                raise InputError("An observation is too large.")
            u = statistics.stdev(values) / math.sqrt(n)
            return Estimate(statistics.fmean(values), u, "t", n - 1, "A", table.unit or "")
        if table.value is None:
            raise InputError("It has no value. Give a value with its uncertainty, or observations.")
        text, suffix = split_amount(table.value, table.unit)
        unit = table.unit if table.unit is not None or suffix != "dB" else "dB"
        if suffix == "dB" and not is_level(unit):
            raise InputError(f"Its value is in dB, and its unit is {unit or 'none'}. Make them agree.")
        value = number(text, self.point) * (1 if suffix == unit else PARTS.get(suffix, 1))
        if table.form is None:
            return Estimate(value, unit=unit or "")
        shape = table.distribution or ("rectangular" if table.form == "half_width" else "normal")
        u = self._size(table.form, getattr(table, table.form), value, unit) * self._factor(table, shape)
        dof = table.dof or math.inf
        from_a_sample = shape in ("normal", "t") and dof < math.inf
        shape = "t" if from_a_sample else "arcsine" if shape == "unknown" else shape
        return Estimate(value, u, shape, dof, table.type or ("A" if from_a_sample else "B"), unit or "")

    def _factor(self, table: InputTable, shape: str) -> float:
        if table.form != "half_width" and shape != "unknown":
            return 1 / (table.k or 1)
        if table.form == "half_width" and self.quick_factors and shape in _QUICK_FACTORS:
            return _QUICK_FACTORS[shape]
        if shape == "unknown":
            raise InputError("Only a half_width in a design with quick_factors may have an unknown distribution.")
        if shape not in HALF_WIDTHS:
            raise InputError(f"A {shape} distribution has no half_width. Give u, or U with k.")
        return 1 / HALF_WIDTHS[shape]

    def _size(self, form: str, written: str, value: float, unit: str | None) -> float:
        text, suffix = split_amount(written, unit)
        size = number(text, self.point)
        if size < 0:
            raise InputError(f"{form} cannot be negative, and is {written[:60]}.")
        if not suffix or (suffix == "dB" and self._is_level(unit)):
            return size
        if suffix == unit:
            raise InputError(f"{form} could be in the input's unit, {unit}, or a part of its value. Write it bare.")
        if is_level(unit) or (unit is None and self.levels):
            raise InputError(f"A part of a level means nothing. Give {form} in dB, or the input's unit if it is none.")
        if size and not value:
            raise InputError(f"{form} is relative, and the value is 0. Give it as a bare number.")
        return abs(value) * (size * PARTS[suffix] if suffix in PARTS else amplitude_part(size, unit))

    def _is_level(self, unit: str | None) -> bool:
        if unit is None and self.levels is None:
            raise InputError('Say whether it is a level, with unit = "dB", or an amplitude, with its unit or "".')
        return bool(self.levels) if unit is None else is_level(unit)


def amplitude_part(decibels: float, unit: str | None) -> float:
    """Give the part of an amplitude that a step in dB is."""
    if re.match(r"\w?W\b", unit or ""):
        raise InputError("dB is 20 lg of an amplitude here, and this is a power. Give it in %.")
    if decibels > 100:
        raise InputError(f"{decibels:g} dB is not a credible uncertainty.")
    return float(10 ** (decibels / 20) - 1)
