"""Measure the response of a transducer and a hydrophone against frequency."""

from ..devices.benches.tank import TankBench
from .stubs.arguments import Frequency, Metadata, Name, Voltage, procedure
from .stubs.calibration import calibration
from .stubs.messages import Plan
from .stubs.needs import needs
from .stubs.repeat import Repeats
from .stubs.stream import against
from .stubs.tank.equipment import TO_LISTEN
from .stubs.tank.shots import hydrophone_name
from .stubs.tank.stations import Technique, mounted_sender, plan_stations, senders, station_facts, stepped
from .stubs.tank.sweep_work import SweepWork

_USUAL = (1e6, 10e6)


@procedure
@needs(*TO_LISTEN)
def frequency_sweep(
    tank: TankBench,
    start: Frequency | None = None,
    stop: Frequency | None = None,
    step: Frequency = 0.5e6,
    repeats: Repeats = 5,
    *,
    technique: Technique = "bursts",
    item: Name | None = None,
    transducer: Name | None = None,
    drive: Voltage | None = None,
    md: Metadata = None,
) -> Plan[str]:
    """Measure the response of a transducer and a hydrophone together. Once both are mounted it needs no person.

    Parameters
    ----------
    tank
        The bench.
    start, stop, step
        The frequencies, in Hz or as text such as "20 kHz". By default 1 to 10 MHz, as far as a transducer serves.
    repeats
        Sweeps, each positioned afresh.
    technique
        Stepped tone "bursts", up to the generator's limit; or "tds", time-delay spectrometry with the network analyser.
    item
        The hydrophone's name in the profile. By default, the profile's `item`.
    transducer
        By default the one that is mounted, if it serves every frequency, and otherwise a broadband one.
    drive
        Volts peak to peak into 50 ohms. By default the transducer's own for bursts, and the analyser's level for "tds".
    md
        Metadata for the start document.
    """
    item, frequencies = hydrophone_name(tank, item), stepped(start or _USUAL[0], stop or _USUAL[1], step)
    if served := [frequency for frequency in frequencies if senders(tank, frequency, technique, transducer)]:
        frequencies = [f for f in frequencies if (start or f >= served[0]) and (stop or f <= served[-1])]
    transducer = transducer or mounted_sender(tank, frequencies, technique)
    stations = plan_stations(tank, frequencies, technique, [item], transducer=transducer, drive=drive)
    work = SweepWork(tank, stations, [item], repeats).everything()
    facts = station_facts(stations, technique)
    hints = against("bench_time" if technique == "tds" else "frequency")  # An event of "tds" is a whole sweep.
    return (
        yield from calibration(tank, work, method="sweep", item=item, points=len(stations), md=md, hints=hints, **facts)
    )
