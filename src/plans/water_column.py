"""Calibrate a receiver at low frequencies in a vibrating column of water."""

from statistics import fmean

from ..devices.benches.underwater import ColumnBench
from ..devices.roles import Acquisition, Tone
from ..schema.benches.underwater import arrangement
from ..units import show
from .stubs.arguments import Frequencies, Metadata, Name, procedure
from .stubs.calibration import calibration
from .stubs.messages import Plan
from .stubs.repeat import Repeats, expected_count, repeat
from .stubs.stream import against
from .stubs.underwater.choices import Channels, chosen_frequencies, chosen_sensors
from .stubs.underwater.work import UnderwaterWork, rms

_CYCLES = 10
_POINTS = 1000


@procedure
def water_column(
    column: ColumnBench,
    frequencies: Frequencies | None = None,
    channels: Channels | None = None,
    *,
    item: Name | None = None,
    repeats: Repeats = 1,
    md: Metadata = None,
) -> Plan[str]:
    """Compare a hydrophone, or each channel of a vector receiver, with a reference hydrophone in a vibrating column.

    Parameters
    ----------
    column
        The bench.
    frequencies
        In Hz, or text such as "31.5 Hz". By default, every third-octave in the bands of the column and the item.
    channels
        Those of a vector receiver, such as "X,Y". By default, all of them.
    item
        The receiver's name in the profile. By default, the profile's `item`.
    repeats
        How often it is hung afresh and measured. With 1, the repeatability is the one that the profile states.
    md
        Metadata for the start document.
    """
    name, sensors = chosen_sensors(column, item, channels)
    exciter = column.description.exciter
    tones = [Tone(frequency, exciter.drive) for frequency in chosen_frequencies(column, name, frequencies)]
    for tone in tones:
        column.generator.check_value(tone)
    mountings = len(sensors) * expected_count(repeats)
    lasting = exciter.run_up + fmean(_CYCLES / tone.frequency for tone in tones) + 1

    def calibrate() -> Plan[None]:
        work = UnderwaterWork(column, repeats, mountings=mountings, captures=mountings * len(tones), lasting=lasting)

        def sweep(number: int) -> Plan[list[float]]:
            ratios = []
            for channel in sensors:
                yield from work.mount(arrangement(name, channel))
                for tone in tones:
                    f = tone.frequency
                    window = Acquisition({}, 0.0, _CYCLES / f, period=1 / f, points=_POINTS, high_resolution=True)
                    doing = f"{channel} {show(f, 'Hz')}".strip()
                    traces = yield from work.record(
                        doing, tone, window, exciter.run_up, channel=channel, frequency=f, repeat=number
                    )
                    ratios.append(rms(traces["item"]) / (rms(traces["reference"]) or 1.0))
                    yield from work.measured(channel, f, number)
            return ratios

        yield from repeat(sweep, repeats)
        yield from work.end()

    points = len(sensors) * len(tones)
    hints = against("frequency" if len(sensors) == 1 else "time")  # One line would join the channels.
    return (
        yield from calibration(column, calibrate(), method="water_column", item=name, points=points, md=md, hints=hints)
    )
