"""The columns that say what each row of a table is of."""

from collections.abc import Sequence

from ..analysis.places import Place
from ..units import show


def place_columns(places: Sequence[Place], *, item: bool = True) -> tuple[list[str], list[list[str]]]:
    """Give the headings and each place's cells. A column that would be empty is left out."""
    cells = {
        "Item": [place.item or "" for place in places] if item else [],
        "Quantity": [(place.quantity or "").replace("_", " ") for place in places],
        "Channel": [place.channel or "" for place in places],
        "Frequency": [show(place.frequency, "Hz") if place.frequency else "" for place in places],
    }
    kept = {heading: column for heading, column in cells.items() if any(column)}
    return list(kept), [[column[index] for column in kept.values()] for index in range(len(places))]
