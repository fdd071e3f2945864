"""The base of drivers for function generators."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, ClassVar

from ophyd import Component as Cpt

from ..errors import DriveError, InstrumentError, LimitError
from ..units import show
from .link import Link
from .positionless import positionless
from .roles import Tone
from .setting import Choice, Number, OnOff, Setting
from .source import ROUNDING, Excitation, Output, SourceInstrument
from .worker import Status

_LARGEST_LEVEL = 5.0  # Volts into 50 ohms.
_CONFIGURATION = ("load", "amplitude_unit")


@dataclass(frozen=True)
class Ranges:
    """What a model of generator can play. A burst must end `burst_gap` seconds or more before the next begins."""

    frequency: float
    burst_frequency: float = math.inf
    amplitudes: tuple[float, float] = (0.001, 10.0)
    cycles: int = 1_000_000
    periods: tuple[float, float] = (1e-6, 500.0)
    burst_gap: float = 0.0


def control(name: str, command: str, **number: Any) -> Any:
    """Declare the component for one of a generator's settings, by its command.

    `number` holds the arguments of `Number` that say how the instrument writes and rounds it.
    """
    codecs = {
        "frequency": Number(1e-6, math.inf, "Hz", step=1e-6),
        "amplitude": Number(0, math.inf, "V", rounding=1e-3, step=1e-4),
        "cycles": Number(1, math.inf, whole=True),
        "period": Number(0, math.inf, "s", rounding=1e-3),
        "load": Number(1, 1e4, "ohm"),
    }
    others = Choice(("VPP", "VRMS", "DBM")) if name == "amplitude_unit" else OnOff()
    kind = "hinted" if name == "frequency" else "config" if name in _CONFIGURATION else "normal"
    codec = replace(codecs[name], **number) if name in codecs else others
    return Cpt(Output if name == "output" else Setting, command=command, codec=codec, kind=kind)


@positionless
class GeneratorInstrument(SourceInstrument):
    """The base of drivers for generators, which play a sine, continuous or in bursts.

    Amplitudes are peak to peak into 50 ohms, up to `max_amplitude`.

    A driver states its `ranges`, declares `frequency`, `amplitude`, `output`, `burst`, `cycles`, `period`, `load` and
    `amplitude_unit` with `control`, and fills in `_plain_sine`. If the instrument has voltage limits, `_plain_sine`
    lifts them and `_limit` sets them again.
    """

    ranges: Ranges
    # Whether the instrument changes one setting to suit another, as by lengthening a period that is too short.
    adjusts: ClassVar[bool] = True

    frequency: Any
    amplitude: Any
    burst: Any
    cycles: Any
    period: Any
    load: Any
    amplitude_unit: Any

    def __init__(self, link: Link, *, name: str, max_amplitude: float = 10.0) -> None:
        super().__init__(link, name=name)
        self.tone: Tone | None = None
        self._max_amplitude = max_amplitude
        self._use(self.ranges)

    def check_value(self, tone: Tone) -> None:
        if not isinstance(tone, Tone):
            raise LimitError(f"{self.name}: its driver plays a Tone, and no {type(tone).__name__}.")
        self.frequency.check_value(tone.frequency)
        self.amplitude.check_value(tone.amplitude)
        if tone.cycles is None:
            return
        self.cycles.check_value(tone.cycles)
        self.period.check_value(tone.period)
        if tone.frequency > (highest := self.ranges.burst_frequency):
            raise LimitError(f"{self.name}: bursts go up to {show(highest, 'Hz')}. Lower the frequency.")
        if tone.cycles / tone.frequency + self.ranges.burst_gap >= tone.period:
            raise LimitError(f"{self.name}: {tone.cycles} cycles do not fit a period of {show(tone.period, 's')}.")

    def set(self, tone: Tone) -> Status:
        self.check_value(tone)
        return self.start(lambda: self._play(tone))

    def excitation(self, value_of: Callable[[Setting], Any]) -> Excitation:
        if (value_of(self.load), value_of(self.amplitude_unit)) != (50, "VPP"):
            raise DriveError(f"{self.name}: the bench's limits hold only with its load at 50 ohms and its unit VPP.")
        frequency = value_of(self.frequency)
        duty = value_of(self.cycles) / frequency / value_of(self.period) if value_of(self.burst) else 1.0
        return Excitation(value_of(self.amplitude), frequency, duty)

    def level(self, setting: Setting, value: Any) -> float | None:
        return value if setting is self.amplitude else None

    def _plain_sine(self) -> None:
        """With the output off, choose a sine that starts at 0 V with nothing added, and bursts on the inner timer."""
        raise NotImplementedError

    def _limit(self, volts: float) -> None:
        """Have the instrument itself keep its output within so many volts of 0, if it can."""

    def _use(self, ranges: Ranges) -> None:
        """Keep to a model's ranges from now on."""
        self.ranges = ranges
        for setting, (low, high) in (
            (self.frequency, (self.frequency.codec.low, ranges.frequency)),
            (self.amplitude, (ranges.amplitudes[0], min(ranges.amplitudes[1], self._max_amplitude))),
            (self.cycles, (1, ranges.cycles)),
            (self.period, ranges.periods),
        ):
            setting.codec = replace(setting.codec, low=low, high=high)

    def _set_up(self) -> None:
        self.tone = None
        self._switch_off()
        self._plain_sine()
        self.load.apply(50)
        self.amplitude_unit.apply("VPP")
        # The level left at the front panel may be above the limit, and the output could be switched on as it is.
        if self.amplitude.fetch() > self.amplitude.codec.high:
            self.amplitude.apply(self.amplitude.codec.low)
        self._limit(min(math.ceil(1e3 * ROUNDING * self.amplitude.codec.high / 2) / 1e3, _LARGEST_LEVEL))

    def _insist(self, *commands: str) -> None:
        """Send commands, twice if need be: an instrument may report each old setting that it changed to suit them."""
        for command in commands:
            self.link.write(command)
        if self._errors():
            self._send(*commands)

    def _play(self, tone: Tone) -> None:
        self.check_value(tone)  # Its model, and so its ranges, may not have been known when the tone was asked for.
        try:
            self._apply(tone)
        except DriveError:
            # The settings change one by one, and a mixture of the old and the new may be all that was refused.
            was_on = self.output.fetch()
            self._switch_off()
            self._apply(tone)
            self.output.apply(was_on)

    def _apply(self, tone: Tone) -> None:
        self.tone = None
        steps = self._steps(tone)
        for setting, value in steps:
            setting.apply(value)
        for setting, value in steps[:-1] if self.adjusts else ():
            if not setting.codec.agrees(value, read := setting.fetch()):
                self.link.require_in_step(setting.command)
                raise InstrumentError(f"it changed {setting.attr_name} from {value} to {read} to suit the rest.")
        self.tone = replace(tone, frequency=self.frequency.last, amplitude=self.amplitude.last)

    def _steps(self, tone: Tone) -> list[tuple[Setting, Any]]:
        """Order the changes so that no step has a higher amplitude or duty cycle than both the old tone and the new."""

        def lessens(step: tuple[Setting, Any]) -> bool:
            setting, value = step
            stale = self.adjusts and (setting.last is None or not self.in_sole_use)
            if (old := setting.fetch() if stale else setting.last) is None:
                return False
            return bool(value > old if setting in (self.frequency, self.period) else value < old)

        # Leaving burst mode comes first and entering it last, since the frequency range is narrower within it.
        if tone.cycles is None:
            steps = [(self.burst, False), (self.frequency, tone.frequency)]
        else:
            timing = [(self.frequency, tone.frequency), (self.cycles, tone.cycles), (self.period, tone.period)]
            steps = [*sorted(timing, key=lessens, reverse=True), (self.burst, True)]
        level = self.amplitude, tone.amplitude
        return [level, *steps] if lessens(level) else [*steps, level]
