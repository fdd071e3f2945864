"""Calibrate a hydrophone by two-transducer reciprocity."""

from collections import Counter

from ..devices.benches.tank import TankBench
from .stubs.arguments import Frequencies, Metadata, Name, Voltage, procedure
from .stubs.calibration import calibration
from .stubs.messages import Plan
from .stubs.needs import needs
from .stubs.references import RunDocuments
from .stubs.repeat import Repeats
from .stubs.stream import against
from .stubs.tank.equipment import TO_LISTEN, TO_MEASURE_AN_ECHO
from .stubs.tank.scanned import Scans, scanned
from .stubs.tank.shots import ECHO, HYDROPHONE, hydrophone_name, plan_shots
from .stubs.tank.stored_echo import stored_echo
from .stubs.tank.work import TankWork, schedule


@procedure
@needs(*TO_MEASURE_AN_ECHO, *TO_LISTEN)
def hydrophone_reciprocity(
    tank: TankBench,
    frequencies: Frequencies | None = None,
    repeats: Repeats = 10,
    *,
    item: Name | None = None,
    drive: Voltage | None = None,
    echo: RunDocuments = None,
    scans: Scans = None,
    md: Metadata = None,
) -> Plan[str]:
    """Calibrate a hydrophone by reciprocity: a transducer's echo from a reflector, then the hydrophone in its place.

    Parameters
    ----------
    tank
        The bench.
    frequencies
        In Hz, or text such as "2 MHz". By default, those of each transducer's effective areas, or its nominal one.
    repeats
        Readings of the echo and of the hydrophone at each frequency, each positioned afresh.
    item
        The hydrophone's name in the profile. By default, the profile's `item`.
    drive
        Volts peak to peak from the amplifier into 50 ohms. By default, each transducer's own.
    echo
        A stored run whose echo is reused: its uid, "last", or the run itself.
    scans
        Stored scans (uids, "last", or the runs themselves), whose areas and radii take the place of the profile's.
    md
        Metadata for the start document.
    """
    item = hydrophone_name(tank, item)
    stored = None if echo is None else stored_echo(tank, echo, frequencies, item, drive)
    steps = [HYDROPHONE] if stored else [ECHO, HYDROPHONE]
    shots = stored.shots if stored else plan_shots(tank, frequencies, steps, item=item, drive=drive)
    stages = schedule(tank, shots, steps)

    def calibrate() -> Plan[None]:
        work = TankWork(tank, stages, repeats, item, shorted=[] if stored else shots)
        yield from work.begin()
        yield from stored.copy_into(work) if stored else work.short_circuit_currents(shots)
        done: Counter[float] = Counter()
        for stage in stages:
            yield from work.prepare(stage)
            for shot in stage.shots:
                yield from work.measure(stage, shot)
                done[shot.frequency] += 1
                if done[shot.frequency] == len(steps):
                    yield from work.finish(shot)
        yield from work.progress.finish()

    origin = (stored.origin if stored else {}) | scanned(tank, scans, shots, [item])
    return (
        yield from calibration(
            tank,
            calibrate(),
            method="reciprocity",
            item=item,
            points=len(shots),
            md=md,
            hints=against("bench_time"),
            **origin,
        )
    )
