"""Calibrate a hydrophone by substitution for a reference."""

import math
from collections.abc import Sequence

from ..devices.benches.tank import TankBench
from ..errors import InputError
from .stubs.arguments import Frequencies, Frequency, Metadata, Name, Voltage, procedure
from .stubs.calibration import calibration as calibration_run
from .stubs.messages import Plan
from .stubs.needs import needs
from .stubs.references import RunOrFile
from .stubs.repeat import Repeats
from .stubs.stream import against
from .stubs.tank.equipment import SECOND_HYDROPHONE, TO_LISTEN
from .stubs.tank.reference import find_calibration
from .stubs.tank.scanned import Scans, scanned
from .stubs.tank.shots import hydrophone_name
from .stubs.tank.stations import Technique, plan_stations, reachable, station_facts, stepped
from .stubs.tank.sweep_work import SweepWork

# The item's variance counts whole and each of the reference's about a quarter, so each may have 2/3 of a target's.
_SHARE = 0.6
_MOST_BY_DEFAULT = 25


@procedure
@needs(*TO_LISTEN, SECOND_HYDROPHONE)
def hydrophone_substitution(
    tank: TankBench,
    frequencies: Frequencies | None = None,
    repeats: Repeats = 10,
    *,
    start: Frequency | None = None,
    stop: Frequency | None = None,
    step: Frequency | None = None,
    technique: Technique = "bursts",
    item: Name | None = None,
    reference: Name | None = None,
    calibration: RunOrFile = None,
    preamplifier: Name | None = None,
    transducer: Name | None = None,
    drive: Voltage | None = None,
    scans: Scans = None,
    md: Metadata = None,
) -> Plan[str]:
    """Calibrate a hydrophone against a reference: the reference, the item and the reference again, at one point.

    Parameters
    ----------
    tank
        The bench.
    frequencies
        In Hz, or text such as "2 MHz". By default those of the reference's calibration that the bench can reach, or
        the whole megahertz among them where it has more than 25.
    repeats
        Readings in each of the three visits, each positioned afresh.
    start, stop, step
        Evenly spaced frequencies, in place of `frequencies`.
    technique
        Stepped tone "bursts", up to the generator's limit; or "tds", time-delay spectrometry with the network analyser.
    item
        The hydrophone's name in the profile. By default, the profile's `item`.
    reference
        The reference's name in the profile. By default that of a stored `calibration`, else the profile's.
    calibration
        The reference's: a stored run (its uid, or "last") or a vendor's file. By default, the one in the profile.
    preamplifier
        Onda's file of the reference's own preamplifier, where `calibration` is Onda's open-circuit one.
    transducer
        By default a broadband one, else one that serves at the frequency.
    drive
        Volts peak to peak into 50 ohms. By default the transducer's own for bursts, and the analyser's level for "tds".
    scans
        Stored scans, whose radii and areas take the place of the profile's.
    md
        Metadata for the start document.
    """
    item, known = hydrophone_name(tank, item), find_calibration(tank, reference, calibration, preamplifier)
    if item == known.hydrophone:
        raise InputError(f"{item} is both the item and the reference. Name another hydrophone as `item`.")
    if start or stop or step:
        if frequencies or not (start and stop and step):
            raise InputError("Give either frequencies, or all of start, stop and step.")
        frequencies = stepped(start, stop, step)
    visits = [known.hydrophone, item, known.hydrophone]
    if not (wanted := frequencies or reachable(tank, _usual(known.frequencies), technique, visits, transducer)):
        raise InputError("No transducer serves at the frequencies of the reference's calibration. Give `frequencies`.")
    known.require_within(wanted)
    stations = plan_stations(tank, wanted, technique, visits, transducer=transducer, drive=drive)
    earlier = scanned(tank, scans, [shot for station in stations for shot in station.shots], visits[:2])
    facts = known.facts(tank, wanted, earlier) | station_facts(stations, technique)
    work = SweepWork(tank, stations, visits, repeats, _SHARE).everything()
    return (
        yield from calibration_run(
            tank,
            work,
            method="substitution",
            item=item,
            points=len(stations),
            md=md,
            hints=against("bench_time"),
            **facts,
        )
    )


def _usual(known: Sequence[float]) -> Sequence[float]:
    if len(known) > _MOST_BY_DEFAULT:
        return [1e6 * whole for whole in range(math.ceil(known[0] / 1e6), min(math.floor(known[-1] / 1e6), 1000) + 1)]
    return known
