"""What every table of results is made of: text that stays text, rounded figures, labels and marks."""

import math
import re
from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console, RenderableType
from rich.table import Table
from rich.text import Text

from ..analysis.result import Point, Result
from ..analysis.uncertainty.rounding import rounded
from ..units import show

SIMULATED = "SIMULATED"
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def text(words: object, style: str = "") -> Text:
    """Make text that stays text: neither markup nor terminal codes."""
    return Text(_CONTROL.sub("?", str(words)), style=style)


def table(columns: Sequence[str], rows: Iterable[Sequence[object]], *, left: int = 1) -> Table:
    """Make a table whose first `left` columns are flush left. A narrow terminal folds cells, and never cuts one."""
    made = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    for index, column in enumerate(columns):
        made.add_column(text(column), justify="left" if index < left else "right", overflow="fold")
    for row in rows:
        made.add_row(*(text(f"{cell:.6g}" if isinstance(cell, float) else cell) for cell in row))
    return made


def marks(result: Result) -> list[str]:
    """Give the words that must stand wherever the result is shown."""
    return [SIMULATED] * result.simulated + ["INCOMPLETE"] * (not result.complete)


def heading(words: str, marks: Iterable[str] = ()) -> Text:
    made = text(words, "bold")
    made.append(bracketed(marks), "bold yellow")
    return made


def bracketed(marks: Iterable[str]) -> str:
    return "".join(f"  [{mark}]" for mark in marks)


def title(result: Result) -> str:
    items = {point.item for point in result.points}
    channels = {point.channel for point in result.points}
    item = f": {next(iter(items))}" if len(items) == 1 and None not in items else ""
    channel = str(next(iter(channels)) or "") if len(channels) == 1 else ""
    # The balance files its results under a drive or a weight, such as "2 V".
    return result.title + item + (f", {'channel ' * (not channel[0].isdigit())}{channel}" if channel else "")


def label(point: Point) -> str:
    parts = (point.channel, show(point.frequency, "Hz") if point.frequency else None)
    return " ".join(part for part in parts if part) or point.quantity.replace("_", " ")


def shown(point: Point) -> tuple[str, str]:
    """Give a point's value and U, rounded, in the unit that people read it in."""
    return rounded_together(point.display.value(point.value), point.display.spread(point.value, point.U))


def rounded_together(value: float, spread: float) -> tuple[str, str]:
    """Where there would be zeros to count, give both the same power of ten: 830e-9 and 65e-9."""
    if not (0 < spread < 1e-6 and abs(value) < 1e-3) and not 1e7 <= spread < math.inf:
        return rounded(value, spread)
    power = 3 * math.floor(math.log10(spread) / 3)
    first, second = rounded(value / 10.0**power, spread / 10.0**power)
    return f"{first}e{power}", f"{second}e{power}"


def relative(point: Point) -> str:
    """Give U in per cent of the value, where that means something."""
    return rounded(0, 100 * point.U / abs(point.value))[1] if has_parts(point) else ""


def has_parts(point: Point) -> bool:
    """Per cent says nothing of 0, of a level or of a phase."""
    return bool(point.value) and not point.unit.startswith("dB") and point.unit not in ("rad", "deg")


def one_line(point: Point) -> str:
    value, spread = shown(point)
    place = f"{label(point)}: " if point.channel or point.frequency else ""
    return f"{place}{point.quantity.replace('_', ' ')} {value} +- {spread} {point.display.unit}"


def _is_relative(point: Point) -> bool:
    """Per cent says little of a value near 0, or of one known to parts in a million."""
    return has_parts(point) and 1e-4 * abs(point.value) <= point.u < 0.5 * abs(point.value)


def effect_unit(point: Point) -> str:
    if point.display.decibels or point.unit.startswith("dB"):
        return "dB"
    return "%" if _is_relative(point) else point.display.unit


def effect_figure(point: Point, size: float, form: str = "") -> str:
    if point.display.decibels:
        return format(point.display.spread(point.value, size), form or ".3f")
    if _is_relative(point):
        return format(100 * size / abs(point.value), form or (".2f" if point.u > 0.01 * abs(point.value) else ".3f"))
    return format(point.display.spread(point.value, size), form or ".3g")


def effect(point: Point, size: float) -> str:
    """Write a part of a point's uncertainty, with its unit."""
    return f"{effect_figure(point, size, '.3g')} {effect_unit(point)}".rstrip()


def warnings_view(warnings: Sequence[str]) -> list[RenderableType]:
    return [text(""), *(text(f"Warning: {warning}", "yellow") for warning in warnings)] if warnings else []


def plain(view: RenderableType, width: int = 110) -> str:
    console = Console(width=width, color_system=None, force_jupyter=False)
    with console.capture() as captured:
        console.print(view)
    return "\n".join(line.rstrip() for line in captured.get().splitlines())


def dof(degrees: float) -> str:
    return "inf" if degrees > 9999 else str(math.floor(degrees + 1e-9))
