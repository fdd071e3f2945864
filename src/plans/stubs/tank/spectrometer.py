"""Hear a station through the network analyser. It aligns by it too, so the cables stay where they are."""

import math
from dataclasses import dataclass, field
from typing import Any

from ....analysis.physics import water
from ....analysis.signals.gating import Spectrum
from ....devices.analyser import Sweep
from ....devices.benches.tank import TankBench
from ....errors import SignalError
from ..messages import Plan, checkpoint, move, trigger
from ..safety import switch_on
from . import peak
from .aiming import across_the_beam, approach_afresh, face_the_beam, recorded_axes, tilt_fields, worth_turning
from .stations import Station
from .temperature import water_temperature


@dataclass
class Spectrometer:
    """The steps that align and sweep one station with the network analyser.

    Each public method drives the transducer itself, so it can be restarted.
    """

    tank: TankBench
    station: Station
    hydrophone: str
    _speed: float = field(init=False, default=0.0)
    _z: float = field(init=False, default=0.0)

    def align(self) -> Plan[None]:
        """Go to the top of the beam, facing it, at the station's time of flight."""
        tank, geometry = self.tank, self.tank.description.geometry
        self._speed = float(water.sound_speed((yield from water_temperature(tank))))
        self._z = tank.z_for(self.station.path, reflector=False)
        yield from move(tank.depth, self._z)
        yield from self._drive(self.station.probe)
        yield from peak.find(self._beam(), geometry.search_offset)
        yield from peak.refine(self._beam())
        if self._turning:
            yield from face_the_beam(tank, self.hydrophone, self._wavenumber, self._probe, search=True)
        correction = (yield from self._listen())[0] * self._speed - self.station.path
        if abs(correction) > geometry.search_depth:
            raise SignalError("The sound does not arrive when it should. Check gap_at_zero in tank.toml.")
        self._z -= tank.away * correction
        yield from move(tank.depth, self._z)

    def position(self) -> Plan[dict[str, Any]]:
        """Position afresh. Give the fields that a repeat's events share."""
        tank = self.tank
        temperature = yield from water_temperature(tank)
        yield from approach_afresh(tank, self._z)
        yield from self._drive(self.station.probe)
        if not (lobe := self._beam()).by_hand:
            yield from peak.refine(lobe)
        places = {name: float(tank.axes[name].last or 0) for name in recorded_axes(tank) if name not in ("a", "b")}
        places |= tilt_fields(tank, self._turning)
        return {"water_temperature": temperature, "delay": (yield from self._listen())[0], **places}

    def measure(self, segment: Sweep) -> Plan[dict[str, Any]]:
        yield from self._drive(segment)
        values = (yield from self._sweep(segment)).values
        return {
            "frequency": float(segment.start),
            "frequency_step": float(segment.step),
            "level": segment.level,
            "sweep_time": segment.duration,
            "bench_time": self.tank.clock.now(),
            "real": values.real.copy(),
            "imaginary": values.imag.copy(),
            "mean_transmission": float(abs(values).mean()),
        }

    @property
    def _wavenumber(self) -> float:
        return 2 * math.pi * self.station.pilot / self._speed

    @property
    def _turning(self) -> bool:
        return worth_turning(self.tank, self.hydrophone, self._wavenumber)

    def _beam(self) -> peak.Lobe:
        return across_the_beam(self.tank, self._wavenumber * self.station.radius, self.station.path, self._probe)

    def _drive(self, sweep: Sweep | None) -> Plan[None]:
        assert self.tank.analyser is not None
        yield from move(self.tank.analyser, sweep)
        yield from switch_on(self.tank.analyser)

    def _sweep(self, sweep: Sweep | None) -> Plan[Spectrum]:
        assert self.tank.analyser is not None
        assert sweep is not None
        yield from checkpoint()
        yield from trigger(self.tank.analyser)
        return Spectrum(sweep.start, sweep.step, self.tank.analyser.transmission)

    def _listen(self) -> Plan[tuple[float, float, float]]:
        spectrum = yield from self._sweep(self.station.probe)
        depth = self.tank.description.geometry.search_depth
        return spectrum.strongest(self.station.path / self._speed, 2 * depth / self._speed)

    def _probe(self) -> Plan[tuple[float, bool]]:
        _, amplitude, noise = yield from self._listen()
        return amplitude, amplitude > peak.CLEAR * noise
