"""A raster's image, which fills in as its points arrive."""

from typing import Any

import numpy as np

from ...analysis.run import Document
from .. import tables

_FIELDS = {"row", "column", "amplitude"}


class LiveImage:
    """A callback that shows any run whose start gives a `shape`, and whose events give a row, column and amplitude.

    It keeps one number for each point. Call `redraw` from the main thread.
    """

    def __init__(self) -> None:
        self.figure: Any = None
        self.millivolts: Any = np.empty((0, 0))  # Not a number where there is no point yet.
        self._title = ""
        self._descriptor: str | None = None
        self._scanning = self._stale = False
        self._corner = (0.0, 0.0)
        self._spacing = 0.0
        self._x, self._y = "x2", "y2"
        self._image: Any = None

    def __call__(self, name: str, document: Document) -> None:
        if name == "start":
            self._scanning, self._descriptor = len(document.get("shape", ())) == 2 and "item" in document, None
            if self._scanning:
                mark = f"  [{tables.SIMULATED}]" if document.get("simulated") else ""
                self._title = f"Raster of {document['item']}, run {document['uid'][:8]}{mark}"
                self._x, self._y = (document.get("scan_axes", {}).get(name, name) for name in ("x2", "y2"))
                self._stale, self._image = False, None
                self.millivolts = np.full(document["shape"], np.nan)
        elif name == "descriptor" and self._scanning and document.get("name") == "primary":
            self._descriptor = document["uid"] if {*_FIELDS, self._x, self._y} <= set(document["data_keys"]) else None
        elif name == "event" and document["descriptor"] == self._descriptor:
            data = document["data"]
            self.millivolts[data["row"], data["column"]] = 1e3 * data["amplitude"]
            if (data["row"], data["column"]) == (0, 0):
                self._corner = 1e3 * data[self._x], 1e3 * data[self._y]
                return
            if data["row"] == 0:
                self._spacing = (1e3 * data[self._x] - self._corner[0]) / data["column"]
            self._stale = True

    def redraw(self) -> None:
        if self._stale:
            self._stale = False
            self._draw(self.millivolts.copy())
        if self.figure is not None:
            self.figure.canvas.flush_events()

    def _draw(self, millivolts: Any) -> None:
        from matplotlib import pyplot

        if (image := self._image) is None or not pyplot.fignum_exists(self.figure.number):
            self.figure = pyplot.figure("sonocal raster", clear=True)
            axes = self.figure.add_subplot(xlabel=f"{self._x} (mm)", ylabel=f"{self._y} (mm)")
            axes.set_title(self._title, parse_math=False)
            image = self._image = axes.imshow(millivolts, origin="lower")
            self.figure.colorbar(image, label="mV")
        (x, y), (rows, columns), step = self._corner, millivolts.shape, self._spacing
        image.set_extent((x - step / 2, x + (columns - 0.5) * step, y - step / 2, y + (rows - 0.5) * step))
        image.set_data(millivolts)
        image.set_clim(0, np.nanmax(millivolts, initial=1e-9))
        self.figure.canvas.draw_idle()
