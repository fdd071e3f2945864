"""Capture one shot in the tank, as its own echo or at the hydrophone, after finding it and aligning on it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from ....analysis.physics import water
from ....analysis.signals.burst import LEAST_SNR, Burst, measure_burst, require_sound, strongest
from ....devices.benches.tank import TankBench
from ....devices.roles import Acquisition, Trace
from ....errors import SignalError
from ....units import show
from ..autorange import Channel, as_waveform
from ..conditions import water_temperature
from ..messages import Plan, move, reading
from ..safety import switch_on
from . import peak
from .aiming import across_the_beam, approach_afresh, face_the_beam
from .retract import centre
from .shots import ECHO, LEAD_CYCLES, Shot

UNITS = {"frequency": "Hz", "drive": "V", "water_temperature": "degC", "bench_time": "s"}
UNITS |= dict.fromkeys(("x2", "y2", "z"), "m") | dict.fromkeys(("a", "b", "a2", "b2"), "rad")
UNITS |= {"signal_amplitude": "V"}
SOURCES = {
    **{axis: axis for axis in ("x2", "y2", "z", "a", "b", "a2", "b2")},
    **dict.fromkeys(("frequency", "cycles", "drive"), "generator"),
    **dict.fromkeys(("signal", "current", "amplitude", "signal_amplitude"), "scope"),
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


@dataclass
class BurstCapture:
    """Finds, aligns and captures the bursts of one shot. `step` is "echo" or "hydrophone".

    Each public method drives the transducer itself, so it can be restarted.
    """

    tank: TankBench
    shot: Shot
    step: str
    item: str
    on_probe: Callable[[float], Plan[None]] | None = None
    _arrival: float = field(init=False, default=0.0)
    _z: float = field(init=False, default=0.0)
    _pauses: int = field(init=False, default=0)  # How many there had been when it was aligned.

    def __post_init__(self) -> None:
        channels = self.tank.description.channels
        self._signal = Channel(self.tank.scope, getattr(channels, self.step))
        self._current = Channel(self.tank.scope, channels.current)

    @property
    def doing(self) -> str:
        return f"{show(self.shot.frequency, 'Hz')}, {self.shot.transducer}: {self.step}"

    def align(self, *, search: bool) -> Plan[None]:
        """Go to the shot's path and the top of the beam. Without `search`, the main lobe must be in view already."""
        tank, shot, geometry = self.tank, self.shot, self.tank.description.geometry
        speed = float(water.sound_speed((yield from water_temperature(tank))))
        self._z, self._arrival = shot.z(tank, self.step), shot.path / speed
        yield from move(tank.z, self._z)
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
        if self.step != ECHO:
            yield from face_the_beam(tank, self.item, shot.wavenumber, lambda: self._probe(margin), search=search)
        tank.displaced = False
        yield from self._set_the_path(margin, speed)
        self._pauses = tank.guard.interruptions

    def measure(self, repeat: int) -> Plan[tuple[dict[str, Any], float]]:
        """Position afresh and capture. Give the event's fields, and the signal over the drive current."""
        tank, shot = self.tank, self.shot
        if tank.guard.interruptions != self._pauses:  # No axis tells of a mount that was nudged meanwhile.
            yield from self.align(search=False)
        temperature = yield from water_temperature(tank)
        yield from approach_afresh(tank, self._z)
        yield from drive(tank, shot)
        yield from peak.refine(self._beam(0.0))
        signal, heard = yield from steady_burst(self._signal, shot, self._arrival, f"{self.step} signal", repeat)
        current, sent = yield from steady_burst(self._current, shot, 0.0, "drive current", repeat)
        fields = {"step": self.step, **labels(tank, shot, repeat), "water_temperature": temperature}
        for name in ("x2", "y2", "z", "a", "b", "a2", "b2"):
            fields[name] = float((yield from reading(tank.axes[name])))
        return fields | burst_fields(signal, current, heard), heard.amplitude / sent.amplitude

    def _beam(self, margin: float) -> peak.Lobe:
        tank, shot = self.tank, self.shot
        ka = shot.wavenumber * shot.radius
        if self.step == ECHO:
            # Between a plane wave's 1.1/ka and the far field's 1.6/ka.
            return peak.Lobe((tank.a, tank.b), 1.3 / ka, lambda: self._probe(margin))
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
                "should. Check the drive, and gap_at_zero and the reflector's standoff in tank.toml."
            )
        self._z += correction
        yield from move(tank.z, self._z)


def burst_fields(signal: Trace, current: Trace, heard: Burst) -> dict[str, Any]:
    """The fields that hold a burst. Its amplitude is for live plots: analysis measures the traces again."""
    return {"signal": signal, "current": current, "signal_amplitude": float(heard.amplitude)}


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
