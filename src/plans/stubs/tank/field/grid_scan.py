"""The steps of a field's scan: place its grid, take its points, and read its strongest place."""

import math
from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np

from .....analysis.benches.tank.field.beam_map import BeamMap
from .....analysis.benches.tank.field.grid import FRAME, LINES, NEIGHBOURS, TIES, Grid, Offsets, reduced, tied
from .....analysis.run import TRACE_PARTS, Row
from .....analysis.signals.pulse_level import highest_frequency, low_passed
from .....devices.roles import Trace
from ...messages import Plan, move
from ...repeat import Repeats
from ...safety import restartable
from ...stream import Stream
from ..burst_capture import SOURCES
from .focus import centre_on_the_beam, settle
from .grid_centre import around, margin, strongest_of, timed_focus
from .grid_layout import Frame, check_across, check_along
from .grid_resume import Earlier
from .survey import CAPTURES_AT_A_POINT, Survey
from .work import FIELD_UNITS, FieldWork, Heard, Place, field_stream

_UNITS = FIELD_UNITS | {"pressure": "Pa", "highest": "Hz"}
_SOURCES = {**SOURCES, "pickup": SOURCES["signal"], "pressure": SOURCES["signal"]}
_BLOCKS = 50  # Reports of progress.
_TIED, _RINGED, _IN_A_CUT = 9, 9, 101  # Points.
_RUN_UP = 0.2e-3
_SAME_PLACE = 0.05  # Of the beam's width or length: a focus that is found again so near has not moved.
_PER_CYCLE, _RAIL = 12, 32767  # Of the pickup that each point carries.


def captures(grid: Grid) -> int:
    """Give about how many captures a whole scan takes, once the beam is found."""
    return grid.size + CAPTURES_AT_A_POINT * _RINGED * len(grid.axes)


