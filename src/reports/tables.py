"""Results as tables of text."""

import math
import re
from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console, Group, RenderableType
from rich.table import Table
from rich.text import Text

from ..analysis.result import Point, Result
from ..analysis.uncertainty.monte_carlo import MonteCarlo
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
    return _rounded(point.display.value(point.value), point.display.spread(point.value, point.U))


def _rounded(value: float, spread: float) -> tuple[str, str]:
    """Where there would be zeros to count, give both the same power of ten: 830e-9 and 65e-9."""
    if not (0 < spread < 1e-6 and abs(value) < 1e-3) and not 1e7 <= spread < math.inf:
        return rounded(value, spread)
    power = 3 * math.floor(math.log10(spread) / 3)
    first, second = rounded(value / 10.0**power, spread / 10.0**power)
    return f"{first}e{power}", f"{second}e{power}"


def relative(point: Point) -> str:
    """Give U in per cent of the value, where that means something."""
    return rounded(0, 100 * point.U / abs(point.value))[1] if _has_parts(point) else ""


def _has_parts(point: Point) -> bool:
    """Per cent says nothing of 0, of a level or of a phase."""
    return bool(point.value) and not point.unit.startswith("dB") and point.unit not in ("rad", "deg")


def one_line(point: Point) -> str:
    value, spread = shown(point)
    return f"{label(point)}: {point.quantity.replace('_', ' ')} {value} +- {spread} {point.display.unit}"


def points_table(result: Result, beside: tuple[str, Sequence[float | None]] | None = None) -> Table:
    """Tabulate the points. `beside` is a heading and a value for each point to be compared with."""
    varying = [
        key for key in ("item", "channel", "quantity") if len({getattr(point, key) for point in result.points}) > 1
    ]
    columns = [*(key.capitalize() for key in varying), "Frequency", "Value", "U", "Unit", "U, %", "k", "dof"]
    rows = []
    for index, point in enumerate(result.points):
        row = [
            *(str(getattr(point, key) or "").replace("_", " " if key == "quantity" else "_") for key in varying),
            show(point.frequency, "Hz") if point.frequency else "",
            *shown(point),
            point.display.unit,
            relative(point),
            f"{point.k:.2f}",
            dof(point.dof),
        ]
        if beside and (other := beside[1][index]):
            row += [f"{point.display.value(other):.5g}", _off(point, other)]
        rows.append(row)
    return table(columns + ([beside[0], "Off"] if beside else []), rows, left=len(varying))


def _off(point: Point, other: float) -> str:
    """Write how far a point is from another value: in per cent, but a level in dB and a phase in its own unit."""
    if _has_parts(point) and not point.display.decibels:
        return f"{100 * (point.value / other - 1):+.2f} %"
    difference = point.display.value(point.value) - point.display.value(other)
    return f"{difference:+.2f} dB" if _effect_unit(point) == "dB" else f"{difference:+.2g} {point.display.unit}"


def _is_relative(point: Point) -> bool:
    """Per cent says little of a value near 0, or of one known to parts in a million."""
    return _has_parts(point) and 1e-4 * abs(point.value) <= point.u < 0.5 * abs(point.value)


def _effect_unit(point: Point) -> str:
    if point.display.decibels or point.unit.startswith("dB"):
        return "dB"
    return "%" if _is_relative(point) else point.display.unit


def _effect(point: Point, size: float, form: str = "") -> str:
    if point.display.decibels:
        return format(point.display.spread(point.value, size), form or ".3f")
    if _is_relative(point):
        return format(100 * size / abs(point.value), form or (".2f" if point.u > 0.01 * abs(point.value) else ".3f"))
    return format(point.display.spread(point.value, size), form or ".3g")


def effect(point: Point, size: float) -> str:
    """Write a part of a point's uncertainty, with its unit."""
    return f"{_effect(point, size, '.3g')} {_effect_unit(point)}".rstrip()


def _input_value(value: float, u: float) -> str:
    """Show a value at least to the first place of its u, and what is only rounding as 0."""
    if abs(value) <= 1e-12 * u:
        return "0"
    digits = math.ceil(math.log10(abs(value)) - math.log10(u)) + 1 if u else 0
    return f"{value:.{min(max(5, digits), 15)}g}"


def budget_table(point: Point) -> Table:
    rows = [
        [
            row.name,
            row.type,
            f"{_input_value(row.value, row.u)} {row.unit}".rstrip(),
            f"{row.u:.2g}",
            f"{row.sensitivity:.3g}",
            _effect(point, row.contribution),
            f"{round(100 * row.share, 1) + 0:.1f}",
        ]
        for row in sorted(point.budget, key=lambda row: -row.share)
    ]
    heading = f"Effect, {_effect_unit(point)}".rstrip(", ")
    return table(["Input", "Type", "Value", "u", "Sensitivity", heading, "Share, %"], rows, left=2)


