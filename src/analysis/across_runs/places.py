"""Which results are of the same thing, and what to call that thing in a message."""

from collections.abc import Iterable
from typing import Protocol

from ...units import show

_MOST_NAMED = 5


class Place(Protocol):
    """Anything that says what was measured: a quantity, an item, a channel and a frequency."""

    @property
    def quantity(self) -> str | None: ...
    @property
    def item(self) -> str | None: ...
    @property
    def channel(self) -> str | None: ...
    @property
    def frequency(self) -> float | None: ...


def same_frequency(frequency: float | None) -> float | None:
    """Give a key that is equal for frequencies that differ by rounding alone."""
    return None if frequency is None else float(f"{frequency:.9g}")


def describe(place: Place) -> str:
    """Name it: "sensitivity of VHS90 X at 500 Hz"."""
    what = " ".join(filter(None, (place.item, place.channel)))
    what = " of ".join(filter(None, ((place.quantity or "").replace("_", " "), what)))
    frequency = "" if place.frequency is None else show(place.frequency, "Hz")
    return " at ".join(filter(None, (what, frequency))) or "the measurand"


def listed(names: Iterable[str]) -> str:
    """Name the first few, and count the rest."""
    names = list(names)
    return "; ".join(names[:_MOST_NAMED]) + f"; and {len(names) - _MOST_NAMED} more" * (len(names) > _MOST_NAMED)
