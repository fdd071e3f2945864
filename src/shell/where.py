"""Where everything on a bench is."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from rich.console import RenderableType

from ..devices.axis import Axis
from ..devices.benches.bench import Bench
from ..errors import InstrumentError
from ..reports.tables import table
from ..reports.view import Shown


@dataclass(frozen=True, repr=False)
class Whereabouts(Shown):
    """A row for each axis, switch and source: its name, its state, and its limits."""

    rows: list[list[str]]

    def __rich__(self) -> RenderableType:
        return table(["Device", "Is", "From", "To"], self.rows, left=1)


def where(*benches: Bench) -> Whereabouts:
    """Show each axis's position and limits, what is mounted, and which sources are on. No person is asked."""
    return Whereabouts([row for bench in benches for row in _rows(bench)])


def place(value: float, unit: str) -> str:
    """Write a position in millimetres or degrees, so that a column of them can be compared."""
    return f"{1e3 * value:z.3f} mm" if unit == "m" else f"{math.degrees(value):z.2f} deg"


def _rows(bench: Bench) -> Iterator[list[str]]:
    for name, axis in vars(bench).items():
        if isinstance(axis, Axis) and name == axis.name:
            yield [f"{bench.kind}.{name}", _position(axis), *(place(limit, axis.egu) for limit in axis.limits)]
    for name, length in bench.lengths().items():
        yield [f"the {bench.kind}'s {name}", place(length, "m"), "", ""]
    for switch in bench.switches:
        yield [f"{bench.kind}.{switch.name}", switch.state or "not known", "", ""]
    for source in bench.guard.sources:
        yield [f"{bench.kind}.{source.name}", "ON" if source.may_be_on else "off", "", ""]


def _position(axis: Axis) -> str:
    try:
        position = axis.last if axis.by_hand else axis.position
    except InstrumentError as error:
        return str(error).removeprefix(f"{axis.name}: ")
    return "not known" if position is None else place(position, axis.egu)
