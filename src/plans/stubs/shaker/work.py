"""Work on the vibration bench: bring the shaker to each level from below, measure there, and stop it."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from ....analysis.run import FINISHED
from ....devices.benches.shaker import ShakerBench
from ....devices.roles import Tone
from ....errors import SignalError
from ....units import show
from ..conditions import within
from ..messages import Plan, move, reading, sleep
from ..progress import Progress, steps_by_hand
from ..safety import restartable, switch_off, switch_on
from ..stream import Stream
from .levels import LEAST_DRIVE, Level

T = TypeVar("T")
DRIVE_STEP = 1e-4  # The generator's, in volts.
_FIRST_SHARE = 0.5
_TOLERANCE = 0.005
_MARGIN = 0.98  # Of the shaker's limits: the feedback has errors of its own.
_WEAKEST = 0.25  # Of the profile's response. Below it, fringes may be going unseen.
_AGREEMENT = 1.02  # Of the accelerometer's nominal reading with the count. It is within the margin.
_FINE_TRIES, _TRIES = 6, 10
_SETTLING_PERIODS = 3
_LEAST_SIGNAL = 0.01  # Of the output that the profile's sensitivity gives.
_UNITS = {
    "frequency": "Hz",
    "drive": "V",
    "displacement": "m",
    "voltage_rms": "V",
    "temperature": "degC",
    "humidity": "%",
}
_SOURCES = {
    **dict.fromkeys(("frequency", "drive"), "generator"),
    **dict.fromkeys(("cosine", "sine", "output", "displacement"), "scope"),
    "frequency_ratio": "counter",
    "voltage_rms": "voltmeter",
    "temperature": "thermometer",
    "humidity": "hygrometer",
}


def shaker_stream(name: str = "primary", hinted: Sequence[str] = (), **sources: str) -> Stream:
    """Make a stream of this bench's fields. `sources` names a field's instrument, where it is not the usual one."""
    return Stream(name, _UNITS, sources=_SOURCES | sources, hinted=hinted)


class ShakerWork:
    """One run's work on the vibration bench. `seconds` is what a level is expected to take."""

    def __init__(self, bench: ShakerBench, item: str, levels: Sequence[Level], seconds: float) -> None:
        self.bench, self.item = bench, item
        self.tone = Tone(levels[0].frequency, LEAST_DRIVE)
        self._levels, self._seconds = levels, seconds
        self._progress = Progress(bench, seconds * len(levels), steps_by_hand(bench.accelerometer, item))

    def begin(self) -> Plan[None]:
        bench = self.bench
        bench.exciter.forget()
        yield from self._progress.switch(bench.accelerometer, self.item)
        if bench.hygrometer is not None:
            limits = 0.0, 100 * bench.description.conditions.max_humidity
            humidity = yield from restartable(bench, lambda: within(bench.hygrometer, limits, "humidity", "%"))
            yield from shaker_stream("conditions").emit(humidity=humidity)

    def at_each_level(self, measure: Callable[[Level], Plan[object]]) -> Plan[None]:
        bench = self.bench
        limits = bench.description.conditions.temperature
        finished = shaker_stream(FINISHED)
        for level in self._levels:
            temperature = yield from restartable(
                bench, lambda: within(bench.thermometer, limits, "air's temperature", "degC")
            )
            yield from self._progress.work(str(level), self._seconds, measure(level))
            yield from switch_off(bench)
            bench.exciter.forget()
            yield from finished.emit(frequency=level.frequency, temperature=temperature)
        yield from self._progress.finish()

    def driven(self, frequency: float, drive: float, step: Callable[[], Plan[T]]) -> Plan[T]:
        """Do a step with the shaker settled at a drive."""
        bench, tone = self.bench, Tone(frequency, float(f"{round(drive, 4):.4g}"))
        if tone.amplitude > (most := bench.description.generator.max_amplitude):
            raise SignalError(
                f"At {show(frequency, 'Hz')} the level needs more than the generator's limit of {show(most, 'V')}. "
                "Lower the level, or check the power amplifier."
            )

        def settled() -> Plan[T]:
            if tone != self.tone or not bench.generator.may_be_on:
                # The old drive at a new frequency could pass the stroke.
                if tone.frequency != self.tone.frequency:
                    yield from switch_off(bench)
                yield from move(bench.exciter, tone)
                yield from switch_on(bench.generator)
                yield from sleep(bench, bench.description.shaker.settle + _SETTLING_PERIODS / frequency)
                self.tone = tone
            return (yield from step())

        return (yield from restartable(bench, settled))

    def approach(
        self, level: Level, observe: Callable[[], Plan[float]], quantum: float = 0.0
    ) -> Plan[tuple[float, float]]:
        """Give the drive at which `observe` finds the level's displacement, and what it last found.

        A count may be a `quantum` out. The interferometer leads, never the accelerometer: a faulty one would ask for
        ever more drive.
        """
        shaker = self.bench.description.shaker
        bound = shaker.greatest_response(level.frequency)
        greatest = shaker.greatest_displacement(level.frequency)
        target = min(level.displacement, _MARGIN * greatest - quantum)
        drive = max(_FIRST_SHARE * target / bound, LEAST_DRIVE)
        for attempt in range(_TRIES):
            seen = yield from self.driven(level.frequency, drive, observe)
            drive = self.tone.amplitude
            if seen < _WEAKEST * bound * drive:
                raise SignalError(
                    f"At {show(level.frequency, 'Hz')} the interferometer sees {100 * seen / (bound * drive):.0f} % of "
                    "the motion that [shaker] allows for this drive. Check the power amplifier and the laser's aim."
                )
            if seen - quantum > bound * drive / _FIRST_SHARE:
                raise SignalError(
                    f"At {show(level.frequency, 'Hz')} the shaker moves {seen / (bound * drive):.1f} times as far as "
                    "[shaker] allows for this drive. Turn the power amplifier down, or correct the profile."
                )
            self.bench.exciter.observed(seen)
            slack = quantum * (0.1 if attempt < _FINE_TRIES else 1)
            if abs(seen - target) <= target * (_TOLERANCE + DRIVE_STEP / drive) + slack:
                return drive, seen
            aim = target * (0.9 if seen < 0.8 * target else 1 - _TOLERANCE / 5)
            drive = max(drive * aim / seen, LEAST_DRIVE)
            if quantum and bound * drive > greatest:
                yield from self._ask_the_accelerometer(level, seen, drive)
        raise SignalError(f"The shaker does not settle at {level}. Check the power amplifier and the interferometer.")

    def _ask_the_accelerometer(self, level: Level, seen: float, next_drive: float) -> Plan[None]:
        """A counter that misses fringes asks for too much drive. So near the limits, the accelerometer has a veto."""
        drive = self.tone.amplitude
        rms = yield from self.driven(level.frequency, drive, lambda: self.voltage(level))
        felt = level.displacement * 2**0.5 * rms / self.expected_output(level)
        greatest = self.bench.description.shaker.greatest_displacement(level.frequency)
        if felt > _AGREEMENT * seen and felt * next_drive / drive > greatest:
            raise SignalError(
                f"The accelerometer feels {felt / seen:.2f} times the motion that the counter sees, so {level} could "
                "pass the shaker's limits. Check the counter's level, the laser's aim, and the profile's sensitivity."
            )

    def expected_output(self, level: Level) -> float:
        """Give the amplitude of the charge amplifier's voltage, by the profile's sensitivity."""
        sensitivity = self.bench.description.accelerometers[self.item].sensitivity
        return self.bench.charge_amplifier.output_for(level.acceleration * sensitivity)

    def check_output(self, level: Level, amplitude: float) -> None:
        if not amplitude > _LEAST_SIGNAL * self.expected_output(level):
            raise SignalError(f"Accelerometer {self.item} gives no signal at {level}. Check its cable and amplifier.")

    def voltage(self, level: Level) -> Plan[float]:
        """Read the voltmeter."""
        yield from move(self.bench.voltmeter, level.frequency)
        rms = float((yield from reading(self.bench.voltmeter)))
        self.check_output(level, 2**0.5 * rms)
        return rms
