"""One run's captures of a field: where the hydrophone is, how hard the source is driven, and what is heard."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

from .....analysis.benches.tank.field.records import ANCHOR, PICKUP, until
from .....analysis.physics import water
from .....analysis.run import FINISHED
from .....analysis.signals.pulse_level import WHOLE, Level, level, onset
from .....analysis.signals.waveform import Waveform
from .....devices.benches.tank import TankBench
from .....devices.roles import Acquisition, Trace
from .....errors import LimitError, SignalError
from .....units import show
from ...autorange import Channel, as_waveform
from ...messages import Plan, move, reading
from ...repeat import Repeats, repeat
from ...safety import restartable, switch_on
from ...stream import Stream
from ..aiming import approach_afresh, pair
from ..burst_capture import SOURCES, UNITS
from ..shots import HYDROPHONE, USUAL_SPEED
from ..temperature import age_of_the_reading, water_temperature
from ..work import Stage, TankWork
from .source import RING_DOWN, Receiver, Source

T = TypeVar("T")
FIELD_UNITS = UNITS | {
    "gap": "m",
    "steady_from": "s",
    "window_end": "s",
    "amplitude": "V",
    "reading_age": "s",
    "resolution": "m",
}

_AVERAGES = 16
_LEAD = 3  # Cycles of quiet, ahead of the first arrival.
_LOWEST = 1 / 30  # Of the drive that is asked for, where a search begins.
# A reading may be this share of the true peak, by the element's averaging and the calibration's error.
_MARGIN = 0.75
_STEEPEST = 1.6  # A peak grows at most as this power of the drive, while the wave steepens.
_LARGEST_STEP, _SMALLEST_STEP = 2.0, 1.04


@dataclass(frozen=True)
class Place:
    """A place in the field: `across`, as x + jy in the sideways axes' positions, and the `distance` from the face."""

    across: complex
    distance: float


@dataclass(frozen=True)
class Heard:
    """One capture: the `fields` of its event, its `level`, and its largest pressure (0 with no calibration)."""

    fields: dict[str, Any]
    level: Level
    pressure: float
    window: Acquisition
    record: Waveform

    @property
    def trace(self) -> Trace:
        trace: Trace = self.fields["signal"]
        return trace


def field_stream(name: str = "primary") -> Stream:
    return Stream(name, FIELD_UNITS, sources=SOURCES, hinted=["amplitude"] if name == "primary" else [])


