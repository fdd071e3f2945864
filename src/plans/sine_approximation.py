"""Calibrate an accelerometer, in magnitude and phase, from an interferometer's quadrature signals."""

import math

from ..devices.benches.shaker import ShakerBench
from .stubs.arguments import Frequencies, Metadata, Name, procedure
from .stubs.calibration import calibration
from .stubs.messages import Plan
from .stubs.needs import needs
from .stubs.repeat import Repeats, expected_count, repeat
from .stubs.shaker.fringe_records import LENGTHS, FringeRecords, length_for, longest_displacement
from .stubs.shaker.levels import SCOPE, Acceleration, Level, accelerometer_name, level_at, sweep
from .stubs.shaker.work import ShakerWork, shaker_stream
from .stubs.stream import against

_USUAL_ACCELERATION = 100.0
_USUAL_SHARE = 0.8  # Of what the shaker and the record allow.


@procedure
@needs(SCOPE)
def sine_approximation(
    shaker: ShakerBench,
    frequencies: Frequencies | None = None,
    repeats: Repeats = 5,
    *,
    acceleration: Acceleration | None = None,
    item: Name | None = None,
    md: Metadata = None,
) -> Plan[str]:
    """Calibrate an accelerometer's sensitivity and phase, by fitting sines to its output and to the optical phase.

    Parameters
    ----------
    shaker
        The bench.
    frequencies
        In Hz, or text such as "1 kHz". By default, the third-octaves from 10 Hz to 10 kHz that allow the level.
    repeats
        Records at each frequency.
    acceleration
        Its amplitude, in m/s2. By default 100, or less where the stroke or a record of 100000 points demands it.
    item
        The accelerometer's name in the profile. By default, the profile's `item`.
    md
        Metadata for the start document.
    """
    item = accelerometer_name(shaker, item)

    def usual(frequency: float) -> float:
        limits = shaker.description.shaker
        limits.check_frequency(frequency)
        most = min(limits.greatest_displacement(frequency), longest_displacement(shaker, frequency, LENGTHS[1]))
        return min(_USUAL_ACCELERATION, Level(frequency, _USUAL_SHARE * most).acceleration)

    def checked(frequency: float) -> Level:
        level = level_at(shaker, frequency, acceleration or usual(frequency))
        length_for(shaker, level)
        return level

    levels = sweep(frequencies, (10, 10e3), checked)
    work = ShakerWork(shaker, item, levels, 2.0 * expected_count(repeats) + 9)
    records = FringeRecords(work)
    primary = shaker_stream(hinted=["displacement", "voltage_rms"], voltage_rms="scope")

    def measure(level: Level) -> Plan[None]:
        points = length_for(shaker, level)

        def once(number: int) -> Plan[float]:
            record = yield from work.driven(level.frequency, drive, lambda: records.capture(level, points))
            optical, output = records.fit(level, record)
            work.check_output(level, abs(output))
            yield from records.store(record, frequency=level.frequency, repeat=number)
            yield from primary.emit(
                frequency=level.frequency,
                repeat=number,
                drive=drive,
                displacement=records.displacement(optical),
                voltage_rms=abs(output) / math.sqrt(2),
            )
            return abs(output / optical)

        drive, _ = yield from records.approach(level)
        yield from repeat(once, repeats)

    def calibrate() -> Plan[None]:
        yield from work.begin()
        yield from records.fit_ellipse()
        yield from work.at_each_level(measure)

    return (
        yield from calibration(
            shaker,
            calibrate(),
            method="sine_approximation",
            item=item,
            points=len(levels),
            md=md,
            hints=against("frequency"),
        )
    )
