"""Repeats of a measurement."""

from collections.abc import Callable
from typing import Annotated

from pydantic import Field

from .messages import Plan

Repeats = Annotated[int, Field(ge=1, le=1000)]


def expected_count(repeats: Repeats) -> int:
    """Give how many repeats to plan time for."""
    return repeats


def repeat(measure: Callable[[int], Plan[float]], repeats: Repeats) -> Plan[list[float]]:
    """Call `measure` with 1, 2, and so on. It records a repeat, and gives a value that scatters as the result does."""
    values = []
    for number in range(1, repeats + 1):
        values.append((yield from measure(number)))
    return values
