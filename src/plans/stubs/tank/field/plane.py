"""Scan a hologram's plane, with visits to a reference point that show how the phase and the gain drift."""

from dataclasses import replace
from typing import Any

from .....analysis.benches.tank.hologram_scan import DRIVE, REPEATS, phasor
from .....analysis.benches.tank.scan_readings import VISITS
from .....devices.roles import Acquisition
from ...autorange import as_waveform
from ...messages import Plan, move
from ...repeat import Repeats, repeat
from ...safety import restartable, switch_on
from ...stream import Stream
from ..aiming import approach_afresh
from ..burst_capture import SOURCES
from ..channels import channel, hydrophone_channel
from .plane_layout import Layout, check_room
from .work import FIELD_UNITS, FieldWork, Place

_UNITS = FIELD_UNITS | {"steady_to": "s", "path": "m"}
_AVERAGES = 16
_RUN_UP = 1e-3
_SPARE = 1.3  # Of the oscilloscope's range, over the reference point's signal.


def captures(layout: Layout) -> int:
    return (layout.points + 2) * layout.points


class PlaneWork:
    """One hologram's plane, centred on the axis that the `work` has found."""

    def __init__(self, work: FieldWork, layout: Layout) -> None:
        self.work, self.tank, self.layout = work, work.tank, layout
        axis, (x, y) = work.axis(layout.distance), work.axes
        self._centre = complex(x.step * round(axis.real / x.step), y.step * round(axis.imag / y.step))
        check_room(self.tank, layout, self._centre)
        self._reference, self._volts, self._playing = 0j, 0.0, 0.0
        self._channel = hydrophone_channel(self.tank, work.hydrophone.name)
        start, stop = (cycles / work.source.frequency for cycles in layout.span(work.source.sent))
        self._window = Acquisition({}, start, stop - start, _AVERAGES, work.source.period)
        self._primary = Stream("primary", _UNITS, sources=SOURCES, hinted=["amplitude"])
        self._visits = Stream(VISITS, _UNITS, sources=SOURCES)

    def find_the_reference(self) -> Plan[None]:
        """Take the strongest point of the middle row, and raise the drive there. The focus never meets that drive."""
        work, wanted = self.work, self.work.source.drive
        yield from restartable(self.tank, lambda: work.go(self._place(0j)))
        levels = {}
        for offset in self.layout.offsets:
            levels[offset] = (yield from self._take(offset))["amplitude"]
        self._reference = max(levels, key=lambda offset: levels[offset])
        yield from work.raise_the_drive(self._place(self._reference), wanted)

    def repeats(self, repeats: Repeats) -> Plan[None]:
        """Approach the reference point afresh, again and again. The mean gives the plane its level."""
        tank, stream = self.tank, Stream(REPEATS, _UNITS, sources=SOURCES)

        def afresh() -> Plan[dict[str, Any]]:
            yield from self._run_up(self._reference)
            yield from self.work.go(self._place(self._reference))
            yield from approach_afresh(tank, float(tank.depth.last or 0))
            return (yield from self._capture(self._reference))

        def once(number: int) -> Plan[float]:
            fields = yield from self.work.step("repeats", 3, restartable(tank, afresh))
            yield from stream.emit(repeat=number, **fields)
            self._volts = max(self._volts, _SPARE * float(abs(fields["signal"].volts).max()))
            return float(fields["amplitude"])

        yield from repeat(once, repeats)
        if "voltage" in tank.description.wires:
            yield from Stream(DRIVE, _UNITS, sources=SOURCES).emit(**(yield from restartable(tank, self._voltage)))

    def visit(self) -> Plan[None]:
        yield from self._visits.emit(**(yield from self._take(self._reference, run_up=True)))

    def row(self, row: int) -> Plan[None]:
        """Take a row, and then the reference point. Every point is approached upward, so backlash does not show."""
        offsets = self.layout.offsets
        for column, x in enumerate(offsets):
            fields = yield from self._take(complex(x, offsets[row]), run_up=not column)
            yield from self._primary.emit(row=row, column=column, **fields)
        yield from self.visit()

    def _place(self, offset: complex) -> Place:
        return Place(self._centre + offset, self.layout.distance)

    def _run_up(self, offset: complex) -> Plan[None]:
        place = self._centre + offset
        for axis, target in zip(self.work.axes, (place.real, place.imag), strict=True):
            if axis.last is None or axis.last > target + axis.step / 2:
                yield from move(axis, axis.nearest(target - _RUN_UP))

    def _take(self, offset: complex, *, run_up: bool = False) -> Plan[dict[str, Any]]:
        def once() -> Plan[dict[str, Any]]:
            if run_up:
                yield from self._run_up(offset)
            yield from self.work.go(self._place(offset))
            return (yield from self._capture(offset))

        return (yield from restartable(self.tank, once))

    def _drive(self) -> Plan[None]:
        if self._playing != self.work.drive or not self.tank.generator.may_be_on:
            yield from move(self.tank.generator, self.work.source.tone(self.tank, self.work.drive))
            yield from switch_on(self.tank.generator)
            self._playing = self.work.drive

    def _capture(self, offset: complex) -> Plan[dict[str, Any]]:
        """One window and one range serve the whole plane, since the ranges' gains and delays differ."""
        tank, source, layout = self.tank, self.work.source, self.layout
        yield from self._drive()
        trace = yield from self._channel.capture(self._window, least=self._volts)
        paths = layout.bowl.paths(layout.distance, abs(offset))
        start, stop = (cycles / source.frequency for cycles in layout.steady(paths, source.sent))
        return {
            **{axis.name: float(axis.last or 0) for axis in self.work.axes},
            "gap": tank.gap_at(float(tank.depth.last or 0)),
            "path": paths[0],
            "bench_time": tank.clock.now(),
            "amplitude": abs(phasor(as_waveform(trace), source.frequency, start, stop)[0]),
            "frequency": source.frequency,
            "steady_from": start,
            "steady_to": stop,
            "signal": trace,
        }

    def _voltage(self) -> Plan[dict[str, Any]]:
        source = self.work.source
        yield from self._drive()
        start, stop = source.sent / 2 / source.frequency, (source.sent - 1) / source.frequency
        trace = yield from channel(self.tank, "voltage").capture(replace(self._window, start=0.0, duration=stop))
        return {"frequency": source.frequency, "steady_from": start, "steady_to": stop, "signal": trace}
