"""The cables between a bench and its oscilloscope, and what a person can get wrong in them."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..schema.equipment import Oscilloscope
from .instruments.generator import Drive
from .world import World

_PROBE = 10
_NOISE = 2e-4  # Volts, from the generator.


class Cabling:
    """What an oscilloscope's sockets receive: the `bench`'s signals, through cables that may be at fault.

    A cable is known by the channel that the profile gives it. While `straight` names one, its far end is on the
    generator's output, and no other carries anything but the sync pulses.
    """

    def __init__(self, bench: Any, described: Oscilloscope, world: World, generator: Callable[[], Any]) -> None:
        self.straight: int | None = None
        self._bench, self._trigger, self._generator = bench, described.trigger_channel, generator
        self._state = world.state
        swapped = [int(number) for number in self._state.get("wiring.swapped", "").split(",") if number]
        self._cables: dict[Any, Any] = dict(zip(swapped, reversed(swapped), strict=True))

    def __getattr__(self, name: str) -> Any:
        return getattr(self._bench, name)

    def trigger_period(self, channel: Any) -> Any:
        cable = self._cables.get(channel, channel)
        if self._state.get("wiring.sync") == "unplugged":
            return None
        if self.straight is None:
            return self._bench.trigger_period(cable)
        return self._generator().period if cable == self._trigger else None

    def noise(self, channel: int) -> Any:
        noise = self._bench.noise(self._cables.get(channel, channel)) if self.straight is None else _NOISE
        return noise / _PROBE if self._has("probe", channel) else noise

    def volts(self, channel: int, times: NDArray[np.float64]) -> Any:
        cable = self._cables.get(channel, channel)
        volts = self._bench.volts(cable, times) if self.straight is None else self._straight(cable, times)
        volts = volts / _PROBE if self._has("probe", channel) else volts
        return -volts if self._has("inverted", channel) else volts

    def _has(self, fault: str, channel: int) -> bool:
        return bool(self._state.get(f"wiring.{fault}") == str(channel))

    def _straight(self, cable: int, times: NDArray[np.float64]) -> NDArray[np.float64]:
        drive: Drive = self._generator().drive
        if drive.cycles is not None:
            times = times % (self._generator().period or np.inf)
        if cable == self._trigger:
            return drive.sync(times)
        # The generator is a source of 50 ohms, so an open end has twice the voltage of a terminated one.
        peak = drive.amplitude / (2 if self._state.get("wiring.terminator", "fitted") == "fitted" else 1)
        playing = (cable == self.straight) * (times * drive.frequency < (drive.cycles or np.inf))
        return np.asarray(playing * peak * np.sin(2 * np.pi * drive.frequency * times))


class Misloaded:
    """A virtual generator that reckons its amplitude for a load of so many `ohms`, whatever its driver tells it."""

    def __init__(self, generator: Any, ohms: float) -> None:
        self._generator, self._factor = generator, (1 + 50 / ohms) / 2

    def __getattr__(self, name: str) -> Any:
        return getattr(self._generator, name)

    @property
    def drive(self) -> Drive:
        drive: Drive = self._generator.drive
        return replace(drive, amplitude=drive.amplitude * self._factor)
