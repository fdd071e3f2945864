"""The simulated radiation force balance."""

import cmath
import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from ...schema.benches.balance import BalanceDescription
from ...schema.fields import Tolerance
from ..instruments.virtual import VirtualInstrument
from ..physics import water
from ..physics.disc import Disc
from ..physics.pan import WARMING, Pan
from ..physics.radiation_force import forward_share
from ..world import Knob, World
from .twin import Twin

_FULL_SAG_FROM = 0.1  # Watts. Below that, the disc warms in proportion to its power.
_GENERATOR = Tolerance(u=1e-6)
_METER_NOISE = 0.005
_NOISE = 5e-4  # Volts, at the oscilloscope.


class _Watched(VirtualInstrument):
    """A virtual instrument that tells the bench after each message, since a balance remembers when its load changed."""

    def __init__(self, instrument: VirtualInstrument, changed: Callable[[], None]) -> None:
        super().__init__(instrument.described, instrument.world)
        self._instrument, self._changed = instrument, changed

    def receive(self, data: bytes) -> bytes:
        reply = self._instrument.receive(data)
        self._changed()
        return reply


class BalanceTwin(Twin):
    """The simulated twin of the radiation force balance."""

    knobs: ClassVar[Mapping[str, Knob]] = {
        "water.temperature": Knob(21.0, "degC", (0, 40)),
        "water.oxygen": Knob(2.5, "mg/l"),
        "air.temperature": Knob(21.5, "degC", (0, 50)),
        "air.humidity": Knob(0.55, bounds=(0, 1)),
        "air.pressure": Knob(98.5e3, "Pa"),
        "balance.load": Knob(0.03, "kg"),
        "balance.noise": Knob(1.0),
        "balance.response": Knob(1.0, "s", (0.05, 1000)),
        "bumps": Knob(1.5, bounds=(0, 3600)),
        "sag": Knob(0.05, bounds=(0, 0.3)),
        "scatter": Knob(0.005, bounds=(0, 0.3)),
        "resonance.shift": Knob(0.0, bounds=(-0.5, 0.5)),
    }

    def __init__(self, described: BalanceDescription, world: World) -> None:
        super().__init__(world)
        self.described, state = described, world.state
        self.pan = Pan(world)
        self.generator = self.essential("generator", described.generator)
        self.balance = self.essential("balance", described.balance, self)
        self.instruments[described.generator.address] = _Watched(self.generator, self._follow_the_drive)
        self.install(described.scope, self)
        if described.counter:
            self.install(described.counter, self)
        self.temperature = float(state["water.temperature"])
        self.thermometer("thermometer", described.thermometer, lambda: self.temperature)
        if described.air_thermometer:
            self.thermometer("air_thermometer", described.air_thermometer, partial(float, state["air.temperature"]))
        self.readings["hygrometer"] = partial(float, 100 * state["air.humidity"])
        self.readings["barometer"] = partial(float, state["air.pressure"])
        self.readings["oxygen_meter"] = partial(float, state["water.oxygen"])
        self.readings["voltmeter"] = lambda: self._last_voltage * (1 + self._voltage_errors[bool(self._meter)])
        self.readings["power_meter"] = self._read_the_meter
        self.discs = {name: Disc.of(name, entry, world) for name, entry in described.transducers.items()}
        self.weights = {name: world.true(f"weight {name}", entry.mass) for name, entry in described.weights.items()}
        self._off = {
            name: world.error(name, t) for name, t in dict(described.method).items() if isinstance(t, Tolerance)
        }
        self._gain = 1 + world.error("balance gain", described.balance.gain)
        self._clock_rate = 1 + (
            world.error("generator", _GENERATOR) if described.counter else self._off["generator_frequency"]
        )
        self._voltage_errors = self._draw_voltage_errors()
        self._mountings = described.mountings()
        self._scatter, self._meter_noise = world.random("scatter"), world.random("meter noise")
        self._drive: tuple[float, float] | None = None
        self._weight: tuple[str, float] | None = None
        self._meter: str | None = None
        self._scattered = 1.0
        self._power = self._last_power = self._last_voltage = 0.0
        self._exposures: list[tuple[float, float]] = []  # When each began, and its push.

    def truth(self, point: Mapping[str, Any]) -> float | None:
        quantity, details = point["quantity"], point["details"]
        if quantity == "deviation":
            weight = self.weights[details["weight"]]
            return self._indicated(weight) - weight
        if quantity == "meter_response":
            return self._meter_response(point["item"])
        if quantity == "extrapolated_mass":
            return next(push for began, push in self._exposures if began >= details["switched_on"])
        disc = self.discs[point["item"]]
        resonance, conductance = disc.nearest(point["frequency"])
        if quantity == "relative_power":
            return (
                disc.admittance(details["drive_frequency"]).real / disc.admittance(details["reference_frequency"]).real
            )
        if quantity in ("power", "maintained_power"):
            # In maintaining the unit, the nominal voltage is what the voltmeter reads on a later day.
            misread = 1 + self._voltage_errors[1] * (details["mode"] == "maintain")
            gain = self.world.state["item.gain"] if quantity == "power" else 1.0
            return float(conductance * gain * (details["nominal_voltage"] / misread) ** 2)
        gain = self.world.state["item.gain"]
        known = {"conductance": conductance * gain, "resonance_frequency": resonance, "power_ratio": gain}
        return known.get(quantity)

    def weigh(self, time: float) -> float:
        placed = self.by_hand.get("weight")
        if placed and placed != self._weight and placed[1] <= time:
            self.pan.advance(placed[1])
            self._weight, self.pan.weight = placed, self._indicated(self.weights.get(placed[0], 0.0))
        return self.pan.weigh(time)

    def frequency(self, channel: int, gate: float) -> float | None:
        drive = self.generator.drive
        return drive.frequency * self._clock_rate if channel == 1 and drive.amplitude else None

    def trigger_period(self, channel: int) -> float | None:
        return self.generator.period if channel == self.described.scope.trigger_channel else None

    def noise(self, channel: int) -> float:
        return _NOISE

    def volts(self, channel: int, times: NDArray[np.float64]) -> NDArray[np.float64]:
        frequency, voltage, admittance = self._circuit()
        if self._meter and not self.described.voltmeter:
            voltage *= (1 + self._voltage_errors[1]) / (1 + self._voltage_errors[0])
        channels = self.described.channels
        wired = {channels.voltage: voltage, channels.current: voltage * admittance * self.described.current_probe}
        size, phase = cmath.polar(wired.get(channel, 0j))
        return math.sqrt(2) * size * np.sin(2 * np.pi * frequency * times + phase)

    def _circuit(self) -> tuple[float, complex, complex]:
        """Give the drive's frequency, the RMS voltage across the transducer, and its admittance."""
        drive, name = self.generator.drive, self._mounted()[0]
        frequency = drive.frequency * self._clock_rate
        admittance = self.discs[name].admittance(frequency) if name else 0j
        return frequency, drive.amplitude * self.described.volts_per_volt(admittance), admittance

    def _mounted(self) -> tuple[str | None, str | None]:
        return self._mountings.get(self.state_of("transducer") or "", (None, None))

    def _follow_the_drive(self) -> None:
        drive, state, now = self.generator.drive, self.world.state, self.world.clock.now()
        changed = (drive.frequency, drive.amplitude) if drive.amplitude and drive.cycles is None else None
        if changed == self._drive:
            return
        self.balance.catch_up()
        self.weigh(now)
        began, self._drive = self._drive is None, changed
        name, self._meter = self._mounted()
        if changed is None or name is None:
            self._last_power = self._power * (1 - self.pan.sag * self.pan.warmth)
            self.pan.push = self.pan.heat = self._power = 0.0
            return
        if began:
            self._scattered = 1 + self.world.noise * state["scatter"] * self._scatter.standard_normal()
        frequency, voltage, admittance = self._circuit()
        self._last_voltage = abs(voltage)
        nominal = self.described.transducers[name].nearest(frequency).conductance * abs(voltage) ** 2
        floor = Tolerance(u=self.described.transducers[name].detuning.floor / math.sqrt(3), distribution="rectangular")
        tuning = 1 + self.world.error(f"tuning {name}", floor)
        warm_water = 1 + self._off["temperature_coefficient"] * (self.temperature - 21.5)
        self._power = abs(voltage) ** 2 * admittance.real * state["item.gain"] * self._scattered * tuning * warm_water
        self.pan.heat = min(nominal / _FULL_SAG_FROM, 1.0)
        self.pan.sag = state["sag"] / -math.expm1(-self.described.exposure.longest_at(0.9 * nominal) / WARMING)
        self.pan.push = 0.0 if self._meter else self._push(self.discs[name], frequency)
        self._exposures.append((now, self.pan.push))

    def _push(self, disc: Disc, frequency: float) -> float:
        """Give what the balance indicates for the power that is being radiated."""
        world, target, off = self.world, self.described.target, self._off
        speed = water.sound_speed(self.temperature) * (1 + off["sound_speed"])
        attenuation = water.attenuation(frequency, self.temperature) * (1 + off["attenuation"])
        arriving = self._power * math.exp(-2 * attenuation * world.true("distance", target.distance))
        force = arriving / speed * forward_share(2 * math.pi * frequency * disc.radius / speed, disc.half_angle)
        if target.cone_angle:
            # What is reflected leaves at twice that angle to the way back, and its recoil adds to the push.
            force *= 1 + math.cos(2 * world.true("cone", target.cone_angle))
        force *= (1 + off["target_factor"]) * (1 + off["method_factor"])
        return self._indicated(force / world.true("gravity", self.described.gravity))

    def _indicated(self, mass: float) -> float:
        if not mass:
            return 0.0
        return mass * self._gain + self.world.error("balance linearity", self.described.balance.linearity, mass)

    def _draw_voltage_errors(self) -> tuple[float, float]:
        """Give the error of the drive's reading at the balance, and the correlated one at a power meter."""
        described, r = self.described, self.described.method.voltage_correlation
        name = "voltmeter" if described.voltmeter else f"scope gain {described.channels.voltage}"
        gain = (described.voltmeter or described.scope).gain
        first = self.world.error(name, gain)
        return first, r * first + math.sqrt(1 - r**2) * self.world.error("second voltage", gain)

    def _meter_response(self, meter: str) -> float:
        draw = self.world.noise * self.world.random(f"meter {meter}").uniform(-0.5, 0.5)
        return float(self.world.state["item.gain"] * (1 + draw * self.described.meters[meter].limit))

    def _read_the_meter(self) -> float:
        if self._meter is None:
            return 0.0
        noise = self.world.noise * _METER_NOISE * self._meter_noise.standard_normal()
        step = self.described.meters[self._meter].readability
        return step * round(self._last_power * self._meter_response(self._meter) * (1 + noise) / step)


TWIN = BalanceTwin
