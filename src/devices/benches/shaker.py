"""The vibration bench: a shaker that moves an accelerometer and one mirror of an interferometer."""

from collections.abc import Mapping
from typing import Any

from ...schema.benches.shaker import ShakerDescription
from ..charge_amplifier import ChargeAmplifier
from ..exciter import Exciter
from ..photodetectors import Photodetectors
from ..roles import Counter, Digitiser, Generator, Thermometer, Voltmeter
from ..switches import SwitchBase
from .bench import Bench, LabContext, limit_drive


class ShakerBench(Bench):
    """The vibration bench.

    Drive the shaker through `exciter`, which knows its limits. An instrument that the profile lacks is None.
    """

    kind = "shaker"
    example = 'fringe_counting(shaker, frequencies=["160 Hz"])'
    description: ShakerDescription

    def __init__(
        self,
        description: ShakerDescription,
        context: LabContext,
        instruments: Mapping[str, Any],
        *,
        accelerometer: SwitchBase,
    ) -> None:
        self.generator: Generator = instruments["generator"]
        self.thermometer: Thermometer = instruments["thermometer"]
        self.hygrometer = instruments.get("hygrometer")
        self.counter: Counter | None = instruments.get("counter")
        self.voltmeter: Voltmeter | None = instruments.get("voltmeter")
        self.scope: Digitiser | None = instruments.get("scope")
        self.accelerometer = accelerometer
        self.exciter = Exciter(self.generator, description.shaker, name="exciter")
        amplifier, signal = description.charge_amplifier, description.interferometer.signal
        self.charge_amplifier = ChargeAmplifier(amplifier.factor.value, amplifier.inverting, name="charge_amplifier")
        self.photodetectors: Any = None
        if self.scope is not None:
            self.photodetectors = Photodetectors(self.scope, description.channels, signal, name="photodetectors")
        super().__init__(
            description,
            context,
            instruments,
            sources=[self.generator],
            switches=[accelerometer],
            settle_after_pause=description.conditions.settle_after_pause,
        )
        accelerometer.before.append(lambda state: self.exciter.forget())
        limit_drive(self.generator, self.exciter.interlock)
