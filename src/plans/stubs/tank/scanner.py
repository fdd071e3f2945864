"""The steps that scans of a field are written in: find the beam's axis, then take amplitudes around it."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ....analysis.benches.tank.scan_readings import ANCHOR, steady_amplitude
from ....analysis.physics import water
from ....analysis.run import FINISHED
from ....analysis.signals.burst import FEWEST_CYCLES, SETTLE_CYCLES
from ....devices.benches.tank import TankBench
from ....devices.roles import Acquisition
from ....errors import LimitError
from ....units import show
from ..autorange import as_waveform
from ..messages import Plan, move
from ..safety import restartable
from ..stream import Stream
from . import peak
from .aiming import across_the_beam
from .burst_capture import SOURCES, UNITS, BurstCapture, drive
from .channels import hydrophone_channel
from .shots import HYDROPHONE, USUAL_SPEED, Shot
from .temperature import water_temperature
from .work import TankWork, schedule

SCAN_UNITS = UNITS | {"amplitude": "V", "steady_from": "s", "steady_to": "s", "angle": "rad"}
Place = Mapping[str, float]  # Positions, by axis.

_AVERAGES = 16
_RING_UP = 7.0  # Cycles.
_RUN_UP = 2e-3
_FOLLOWING = 25  # Captures.


@dataclass(frozen=True)
class Beam:
    """What can be said of a shot's field from the profile, and so be checked before anything moves."""

    tank: TankBench
    shot: Shot
    speed: float = USUAL_SPEED
    z_at_contact: float | None = None  # Known once the time of flight is.

    @property
    def wavelength(self) -> float:
        return self.speed / self.shot.frequency

    @property
    def near_field(self) -> float:
        return self.shot.radius**2 / self.wavelength

    @property
    def sideways(self) -> tuple[str, ...]:
        return self.tank.description.axes.sideways

    @property
    def axis_facts(self) -> dict[str, Any]:
        """What a start document says of the axes: which of them does the job that each has on a full bench."""
        return {"scan_axes": dict(zip(("x2", "y2", "z"), (*self.sideways, self.tank.depth.name), strict=True))}

    def z(self, distance: float) -> float:
        """Give the distance axis's position."""
        contact = self.tank.z_for(0, reflector=False) if self.z_at_contact is None else self.z_at_contact
        return contact + self.tank.away * distance

    @property
    def distances(self) -> tuple[float, float]:
        """The nearest and the farthest that the limits, the minimum gap and the length of the burst allow."""
        tank, margin = self.tank, 2 * self.tank.depth.step
        nearest, farthest = (distance - tank.gap_at(self.z(0)) for distance in tank.distances(reflector=False))
        heard = (self.shot.cycles + FEWEST_CYCLES + 4) / 3 * self.wavelength
        return max(nearest, tank.description.geometry.minimum_gap, heard) + margin, farthest - margin

    def steady(self, distance: float, offset: float = 0.0) -> tuple[float, float]:
        """Give the times between which the burst is steady at a point that is `offset` from the axis."""
        radius, cycles = self.shot.radius, self.shot.cycles
        first, last = (math.hypot(distance, r) / self.wavelength for r in (max(offset - radius, 0), offset + radius))
        # After the drive, which the hydrophone's cable picks up, and before the sound has crossed three times.
        start = max(first + SETTLE_CYCLES, last + _RING_UP, cycles + 1)
        stop = min(first + cycles - 1, 3 * distance / self.wavelength - 1)
        return start / self.shot.frequency, stop / self.shot.frequency

    def check_distance(self, name: str, distance: float, reach: float = 0.0) -> None:
        """Refuse a distance, given as the argument `name`, for points up to `reach` from the axis."""
        tank, z, what = self.tank, self.z(distance), f"{name}={show(distance, 'm', 4)}"
        gap, (low, high) = tank.description.geometry.minimum_gap, tank.depth.limits
        advice = "Stay from {} to {}.".format(*(show(d, "m", 3) for d in self.distances))
        if min(distance, tank.gap_at(z)) < gap:
            raise LimitError(f"{what} would bring the carriages within the minimum gap of {show(gap, 'm')}. {advice}")
        if not low <= z <= high:
            raise LimitError(f"{what} needs {tank.depth.name} at {show(z, 'm', 4)}, outside its limits. {advice}")
        for offset in np.linspace(0, reach, 20):
            start, stop = self.steady(distance, offset)
            if (stop - start) * self.shot.frequency < FEWEST_CYCLES:
                where, cure = (f" {show(offset, 'm', 3)} from the axis", ", or narrower") if offset else ("", "")
                raise LimitError(f"At {what} the burst has no steady part{where}. Scan farther away{cure}.")

    def check_span(self, name: str, span: float, centre: Place) -> None:
        """Refuse a span, given as the argument `name`, that would take an axis beyond its limits."""
        for label, middle in centre.items():
            axis = self.tank.axes[label]
            if span > (room := self.room({label: middle})):
                low, high, at, asked, most = (show(v, axis.egu, 3) for v in (*axis.limits, middle, span, max(room, 0)))
                raise LimitError(
                    f"{name}={asked} about {at} would take {label} outside its limits, {low} to {high}. "
                    f"There is room for {most}."
                )

    def room(self, centre: Place) -> float:
        axes = self.tank.axes
        return 2 * min(min(at - axes[name].limits[0], axes[name].limits[1] - at) for name, at in centre.items())

    def midway(self, *names: str) -> Place:
        return {name: sum(self.tank.axes[name].limits) / 2 for name in names}


