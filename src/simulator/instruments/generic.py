"""Virtual instruments of no make, which stand in for a driver that has none of its own."""

import json
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ...schema.benches.tank import Analyser
from ...schema.equipment import Instrument, Oscilloscope
from ...schema.fields import Tolerance
from ..world import World
from .e5062a import VirtualE5062A
from .generator import Drive
from .virtual import MARK, ScpiInstrument, VirtualInstrument, keyword, number, on_off

_ANY = number(0, math.inf)
_RAIL = 32_512
_NOISE_CODES = 128  # Half a step of an 8-bit converter, so that a rehearsal expects no better than that.
_WITHIN_A_SAMPLE = np.array([-1, 0, 1]) * math.sqrt(0.15), np.array([5, 8, 5]) / 18  # Gauss's rule for a mean.


class _Generic(ScpiInstrument):
    def __init__(self, described: Instrument, world: World) -> None:
        super().__init__(described, world)
        self.on("*IDN?", lambda _: f"sonocal,{described.driver},0,{MARK}")


class GenericGenerator(_Generic):
    """A generator that plays whatever it is set to."""

    def __init__(self, described: Instrument, world: World) -> None:
        super().__init__(described, world)
        for command, start in {"FREQ": 1e3, "VOLT": 0.0, "NCYC": 1, "PER": 0.01, "LOAD": 50.0}.items():
            self.setting(command, command, start, _ANY)
        self.setting("OUTP", "output", 0, on_off)
        self.setting("BURS", "burst", 0, on_off)
        self.setting("UNIT", "unit", "VPP", keyword("VPP"))
        self.setting("SHAP", "samples", np.zeros(0), lambda text: np.array(json.loads(text), float))

    @property
    def period(self) -> float | None:
        return float(self.values["PER"] if self.values["burst"] else 1 / self.values["FREQ"])

    @property
    def drive(self) -> Drive:
        v = self.values
        samples = v["samples"] if len(v["samples"]) else None
        return Drive(v["FREQ"], v["VOLT"] * v["output"], int(v["NCYC"]) if v["burst"] else None, samples)


class GenericOscilloscope(_Generic):
    """An oscilloscope that captures whatever it is asked for, with the errors of gain and timebase of its entry."""

    described: Oscilloscope

    def __init__(self, described: Oscilloscope, world: World) -> None:
        super().__init__(described, world)
        self._random = world.random("scope noise")
        self._rate = 1 + world.error("scope timebase", described.timebase)
        self._record: list[Any] = []
        self.on("ACQ?", self._acquire)
        self.on("CURV?", self._curve)

    def _acquire(self, argument: str) -> str:
        _, dt, length, sweeps, _ = self._record = json.loads(argument)
        if (period := self.physics.trigger_period(self.described.trigger_channel)) is None:
            return "0"
        self.world.clock.charge(sweeps * max(period, dt * length))
        return "1"

    def _curve(self, argument: str) -> bytes:
        (channel, scale), (start, dt, length, sweeps, smoothed) = json.loads(argument), self._record
        times = start + dt * np.arange(length)
        smoothed = smoothed and sweeps == 1
        parts = zip(*_WITHIN_A_SAMPLE, strict=True) if smoothed else [(0.0, 1.0)]
        volts = sum(weight * self.physics.volts(channel, (times + dt * at) * self._rate) for at, weight in parts)
        per_volt = (1 + self.world.error(f"scope gain {channel}", self.described.gain)) / scale
        sigma = math.hypot(_NOISE_CODES / (16 if smoothed else 1), per_volt * self.physics.noise(channel))
        codes = per_volt * volts + self.world.noise * sigma / math.sqrt(sweeps) * self._random.standard_normal(length)
        data: bytes = np.rint(np.clip(codes, -_RAIL, _RAIL)).astype("<i2").tobytes()
        self.world.clock.charge(self.world.timing.trace)
        return f"#9{len(data):09d}".encode() + data


class GenericMeter(_Generic):
    """An instrument that reads what `physics` gives, within its entry's `accuracy` if that has one."""

    physics: Callable[[], float]

    def __init__(self, described: Instrument, world: World) -> None:
        super().__init__(described, world)
        self.setting("BAND", "bandwidth", 0.0, _ANY)
        self.on("READ?", self._read)

    def _read(self, _: str) -> str:
        true, accuracy = self.physics(), getattr(self.described, "accuracy", Tolerance())
        return f"{true + self.world.error(self.described.address, accuracy, true):.9g}"


class GenericAnalyser(VirtualE5062A):
    """A network analyser with the commands of an E5062A, and no limit to its frequency, level or bandwidth."""

    def __init__(self, described: Analyser, world: World) -> None:
        super().__init__(described, world)
        self.on("*IDN?", lambda _: f"sonocal,{described.driver} like an E5062A,0,{MARK}")
        self.setting("SENSe1:FREQuency:STARt", "start", 3e5, _ANY)
        self.setting("SENSe1:FREQuency:STOP", "stop", 3e9, _ANY)
        self.setting("SENSe1:BANDwidth", "bandwidth", 30e3, _ANY)
        self.setting("SOURce1:POWer", "power", 0.0, number(-200, 200))


GENERIC: dict[str, type[VirtualInstrument]] = {
    "generic generator": GenericGenerator,
    "generic oscilloscope": GenericOscilloscope,
    "generic meter": GenericMeter,
    "generic analyser": GenericAnalyser,
}
