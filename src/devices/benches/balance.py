"""The radiation force balance: a transducer under a target that hangs from a balance."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ...schema.benches.balance import BalanceDescription
from ..manual import ManualReading
from ..mounting import Mounting
from ..roles import Counter, Generator, Oscilloscope, RecordingBalance, Thermometer, Tone
from ..source import Excitation
from ..switches import SwitchBase
from .bench import Bench, LabContext, limit_drive, refuse_above

AMBIENT = ("air_thermometer", "hygrometer", "barometer", "oxygen_meter")  # What reads the room and the water's oxygen.


@dataclass(frozen=True)
class Tuning:
    """One resonance of a transducer: where the profile has it, and where the `run` of a search found it."""

    transducer: str
    nominal: float
    found: float
    run: str = ""


class BalanceBench(Bench):
    """The radiation force balance. `transducer` says which one is mounted and where, and `weight` what is on the pan.

    For the session it remembers the resonances that searches found, in `tunings`, and the conditions as they were
    last read, in `last_readings`.
    """

    kind = "balance"
    example = "resonance_search(balance)"
    description: BalanceDescription

    def __init__(
        self,
        description: BalanceDescription,
        context: LabContext,
        instruments: Mapping[str, Any],
        *,
        transducer: Mounting,
        weight: SwitchBase,
        power_meter: ManualReading,
    ) -> None:
        self.balance: RecordingBalance = instruments["balance"]
        self.generator: Generator = instruments["generator"]
        self.scope: Oscilloscope = instruments["scope"]
        self.counter: Counter | None = instruments.get("counter")
        self.thermometer: Thermometer = instruments["thermometer"]
        self.voltmeter = instruments.get("voltmeter")
        self.transducer, self.weight, self.power_meter = transducer, weight, power_meter
        self.cool_at = 0.0  # The bench time by which the transducer has cooled from its last drive.
        self.tunings: dict[tuple[str, float], Tuning] = {}
        self.last_readings = transducer.last_readings
        super().__init__(
            description,
            context,
            instruments,
            sources=[self.generator],
            switches=[transducer, weight],
            settle_after_pause=description.conditions.settle_after_pause,
        )
        self._gains: dict[float, float] = {}  # RMS volts for each volt of the generator's, at one frequency at most.
        transducer.before.append(lambda state: self._gains.clear())
        limit_drive(self.generator, self._spare_the_transducer)

    def observed(self, tone: Tone, voltage: float) -> None:
        """Take note of the RMS voltage that a tone put on the transducer. Until then its limit assumes no load."""
        self._gains = {tone.frequency: voltage / tone.amplitude}

    def driven_until(self, time: float) -> None:
        self.cool_at = time + self.description.exposure.cooling

    def close(self) -> None:
        self.power_meter.pause()
        try:
            super().close()
        finally:
            self.power_meter.worker.close()

    def _spare_the_transducer(self, signal: Excitation) -> None:
        if not signal.on:
            return
        described, state = self.description, self.transducer.state
        names = [described.mountings()[state][0]] if state else described.transducers
        discs = {name: described.transducers[name] for name in names}
        volts = signal.amplitude * self._gains.get(signal.frequency, abs(described.volts_per_volt(0)))
        refuse_above(
            volts, {name: disc.max_voltage for name, disc in discs.items()}, "max_voltage", self.transducer, self.kind
        )
        watts = described.exposure.max_power
        limits = {name: (watts / disc.nearest(signal.frequency).conductance) ** 0.5 for name, disc in discs.items()}
        refuse_above(volts, limits, "max_power", self.transducer, self.kind)
