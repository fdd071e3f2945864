"""A budget in the terms of errors, in the manner of GOST 8.381."""

import math
from dataclasses import dataclass

from ...errors import InputError
from ..result import Point
from .inputs import HALF_WIDTHS

_FACTORS = {0.95: 1.1, 0.99: 1.4}


@dataclass(frozen=True)
class ErrorBounds:
    """A point's error bounds, in its unit: the standard deviation of the mean, and the systematic error's bound."""

    standard_deviation: float
    systematic_bound: float
    probability: float


def error_bounds(point: Point, probability: float = 0.99) -> ErrorBounds:
    """State any point's budget as errors. A source with no ends has a limit of 2 u.

    The bound is a factor times the root sum of squares of each type B limit's effect, and never above their sum.
    """
    if probability not in _FACTORS:
        raise InputError(f"A systematic bound is for a probability of 0.95 or 0.99, not {probability}.")
    limits = [abs(c.component) * HALF_WIDTHS.get(c.distribution, 2.0) for c in point.influences if c.type == "B"]
    return ErrorBounds(point.u_a, min(_FACTORS[probability] * math.hypot(*limits), math.fsum(limits)), probability)
