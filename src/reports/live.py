"""A run as it happens: its progress and its points in the terminal, and a plot that grows."""

import queue
import threading
from dataclasses import replace
from typing import Any

from bluesky.utils import DuringTask
from rich.console import Console

from ..analysis.result import Result
from ..analysis.run import PROGRESS, Document
from ..units import show_duration
from . import tables
from .plots.live_image import LiveImage

_REDRAW = 0.1


class LiveText:
    """A callback that prints progress. Its `point` method takes each finished point's result."""

    def __init__(self, console: Console) -> None:
        self._console = console
        self._progress: set[str] = set()
        self._doing = ""

    def __call__(self, name: str, document: Document) -> None:
        if name == "start" and "method" in document:
            mark = f" [{tables.SIMULATED}]" if document.get("simulated") else ""
            self._say(f"{document.get('plan_name', 'A run')}, run {document['uid'][:8]}{mark}", "bold")
            self._doing = ""
        elif name == "descriptor" and document.get("name") == PROGRESS:
            self._progress.add(document["uid"])
        elif name == "event" and document["descriptor"] in self._progress:
            data = document["data"]
            if data["doing"] != self._doing:
                self._doing = data["doing"]
                left = f"about {show_duration(data['remaining'])} left" if data["remaining"] else ""
                self._say(f"{100 * data['fraction']:3.0f} %  {left:<22} {data['doing']}", "dim")

    def point(self, result: Result) -> None:
        mark = f"  [{tables.SIMULATED}]" if result.simulated else ""
        for point in result.points[:10]:
            self._say(f"       {tables.one_line(point)}{mark}")

    def _say(self, words: str, style: str = "") -> None:
        self._console.print(tables.text(words, style), soft_wrap=True)


class LivePlot(DuringTask):
    """A plot of a result that grows point by point. It draws on the main thread, since no toolkit is thread-safe."""

    def __init__(self) -> None:
        self.figure: Any = None
        self.image = LiveImage()  # Subscribe it to the RunEngine.
        self._results: queue.SimpleQueue[Result] = queue.SimpleQueue()
        self._so_far: Result | None = None

    def point(self, result: Result) -> None:
        if self._so_far and self._so_far.run == result.run:
            result = replace(result, points=self._so_far.points + result.points)
        self.result(result)

    def result(self, result: Result) -> None:
        self._so_far = result
        self._results.put(result)

    def block(self, blocking_event: threading.Event) -> None:
        while not blocking_event.wait(_REDRAW):
            self._redraw()
        self._redraw()

    def _redraw(self) -> None:
        self.image.redraw()
        latest = None
        while not self._results.empty():
            latest = self._results.get()
        if latest is not None and latest.points:
            from matplotlib import pyplot

            from .plots import drawing

            if self.figure is None or not pyplot.fignum_exists(self.figure.number):
                self.figure = pyplot.figure("sonocal")
            drawing.draw(latest, self.figure).canvas.draw_idle()
        if self.figure is not None:
            self.figure.canvas.flush_events()
