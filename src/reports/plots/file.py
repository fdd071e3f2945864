"""What was read from a file, as a plot."""

from collections.abc import Sequence
from pathlib import Path

from matplotlib import rc_context
from matplotlib.figure import Figure

from ...analysis.figures import Chart
from .drawing import STYLE, draw_chart, save


def save_charts(title: str, charts: Sequence[Chart], path: Path) -> None:
    with rc_context(STYLE):
        figure = Figure(figsize=(10, 1.2 + 2.3 * len(charts)), layout="constrained")
        for row, chart in enumerate(charts, 1):
            draw_chart(figure.add_subplot(len(charts), 1, row), chart)
        figure.suptitle(title, fontsize=11, wrap=True)
        save(figure, path)
