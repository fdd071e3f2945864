"""Calibrate an accelerometer by counting an interferometer's fringes."""

from ..devices.benches.shaker import ShakerBench
from ..devices.roles import Counting
from ..errors import LimitError, SignalError
from .stubs.arguments import Frequencies, Metadata, Name, procedure
from .stubs.calibration import calibration
from .stubs.messages import Plan, move, reading
from .stubs.needs import needs
from .stubs.repeat import Repeats, expected_count, repeat
from .stubs.shaker.levels import (
    COUNTER,
    LEAST_DRIVE,
    VOLTMETER,
    Acceleration,
    Level,
    accelerometer_name,
    level_at,
    needed,
    sweep,
)
from .stubs.shaker.work import DRIVE_STEP, ShakerWork, shaker_stream
from .stubs.stream import against

_FEWEST_FRINGES = 3
_NEAR_WHOLE = 0.025  # Of a fringe.
_COARSEST_DRIVE = 1e-3  # The generator keeps four digits.


def _off_a_whole_count(drive: float, count: float) -> float:
    """Lower the drive a little from a whole count. If the count stays whole, no drift is averaging it."""
    if abs(count - round(count)) > _NEAR_WHOLE:
        return drive
    return max(drive - max(drive * 2 * _NEAR_WHOLE / count, drive * _COARSEST_DRIVE, DRIVE_STEP), LEAST_DRIVE)


@procedure
@needs(COUNTER, VOLTMETER)
def fringe_counting(
    shaker: ShakerBench,
    frequencies: Frequencies | None = None,
    repeats: Repeats = 10,
    *,
    acceleration: Acceleration = 100.0,
    item: Name | None = None,
    md: Metadata = None,
) -> Plan[str]:
    """Calibrate an accelerometer by counting the interferometer's fringes in each period of the vibration.

    Parameters
    ----------
    shaker
        The bench.
    frequencies
        In Hz, or text such as "1 kHz". By default, the third-octaves from 20 to 800 Hz that allow the level.
    repeats
        Readings of the counter and the voltmeter at each frequency.
    acceleration
        Its amplitude, in m/s2.
    item
        The accelerometer's name in the profile. By default, the profile's `item`.
    md
        Metadata for the start document.
    """
    item = accelerometer_name(shaker, item)
    counter, voltmeter = needed(shaker, "counter"), needed(shaker, "voltmeter")
    settings = shaker.description.counter
    assert settings is not None
    per_fringe = shaker.description.interferometer.wavelength.value / 8

    def counting(level: Level) -> Counting:
        expected = level.frequency * level.displacement / per_fringe
        return Counting(settings.gate, channel=1, over=2, expected=expected, level=settings.level)

    def checked(frequency: float) -> Level:
        level = level_at(shaker, frequency, acceleration)
        if (fringes := level.displacement / per_fringe) < _FEWEST_FRINGES:
            raise LimitError(
                f"{level} gives a count of {fringes:.2f} a period, and the method needs {_FEWEST_FRINGES}. "
                "Raise the acceleration, or use minimum_point or sine_approximation."
            )
        voltmeter.check_value(frequency)
        counter.check_value(counting(level))
        return level

    levels = sweep(frequencies, (20, 800), checked)
    work = ShakerWork(shaker, item, levels, (expected_count(repeats) + 3) * (settings.gate + 4))
    primary = shaker_stream(hinted=["frequency_ratio", "voltage_rms"])

    def measure(level: Level) -> Plan[None]:
        def count() -> Plan[float]:
            yield from move(counter, counting(level))
            return float((yield from reading(counter)))

        def observe() -> Plan[float]:
            return per_fringe * (yield from count())

        def both() -> Plan[tuple[float, float]]:
            return (yield from count()), (yield from work.voltage(level))

        def once(number: int) -> Plan[float]:
            ratio, voltage = yield from work.driven(level.frequency, drive, both)
            if abs(ratio - level.displacement / per_fringe) > 0.1 * ratio + 2:
                raise SignalError(f"The count has changed to {ratio:.4g} at {level}. Check the laser and the shaker.")
            yield from primary.emit(
                frequency=level.frequency,
                repeat=number,
                drive=work.tone.amplitude,
                frequency_ratio=ratio,
                voltage_rms=voltage,
            )
            return voltage / ratio

        reached, seen = yield from work.approach(level, observe, quantum=per_fringe)
        drive = _off_a_whole_count(reached, seen / per_fringe)
        yield from repeat(once, repeats)

    def calibrate() -> Plan[None]:
        yield from work.begin()
        yield from work.at_each_level(measure)

    return (
        yield from calibration(
            shaker,
            calibrate(),
            method="fringe_counting",
            item=item,
            points=len(levels),
            md=md,
            hints=against("frequency"),
        )
    )
