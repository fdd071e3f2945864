"""Capture one shot in the tank, as its own echo or at the hydrophone, after finding it and aligning on it."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from ....analysis.physics import water
from ....analysis.signals.burst import LEAST_SNR, Burst, measure_burst, require_sound, strongest
from ....devices.benches.tank import TankBench
from ....devices.roles import Acquisition, Trace
from ....errors import SignalError
from ....schema.carriages import Axes
from ....units import show
from ..autorange import Channel, as_waveform
from ..messages import Plan, move, reading
from ..safety import switch_on
from . import peak
from .aiming import across_the_beam, approach_afresh, face_the_beam, pair, recorded_axes, tilt_fields, worth_turning
from .channels import channel, hydrophone_channel
from .retract import centre
from .shots import ECHO, LEAD_CYCLES, Shot
from .temperature import water_temperature

UNITS = {"frequency": "Hz", "drive": "V", "water_temperature": "degC", "bench_time": "s"}
UNITS |= dict.fromkeys(("x", "y", "z", "x2", "y2", "z2"), "m")
UNITS |= dict.fromkeys(("a", "b", "a2", "b2", "max_tilt"), "rad")
UNITS |= {"signal_amplitude": "V"}
SOURCES = {
    **{axis: axis for axis in Axes.model_fields},
    **dict.fromkeys(("frequency", "cycles", "drive"), "generator"),
    **dict.fromkeys(("signal", "current", "voltage", "amplitude", "signal_amplitude"), "scope"),
    "water_temperature": "thermometer",
    "bench_time": "clock",
}

_AVERAGES = (16, 64, 128)
_WANTED_SNR = LEAST_SNR + 10
_GOLDEN = (math.sqrt(5) - 1) / 2


def steady_burst(channel: Channel, shot: Shot, arrival: float, what: str, repeat: int = 0) -> Plan[tuple[Trace, Burst]]:
    """Capture a burst that begins near `arrival`, averaging more if it is noisy. Refuse one that stays too noisy."""
    # Each repeat samples the sine at other phases, so that the rounding to codes does not repeat with it.
    lead = LEAD_CYCLES + (repeat * _GOLDEN) % 1
    what = f"The {what} at {show(shot.frequency, 'Hz')}"
    for averages in _AVERAGES:
        window = _window(
            shot, arrival - lead / shot.frequency, (shot.cycles + LEAD_CYCLES + 2) / shot.frequency, averages
        )
        trace = yield from channel.capture(window)
        try:
            burst = measure_burst(as_waveform(trace), shot.frequency, shot.cycles)
        except SignalError as error:
            if averages == _AVERAGES[-1]:
                raise SignalError(f"{what} cannot be measured. {error} Check the cables and the drive.") from None
            continue
        if burst.snr >= _WANTED_SNR:
            break
    return trace, require_sound(burst, what)


def _window(shot: Shot, start: float, duration: float, averages: int = _AVERAGES[0]) -> Acquisition:
    return Acquisition({}, start, duration, averages, shot.tone.period)


def drive(tank: TankBench, shot: Shot) -> Plan[None]:
    yield from move(tank.generator, shot.tone)
    yield from switch_on(tank.generator)


class DriveMonitor:
    """Captures the transducer's current, or else its voltage, on a bench that has a channel for either."""

    def __init__(self, tank: TankBench) -> None:
        signal = tank.description.channels.monitor
        self._channels = {signal: channel(tank, signal)} if signal else {}

    def capture(self, shot: Shot, repeat: int) -> Plan[tuple[dict[str, Trace], float]]:
        """Give the field that holds the trace, and its amplitude. With no channel, give no field and 1."""
        for signal, each in self._channels.items():
            trace, sent = yield from steady_burst(each, shot, 0.0, f"drive {signal}", repeat)
            return {signal: trace}, sent.amplitude
        return {}, 1.0


