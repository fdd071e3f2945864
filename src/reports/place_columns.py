"""The columns that say what each row of a table is of."""

from collections.abc import Sequence

from ..analysis.across_runs.places import Place
from ..units import show


def _names(places: Sequence[Place]) -> dict[str, list[str]]:
    return {
        "Item": [place.item or "" for place in places],
        "Quantity": [(place.quantity or "").replace("_", " ") for place in places],
    }


def subject(places: Sequence[Place]) -> str:
    """Give the item and the quantity, where all have the same, for a heading: ": VR-1, sensitivity"."""
    shared = [column[0] for column in _names(places).values() if len(set(column)) == 1 and column[0]]
    return f": {', '.join(shared)}" if shared else ""


def place_columns(places: Sequence[Place]) -> tuple[list[str], list[list[str]]]:
    """Give the headings and each place's cells. What is in the `subject`, or would be empty, is left out."""
    cells = {heading: column for heading, column in _names(places).items() if len(set(column)) > 1} | {
        "Channel": [place.channel or "" for place in places],
        "Frequency": [show(place.frequency, "Hz") if place.frequency else "" for place in places],
    }
    kept = {heading: column for heading, column in cells.items() if any(column)}
    return list(kept), [[column[index] for column in kept.values()] for index in range(len(places))]
