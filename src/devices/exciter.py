"""A shaker, as a device that knows its limits."""

import time
from typing import Any

from ophyd import Device

from ..errors import DriveError, InstrumentError, LimitError
from ..schema.benches.shaker import Shaker
from ..units import show
from .positionless import positionless
from .roles import Generator, Tone
from .source import ROUNDING, Excitation
from .worker import Status


@positionless
class Exciter(Device):
    """A shaker and its power amplifier, driven by a generator. Set it to a continuous `Tone`, and switch `output` on.

    It refuses a tone that could pass the stroke or the greatest acceleration. It judges that by the most that the
    profile says a volt may give, until `observed` tells it what a volt does give at the present frequency.
    """

    def __init__(self, generator: Generator, limits: Shaker, *, name: str) -> None:
        super().__init__(name=name)
        self.limits, self.output = limits, generator.output
        self._generator = generator
        self._response: dict[float, float] = {}  # Metres a volt, at one frequency at most.
        self._tone: Tone | None = None

    def observed(self, displacement: float) -> None:
        """Take note of the amplitude that was measured with the tone last set."""
        if self._tone is None or not displacement > 0:
            raise InstrumentError(f"{self.name}: set a tone, and measure an amplitude above 0 with it, first.")
        self._response = {self._tone.frequency: displacement / self._tone.amplitude}

    def forget(self) -> None:
        """Trust the profile alone again: the load or the amplifier's gain may have changed."""
        self._response = {}

    def check_value(self, tone: Tone) -> None:
        if tone.cycles is not None:
            raise LimitError(f"{self.name}: it plays continuous tones only, since a burst's start overshoots.")
        self.limits.check_frequency(tone.frequency)
        self._generator.check_value(tone)
        self._check_drive(tone.frequency, tone.amplitude, "Lower the drive.")

    def set(self, tone: Tone) -> Status:
        self.check_value(tone)
        if self._generator.may_be_on and (old := self._generator.tone):
            # The generator takes the new frequency first, and plays it at the old drive for a moment.
            self._check_drive(tone.frequency, old.amplitude, "Switch it off before changing the frequency.")
        self._tone = tone
        return self._generator.set(tone)

    def read(self) -> dict[str, Any]:
        if (tone := self._generator.tone) is None:
            raise InstrumentError(f"{self.name}: no tone has been set yet.")
        values = {"frequency": tone.frequency, "drive": tone.amplitude}
        return {f"{self.name}_{key}": {"value": float(v), "timestamp": time.time()} for key, v in values.items()}

    def describe(self) -> dict[str, Any]:
        key = {"source": self._generator.name, "dtype": "number", "shape": []}
        return {f"{self.name}_frequency": key | {"units": "Hz"}, f"{self.name}_drive": key | {"units": "V"}}

    def interlock(self, signal: Excitation) -> None:
        """Hold the generator to the same limits when it is set directly."""
        if not signal.on:
            return
        low, high = self.limits.frequencies
        if signal.frequency < low:
            raise DriveError(f"{show(signal.frequency, 'Hz')} is below the shaker's range, from {show(low, 'Hz')}.")
        if signal.duty < 1 and signal.frequency <= high:  # Above its range it hardly moves.
            raise DriveError("the shaker takes continuous tones only, since a burst's start overshoots.")
        self._check_drive(signal.frequency, signal.amplitude / ROUNDING, "Lower the drive.")

    def _check_drive(self, frequency: float, drive: float, advice: str) -> None:
        displacement = drive * self._response.get(frequency, self.limits.greatest_response(frequency))
        if displacement > (most := self.limits.greatest_displacement(frequency)):
            raise DriveError(
                f"{self.name}: {show(drive, 'V', 4)} at {show(frequency, 'Hz')} could give an amplitude of "
                f"{show(displacement, 'm', 3)}, and the shaker's limits allow {show(most, 'm', 3)} there. {advice}"
            )