@dataclass
class BurstCapture:
    """Finds, aligns and captures the bursts of one shot. `step` is "echo" or "hydrophone".

    Each public method drives the transducer itself, so it can be restarted. With `turn`, the hydrophone is turned to
    the beam even where a person has to do that for little gain.
    """

    tank: TankBench
    shot: Shot
    step: str
    item: str
    on_probe: Callable[[float], Plan[None]] | None = None
    turn: bool = False
    _arrival: float = field(init=False, default=0.0)
    _z: float = field(init=False, default=0.0)
    _pauses: int = field(init=False, default=0)  # How many there had been when it was aligned.

    def __post_init__(self) -> None:
        tank = self.tank
        self._signal = channel(tank, ECHO) if self.step == ECHO else hydrophone_channel(tank, self.item)
        self._monitor = DriveMonitor(tank)
        self._turning = self.step != ECHO and (self.turn or worth_turning(tank, self.item, self.shot.wavenumber))
        self._axes = recorded_axes(tank) + ["a2", "b2"] * self.turn

    @property
    def doing(self) -> str:
        return f"{show(self.shot.frequency, 'Hz')}, {self.shot.transducer}: {self.step}"

    def align(self, *, search: bool) -> Plan[None]:
        """Go to the shot's path and the top of the beam. Without `search`, the main lobe must be in view already."""
        tank, shot, geometry = self.tank, self.shot, self.tank.description.geometry
        speed = float(water.sound_speed((yield from water_temperature(tank))))
        self._z, self._arrival = shot.z(tank, self.step), shot.path / speed
        yield from move(tank.depth, self._z)
        if search:
            if tank.displaced:
                yield from centre(tank)
            tank.displaced = True
        yield from drive(tank, shot)
        margin = 2 * geometry.search_depth / speed
        if search:
            yield from peak.find(
                self._beam(margin), geometry.search_tilt if self.step == ECHO else geometry.search_offset
            )
        yield from peak.refine(self._beam(margin))
        if self._turning:
            yield from face_the_beam(tank, self.item, shot.wavenumber, lambda: self._probe(margin), search=search)
        tank.displaced = False
        yield from self._set_the_path(margin, speed)
        self._pauses = tank.guard.interruptions

    def measure(self, repeat: int) -> Plan[tuple[dict[str, Any], float]]:
        """Position afresh and capture. Give the event's fields, and the signal over what shows of the drive."""
        tank, shot = self.tank, self.shot
        if tank.guard.interruptions != self._pauses:  # No axis tells of a mount that was nudged meanwhile.
            yield from self.align(search=False)
        temperature = yield from water_temperature(tank)
        yield from approach_afresh(tank, self._z)
        yield from drive(tank, shot)
        if not (lobe := self._beam(0.0)).by_hand:
            yield from peak.refine(lobe)
        signal, heard = yield from steady_burst(self._signal, shot, self._arrival, f"{self.step} signal", repeat)
        watched, sent = yield from self._monitor.capture(shot, repeat)
        fields = {"step": self.step, **labels(tank, shot, repeat), "water_temperature": temperature}
        for name in self._axes:
            fields[name] = float((yield from reading(tank.axes[name])))
        return fields | tilt_fields(tank, self._turning) | burst_fields(signal, watched, heard), heard.amplitude / sent

    def leave_in_view(self) -> Plan[None]:
        """Set the oscilloscope to the burst, so that whoever triggers it next records that."""
        yield from move(self.tank.scope, replace(self._wide(0.0), ranges={self._signal.number: self._signal.volts}))

    def _beam(self, margin: float) -> peak.Lobe:
        tank, shot = self.tank, self.shot
        ka = shot.wavenumber * shot.radius
        if self.step == ECHO:
            # Between a plane wave's 1.1/ka and the far field's 1.6/ka.
            return peak.Lobe(pair(tank, tank.description.axes.aiming), 1.3 / ka, lambda: self._probe(margin))
        return across_the_beam(tank, ka, shot.path, lambda: self._probe(margin))

    def _wide(self, margin: float) -> Acquisition:
        lead = margin + LEAD_CYCLES / self.shot.frequency
        return _window(self.shot, self._arrival - lead, lead + margin + (self.shot.cycles + 2) / self.shot.frequency)

    def _probe(self, margin: float) -> Plan[tuple[float, bool]]:
        trace = yield from self._signal.capture(self._wide(margin), slack=1.5)
        amplitude, noise = strongest(as_waveform(trace), self.shot.frequency, self.shot.cycles // 2)
        if self.on_probe:
            yield from self.on_probe(amplitude)
        return amplitude, amplitude > peak.CLEAR * noise

    def _set_the_path(self, margin: float, speed: float) -> Plan[None]:
        """No mount is quite at its nominal depth, so z is corrected by the time of flight."""
        tank, shot = self.tank, self.shot
        trace = yield from self._signal.capture(self._wide(margin))
        try:
            arrival = measure_burst(as_waveform(trace), shot.frequency, shot.cycles).arrival
        except SignalError:
            arrival = math.inf
        correction = (arrival - self._arrival) * speed / (2 if self.step == ECHO else 1)
        if abs(correction) > tank.description.geometry.search_depth:
            raise SignalError(
                f"The {self.step} signal at {show(shot.frequency, 'Hz')} is too noisy, or does not arrive when it "
                "should. Check the drive, and gap_at_zero"
                + " and the reflector's standoff" * (self.step == ECHO)
                + " in tank.toml."
            )
        self._z -= tank.away * correction
        yield from move(tank.depth, self._z)


def burst_fields(signal: Trace, watched: Mapping[str, Trace], heard: Burst) -> dict[str, Any]:
    """The fields that hold a burst. Its amplitude is for live plots: analysis measures the traces again."""
    return {"signal": signal, **watched, "signal_amplitude": float(heard.amplitude)}


def labels(tank: TankBench, shot: Shot, repeat: int) -> dict[str, Any]:
    """The fields that say which reading an event is."""
    return {
        "transducer": shot.transducer,
        "frequency": shot.frequency,
        "cycles": shot.cycles,
        "drive": shot.drive,
        "repeat": repeat,
        "bench_time": tank.clock.now(),
    }