def scan_stream(name: str = "primary") -> Stream:
    """Make a stream for the points of a scan. Live plots show the primary one's amplitudes."""
    return Stream(name, SCAN_UNITS, sources=SOURCES, hinted=["amplitude"] if name == "primary" else [])


class Scanner:
    """One scan's run. `captures` is how many points it will take."""

    def __init__(self, beam: Beam, item: str, captures: int) -> None:
        self.tank, self.shot, self.beam, self.item = beam.tank, beam.shot, beam, item
        (self._stage,) = schedule(self.tank, [self.shot], [HYDROPHONE])
        self._work = TankWork(self.tank, [self._stage], 1, item)
        timing = self.tank.context.lab.timing
        self._each = timing.trace + timing.settle + _AVERAGES * self.shot.tone.period + 12 * timing.command
        self.progress = self._work.progress
        self.progress.expect(captures * self._each)
        self.anchor: dict[str, Any] = {}  # The reading on the axis, at the shot's own path.
        self._channel = hydrophone_channel(self.tank, item)
        self._lean = dict.fromkeys(beam.sideways, 0.0)  # Of the beam's axis, against the distance.
        self._volts = 0.0

    def begin(self, *, turn: bool = False) -> Plan[None]:
        """Mount what is not mounted, find the beam, and fix the distance by the time of flight.

        `turn` is for a scan that tilts the hydrophone, which must then know where it faces the beam.
        """
        work, capture = self._work, BurstCapture(self.tank, self.shot, HYDROPHONE, self.item, turn=turn)
        yield from work.begin()
        yield from work.prepare(self._stage)
        yield from work.align(capture, search=True)
        self.anchor, _ = yield from restartable(self.tank, lambda: capture.measure(1))
        yield from Stream(ANCHOR, UNITS, sources=SOURCES).emit(**self.anchor)
        self.tank.displaced = True
        speed = float(water.sound_speed(self.anchor["water_temperature"]))
        contact = self.anchor[self.tank.depth.name] - self.tank.away * self.shot.path
        self.beam = replace(self.beam, speed=speed, z_at_contact=contact)
        self._volts = float(np.abs(self.anchor["signal"].volts).max())

    def follow_the_axis(self) -> Plan[None]:
        """No beam runs quite along z, so find its top at a second distance. Nearer than N it has no single top."""
        (nearest, farthest), path, shot = self.beam.distances, self.shot.path, self.shot
        choices = (max(self.beam.near_field, nearest, path / 2), min(1.3 * path, farthest))
        second = max(choices, key=lambda distance: abs(distance - path))

        reach = abs(second - path) * self.tank.description.geometry.search_tilt

        def probe() -> Plan[tuple[float, bool]]:
            fields, noise = yield from self._capture(second, 0.0, 0.0)
            return fields["amplitude"], fields["amplitude"] > peak.CLEAR * noise

        def find() -> Plan[complex]:
            yield from self.go(self.on_axis(second))
            lobe = across_the_beam(self.tank, shot.wavenumber * shot.radius, second, probe)
            if reach > lobe.half_width:
                yield from peak.find(lobe, reach)
            yield from peak.refine(lobe)
            return (yield from lobe.here())

        self.progress.expect(_FOLLOWING * self._each)
        top = yield from self.work("following the beam's axis", _FOLLOWING, restartable(self.tank, find))
        lean = (top - complex(*(self.anchor[name] for name in self._lean))) / (second - path)
        self._lean = dict(zip(self._lean, (lean.real, lean.imag), strict=True))

    def on_axis(self, distance: float) -> dict[str, float]:
        sideways = {name: self.anchor[name] + lean * (distance - self.shot.path) for name, lean in self._lean.items()}
        tilts = {name: self.anchor[name] for name in ("a2", "b2") if name in self.anchor}
        return sideways | {self.tank.depth.name: self.beam.z(distance)} | tilts

    def go(self, place: Place) -> Plan[None]:
        for name, position in place.items():
            axis = self.tank.axes[name]
            if axis.last is None or abs(axis.last - position) > axis.step:
                yield from move(axis, position)

    def run_up(self, place: Place, names: Iterable[str], by: float = _RUN_UP) -> Plan[None]:
        """Stop short of a place, so that the axes next move as they did before, and backlash does not show.

        That is upward, and for the distance axis inward.
        """
        back = {self.tank.depth.name: self.tank.away}
        short = {name: self.tank.axes[name].nearest(place[name] + back.get(name, -1) * by) for name in names}
        yield from restartable(self.tank, lambda: self.go(short))

    def take(self, place: Place, distance: float, offset: float = 0.0, reach: float = 0.0) -> Plan[dict[str, Any]]:
        """Give the fields of a point that is `offset` from the axis. Points within one `reach` share their record."""

        def once() -> Plan[dict[str, Any]]:
            yield from self.go(place)
            fields, _ = yield from self._capture(distance, offset, reach)
            return {name: self.tank.axes[name].last for name in place} | fields

        return (yield from restartable(self.tank, once))

    def work(self, doing: str, captures: int, plan: Plan[Any]) -> Plan[Any]:
        return (yield from self.progress.work(doing, captures * self._each, plan))

    def finish(self, **fields: float) -> Plan[None]:
        self.tank.displaced = False
        temperature = yield from restartable(self.tank, lambda: water_temperature(self.tank))
        point = {"frequency": self.shot.frequency, "transducer": self.shot.transducer, "water_temperature": temperature}
        yield from Stream(FINISHED, UNITS, sources=SOURCES).emit(**point, **fields)
        yield from self.progress.finish()

    def _capture(self, distance: float, offset: float, reach: float) -> Plan[tuple[dict[str, Any], float]]:
        tank, shot = self.tank, self.shot
        if not tank.generator.may_be_on:
            yield from drive(tank, shot)
        begins = distance / self.beam.speed - 1 / shot.frequency
        ends = self.beam.steady(distance, max(reach, offset))[1] + 1 / shot.frequency
        window = Acquisition({}, begins, ends - begins, _AVERAGES, shot.tone.period)
        # One range serves the whole scan where it can, since the ranges' gains differ and a change costs a capture.
        trace = yield from self._channel.capture(window, least=1.15 * self._volts)
        start, stop = self.beam.steady(distance, offset)
        amplitude, noise = steady_amplitude(as_waveform(trace), shot.frequency, start, stop)
        times = {"steady_from": start, "steady_to": stop, "bench_time": tank.clock.now()}
        return {"amplitude": amplitude, "frequency": shot.frequency, **times, "signal": trace}, noise
