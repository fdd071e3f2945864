"""The result that users hold."""

import math
import os
import shutil
import sys
from collections.abc import Callable, Mapping
from dataclasses import asdict, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from rich.console import Group, RenderableType

from ..analysis.across_runs import covariance
from ..analysis.result import Point, Result
from ..errors import InputError
from ..units import quantity, show
from . import tables
from .budget_table import budget_view
from .notebook import as_html
from .result_table import result_view

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Shown:
    """The base of any object that shows itself as its `__rich__` table, at a prompt and in a notebook."""

    def __rich__(self) -> RenderableType:
        raise NotImplementedError

    def __repr__(self) -> str:
        if sys.stdout is not None and sys.stdout.isatty():
            return tables.plain(self.__rich__(), shutil.get_terminal_size().columns)
        return tables.plain(self.__rich__())

    def _repr_html_(self) -> str:
        return as_html(self.__rich__())


def plotted(draw: "Callable[[Figure], object]", path: str | os.PathLike[str] | None) -> "Figure":
    """Draw in a pyplot figure, or into the file at `path`, which needs no display."""
    if path is None:
        from matplotlib import pyplot

        from .plots.drawing import FigureShownOnce

        figure = pyplot.figure(FigureClass=FigureShownOnce)
        draw(figure)
        return figure
    from matplotlib.figure import Figure

    from .plots.drawing import save

    figure = Figure()
    draw(figure)
    save(figure, Path(path))
    return figure


class BudgetView(Shown):
    """One point's uncertainty budget, which shows itself as a table."""

    def __init__(self, point: Point, marks: list[str]) -> None:
        self.point = point
        self._marks = marks

    def __rich__(self) -> RenderableType:
        return Group(*(tables.text(f"[{mark}]", "bold yellow") for mark in self._marks), budget_view(self.point))

    def to_dataframe(self) -> Any:
        import pandas as pd

        return pd.DataFrame([asdict(row) for row in self.point.budget])


class ResultView(Shown, Result):
    """A Result that shows itself as a table."""

    @classmethod
    def of(cls, result: Result | Mapping[str, Any]) -> Self:
        if isinstance(result, Mapping):
            return cls.from_dict(result)
        return cls(**{field.name: getattr(result, field.name) for field in fields(result)})

    def __rich__(self) -> RenderableType:
        return result_view(self)

    def point(self, frequency: float | str | None = None, *, channel: str | None = None) -> Point:
        """Give the first point at a frequency and of a channel, or the first of all."""
        wanted = None if frequency is None else quantity(frequency, "Hz")
        for point in self.points:
            if channel in (None, point.channel) and (wanted is None or math.isclose(point.frequency or 0, wanted)):
                return point
        known = ", ".join(dict.fromkeys(tables.label(point) for point in self.points[:20])) or "none"
        where = (f" of channel {channel}" if channel else "") + (f" at {show(wanted, 'Hz')}" if wanted else "")
        raise InputError(f"This result has no point{where}. It has: {known}.")

    def budget(self, frequency: float | str | None = None, *, channel: str | None = None) -> BudgetView:
        """Give the budget at a frequency and of a channel, or that of the first point."""
        return BudgetView(self.point(frequency, channel=channel), tables.marks(self))

    def covariance(self) -> Any:
        """Give the covariance matrix of the points. `sonocal.covariance` takes several results."""
        return covariance.covariance(self)

    def correlation(self) -> Any:
        """Give the correlation matrix of the points."""
        return covariance.correlation(self)

    def to_gtc(self) -> list[Any]:
        """Give each point as a GTC uncertain number, correlated with all others that share an influence with it."""
        return [covariance.to_gtc(point) for point in self.points]

    def plot(self, path: str | os.PathLike[str] | None = None) -> "Figure":
        """Plot it in a pyplot figure, or into the file at `path`."""
        from .plots import drawing

        return plotted(lambda figure: drawing.draw(self, figure), path)

    def to_dataframe(self) -> Any:
        """Give a row for each point, in SI units."""
        import pandas as pd

        columns = ["item", "channel", "quantity", "frequency", "value", "unit", "u", "dof", "k", "U", "u_a", "u_b"]
        frame = pd.DataFrame([[getattr(point, key) for key in columns] for point in self.points], columns=columns)
        return frame.assign(run=self.run, simulated=self.simulated)
