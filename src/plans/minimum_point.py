"""Calibrate an accelerometer at a null of the interferometer's signal."""

import math
from typing import Annotated

from pydantic import Field

from ..analysis.methods.minimum_point import crossing, null_phase
from ..analysis.signals.quadrature import null_signal
from ..devices.benches.shaker import ShakerBench
from ..devices.photodetectors import Record
from ..errors import LimitError, SignalError
from .stubs.arguments import Frequencies, Metadata, Name, procedure
from .stubs.calibration import calibration
from .stubs.messages import Plan
from .stubs.needs import needs
from .stubs.repeat import Repeats, expected_count, repeat
from .stubs.shaker.fringe_records import FringeRecords, waveforms
from .stubs.shaker.levels import SCOPE, VOLTMETER, Level, accelerometer_name, level_at, needed, sweep
from .stubs.shaker.work import DRIVE_STEP, ShakerWork, shaker_stream
from .stubs.stream import against

_EITHER_SIDE = 0.015  # Radians of optical phase: near enough to the null for J1 to be a straight line.
_ROOM = 1.03  # Above the null, for the search.
_POINTS = 1000
_TRIES = 4


@procedure
@needs(VOLTMETER, SCOPE)
def minimum_point(
    shaker: ShakerBench,
    frequencies: Frequencies | None = None,
    repeats: Repeats = 5,
    *,
    order: Annotated[int, Field(ge=1, le=5)] = 1,
    item: Name | None = None,
    md: Metadata = None,
) -> Plan[str]:
    """Calibrate an accelerometer at the level where the photodetectors' component at its frequency vanishes.

    Parameters
    ----------
    shaker
        The bench.
    frequencies
        In Hz, or text such as "1 kHz". By default, the third-octaves from 800 Hz to 10 kHz that allow the null.
    repeats
        Pairs of readings at each frequency, one just below the null and one just above.
    order
        Which null, from 1 to 5. With a helium-neon laser the first three are at 193, 353 and 512 nm.
    item
        The accelerometer's name in the profile. By default, the profile's `item`.
    md
        Metadata for the start document.
    """
    item = accelerometer_name(shaker, item)
    voltmeter = needed(shaker, "voltmeter")
    displacement = null_phase(order) * shaker.description.interferometer.wavelength.value / (4 * math.pi)

    def checked(frequency: float) -> Level:
        shaker.description.shaker.check_frequency(frequency)
        level = Level(frequency, displacement)
        try:
            level_at(shaker, frequency, level.acceleration)
            level_at(shaker, frequency, _ROOM * level.acceleration)
        except LimitError as error:
            raise LimitError(f"Null {order} is out of reach. {error} Only `order` sets the level here.") from None
        voltmeter.check_value(frequency)
        return level

    levels = sweep(frequencies, (800, 10e3), checked)
    work = ShakerWork(shaker, item, levels, 7.0 * expected_count(repeats) + 9)
    records = FringeRecords(work)
    primary = shaker_stream(hinted=["voltage_rms"])

    def measure(level: Level) -> Plan[None]:
        drive, seen = yield from records.approach(level)
        centre = expected = drive * displacement / seen

        def both() -> Plan[tuple[Record, float]]:
            return (yield from records.capture(level, _POINTS)), (yield from work.voltage(level))

        def once(number: int) -> Plan[float]:
            nonlocal centre
            for _ in range(_TRIES):
                half = max(centre * _EITHER_SIDE / null_phase(order), DRIVE_STEP)
                sides, drives = [], []
                for drive in (centre - half, centre + half):
                    sides.append((yield from work.driven(level.frequency, drive, both)))
                    drives.append(work.tone.amplitude)
                signals = [null_signal(*waveforms(record), level.frequency, order) for record, _ in sides]
                centre = crossing(drives, signals)
                if not 1 / _ROOM < centre / expected < _ROOM:
                    break
                if signals[0] * signals[1] <= 0:
                    for record, voltage in sides:
                        yield from records.store(
                            record, frequency=level.frequency, repeat=number, order=order, voltage_rms=voltage
                        )
                    null = crossing([voltage for _, voltage in sides], signals)
                    yield from primary.emit(frequency=level.frequency, repeat=number, drive=centre, voltage_rms=null)
                    return null
            raise SignalError(f"No steady null is found near {level}. Check the shaker's distortion and the laser.")

        yield from repeat(once, repeats)

    def calibrate() -> Plan[None]:
        yield from work.begin()
        yield from records.fit_ellipse()
        yield from work.at_each_level(measure)

    return (
        yield from calibration(
            shaker,
            calibrate(),
            method="minimum_point",
            item=item,
            points=len(levels),
            md=md,
            hints=against("frequency"),
        )
    )