def budget_view(point: Point) -> RenderableType:
    u_a, u_b, u = (effect(point, size) for size in (point.u_a, point.u_b, point.u))
    parts: list[RenderableType] = [
        text(f"Budget at {label(point)}" if point.frequency else f"Budget of {label(point)}", "bold"),
        budget_table(point),
        text(f"Type A {u_a}, type B {u_b}, combined {u}."),
    ]
    if sum(row.contribution**2 for row in point.budget) > 1.001 * point.u**2:
        parts.append(text("Inputs that share an error partly cancel; the shares allow for that.", "dim"))
    return Group(*parts)


def monte_carlo_view(points: Sequence[Point]) -> list[RenderableType]:
    """Tabulate the points that have Monte Carlo, and say whether their first-order results hold."""
    checked = [(point, point.monte_carlo) for point in points if point.monte_carlo]
    if not checked:
        return []
    several = {key: len({getattr(point, key) for point in points}) > 1 for key in ("item", "quantity")}
    rows, failing, unsure = [], [], []
    for point, found in checked:
        words = [*((getattr(point, key) or "").replace("_", " ") for key in several if several[key]), label(point)]
        name = " ".join(dict.fromkeys(words))
        shape = (found.k, found.skewness, found.excess_kurtosis)
        figures = ["" if figure is None else f"{round(figure, 2) + 0:.2f}" for figure in shape]
        rows.append([name, *_monte_carlo_cells(point, found), *figures, found.trials])
        failing += [name] * (found.conclusive and not found.agrees)
        unsure += [name] * (not found.conclusive)
    columns = ["", "Mean", "u", "Shortest", "Symmetric", "k", "Skewness", "Excess kurtosis", "Trials"]
    parts: list[RenderableType] = [text(""), text(f"Monte Carlo, seed {checked[0][1].seed}", "bold")]
    parts.append(table(columns, rows))
    if failing:
        worst = max(found.offset / (found.high - found.low or math.inf) for _, found in checked)
        how = f"an end of its interval is off by up to {200 * worst:.3g} % of the half-width"
        verdict = f"The first-order result does not hold for {_some(failing)}: {how}. State the shortest interval."
        parts.append(text(verdict, "yellow"))
    if unsure:
        parts.append(text(f"For {_some(unsure)} the verdict is too close to call with these trials.", "yellow"))
    if len(failing) + len(unsure) < len(checked):
        where = " for the rest" if failing or unsure else ""
        parts.append(text(f"The first-order result holds{where}: the intervals agree to two digits of u."))
    return parts


def _some(names: Sequence[str]) -> str:
    return ", ".join(names[:8]) + (f" and {len(names) - 8} more" if len(names) > 8 else "")


def _monte_carlo_cells(point: Point, found: MonteCarlo) -> list[str]:
    u = point.display.spread(point.value, (found.high - found.low) / 4 if found.u is None else found.u)

    def written(value: float) -> str:
        if point.display.decibels and value * point.value <= 0:
            return "-inf"
        return _rounded(point.display.value(value), u)[0]

    ends = [(found.low, found.high), (found.symmetric_low, found.symmetric_high)]
    moments = ["", ""] if found.u is None else [written(found.value), _rounded(point.display.value(point.value), u)[1]]
    return moments + [f"{written(low)} to {written(high)}" for low, high in ends]


def result_view(
    result: Result, *, budgets: Sequence[Point] = (), beside: tuple[str, Sequence[float | None]] | None = None
) -> RenderableType:
    heading = text(title(result), "bold")
    for mark in marks(result):
        heading.append(f"  [{mark}]", "bold yellow")
    given = {key: value for key, value in result.settings.items() if value is not None}
    settings = "".join(f", {k}={f'{v:g}' if isinstance(v, float) else v}" for k, v in given.items())
    parts: list[RenderableType] = [
        heading,
        text(f"Run {result.run[:8]}, coverage {100 * result.probability:g} %{settings}", "dim"),
        points_table(result, beside) if result.points else text("It has no finished point."),
    ]
    parts += monte_carlo_view(result.points)
    for listing in result.listings:
        parts += [text(""), text(listing.title, "bold"), table(listing.columns, listing.rows)]
    for point in budgets:
        parts += [text(""), budget_view(point)]
    return Group(*parts, *warnings_view(result.warnings))


def warnings_view(warnings: Sequence[str]) -> list[RenderableType]:
    return [text(""), *(text(f"Warning: {warning}", "yellow") for warning in warnings)] if warnings else []


def plain(view: RenderableType, width: int = 110) -> str:
    console = Console(width=width, color_system=None, force_jupyter=False)
    with console.capture() as captured:
        console.print(view)
    return "\n".join(line.rstrip() for line in captured.get().splitlines())


def dof(degrees: float) -> str:
    return "inf" if degrees > 9999 else str(math.floor(degrees + 1e-9))
