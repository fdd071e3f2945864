"""What every virtual generator does, whatever its commands."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from ...schema.equipment import Instrument
from ..world import World
from .virtual import CommandError, ScpiInstrument, keyword, number, on_off

OPEN_CIRCUIT = 9.9e37
CONFLICT = -221, "Settings conflict"
_RMS = 2 * math.sqrt(2)


@dataclass(frozen=True)
class Drive:
    """The signal that a virtual generator puts out."""

    frequency: float
    amplitude: float  # Peak to peak into 50 ohms; 0 while the output is off.
    cycles: int | None
    # In arbitrary mode, one cycle from -1 to 1. Each sample is held until the next, and the first between bursts.
    samples: NDArray[np.float64] | None = field(default=None, compare=False)
    flaws: tuple[str, ...] = ()  # Each way in which it is not the plain signal that the other fields describe.

    def sync(self, times: NDArray[np.float64]) -> NDArray[np.float64]:
        """Give the volts at the sync output, which is high during a burst."""
        return np.where((times >= 0) & (times < (self.cycles or 0.5) / self.frequency), 3.3, 0.0)


class VirtualGenerator(ScpiInstrument):
    """The base of the virtual generators. Each offers its `drive`, and the `period` of its sync output.

    `values` holds voltages as the display shows them: for the load that it has been told to assume. A subclass gives
    each key its command with `control`, and declares with `spoiler` each setting that a plain sine needs left alone.
    """

    form: ClassVar[str] = "{:+.13E}"
    highest = highest_burst = 20e6
    least_amplitude = 0.001
    most_cycles = 1e6
    longest_period = 500.0
    burst_gap: float | None = None  # If it lengthens a period that is too short, what it leaves between bursts.

    def __init__(self, described: Instrument, world: World, **start: Any) -> None:
        super().__init__(described, world)
        self.values |= {"output": 0, "frequency": 1e3, "amplitude": 0.1, "offset": 0.0, "load": 50.0, "unit": "VPP"}
        self.values |= {"burst": 0, "cycles": 1, "period": 0.01, "limited": 0, "high": 5.0, "low": -5.0} | start
        self._spoilers: dict[str, tuple[tuple[Any, ...], Any]] = {}
        self._silencers: list[str] = []
        self._readers: dict[str, Callable[[str], Any]] = {
            "frequency": lambda text: number(1e-6, self._highest())(text),
            "amplitude": self._amplitude,
            "load": lambda text: OPEN_CIRCUIT if text.upper().startswith("INF") else number(1, 1e4)(text),
            "unit": keyword("VPP", "VRMS", "DBM"),
            "cycles": lambda text: round(number(1, self.most_cycles)(text)),
            "period": lambda text: number(1e-6, self.longest_period)(text),
            **dict.fromkeys(("output", "burst", "limited"), on_off),
            **dict.fromkeys(("offset", "high", "low"), self._level),
        }

    @property
    def period(self) -> float | None:
        """The time between pulses of its sync output, which runs even with the output off. None if there are none."""
        if any(self._spoilt(key) for key in self._silencers if self.values["burst"] or key == "sync"):
            return None
        return float(self.values["period"] if self.values["burst"] else 1 / self.values["frequency"])

    @property
    def drive(self) -> Drive:
        v = self.values
        waiting = v["burst"] and any(self._spoilt(key) for key in self._silencers if key != "sync")
        # It is a 50 ohm source, whatever load it has been told to assume.
        amplitude = v["amplitude"] * (1 + 50 / v["load"]) / 2 * bool(v["output"] and not waiting)
        flaws = [key for key in self._spoilers if self._spoilt(key) and (v["burst"] or not key.startswith("burst "))]
        cycles = int(v["cycles"]) if v["burst"] else None
        return Drive(v["frequency"], amplitude, cycles, self._samples(), (*flaws, *["offset"] * bool(v["offset"])))

    def control(self, command: str, key: str, form: str | None = None) -> None:
        """Give one of the usual keys of `values` its command and its query."""
        self.on(command, lambda text: self.change(key, self._readers[key](text)))
        self.on(f"{command}?", lambda _: self._show(self._in_unit() if key == "amplitude" else self.values[key], form))

    def declare_reset(self) -> None:
        """Declare *RST, which brings back the settings as they are now."""
        factory = dict(self.values)
        self.on("*RST", lambda _: self.values.update(factory))

    def spoiler(
        self, command: str, name: str, read: Callable[[str], Any], good: Any, bad: Any, *, silences: bool = False
    ) -> None:
        """Declare a setting that is a flaw in the drive unless it is `good`, which may be a tuple of values.

        One whose name begins with "burst " counts only in burst mode. One that `silences` stops the sync pulses.
        """
        self._spoilers[name] = good if isinstance(good, tuple) else (good,), bad
        self._silencers += [name] * silences
        self.values[name] = self._spoilers[name][0][0]
        self._readers[name] = read
        if command:
            self.control(command, name)

    def change(self, key: str, value: Any) -> None:
        """Change a setting, and whatever the instrument changes to suit it."""
        v = self.values
        if key == "burst" and value and v["frequency"] > self.highest_burst:
            raise CommandError(*CONFLICT)
        if key == "load":
            factor = (1 + 50 / v["load"]) / (1 + 50 / value)
            v |= {level: v[level] * factor for level in ("amplitude", "offset", "high", "low")}
        after = v | {key: value}
        reach = after["amplitude"] / 2 - 1e-9
        if after["limited"] and not after["low"] + reach <= after["offset"] <= after["high"] - reach:
            raise CommandError(*CONFLICT)
        v[key] = value
        if v["burst"] and self.burst_gap and v["period"] < (least := v["cycles"] / v["frequency"] + self.burst_gap):
            v["period"] = least
            raise CommandError(*CONFLICT)

    def disturb(self) -> None:
        self.values |= {name: bad for name, (_, bad) in self._spoilers.items()}
        self.values |= {"output": 1, "load": OPEN_CIRCUIT, "unit": "VRMS", "amplitude": 8.0, "offset": 5.0}
        self.values |= {"frequency": 100.0, "burst": 1, "cycles": 40_000, "period": 450.0}
        self.values |= {"limited": int(self.has_limits), "high": 9.0, "low": 1.0}
        super().disturb()

    @property
    def has_limits(self) -> bool:
        return True

    def answer(self, line: str) -> str | bytes | None:
        """Take commands that are joined by semicolons, each with its whole path."""
        replies = [ScpiInstrument.answer(self, command.strip()) for command in line.split(";") if command.strip()]
        return ";".join(str(reply) for reply in replies if reply is not None) or None

    def _samples(self) -> NDArray[np.float64] | None:
        return None

    def _spoilt(self, name: str) -> bool:
        return self.values[name] not in self._spoilers[name][0]

    def _highest(self) -> float:
        return self.highest_burst if self.values["burst"] else self.highest

    def _full(self) -> float:
        """Give the largest amplitude that the display can show."""
        return float(20 / (1 + 50 / self.values["load"]))

    def _show(self, value: Any, form: str | None) -> str:
        return (form or (self.form if isinstance(value, float) else "{}")).format(value)

    def _level(self, text: str) -> float:
        most = self._full() / 2
        return {"MAX": most, "MIN": -most}.get(text.upper()[:3]) or number(-most, most)(text)

    def _in_unit(self) -> float:
        volts = float(self.values["amplitude"])
        decibels = 10 * math.log10((volts / _RMS) ** 2 / 50e-3)
        return {"VPP": volts, "VRMS": volts / _RMS, "DBM": decibels}[self.values["unit"]]

    def _amplitude(self, text: str) -> float:
        unit = "VPP" if text.upper().endswith("VPP") else self.values["unit"]
        volts = float(text.upper().removesuffix("VPP"))
        if unit != "VPP":
            volts = _RMS * (volts if unit == "VRMS" else math.sqrt(50e-3 * 10 ** (volts / 10)))
        return round(number(self._full() * self.least_amplitude / 10, self._full(), digits=4)(str(volts)), 4)