class GridScan:
    """One run's scan of a grid. It keeps three numbers for each point."""

    def __init__(self, work: FieldWork, grid: Grid, earlier: Earlier | None) -> None:
        self._work, self._grid, self._earlier, self._survey = work, grid, earlier, Survey(work)
        self._frame = Frame(0j, 0.0)
        self._beyond_the_gap = 0.0  # The distance, less the nominal gap.
        self._focus: Place | None = None
        self._at_a_distance = False
        self._read = np.zeros((3, grid.size))  # Each point's part, level and noise.
        self._ties: list[Row] = []
        self._done = self._part = 0
        self._highest = 0.0
        self._pickup = self._as_pickup(None)
        self._streams = {
            "primary": Stream("primary", _UNITS, sources=_SOURCES, hinted=["pressure"]),
            TIES: Stream(TIES, _UNITS, sources=_SOURCES),
        }

    def about_the_axis(self, distance: float | None) -> Plan[None]:
        """Centre it on the focus, or on the axis at a distance. The drive rises at the focus, the strongest place."""
        work, grid = self._work, self._grid
        focus, heard = yield from timed_focus(work, with_the_axis=True)
        self._beyond_the_gap = focus.distance - heard.fields["gap"]
        yield from self._raise_the_drive(focus)
        if not distance:
            # The sizes depend on the plane. The full drive shows the focus with less noise, and may have moved it.
            self._focus = focus = yield from settle(work, focus.distance)
        centre, self._at_a_distance = distance or focus.distance, bool(distance)
        found = Frame(work.axis(centre), centre - self._beyond_the_gap, work.axis(centre + 1) - work.axis(centre))
        before = self._earlier and self._earlier.frame()
        yield from self._settle_on(before if before and self._is_near(before, found) else found)
        work.on_capture = self._keep_the_pickup
        yield from work.record_the_pickup(centre - grid.half("z"))
        work.on_capture = None

    def about_here(self) -> Plan[None]:
        """Centre it on where the hydrophone is. A coarse pass at low drive finds where the drive is to rise."""
        work = self._work
        here = yield from restartable(work.tank, work.here)
        yield from self._settle_on((self._earlier and self._earlier.frame()) or Frame(here.across, here.distance))
        work.axis = lambda distance: self._frame.across
        places = [self._place(offsets) for offsets in self._coarse()]
        work.expect(len(places))
        best, heard = yield from work.step("a first look", len(places), strongest_of(work, places))
        strongest, _ = yield from strongest_of(work, [best, *around(work, best)])
        # From here on, windows follow the arrival that was heard.
        work.axis = lambda distance: best.across
        self._beyond_the_gap = work.fix_the_distance(heard, roughly=True) - heard.fields["gap"]
        self._check()
        yield from self._raise_the_drive(Place(strongest.across, strongest.distance + self._beyond_the_gap))

    def take_up(self) -> Plan[None]:
        """Copy the whole rows of the earlier run into this one."""
        for stream, fields in self._earlier.whole_rows(self._grid.row) if self._earlier else ():
            yield from self._record(stream, fields)
        self._part = int(self._read[0].max()) + 1

    def scan(self) -> Plan[None]:
        """Take the points that are left, in one pass inward. A resumed scan first reads its strongest ones again."""
        work, grid = self._work, self._grid
        again = sorted(np.argsort(self._read[1, : self._done])[-_TIED:].tolist()) * (self._done < grid.size)
        left = range(self._done, grid.size)
        work.expect(-self._done)
        if left and "z" in grid.axes:
            yield from restartable(work.tank, lambda: self._run_up(grid.offsets((again or left)[0])))
        for point in again:
            yield from self._take(TIES, point)
        length = grid.row * math.ceil(grid.size / grid.row / _BLOCKS)
        for first in range(0, len(left), length):
            block = left[first : first + length]
            yield from work.step(
                f"points {block[0] + 1} to {block[-1] + 1} of {grid.size}", len(block), self._all(block)
            )

    def read_the_peak(self, repeats: Repeats) -> Plan[None]:
        """Take the repeats at the map's top, and the rings that correct for the element's size. It ends at the top."""
        work, grid, (parts, levels, noise) = self._work, self._grid, self._read
        levels = grid.arranged(levels * tied(levels, parts, self._ties)[0])
        beam = BeamMap(grid, levels, grid.arranged(noise), self._place({}).distance)
        top = self._place(beam.top)
        if self._focus:
            along = "z" in grid.axes and beam.resolves("z") and not beam.at_an_edge("z")
            top = yield from centre_on_the_beam(work, top.distance if along else self._focus.distance)
        lines = field_stream(LINES)
        for axis in grid.axes:
            ends = beam.line(axis).places[[0, -1]] - beam.origin(axis)
            for offset in np.linspace(ends[0], ends[1], _RINGED).tolist():
                yield from self._survey.point(lines, self._place(beam.top | {axis: offset}), axis=axis, offset=offset)
        if self._at_a_distance:
            yield from self._before_and_behind(beam)
            yield from self._survey.slope_at(top)
        yield from work.repeats(top, repeats)
        yield from self._survey.rings_at(top)
        yield from restartable(work.tank, lambda: work.go(top))

    def _before_and_behind(self, beam: BeamMap) -> Plan[None]:
        """Cut the beam half a wavelength to either side, to show what an error in the distance does to its widths."""
        work, stream = self._work, field_stream(NEIGHBOURS)
        for shift, axis in product(
            work.source.bowl.wavelength * np.array([0.5, -0.5]), self._grid.axes.removesuffix("z")
        ):
            offsets = self._grid.places(axis)
            for offset in offsets[:: math.ceil(len(offsets) / _IN_A_CUT)].tolist():
                place = self._place(beam.top | {axis: offset})
                if work.distances[0] <= place.distance + shift <= work.distances[1]:
                    heard = yield from work.take(Place(place.across, place.distance + shift))
                    yield from stream.emit(**heard.fields, axis=axis, offset=offset, shift=float(shift))

    def _settle_on(self, frame: Frame) -> Plan[None]:
        """Check the limits again, now that it is known where the grid lies, and record that."""
        self._frame = frame
        self._check()
        stream = Stream(FRAME, dict.fromkeys(("x", "y", "gap", "depth_u"), "m"))
        yield from stream.emit(**frame.fields(), depth_u=self._work.depth_u)

    def _check(self) -> None:
        check_across(self._work.tank, self._grid, self._frame, margin(self._work))
        check_along(self._grid.half("z"), self._frame.gap + self._beyond_the_gap, self._work.distances)

    def _is_near(self, before: Frame, found: Frame) -> bool:
        bowl = self._work.source.bowl
        near, focus, far = bowl.zone
        aside, along = abs(before.across - found.across) / bowl.width(focus), abs(before.gap - found.gap) / (far - near)
        return max(aside, along) < _SAME_PLACE

    def _coarse(self) -> Iterator[Offsets]:
        """Give places so close together that no lobe of the beam fits between them, and no closer than the grid's."""
        grid, bowl = self._grid, self._work.source.bowl
        near, focus, _ = bowl.zone
        nearest = min(self._frame.gap - grid.half("z"), focus)
        across, along = max(bowl.width(nearest), bowl.wavelength) / 3, (focus - near) / 3 * (nearest / focus) ** 2
        lines = []
        for axis, count in zip(grid.axes, grid.counts, strict=True):
            needed = math.ceil(2 * grid.half(axis) / (along if axis == "z" else across)) + 1
            lines.append(np.linspace(-grid.half(axis), grid.half(axis), min(needed, count)).tolist())
        return (dict(zip(grid.axes[::-1], each, strict=True)) for each in product(*lines[::-1]))

    def _raise_the_drive(self, strongest: Place) -> Plan[None]:
        work = self._work
        yield from work.raise_the_drive(strongest, work.source.drive)
        self._highest = highest_frequency((yield from work.take(strongest)).record, work.source.frequency)

    def _keep_the_pickup(self, heard: Heard) -> Plan[None]:
        self._pickup = self._as_pickup(heard)
        yield from ()

    def _as_pickup(self, heard: Heard | None) -> Trace:
        """Give the drive's pickup in few samples. Every point carries it, since each is reduced by itself."""
        frequency, sent = self._work.source.frequency, self._work.source.sent
        times = np.arange(-_PER_CYCLE, _PER_CYCLE * (sent + 2)) / (_PER_CYCLE * frequency)
        volts = np.zeros(len(times))
        if heard:
            record = low_passed(heard.record, 3 * frequency)
            volts = np.interp(times, record.times, record.volts)
        scale = float(abs(volts).max()) / (_RAIL - 1) or 1.0
        codes = np.round(volts / scale).astype(np.int16)
        return Trace(codes, scale, 0.0, float(times[0]), 1 / (_PER_CYCLE * frequency), _RAIL)

    def _place(self, offsets: Offsets) -> Place:
        """The grid's corner is put on a whole step of each motor, so that every point is."""
        (x, y), depth, grid = self._work.axes, self._work.tank.depth, self._grid
        corner = {axis: -grid.half(axis) for axis in "xy"}
        start, gap = self._frame.at(offsets | corner)
        shift = complex(x.step * round(start.real / x.step), y.step * round(start.imag / y.step)) - start
        first = self._work.tank.z_for(self._frame.gap - grid.half("z"), reflector=False)
        gap += self._work.tank.away * (depth.step * round(first / depth.step) - first)
        return Place(self._frame.at(offsets)[0] + shift, gap + self._beyond_the_gap)

    def _run_up(self, offsets: Offsets) -> Plan[None]:
        """Come to the first point from beyond it, so that the distance axis does not turn back after that."""
        tank = self._work.tank
        yield from self._work.go(self._place(offsets))
        yield from move(tank.depth, tank.depth.nearest(float(tank.depth.last or 0) + tank.away * _RUN_UP))

    def _all(self, points: range) -> Plan[None]:
        for point in points:
            yield from self._take("primary", point)

    def _take(self, stream: str, point: int) -> Plan[None]:
        source = self._work.source
        heard = yield from self._work.take(self._place(self._grid.offsets(point)))
        fields = heard.fields | {"point": point, "part": self._part, "pressure": heard.pressure, "pickup": self._pickup}
        burst = {"frequency": source.frequency, "sent": source.sent, "more": source.cycles - source.sent}
        yield from self._record(stream, fields | burst | {"highest": self._highest})

    def _record(self, stream: str, fields: dict[str, Any]) -> Plan[None]:
        yield from self._streams[stream].emit(**fields)
        row = dict(fields)
        for name in ("signal", "pickup"):
            row |= {name: fields[name].codes} | {f"{name}_{part}": getattr(fields[name], part) for part in TRACE_PARTS}
        read = reduced(stream, row)
        if stream == TIES:
            self._ties.append(read)
        else:
            self._read[:, self._done] = read["part"], read["level"], read["noise"]
            self._done += 1
