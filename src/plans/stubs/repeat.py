"""Repeats of a measurement: a fixed count, or as many as a target for the type A uncertainty needs."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass
from numbers import Integral
from typing import Annotated, Any, TypeVar

import numpy as np
from pydantic import PlainSerializer, PlainValidator

from ...analysis.uncertainty.first_order import coverage_factor
from ...errors import InputError
from ...units import quantity
from .messages import Plan

V = TypeVar("V", bound=float | Sequence[float])
_MOST_REPEATS = 1000
# From fewer readings a spread is so often small by luck that the intervals hold the truth less than 91 % of the time.
_FEWEST_TO_STOP = 4
_USUAL_LEAST, _USUAL_MOST = 6, 100
_TARGET = re.compile(r"([^%]{1,30}%)(?:\s*,\s*(\d{1,9})?\s*\.\.\s*(\d{1,9})?)?")
_FORMS = "Give a count such as 10, a target for the type A uncertainty such as 1%, or one with limits: 1%,6..40."


@dataclass(frozen=True, init=False)
class RepeatTarget:
    """Repeat until the result's relative standard uncertainty of type A is at most `type_a`.

    Parameters
    ----------
    type_a
        A fraction, or text such as "1 %".
    least, most
        The limits of the count. By default 6 and 100.
    """

    type_a: float
    least: int
    most: int

    def __init__(self, type_a: float | str, least: int | None = None, most: int | None = None) -> None:
        fraction = quantity(type_a, "")
        if not 0 < fraction < 1:
            raise InputError(f'A target for type A is above 0 and below 100 %, such as "1 %" or 0.01, not {type_a}.')
        for name, limit in (("least", least), ("greatest", most)):
            if limit is not None and not (isinstance(limit, Integral) and _FEWEST_TO_STOP <= limit <= _MOST_REPEATS):
                raise InputError(
                    f"With a target, the {name} count is a whole number from {_FEWEST_TO_STOP} to {_MOST_REPEATS}, "
                    f"not {limit!r}."
                )
        least = int(least or min(_USUAL_LEAST, most or _USUAL_LEAST))
        most = int(most or max(_USUAL_MOST, least))
        if least > most:
            raise InputError(f"The least count, {least}, is above the greatest, {most}.")
        for name, value in (("type_a", fraction), ("least", least), ("most", most)):
            object.__setattr__(self, name, value)

    def __str__(self) -> str:
        return f"{100 * self.type_a:.12g}%,{self.least}..{self.most}"


def _read(given: Any) -> int | RepeatTarget:
    if isinstance(given, RepeatTarget):
        return given
    if isinstance(given, Mapping) and "type_a" in given and set(given) <= {"type_a", "least", "most"}:
        return RepeatTarget(**given)
    if isinstance(given, str) and (found := _TARGET.fullmatch(given.strip())):
        least, most = (None if limit is None else int(limit) for limit in found.groups()[1:])
        return RepeatTarget(found[1], least, most)
    try:
        count = quantity(given, "")
    except InputError:
        count = math.nan
    if not count.is_integer() or "%" in str(given):
        raise InputError(f'"{str(given)[:60]}" is neither a count nor a target. {_FORMS}')
    if not 1 <= count <= _MOST_REPEATS:
        raise InputError(f"The count is from 1 to {_MOST_REPEATS}, not {count:g}.")
    return int(count)


def _recorded(repeats: int | RepeatTarget) -> Any:
    return asdict(repeats) if isinstance(repeats, RepeatTarget) else repeats


Repeats = Annotated[int | RepeatTarget, PlainValidator(_read), PlainSerializer(_recorded)]


def expected_count(repeats: Repeats) -> int:
    """Give how many repeats to plan time for. With a target it is a guess, since the scatter is not known yet."""
    return min(2 * repeats.least, repeats.most) if isinstance(repeats, RepeatTarget) else repeats


def greatest_count(repeats: Repeats) -> int:
    """Give how many repeats there can be, for a check against a limit."""
    return repeats.most if isinstance(repeats, RepeatTarget) else repeats


def repeat(measure: Callable[[int], Plan[V]], repeats: Repeats, *, share: float = 1.0) -> Plan[list[V]]:
    """Call `measure` with 1, 2, and so on. It records a repeat, and gives a value that scatters as the result does.

    Where it serves several results, it gives a value for each, and all must meet a target. Where several series enter
    one result, `share` is this one's part of the target's variance: 0.5 for each of two.
    """
    values: list[V] = []
    for number in range(1, greatest_count(repeats) + 1):
        values.append((yield from measure(number)))
        if isinstance(repeats, RepeatTarget) and _is_met(repeats, values, share):
            break
    return values


def _is_met(target: RepeatTarget, values: Sequence[Any], share: float) -> bool:
    n = len(values)
    if n < target.least:
        return False
    u = np.std(values, axis=0, ddof=1) / math.sqrt(n)
    # Student's factor asks more of a short series, whose spread may be small by luck.
    allowed = target.type_a * math.sqrt(share) * 2 / coverage_factor(n - 1)
    return bool(np.all(u <= allowed * np.abs(np.mean(values, axis=0))))
