"""The simulated vibration bench."""

import cmath
import math
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from ...schema.benches.shaker import ShakerDescription
from ..physics import vibration
from ..physics.vibration import Periodic
from ..world import Knob, World
from .twin import Twin

# Each photodetector's offset and swing, as shares of the most that it gives, and how far it lags the optical phase.
_DETECTORS = {"cosine": (0.5, 0.4, 0.0), "sine": (0.46, 0.35, math.radians(96))}
_NOISE = {"cosine": 2e-3, "sine": 2e-3, "accelerometer": 2e-5}
_WANDER, _WANDER_PERIOD = 2.0, 37.0  # Radians and seconds, on top of the optical path's steady drift.
_MOST_PERIODS = 3000  # Of a gate that are counted one by one.


class ShakerTwin(Twin):
    """The simulated twin of the vibration bench."""

    knobs: ClassVar[Mapping[str, Knob]] = {
        "air.temperature": Knob(23.0, "degC", (0, 50)),
        "air.humidity": Knob(0.45, bounds=(0, 1)),
        "shaker.gain": Knob(1.0, bounds=(0, 10)),
        "counter.missed": Knob(0.0, bounds=(0, 1)),  # The share of the fringes.
        "laser": Knob("on", choices=("on", "blocked")),
        "laser.drift": Knob(0.7, "Hz", (0, 5)),  # Fringes a second.
    }

    def __init__(self, described: ShakerDescription, world: World) -> None:
        super().__init__(world)
        self.described = described
        self.generator = self.essential("generator", described.generator)
        temperature = float(world.state["air.temperature"])
        self.thermometer("thermometer", described.thermometer, lambda: temperature)
        self.readings["hygrometer"] = lambda: 100 * world.state["air.humidity"]
        for entry, physics in ((described.counter, self), (described.scope, self), (described.voltmeter, self._rms)):
            if entry:
                self.install(entry, physics)
        self._wiring = {number: name for name, number in dict(described.channels).items()}
        self._off = {name: world.error(name, tolerance) for name, tolerance in dict(described.method).items()}
        self._wavelength = world.true("wavelength", described.interferometer.wavelength)
        amplifier = described.charge_amplifier
        self._amplifier = (
            (-1) ** amplifier.inverting
            * cmath.exp(1j * world.error("amplifier phase", amplifier.phase))
            / world.true("amplifier factor", amplifier.factor)
        )
        # Without errors each of these is in the middle of its range: the distortion stays, and favours no side.
        draws = 0.5 + world.noise * world.random("shaker").uniform(-0.5, 0.5, 4)
        self._second_power, self._second_phase = draws[0], 2 * math.pi * draws[1] + 1
        self._third_phase, self._transverse_angle = math.pi * draws[2:]
        self._transverse_lag = world.noise * math.cos(world.random("transverse lag").uniform(0, math.pi))
        self._path = world.random("optical path").uniform(0, 2 * math.pi)
        self._triggered = 0.0

    def truth(self, point: Mapping[str, Any]) -> float | None:
        true = complex(self._sensitivity(point["item"], np.array([point["frequency"]]))[0])
        return {"sensitivity": abs(true), "phase": cmath.phase(true)}.get(point["quantity"])

    def motion(self) -> Periodic:
        """Give the table's displacement."""
        shaker, drive = self.described.shaker, self.generator.drive
        frequency = drive.frequency * (1 + self._off["frequency"]) * (1 + self._off["frequency_drift"])
        first = drive.amplitude * self.world.state["shaker.gain"] * vibration.table_response(shaker, frequency)
        size, lag = cmath.polar(first)
        growth = (shaker.second_harmonic_at_stroke - shaker.second_harmonic) * size / shaker.max_displacement
        second = (shaker.second_harmonic + growth) * math.sqrt(self._second_power)
        # Distortion is stated for the acceleration, where harmonic n is n squared times larger.
        harmonics = (
            cmath.rect(size * second / 4, 2 * lag + self._second_phase),
            cmath.rect(size * shaker.third_harmonic / 9, 3 * lag + self._third_phase),
        )
        return Periodic(frequency, np.array([first, *harmonics]))

    def frequency(self, channel: int, gate: float) -> float | None:
        motion = self.motion()
        if channel == 2:
            return motion.frequency
        if self.world.state["laser"] == "blocked" or not motion.rms:
            return None
        periods = min(math.ceil(gate * motion.frequency), _MOST_PERIODS)
        path = self._drift(self.world.clock.now() + gate * np.arange(periods) / periods)
        low, high = (np.floor((path + self._wavenumber * end) / np.pi - 0.5) for end in motion.extremes())
        # Each threshold crossing between the turning points is passed twice a period, once of them upward.
        count = float(np.mean(high - low)) + self._off["count_quantisation"]
        count *= (1 + self._off["frequency_ratio"]) * (1 + self._off["count_resolution"])
        count *= 1 - self.world.state["counter.missed"]
        return count * motion.frequency if count > 0 else None

    def trigger_period(self, channel: int) -> float | None:
        # The channels are digitised one after another, and must all see the optical path of this moment.
        self._triggered = self.world.clock.now()
        return None if channel in self._wiring else self.generator.period

    def noise(self, channel: int) -> float:
        return _NOISE.get(self._wiring.get(channel, ""), 0.0)

    def volts(self, channel: int, times: NDArray[np.float64]) -> NDArray[np.float64]:
        motion = self.motion()
        if channel not in self._wiring:
            return np.where(times * motion.frequency % 1 < 0.5, 3.3, 0.0)
        if self._wiring[channel] == "accelerometer":
            return self._output(motion).at(times + self._off["channel_skew"])
        if self.world.state["laser"] == "blocked":
            return np.zeros_like(times)
        seen = 1 + self._off["demodulation"] / (abs(motion.amplitudes[0]) or math.inf)
        phase = self._drift(self._triggered + times) + self._wavenumber * seen * motion.at(times)
        offset, swing, lag = _DETECTORS[self._wiring[channel]]
        return np.asarray(self.described.interferometer.signal * (offset + swing * np.cos(phase - lag)))

    @property
    def _wavenumber(self) -> float:
        """Radians of optical phase for each metre that the table moves."""
        return 4 * math.pi / self._wavelength * (1 + self._off["tilt"])

    def _drift(self, times: NDArray[np.float64]) -> NDArray[np.float64]:
        wander = _WANDER * np.sin(2 * np.pi * times / _WANDER_PERIOD)
        return np.asarray(self._path + self.world.state["laser.drift"] * (2 * np.pi * times + wander))

    def _sensitivity(self, name: str, frequencies: NDArray[np.float64]) -> NDArray[np.complex128]:
        true = vibration.sensitivity(name, self.described.accelerometers[name], frequencies)
        return true * float(self.world.state["item.gain"])

    def _output(self, motion: Periodic) -> Periodic:
        """Give the charge amplifier's voltage."""
        if (name := self.state_of("accelerometer")) is None:
            return Periodic(motion.frequency, 0 * motion.amplitudes)
        bands = self.described.shaker.transverse
        sideways = next((band for band in bands if self.generator.drive.frequency <= band.up_to), bands[-1]).ratio
        leak = sideways * self.described.accelerometers[name].transverse_sensitivity
        share = complex(math.cos(self._transverse_angle), self._transverse_lag)
        acceleration = -((2 * np.pi * motion.frequencies) ** 2) * motion.amplitudes
        charge = acceleration * (1 + leak * share) * self._sensitivity(name, motion.frequencies)
        return Periodic(motion.frequency, charge * self._amplifier)

    def _rms(self) -> float:
        return abs(self._output(self.motion()).rms + self._off["noise"])


TWIN = ShakerTwin
