"""A scan's image, which fills in as its points arrive."""

from typing import Any

import numpy as np

from ...analysis.benches.tank.field.grid import Grid
from ...analysis.run import Document
from .. import tables

_FIELDS = {"row", "column", "amplitude"}


class LiveImage:
    """A callback that shows any run whose start gives a `shape`, and whose events give a row, column and amplitude.

    It shows a `field_scan` too, as `field`. It keeps one number for each point. Call `redraw` from the main thread.
    """

    def __init__(self) -> None:
        self.figure: Any = None
        self.millivolts: Any = np.empty((0, 0))  # Not a number where there is no point yet.
        self.field: LiveField | None = None
        self._title = ""
        self._descriptor: str | None = None
        self._scanning = self._stale = False
        self._corner = (0.0, 0.0)
        self._spacing = 0.0
        self._x, self._y = "x2", "y2"
        self._image: Any = None

    def __call__(self, name: str, document: Document) -> None:
        if name == "start":
            self.field = LiveField(document) if document.get("method") == "field_scan" else None
            self._scanning, self._descriptor = len(document.get("shape", ())) == 2 and "item" in document, None
            if self._scanning:
                mark = f"  [{tables.SIMULATED}]" if document.get("simulated") else ""
                self._title = f"Raster of {document['item']}, run {document['uid'][:8]}{mark}"
                self._x, self._y = (document.get("scan_axes", {}).get(name, name) for name in ("x2", "y2"))
                self._stale, self._image = False, None
                self.millivolts = np.full(document["shape"], np.nan)
        elif self.field:
            self.field(name, document)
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
        if self.field:
            self.figure = self.field.redraw() or self.figure
        elif self._stale:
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


class LiveField:
    """One `field_scan` as it goes: its line, its plane, or the plane of its volume that is in hand.

    `megapascals` are rough, since they are by the sensitivity at the drive's frequency alone.
    """

    def __init__(self, start: Document) -> None:
        self._grid = Grid.of(start["grid"])
        self.megapascals: Any = np.full(self._grid.counts, np.nan)  # Not a number where there is no point yet.
        mark = f"  [{tables.SIMULATED}]" if start.get("simulated") else ""
        self._title = f"Field of {start['item']}, run {start['uid'][:8]}{mark}"
        self._descriptor: str | None = None
        self._cell: list[int] = []
        self._stale = False
        self._shown: Any = None

    def __call__(self, name: str, document: Document) -> None:
        if name == "descriptor" and document.get("name") == "primary":
            self._descriptor = document["uid"]
        elif name == "event" and document["descriptor"] == self._descriptor:
            self._cell = self._grid.cell(document["data"]["point"])
            self.megapascals[tuple(self._cell)] = document["data"]["pressure"] / 1e6
            self._stale = True

    def redraw(self) -> Any:
        """Draw what is new, and give the figure. With nothing new, it gives None."""
        from matplotlib import pyplot

        if not self._stale:
            return None
        self._stale, grid, title, values = False, self._grid, self._title, self.megapascals
        highest = np.nanmax(values, initial=1e-9)
        if len(grid.axes) == 3:
            values = values[..., (plane := self._cell[2])]
            title += f"\nz = {1e3 * grid.places('z')[plane]:+.3g} mm"
        if self._shown is None or not pyplot.fignum_exists(self._shown.figure.number):
            self._shown = self._set_up(pyplot.figure("sonocal raster", clear=True))
        if len(grid.axes) == 1:
            self._shown.set_ydata(values.copy())
            self._shown.axes.set_ylim(0, 1.05 * highest)
        else:
            self._shown.set_data(values.copy() if grid.axes[1] == "z" else values.T.copy())
            self._shown.set_clim(0, highest)
        self._shown.axes.set_title(title, parse_math=False)
        self._shown.figure.canvas.draw_idle()
        return self._shown.figure

    def _set_up(self, figure: Any) -> Any:
        """Give the line or the image. As in the result's charts, z runs from left to right."""
        grid, pressure = self._grid, "Peak pressure, roughly (MPa)"
        names = grid.axes[1::-1] if grid.axes[1:2] == "z" else grid.axes[:2]
        labels = [*(f"{name} from the centre (mm)" for name in names), pressure]
        axes = figure.add_subplot(xlabel=labels[0], ylabel=labels[1])
        extent = [side * 1e3 * (grid.half(name) + grid.step(name) / 2) for name in names for side in (-1, 1)]
        if len(names) == 1:
            axes.set_xlim(extent)
            return axes.plot(1e3 * grid.places(names), self.megapascals, ".-")[0]
        aspect = "equal" if 1 / 4 < extent[1] / extent[3] < 4 else "auto"
        image = axes.imshow([[np.nan]], origin="lower", extent=extent, aspect=aspect)
        figure.colorbar(image, label=pressure)
        return image
