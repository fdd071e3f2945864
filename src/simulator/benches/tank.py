"""The simulated hydrophone tank."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from ...description.tank import TankDescription
from ...errors import InputError
from ..physics import bursts, water
from ..physics.artefacts import Hydrophone, Transducer
from ..physics.bursts import Arrival
from ..physics.piston import mean_pressure
from ..world import Knob, World
from .twin import Twin

_SOURCE = 50.0  # The amplifier's output, in ohms.
_STEM_ECHO = 0.08  # From the shoulder of the hydrophone's needle.
_REVERBERATION = 0.15  # What comes back for a second crossing.
_PICKUP = 2e-4  # Of the drive, on the hydrophone's cable.
_DRY = 0.05  # A hydrophone reads this much low when it is first wetted,
_WETTING = 540.0  # and recovers with this time constant.
_NOISE = {"echo": 5e-4, "current": 5e-4, "hydrophone": 9e-4}


@dataclass(frozen=True)
class _Mount:
    offset: NDArray[np.float64]
    tilt: NDArray[np.float64]
    depth: float


@dataclass(frozen=True)
class _Medium:
    speed: float
    impedance: float
    wavenumber: float
    attenuation: float


class TankTwin(Twin):
    knobs: ClassVar[Mapping[str, Knob]] = {
        "water.temperature": Knob(21.0, "degC", (0, 40)),
        "misalignment.offset": Knob(1.5e-3, "m"),
        "misalignment.tilt": Knob(math.radians(1), "rad"),
        "scatter": Knob(0.03, bounds=(0, 0.3)),
        "noise": Knob(1.0),
        "amplifier.drift": Knob(0.0, bounds=(-1, 1)),
    }

    def __init__(self, described: TankDescription, world: World) -> None:
        super().__init__(world)
        self.described = described
        self.temperature = float(world.state["water.temperature"])
        self.generator = self.install(described.generator)
        if self.generator is None:
            raise InputError("tank.toml, [generator]: a simulated tank needs one of sonocal's own drivers here.")
        self.install(described.scope, self)
        self.install(described.thermometer, lambda: self.temperature)
        self.readings["thermometer"] = lambda: (
            self.temperature + world.error("thermometer", described.thermometer.accuracy, self.temperature)
        )
        self.slides = {name: self.slide(axis) for name, axis in dict(described.axes).items()}
        self.shorted = self.actuator("short", described.short)
        self.reflecting = self.actuator("reflector", described.reflector)
        self.transducers = {name: Transducer.of(name, t, world) for name, t in described.transducers.items()}
        self.hydrophones = {name: Hydrophone.of(name, h, world) for name, h in described.hydrophones.items()}
        self._wiring = {number: name for name, number in dict(described.channels).items()}
        self._off = {name: world.error(name, tolerance) for name, tolerance in dict(described.method).items()}
        self._probe = world.true("current probe", described.current_probe.sensitivity)
        self._preamplifier = world.true("preamplifier", described.preamplifier.gain)
        self._reflection = world.true("reflection", described.reflector.reflection)
        self._short_gain = 1 + world.error("amplifier", described.amplifier.stability)
        self._lags = {
            (sender, receiver): world.error(f"lag {sender} {receiver}", described.method.arrival_cycles)
            for sender in self.transducers
            for receiver in (None, *self.hydrophones)
        }
        self._mounts = {name: self._mount(f"transducer {name}") for name in self.transducers}
        self._tilts = {name: self._mount(f"hydrophone {name}").tilt for name in self.hydrophones}
        self._plate_tilt = self._mount("reflector").tilt / 5

    def truth(self, point: Mapping[str, Any]) -> float | None:
        frequency = point["frequency"]
        if point["quantity"] == "sensitivity":
            return self.hydrophones[point["item"]].sensitivity(frequency)
        if point["quantity"] == "transmitting_response":
            return abs(self.transducers[point["item"]].response(frequency, self._medium(frequency).impedance))
        if point["quantity"] == "effective_area":
            return self.transducers[point["item"]].area(frequency)
        if point["quantity"] == "effective_radius":
            return math.sqrt(self.transducers[point["item"]].area(frequency) / math.pi)
        if point["quantity"] == "hydrophone_radius":
            return self.hydrophones[point["item"]].radius
        return None

    def trigger_period(self, channel: int) -> float | None:
        return self.generator.period if channel == self.described.scope.trigger_channel else None

    def noise(self, channel: int) -> float:
        return float(_NOISE.get(self._wiring.get(channel, ""), 0.0) * self.world.state["noise"])

    def volts(self, channel: int, times: NDArray[np.float64]) -> NDArray[np.float64]:
        drive = self.generator.drive
        if channel == self.described.scope.trigger_channel:
            return np.where((times >= 0) & (times < (drive.cycles or 0.5) / drive.frequency), 3.3, 0.0)
        if channel not in self._wiring or not drive.amplitude:
            return np.zeros_like(times)
        # The peak EMF behind the amplifier's 50 ohms equals the peak-to-peak voltage across a matched load.
        drift = 1 + self.world.state["amplifier.drift"] * self.world.clock.now() / 3600
        emf = drive.amplitude * self.described.amplifier.gain * drift
        return bursts.volts(
            self._arrivals(self._wiring[channel], emf, drive.frequency), drive.frequency, drive.cycles, times
        )

    def _arrivals(self, wire: str, emf: float, frequency: float) -> list[Arrival]:
        if self.shorted():
            return [Arrival(self._probe * emf * self._short_gain / _SOURCE, 0, 0)] if wire == "current" else []
        sender = self.state_of("transducer")
        if sender is None:
            return [Arrival(emf, 0, 0)] if wire == "echo" else []
        impedance = self.transducers[sender].impedance(frequency)
        current = emf / (_SOURCE + impedance)
        if wire == "current":
            return [Arrival(self._probe * current, 0, 0)]
        medium = self._medium(frequency)
        face = current * self.transducers[sender].response(frequency, medium.impedance)
        if wire == "echo":
            echoes = self._echoes(sender, frequency, medium, face) if self.reflecting() else []
            return [Arrival(current * impedance, 0, 0), *echoes]
        heard = [] if self.reflecting() else self._heard(sender, frequency, medium, face)
        return [Arrival(_PICKUP * emf, 0, 0), *heard]

    def _echoes(self, sender: str, frequency: float, medium: _Medium, face: complex) -> list[Arrival]:
        """The plate shows the transducer its own image, twice as far away and tilted twice as much."""
        transducer = self.transducers[sender]
        area = transducer.area(frequency)
        radius = math.sqrt(area / math.pi)
        path = 2 * (self._gap(sender) - self.described.reflector.standoff)
        tilt = self._aim(sender) - self._plate_tilt
        field = mean_pressure(medium.wavenumber, radius, radius, path, tuple(path * tilt), tuple(2 * tilt))
        pressure = face * field * (1 + self._off["g1"]) * self._reflection * self._loss(medium, path)
        # By reciprocity it receives as well as it sends. The amplifier's 50 ohms then load its open-circuit voltage.
        receiving = 2 * area / medium.impedance * transducer.response(frequency, medium.impedance)
        echo = pressure * receiving * _SOURCE / (_SOURCE + transducer.impedance(frequency)) * self._scatter("echo")
        delay = path / medium.speed + self._lags[sender, None] / frequency
        return [
            Arrival(echo, delay, 2),
            Arrival(-echo * (1 - self._reflection**2), delay + self.described.reflector.back_echo_delay, 2),
            Arrival(echo * _REVERBERATION, 2 * delay, 2),
        ]

    def _heard(self, sender: str, frequency: float, medium: _Medium, face: complex) -> list[Arrival]:
        if "hydrophone" not in self.by_hand:
            return []
        name, wetted = self.by_hand["hydrophone"]
        hydrophone, path, aim = self.hydrophones[name], self._gap(sender), self._aim(sender)
        offset = self._pair("x2", "y2") - self._pair("x", "y") - self._mounts[sender].offset - path * np.tan(aim)
        tilt = self._pair("a2", "b2") + self._tilts[name] - aim
        radius = math.sqrt(self.transducers[sender].area(frequency) / math.pi)
        field = mean_pressure(medium.wavenumber, radius, hydrophone.radius, path, tuple(offset), tuple(tilt))
        pressure = face * field * (1 + self._off["g2"]) * self._loss(medium, path)
        soaked = 1 - _DRY * math.exp((wetted - self.world.clock.now()) / _WETTING)
        signal = pressure * hydrophone.sensitivity(frequency) * soaked * self._preamplifier * self._scatter(name)
        delay = path / medium.speed + self._lags[sender, name] / frequency
        return [
            Arrival(signal, delay, 1),
            Arrival(signal * _STEM_ECHO, delay + 2 * self.described.hydrophones[name].stem / medium.speed, 1),
            Arrival(signal * _STEM_ECHO * _REVERBERATION, 3 * delay, 1),
        ]

    def _medium(self, frequency: float) -> _Medium:
        speed = water.sound_speed(self.temperature) * (1 + self._off["sound_speed"])
        density = water.density(self.temperature) * (1 + self._off["density"])
        attenuation = water.attenuation(frequency, self.temperature) * (1 + self._off["attenuation"])
        return _Medium(speed, density * speed, 2 * math.pi * frequency / speed, attenuation)

    def _loss(self, medium: _Medium, path: float) -> float:
        return math.exp(-medium.attenuation * path) * (1 + self._off["path_loss"])

    def _scatter(self, what: str) -> float:
        """Whatever makes real repeats scatter (wetting, small bubbles) is drawn anew each time that z turns back."""
        draw = self.world.random(f"scatter {what} {self.slides['z'].reversals}").standard_normal()
        return float(1 + self.world.noise * self.world.state["scatter"] * draw)

    def _gap(self, sender: str) -> float:
        return self.described.geometry.gap_at_zero - self.slides["z"].position + self._mounts[sender].depth

    def _aim(self, sender: str) -> NDArray[np.float64]:
        return self._pair("a", "b") + self._mounts[sender].tilt

    def _pair(self, first: str, second: str) -> NDArray[np.float64]:
        return np.array([self.slides[first].position, self.slides[second].position])

    def _mount(self, name: str) -> _Mount:
        """Nothing is mounted quite true: it is off by the set amounts, in directions that the seed decides."""
        random, state = self.world.random(f"mount {name}"), self.world.state
        sideways, leaning = (np.array([math.cos(a), math.sin(a)]) for a in random.uniform(0, 2 * math.pi, 2))
        depth = random.uniform(-1, 1) * min(state["misalignment.offset"], 2e-3)
        return _Mount(state["misalignment.offset"] * sideways, state["misalignment.tilt"] * leaning, depth)


TWIN = TankTwin
