"""What the simulated column and the simulated pool share."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from ...schema.benches.underwater import UnderwaterDescription
from ...schema.fields import Section, Tolerance
from ..instruments.afg3021 import VirtualAFG3021
from ..physics import receivers, water
from ..world import Knob, World
from .twin import Twin


class UnderwaterTwin(Twin):
    """The base of the simulated column and the simulated pool.

    A subclass gives the voltage on each of its wires, while the generator is on and something hangs in the water.
    """

    knobs: ClassVar[Mapping[str, Knob]] = {"water.temperature": Knob(21.0, "degC", (0, 40)), "noise": Knob(1.0)}
    noise_floor: ClassVar[float]

    def __init__(self, described: UnderwaterDescription, world: World, method: Section) -> None:
        super().__init__(world)
        self._receivers, self._trigger = described.receivers, described.scope.trigger_channel
        self._wiring = {number: wire for wire, number in described.wires.items()}
        self._tolerances: dict[str, Tolerance] = dict(method)
        temperature = float(world.state["water.temperature"])
        self.speed, self.density = water.sound_speed(temperature), water.density(temperature)
        self.preamplifier = world.true("preamplifier", described.preamplifier.gain) if described.preamplifier else 1.0
        self.generator: VirtualAFG3021 = self.essential("generator", described.generator)
        self.install(described.scope, self)
        self.thermometer("thermometer", described.thermometer, lambda: temperature)

    def truth(self, point: Mapping[str, Any]) -> float | None:
        return float(abs(self.item(point["item"], point["channel"] or "", point["frequency"])))

    def item(self, name: str, channel: str, frequency: Any) -> Any:
        return self.world.state["item.gain"] * receivers.response(name, self._receivers[name], channel, frequency)

    def off_by(self, *effects: str, each: object = "") -> float:
        """Give the factor by which effects of the method are truly off. `each` tells their occasions apart."""
        return float(np.prod([1 + self.world.error(f"{name} {each}", self._tolerances[name]) for name in effects]))

    def trigger_period(self, channel: int) -> float | None:
        return self.generator.period if channel == self._trigger else None

    def noise(self, channel: int) -> float:
        return float(self.noise_floor * self.world.state["noise"])

    def volts(self, channel: int, times: NDArray[np.float64]) -> NDArray[np.float64]:
        drive = self.generator.drive
        if channel == self._trigger:
            return drive.sync(times)
        if channel not in self._wiring or not drive.amplitude or "arrangement" not in self.by_hand:
            return np.zeros_like(times)
        return self.signal(self._wiring[channel], times)

    def signal(self, wire: str, times: NDArray[np.float64]) -> NDArray[np.float64]:
        raise NotImplementedError
