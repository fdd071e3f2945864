"""The simulated hydrophone tank."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar

import numpy as np
from numpy.polynomial.chebyshev import chebfit, chebpts1, chebval
from numpy.typing import NDArray

from ...schema.benches.tank import TankDescription
from ...units import quantity
from ..free_field import METHODS, FreeField, free_field
from ..instruments.afg3021 import VirtualAFG3021
from ..instruments.generator import Drive
from ..instruments.mechanics import Slide
from ..physics import bursts, transient, water
from ..physics.artefacts import Hydrophone, Transducer
from ..physics.bursts import Arrival
from ..physics.piston import Pair, mean_pressure
from ..physics.water import Medium
from ..sources import SOURCE_OHMS, OwnDrive, Source
from ..world import Knob, World
from .twin import Twin

_STEM_ECHO = 0.08  # From the shoulder of the hydrophone's needle.
_REVERBERATION = 0.15  # What comes back for a second crossing.
_TIMED = ("pulse_duration", "working_frequency")  # These feel the phase of a wave under its envelope.
_PICKUP = 2e-4  # Of the drive, on the hydrophone's cable.
_LEAK = 5e-6  # The same, with the network analyser's cables.
_WALL = 0.1  # From the beam's axis, where the profile does not say.
_WALL_ECHO = 0.15  # At low frequencies. It halves by 10 MHz, as the beam narrows.
_DRY = 0.05  # A hydrophone reads this much low when it is first wetted,
_WETTING = 540.0  # and recovers with this time constant.
_LONG_AGO = 100_000  # The cycles since a continuous tone began.
_WEAK = 1e-3  # Volts that make no harmonics.
_NOISE = {"echo": 5e-4, "current": 5e-4, "voltage": 5e-4, "hydrophone": 9e-4}


@dataclass(frozen=True)
class _Mount:
    offset: NDArray[np.float64]
    tilt: NDArray[np.float64]
    depth: float


class TankTwin(Twin):
    """The simulated twin of the hydrophone tank."""

    knobs: ClassVar[Mapping[str, Knob]] = {
        "water.temperature": Knob(21.0, "degC", (0, 40)),
        "water.warming": Knob(0.0, bounds=(-10, 10)),  # In kelvin an hour.
        "source.gain": Knob(1.0, bounds=(0, 1000)),
        "source.dead_patch": Knob(0.0, bounds=(0, 0.5)),
        "misalignment.offset": Knob(1.5e-3, "m"),
        "misalignment.depth": Knob(None, "m", (-0.1, 0.1)),  # By default it is drawn, within the offset and 2 mm.
        "misalignment.tilt": Knob(None, "rad"),  # By default half of max_tilt, for each of the two mounts.
        "scatter": Knob(0.03, bounds=(0, 0.3)),
        "noise": Knob(1.0),
        "amplifier.drift": Knob(0.0, bounds=(-1, 1)),
        "transducer.drift": Knob(0.0, bounds=(-0.2, 0.2)),
        "item.ripple": Knob(0.0, bounds=(0, 0.5)),
        "pivot": Knob(0.0, "m", (-0.05, 0.05)),  # How far the hydrophone's tip is ahead of the axes that turn it.
        "lost_steps": Knob(0.0, bounds=(0, 0.05)),
        "backlash": Knob(0.0, "m", (0, 2e-3)),
        "backlash.tilt": Knob(0.0, "rad", (0, 0.03)),
    }

    def __init__(self, described: TankDescription, world: World) -> None:
        super().__init__(world)
        self.described = described
        reflector, preamplifier, probe = described.reflector, described.preamplifier, described.current_probe
        self.temperature = float(world.state["water.temperature"])
        self.generator: VirtualAFG3021 = self.essential("generator", described.generator)
        self.install(described.scope, self)
        self.thermometer("thermometer", described.thermometer, self._water_temperature)
        self.slides = {name: self.slide(axis) for name, axis in described.axes.present.items()}
        self.readings |= {name: partial(_shown, slide) for name, slide in self.slides.items()}
        self.readings["gap"] = lambda: self._gap(self.state_of("transducer"))
        self.shorted = self.actuator("short", described.short)
        self.reflecting = self.actuator("reflector", reflector) if reflector else lambda: False
        self.sweeping = self.actuator("changeover", described.changeover)
        self.transducers = {name: Transducer.of(name, t, world) for name, t in described.transducers.items()}
        capacitance = preamplifier and preamplifier.input_capacitance
        load = world.true("preamplifier capacitance", capacitance) if capacitance else 0.0
        self.hydrophones = {name: Hydrophone.of(name, h, world, load) for name, h in described.hydrophones.items()}
        self._pairs = described.soaking_pairs()
        if described.analyser:
            self.install(described.analyser, self)
            self._sweep_gain = world.true("analyser gain", described.analyser.gain)
        self._wiring = {number: name for name, number in described.wires.items()}
        self._off = {name: world.error(name, tolerance) for name, tolerance in dict(described.method).items()}
        self._probe = world.true("current probe", probe.sensitivity) if probe else 0.0
        self._preamplifier = world.true("preamplifier", preamplifier.gain) if preamplifier else 1.0
        self._reflection = world.true("reflection", reflector.reflection) if reflector else 0.0
        self._standoff, self._back_echo = (reflector.standoff, reflector.back_echo_delay) if reflector else (0.0, 0.0)
        stability = described.amplifier and described.amplifier.stability
        self._short_gain = 1 + (world.error("amplifier", stability) if stability else 0.0)
        # Where a channel shows the drive, its delay cancels.
        self._late = 0.0 if described.channels.monitor else self._off["trigger_delay"]
        self._lags = {
            (sender, receiver): world.error(f"lag {sender} {receiver}", described.method.arrival_cycles)
            for sender in self.transducers
            for receiver in (None, *self.hydrophones)
        }
        self._mounts = {name: self._mount(f"transducer {name}") for name in self.transducers}
        self._tilts = {name: self._mount(f"hydrophone {name}").tilt for name in self.hydrophones}
        self._plate_tilt = self._mount("reflector").tilt / 5
        # The errors of the plane-wave formulas are taken as the source's own, so that its power and its field agree.
        level = (1 + self._off["g2"]) * (1 + self._off["path_loss"])
        impedance = self._medium(1.0, self.temperature).impedance
        self.sources = {
            name: Source.of(name, entry, self.transducers[name], world, impedance, level)
            for name, entry in described.transducers.items()
        }
        self._responses = {name: partial(Hydrophone.open_circuit, each) for name, each in self.hydrophones.items()}
        self.greatest_pressure = 0.0  # Of either sign, on the mounted hydrophone's element at any capture.

    def truth(self, point: Mapping[str, Any]) -> float | None:
        frequency, details = point["frequency"], point.get("details") or {}
        if point.get("method") in METHODS:
            return self._field_truth(point, details)
        if point["quantity"] == "sensitivity":
            hydrophone = self.hydrophones[point["item"]]
            return hydrophone.sensitivity(frequency) / (hydrophone.loading if details.get("open_circuit") else 1)
        if point["quantity"] == "phase":
            return self.hydrophones[point["item"]].phase(frequency, details["band"], details["delay"])
        if point["quantity"] in ("transfer_impedance", "transfer_ratio", "received_voltage", "transmission"):
            sender, name = details["transducer"], point["item"]
            pressure = self._pressure(sender, name, frequency, details["distance"])
            per_ampere = abs(pressure) * self.hydrophones[name].sensitivity(frequency)
            impedance = self.transducers[sender].impedance(frequency)
            amperes = {
                "transfer_impedance": 1.0,
                "transfer_ratio": 1 / abs(impedance),
                "received_voltage": details.get("drive", 0.0) / abs(SOURCE_OHMS + impedance),
                "transmission": 2 / abs(SOURCE_OHMS + impedance),
            }
            return float(per_ampere * amperes[point["quantity"]])
        if point["quantity"] == "transmitting_response":
            return abs(self.transducers[point["item"]].response(frequency, self._medium(frequency).impedance))
        if point["quantity"] == "effective_area":
            return self.transducers[point["item"]].area(frequency)
        if point["quantity"] == "effective_radius":
            return math.sqrt(self.transducers[point["item"]].area(frequency) / math.pi)
        if point["quantity"] == "near_field_length":
            return self.transducers[point["item"]].area(frequency) * self._medium(frequency).wavenumber / 2 / math.pi**2
        if point["quantity"] == "path_length":  # An alignment leaves the axes at its peak.
            gap = self._gap(self.by_hand["transducer"][0])
            return gap if point["item"] in self.hydrophones else 2 * (gap - self._standoff)
        if point["quantity"] == "hydrophone_radius":
            return self.hydrophones[point["item"]].radius
        return None

    def worked(self, device: str, state: str) -> None:
        if slide := self.slides.get(device):
            slide.move(slide.count_at(quantity(state, slide.described.unit)))

    def share_of_peak(self, frequency: float) -> float:
        """Give what the mounted hydrophone hears, over what it would on the beam's axis and facing it."""
        sender, name = self.by_hand["transducer"][0], self.by_hand["hydrophone"][0]
        place = self._place(sender, name)
        return abs(self._pressure(sender, name, frequency, *place) / self._pressure(sender, name, frequency, place[0]))

    def pressure_share(self, frequency: float, cycles: int) -> float:
        """Give the root of the pulse integral where the hydrophone is, over that at the focus, both for a point.

        The drive is a weak one, unless the source drives itself.
        """
        sender = self.by_hand["transducer"][0]
        field = self._free_field(sender, frequency, _WEAK, cycles)
        if not field.emission.amplitude:
            return 0.0
        if self.sources[sender].follows_envelope(cycles):
            path, (x, y), _ = self._place(sender, self.state_of("hydrophone") or self.described.item)
            place = x, y, path
        else:
            place = self._in_the_beam(sender)
        return math.sqrt(field.integral(place) / field.integral((0.0, 0.0, field.focus)))

    def trigger_period(self, channel: int | str) -> float | None:
        if channel != self.described.scope.trigger_channel:
            return None
        return own.repetition if (own := self._own_drive()) else self.generator.period

    def noise(self, channel: int) -> float:
        return float(_NOISE.get(self._wiring.get(channel, ""), 0.0) * self.world.state["noise"])

    def volts(self, channel: int, times: NDArray[np.float64]) -> NDArray[np.float64]:
        own, wire, sender = self._own_drive(), self._wiring.get(channel), self.state_of("transducer")
        drive = Drive(own.frequency, own.volts, math.ceil(own.cycles)) if own else self.generator.drive
        if channel == self.described.scope.trigger_channel:
            return drive.sync(times)
        if wire is None or not drive.amplitude or self.sweeping() or (own and wire != "hydrophone"):
            return np.zeros_like(times)
        # The peak EMF behind the amplifier's 50 ohms equals the peak-to-peak voltage across a matched load.
        emf = own.volts if own else drive.amplitude * self.described.drive_gain * self._drift("amplifier")
        frequency, cycles, times = drive.frequency, own.cycles if own else drive.cycles, times - self._late
        if wire == "hydrophone" and sender and not self.sources[sender].follows_envelope(cycles) and not self.shorted():
            pickup = bursts.volts([Arrival(_PICKUP * emf, 0, 0)], frequency, cycles, times)
            return pickup + self._transient(sender, frequency, emf, cycles, times)
        return bursts.volts(self._arrivals(wire, emf, frequency), frequency, cycles, times)

    def transmissions(self, frequencies: NDArray[np.float64]) -> list[tuple[float, Any]]:
        """Give each way from the network analyser's port 1 to its port 2: its delay, and its S21 less that delay."""
        sender, name = self.state_of("transducer"), self.state_of("hydrophone")
        if not self.sweeping():
            return []
        gain = self._sweep_gain * self._drift("amplifier")
        ways: list[tuple[float, Any]] = [(0.0, _LEAK * gain)]
        if sender is None or name is None or self.shorted() or self.reflecting():
            return ways
        place, middle, half = self._place(sender, name), frequencies.mean(), np.ptp(frequencies) / 2 or 1.0
        # But for the resonance the field is smooth in frequency, so a few values stand for a sweep's thousands.
        nodes, transducer = chebpts1(3 + int(half / 500e3)), self.transducers[sender]
        per_volt = [
            2
            * self._pressure(sender, name, f, *place)
            / (SOURCE_OHMS + transducer.impedance(f))
            / transducer.resonance(f)
            for f in middle + half * nodes
        ]
        field = chebval((frequencies - middle) / half, chebfit(nodes, per_volt, len(nodes) - 1))
        field = field * transducer.resonance(frequencies)
        hydrophone = self.hydrophones[name]
        direct = gain * field * hydrophone.open_circuit(frequencies) * hydrophone.loading * self._state(name)
        path, speed = place[0], self._medium(middle).speed
        by_wall = math.hypot(path, 2 * (self.described.geometry.nearest_wall or _WALL))
        return [
            *ways,
            (path / speed, direct),
            ((path + 2 * self.described.hydrophones[name].stem) / speed, direct * _STEM_ECHO),
            (by_wall / speed, -direct * _WALL_ECHO / (1 + frequencies / 10e6)),
            (3 * path / speed, direct * _STEM_ECHO * _REVERBERATION),
        ]

    def _field_truth(self, point: Mapping[str, Any], details: Mapping[str, Any]) -> float | None:
        if (source := self.sources.get(point["item"])) is None or not (source.own or details.get("drive")):
            return None
        cycles = details.get("cycles") or 0
        if source.own and point["method"] != "hologram":
            cycles = source.own.cycles
        sender, frequency, name = point["item"], point["frequency"], details.get("hydrophone")
        field = self._free_field(sender, frequency, details.get("drive", 0.0), cycles)
        if cycles and name and source.follows_envelope(cycles) and point["quantity"] in _TIMED:
            wave = self._pressure(sender, name, frequency, field.focus, (0.0, 0.0), (0.0, 0.0))
            wave /= SOURCE_OHMS + self.transducers[sender].impedance(frequency)
            phase = float(np.angle(wave)) + 2 * math.pi * self._lags[sender, name]
            field = self._free_field(sender, frequency, details["drive"], cycles, phase)
        details = {**details, "channel": point.get("channel")}
        return field.truth(
            point["quantity"], details, (source.own and source.own.repetition) or details.get("repetition")
        )

    def _free_field(self, sender: str, frequency: float, volts: float, cycles: float, phase: float = 0.0) -> FreeField:
        if own := self.sources[sender].own:
            frequency, volts, cycles = own.frequency, own.volts, cycles and own.cycles
        medium = self._medium(frequency, float(self.world.state["water.temperature"]))
        return free_field(self.sources[sender], medium, frequency, volts, cycles, phase)

    def _arrivals(self, wire: str, emf: float, frequency: float) -> list[Arrival]:
        if self.shorted():
            return [Arrival(self._probe * emf * self._short_gain / SOURCE_OHMS, 0, 0)] if wire == "current" else []
        sender = self.state_of("transducer")
        if sender is None:
            return [Arrival(emf, 0, 0)] if wire in ("echo", "voltage") else []
        impedance = self.transducers[sender].impedance(frequency)
        current = emf / (SOURCE_OHMS + impedance)
        if wire == "current":
            return [Arrival(self._probe * current, 0, 0)]
        if wire == "voltage":
            return [Arrival(current * impedance, 0, 0)]
        medium = self._medium(frequency)
        if wire == "echo":
            face = current * self.transducers[sender].response(frequency, medium.impedance)
            echoes = self._echoes(sender, frequency, medium, face) if self.reflecting() else []
            return [Arrival(current * impedance, 0, 0), *echoes]
        heard = [] if self.reflecting() else self._heard(sender, frequency, medium, current)
        return [Arrival(_PICKUP * emf, 0, 0), *heard]

    def _echoes(self, sender: str, frequency: float, medium: Medium, face: complex) -> list[Arrival]:
        """The plate shows the transducer its own image, twice as far away and tilted twice as much."""
        transducer = self.transducers[sender]
        area = transducer.area(frequency)
        radius = math.sqrt(area / math.pi)
        path = 2 * (self._gap(sender) - self._standoff)
        tilt = self._aim(sender) - self._plate_tilt
        field = mean_pressure(medium.wavenumber, radius, radius, path, tuple(path * tilt), tuple(2 * tilt))
        pressure = face * field * (1 + self._off["g1"]) * self._reflection * self._loss(medium, path)
        # By reciprocity it receives as well as it sends. The amplifier's 50 ohms then load its open-circuit voltage.
        receiving = 2 * area / medium.impedance * transducer.response(frequency, medium.impedance)
        echo = (
            pressure * receiving * SOURCE_OHMS / (SOURCE_OHMS + transducer.impedance(frequency)) * self._scatter("echo")
        )
        delay = path / medium.speed + self._lags[sender, None] / frequency
        return [
            Arrival(echo, delay, 2),
            Arrival(-echo * (1 - self._reflection**2), delay + self._back_echo, 2),
            Arrival(echo * _REVERBERATION, 2 * delay, 2),
        ]

    def _heard(self, sender: str, frequency: float, medium: Medium, current: complex) -> list[Arrival]:
        if (name := self.state_of("hydrophone")) is None:
            return []
        path, offset, tilt = self._place(sender, name)
        pressure = current * self._pressure(sender, name, frequency, path, offset, tilt)
        self.greatest_pressure = max(self.greatest_pressure, abs(pressure))
        hydrophone, lag = self.hydrophones[name], self._lags[sender, name]
        # The lag is the envelope's alone: the steady wave keeps its phase.
        turned = hydrophone.open_circuit(frequency) * np.exp(2j * np.pi * lag)
        signal = pressure * turned * hydrophone.loading * self._state(name)
        beyond_the_rim = max(math.hypot(*offset) - math.sqrt(self.transducers[sender].area(frequency) / math.pi), 0)
        delay = math.hypot(path, beyond_the_rim) / medium.speed + lag / frequency
        signal *= np.exp(1j * medium.wavenumber * (math.hypot(path, beyond_the_rim) - path))  # The delay has that too.
        return [
            Arrival(signal, delay, 1),
            Arrival(signal * _STEM_ECHO, delay + 2 * self.described.hydrophones[name].stem / medium.speed, 1),
            Arrival(signal * _STEM_ECHO * _REVERBERATION, 3 * delay, 1),
        ]

    def _transient(
        self, sender: str, frequency: float, emf: float, cycles: float | None, times: NDArray[np.float64]
    ) -> NDArray[np.float64]:
        """Give what the hydrophone hears of a source whose whole waveform is computed."""
        if (name := self.state_of("hydrophone")) is None or self.reflecting():
            return np.zeros_like(times)
        hydrophone, medium, place = self.hydrophones[name], self._medium(frequency), self._in_the_beam(sender)
        element = transient.Element(hydrophone.radius, self._place(sender, name)[2], self._responses[name])
        # A drive that drifts a little between sweeps scales the waveform that is already at hand.
        rounded = float(f"{emf:.4g}") or 1.0
        emission = self.sources[sender].emission(frequency, rounded, cycles)
        waveform, greatest = transient.receive(emission, medium, place, element)
        self.greatest_pressure = max(self.greatest_pressure, greatest * abs(emf / rounded))
        # The lag delays the whole pulse: to move its envelope alone would change its peaks.
        times = times - self._lags[sender, name] / frequency + (0 if cycles else _LONG_AGO / frequency)
        stem, crossing = 2 * self.described.hydrophones[name].stem / medium.speed, 2 * place[2] / medium.speed
        echoes = waveform.at(times - stem) + _REVERBERATION * waveform.at(times - crossing)
        return (waveform.at(times) + _STEM_ECHO * echoes) * (emf / rounded * hydrophone.loading * self._state(name))

    def _own_drive(self) -> OwnDrive | None:
        sender = self.state_of("transducer")
        return self.sources[sender].own if sender else None

    def _in_the_beam(self, sender: str) -> transient.Place:
        """Give the hydrophone's place in the transducer's own frame, to which a scan's plane is slightly tilted."""
        gap, (a, b) = self._gap(sender), self._aim(sender).tolist()
        x, y = self._sideways(sender).tolist()
        x, z = x * math.cos(a) - gap * math.sin(a), gap * math.cos(a) + x * math.sin(a)
        return x, y * math.cos(b) - z * math.sin(b), z * math.cos(b) + y * math.sin(b)

    def _sideways(self, sender: str) -> NDArray[np.float64]:
        swung = self.world.state["pivot"] * np.sin(self._pair("a2", "b2"))
        return np.asarray(self._pair("x2", "y2") - self._pair("x", "y") - self._mounts[sender].offset - swung)

    def _place(self, sender: str, name: str) -> tuple[float, Pair, Pair]:
        """Give a hydrophone's distance, its offset from the beam's axis, and its tilt."""
        path, aim = self._gap(sender), self._aim(sender)
        offset = self._pair("x2", "y2") - self._pair("x", "y") - self._mounts[sender].offset - path * np.tan(aim)
        offset -= self.world.state["pivot"] * np.sin(self._pair("a2", "b2"))
        return path, tuple(offset), tuple(self._pair("a2", "b2") + self._tilts[name] - aim)

    def _pressure(
        self, sender: str, name: str, frequency: float, path: float, offset: Pair = (0.0, 0.0), tilt: Pair = (0.0, 0.0)
    ) -> complex:
        """Give the mean pressure on a hydrophone for each ampere of drive."""
        transducer, medium = self.transducers[sender], self._medium(frequency)
        radius = math.sqrt(transducer.area(frequency) / math.pi)
        field = mean_pressure(medium.wavenumber, radius, self.hydrophones[name].radius, path, offset, tilt)
        face = transducer.response(frequency, medium.impedance)
        return face * field * (1 + self._off["g2"]) * self._loss(medium, path)

    def _state(self, name: str) -> float:
        """Give what the mounted hydrophone's signal is multiplied by just now, up to the preamplifier's output."""
        wetted, gain = self.by_hand["hydrophone"][1], self._preamplifier
        pair, racked = self.by_hand.get("rack", ("", 0.0))
        if name in self._pairs.get(pair, ()):
            wetted = min(wetted, racked)
            gain *= 1 + self.world.error(pair, self.described.substitution.linearity) * (name == self._pairs[pair][0])
        soaked = 1 - _DRY * math.exp((wetted - self.world.clock.now()) / _WETTING)
        return soaked * gain * self._scatter(name) * self._drift("transducer")

    def _drift(self, what: str) -> float:
        return float(1 + self.world.state[f"{what}.drift"] * self.world.clock.now() / 3600)

    def _water_temperature(self) -> float:
        """It warms in steps of 0.1 mK, so that the sweeps of one capture mostly share a waveform."""
        return self.temperature + round(float(self.world.state["water.warming"]) * self.world.clock.now() / 3600, 4)

    def _medium(self, frequency: float, temperature: float | None = None) -> Medium:
        temperature = self._water_temperature() if temperature is None else temperature
        speed = water.sound_speed(temperature) * (1 + self._off["sound_speed"])
        density = water.density(temperature) * (1 + self._off["density"])
        attenuation = water.attenuation(frequency, temperature) * (1 + self._off["attenuation"])
        return Medium(speed, density * speed, 2 * math.pi * frequency / speed, attenuation)

    def _loss(self, medium: Medium, path: float) -> float:
        return math.exp(-medium.attenuation * path) * (1 + self._off["path_loss"])

    def _scatter(self, what: str) -> float:
        """What makes real repeats scatter (wetting, small bubbles) is drawn anew whenever the distance turns back."""
        slide = self.slides.get(self.described.axes.distance or "")
        draw = self.world.random(f"scatter {what} {slide.reversals if slide else 0}").standard_normal()
        return float(1 + self.world.noise * self.world.state["scatter"] * draw) * self.world.faults.clearness()

    def _gap(self, sender: str | None) -> float:
        toward, away = self._pair("z", "z2").tolist()
        return float(
            self.described.geometry.gap_at_zero - toward + away + (self._mounts[sender].depth if sender else 0)
        )

    def _aim(self, sender: str) -> NDArray[np.float64]:
        return self._pair("a", "b") + self._mounts[sender].tilt

    def _pair(self, first: str, second: str) -> NDArray[np.float64]:
        return np.array([self.slides[name].position if name in self.slides else 0.0 for name in (first, second)])

    def _mount(self, name: str) -> _Mount:
        """Nothing is mounted quite true: it is off by the set amounts, in directions that the seed decides."""
        random, state = self.world.random(f"mount {name}"), self.world.state
        sideways, leaning = (np.array([math.cos(a), math.sin(a)]) for a in random.uniform(0, 2 * math.pi, 2))
        depth = random.uniform(-1, 1) * min(state["misalignment.offset"], 2e-3)
        depth = depth if state["misalignment.depth"] is None else state["misalignment.depth"]
        tilt = (
            self.described.geometry.max_tilt / 2 if state["misalignment.tilt"] is None else state["misalignment.tilt"]
        )
        return _Mount(state["misalignment.offset"] * sideways, tilt * leaning, depth)


def _shown(slide: Slide) -> float:
    """Give what the scale of a manual axis shows."""
    return slide.count * slide.described.step - slide.described.zero


TWIN = TankTwin