class FieldWork:
    """The steps of one run in a field. `captures` is about how many it will take.

    `axis` gives the beam's axis at a distance, as well as that is known so far. Distances are nominal until
    `fix_the_distance` has timed a pulse.
    """

    def __init__(self, tank: TankBench, source: Source, hydrophone: Receiver, captures: int) -> None:
        self.tank, self.source, self.hydrophone = tank, source, hydrophone
        self.axes = pair(tank, tank.description.axes.sideways)
        self.axis: Callable[[float], complex] = lambda distance: 0j
        self.drive = lowest_drive(tank, source, _LOWEST * source.drive)
        self.speed = USUAL_SPEED
        self.turned = False  # Whether the hydrophone has been turned to face the beam.
        self.depth_u = 0.0  # The standard uncertainty of the top that the search last found along the beam.
        self.on_capture: Callable[[Heard], Plan[None]] | None = None
        self._work = TankWork(tank, [], 1, hydrophone.name, mounts=(source.name, hydrophone.name))
        self.progress, timing = self._work.progress, tank.context.lab.timing
        self._each = timing.trace + timing.settle + _AVERAGES * source.period + 12 * timing.command
        self.expect(captures)
        self._channel = Channel(tank.scope, tank.description.channels.hydrophone)
        self._limit = tank.description.hydrophones[hydrophone.name].max_pressure or math.inf
        self._offset = 0.0  # The true distance, less the nominal gap.
        self._doubt = max(2 * tank.description.geometry.search_depth, 0.25 * source.bowl.focal_distance)
        self._anchor, self._playing = field_stream(ANCHOR), 0.0

    def begin(self) -> Plan[None]:
        """Mount what is not mounted, soak the hydrophone, and take the present place for the beam's axis."""
        tank = self.tank
        if not self.source.self_driven:
            self._work.check_tone(self.source.name, self.source.tone(tank, self.source.drive))
        yield from self._work.begin(overnight=True)
        yield from self._work.prepare(Stage(self.source.name, HYDROPHONE, []))
        self.speed = float(water.sound_speed((yield from restartable(tank, self._temperature))))
        self.source = self.source.at_speed(self.speed)
        here = (yield from restartable(tank, self.here)).across
        self.axis = lambda distance: here

    def expect(self, captures: int) -> None:
        """Add to the captures that the run is expected to take."""
        self.progress.expect(captures * self._each)

    def step(self, doing: str, captures: int, plan: Plan[T]) -> Plan[T]:
        """Do a part of the work that takes about so many captures."""
        return (yield from self.progress.work(doing, captures * self._each, plan))

    def finish(self, **fields: Any) -> Plan[None]:
        """Read the water's temperature again, and say that every reading is in."""
        temperature = yield from restartable(self.tank, self._temperature)
        point = {"frequency": self.source.frequency, "transducer": self.source.name, "water_temperature": temperature}
        point["reading_age"] = age_of_the_reading(self.tank)
        yield from Stream(FINISHED, FIELD_UNITS, sources=SOURCES).emit(**point, **fields)
        yield from self.progress.finish()

    # Where the hydrophone is.

    @property
    def distances(self) -> tuple[float, float]:
        """The nearest and the farthest that the limits and the minimum gap allow, by the nominal gap and the true."""
        nearest, farthest = reach(self.tank, self.source)
        return max(nearest + self._offset, nearest), farthest + self._offset

    def on_axis(self, distance: float, offset: complex = 0j) -> Place:
        return Place(self.axis(distance) + offset, distance)

    def allows(self, across: complex) -> bool:
        return all(axis.nearest(at) == at for axis, at in zip(self.axes, (across.real, across.imag), strict=True))

    def here(self) -> Plan[Place]:
        across = complex((yield from reading(self.axes[0])), (yield from reading(self.axes[1])))
        return Place(across, self.tank.gap_at((yield from reading(self.tank.depth))) + self._offset)

    def go(self, place: Place) -> Plan[None]:
        targets = place.across.real, place.across.imag, self._z(place.distance)
        for axis, target in zip((*self.axes, self.tank.depth), targets, strict=True):
            if axis.last is None or abs(axis.last - target) > 0.51 * axis.step:
                yield from move(axis, target)

    def fix_the_distance(self, heard: Heard, *, roughly: bool = False) -> float:
        """Take the distance from a pulse that was heard on the axis, at or before the focus. Give that distance.

        Away from the focus a pulse's start is known only `roughly`.
        """
        distance = self.speed * onset(heard.record, self.source.frequency)
        if abs(distance - heard.fields["gap"] - self._offset) > self._doubt + self.source.bowl.wavelength:
            raise SignalError("The sound does not arrive when it should. Check gap_at_zero in tank.toml.")
        self._offset, self._doubt = distance - heard.fields["gap"], (4 if roughly else 1) * self.source.bowl.wavelength
        return distance

    # What it hears.

    def take(self, place: Place, like: Heard | None = None) -> Plan[Heard]:
        """Go to a place and capture there. After a pause or a lost reply, that is done again.

        A record that is to be added to another is taken in the same window, `like` that one.
        """

        def once() -> Plan[Heard]:
            yield from self.go(place)
            return (yield from self.capture(like.window if like else None))

        return (yield from restartable(self.tank, once))

    def whole_level(self, heard: Heard) -> Level:
        """Give the level of the whole pulse. Along the beam, its top is not quite where the fundamental's is."""
        return level(heard.record, self.source.frequency, WHOLE)

    def record_the_pickup(self, nearest: float) -> Plan[None]:
        """Record what the cable picks up of the drive, if sound reaches a place so near before the drive is over.

        That is done so far away that no sound has come by then. Analysis takes it out of every record.
        """
        source, wavelength = self.source, self.source.bowl.wavelength
        length = (source.sent + 2) * wavelength
        away = max(length + source.bowl.radius, source.bowl.focal_distance)
        if nearest - source.bowl.radius < length + _LEAD * wavelength and away <= self.distances[1]:
            window = Acquisition({}, -wavelength / self.speed, (length + wavelength) / self.speed, 128, source.period)
            yield from restartable(self.tank, lambda: self.go(self.on_axis(away)))
            heard = yield from restartable(self.tank, lambda: self.capture(window))
            yield from field_stream(PICKUP).emit(**heard.fields)

    def capture(self, window: Acquisition | None = None) -> Plan[Heard]:
        """Capture where the axes are, in a window that follows the arrival and on the range that suits the signal."""
        tank, source = self.tank, self.source
        if not source.self_driven and (self._playing != self.drive or not tank.generator.may_be_on):
            yield from move(tank.generator, source.tone(tank, self.drive))
            yield from switch_on(tank.generator)
            self._playing = self.drive
        positions = {}
        for axis in (*self.axes, tank.depth):
            positions[axis.name] = float((yield from reading(axis)) if axis.last is None else axis.last)
        x, y, z = positions.values()
        distance = tank.gap_at(z) + self._offset
        first, last = source.bowl.paths(distance, abs(complex(x, y) - self.axis(distance)))
        wavelength, stem = source.bowl.wavelength, tank.description.hydrophones[self.hydrophone.name].stem
        start = first - self._doubt - _LEAD * wavelength
        end = min(last + (source.sent + RING_DOWN) * wavelength, first + 2 * stem - 2 * wavelength) + self._doubt
        window = window or Acquisition({}, start / self.speed, (end - start) / self.speed, _AVERAGES, source.period)
        trace = yield from self._channel.capture(window, slack=1.5)
        record = until(as_waveform(trace), window.start + window.duration)
        peak = float(abs(record.volts - record.volts.mean()).max())
        fields = positions | {
            "gap": tank.gap_at(z),
            "drive": self.drive,
            "steady_from": (first + (source.sent - 2) * wavelength) / self.speed,
            "window_end": window.start + window.duration,
            "bench_time": tank.clock.now(),
            "amplitude": peak,
            "signal": trace,
        }
        pressure = peak / (self.hydrophone.volts_per_pascal or math.inf)
        if pressure > self._limit:
            raise SignalError(
                f"{self.hydrophone.name} hears about {show(pressure, 'Pa', 3)}, above its max_pressure of "
                f"{show(self._limit, 'Pa')}. Lower the {'source' if source.self_driven else 'drive, or the gain'}."
            )
        heard = Heard(fields, level(record, source.frequency), pressure, window, record)
        if self.on_capture:
            yield from self.on_capture(heard)
        return heard

    def repeats(self, place: Place, repeats: Repeats) -> Plan[list[Heard]]:
        """Record the run's anchor: captures at one place, each approached afresh. They give its level and distance."""
        tank, found = self.tank, []

        def afresh() -> Plan[tuple[float, Heard]]:
            temperature = yield from self._temperature()
            yield from self.go(place)
            yield from approach_afresh(tank, self._z(place.distance))
            return temperature, (yield from self.capture())

        def once(number: int) -> Plan[float]:
            temperature, heard = yield from self.step("repeats", 3, restartable(tank, afresh))
            tilt = tank.description.geometry.max_tilt * (not self.turned)
            read = {"water_temperature": temperature, "reading_age": age_of_the_reading(tank)}
            yield from self._anchor.emit(**heard.fields, **read, repeat=number, max_tilt=tilt)
            found.append(heard)
            return heard.level.value

        yield from repeat(once, repeats)
        return found

    # How hard it is driven.

    def spare_the_hydrophone(self, heard: Heard, gain: float) -> None:
        """Lower the drive before going where the field is `gain` times what was heard, or stop if it cannot be."""
        if (expected := gain * heard.pressure) <= _MARGIN * self._limit:
            return
        if not self.source.self_driven:
            drive = lowest_drive(self.tank, self.source, self.drive * _MARGIN * self._limit / expected / _LARGEST_STEP)
            expected, self.drive = expected * drive / self.drive, drive
        if expected > self._limit:
            raise SignalError(
                f"From what {self.hydrophone.name} hears before the focus, the focus may have {show(expected, 'Pa', 2)}"
                f", above its max_pressure of {show(self._limit, 'Pa')}. Lower the "
                f"{'source' if self.source.self_driven else 'gain'}, or use a stronger hydrophone."
            )

    def next_drive(self, heard: Heard, wanted: float, headroom: float = 1.0) -> float | None:
        """Give the next step toward a drive, or None if even a small one could pass the hydrophone's limit.

        `headroom` is how many times stronger the field may be elsewhere than where it was `heard`.
        """
        room = _MARGIN * self._limit / (headroom * heard.pressure) if heard.pressure else math.inf
        most = self.drive * min(room ** (1 / _STEEPEST), _LARGEST_STEP)
        return min(wanted, most) if most >= min(wanted, _SMALLEST_STEP * self.drive) else None

    def raise_the_drive(self, focus: Place, wanted: float) -> Plan[None]:
        """Step the drive up at the focus, each step predicted from the last, or stop short of `max_pressure`."""
        while self.drive < wanted:
            heard = yield from self.take(focus)
            if (drive := self.next_drive(heard, wanted)) is None:
                raise SignalError(
                    f"At a drive of {show(self.drive, 'V', 3)} the focus has {show(heard.pressure, 'Pa', 3)}, so "
                    f"{show(wanted, 'V')} could pass the max_pressure of {self.hydrophone.name}, "
                    f"{show(self._limit, 'Pa')}. Use that lower drive, or a stronger hydrophone."
                )
            self.drive = drive

    def _temperature(self) -> Plan[float]:
        return water_temperature(self.tank, overnight=True)

    def _z(self, distance: float) -> float:
        return self.tank.z_for(distance - self._offset, reflector=False)


def reach(tank: TankBench, source: Source) -> tuple[float, float]:
    """Give the nearest and the farthest nominal distances. The minimum gap counts from a bowl's rim."""
    nearest, farthest = tank.distances(reflector=False)
    rim = tank.description.geometry.minimum_gap + tank.description.transducers[source.name].depth
    return max(nearest, rim) + 2 * tank.depth.step, farthest - 2 * tank.depth.step


def lowest_drive(tank: TankBench, source: Source, drive: float) -> float:
    """Give a low drive, or the generator's least if that is more."""
    while drive < source.drive:
        try:
            tank.generator.check_value(source.tone(tank, drive))
            return drive
        except LimitError:
            drive *= 1.2
    return source.drive
