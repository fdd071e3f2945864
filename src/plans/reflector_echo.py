"""Measure transducers by their own echo."""

from ..devices.benches.tank import TankBench
from .stubs.arguments import Frequencies, Metadata, Voltage, procedure
from .stubs.calibration import calibration
from .stubs.messages import Plan
from .stubs.needs import needs
from .stubs.repeat import Repeats
from .stubs.tank.equipment import DISTANCE, FLAT, TO_MEASURE_AN_ECHO
from .stubs.tank.scanned import Scans, scanned
from .stubs.tank.shots import ECHO, plan_shots
from .stubs.tank.work import TankWork, against_frequency, schedule


@procedure
@needs(*TO_MEASURE_AN_ECHO, FLAT, DISTANCE)
def reflector_echo(
    tank: TankBench,
    frequencies: Frequencies | None = None,
    repeats: Repeats = 10,
    *,
    drive: Voltage | None = None,
    scans: Scans = None,
    md: Metadata = None,
) -> Plan[str]:
    """Measure the pressure that a transducer sends for each ampere, from its echo off the reflector.

    A later `hydrophone_reciprocity` can take this run as its `echo`.

    Parameters
    ----------
    tank
        The bench.
    frequencies
        In Hz, or text such as "2 MHz". By default, those of each transducer's effective areas, or its nominal one.
    repeats
        Readings at each frequency, each positioned afresh.
    drive
        Volts peak to peak from the amplifier into 50 ohms. By default, each transducer's own.
    scans
        Stored scans (uids, "last", or the runs themselves), whose areas take the place of the profile's.
    md
        Metadata for the start document.
    """
    shots = plan_shots(tank, frequencies, [ECHO], item=tank.description.item, drive=drive)
    stages = schedule(tank, shots, [ECHO])

    def measure() -> Plan[None]:
        work = TankWork(tank, stages, repeats, tank.description.item, shorted=shots)
        yield from work.begin()
        yield from work.short_circuit_currents(shots)
        for stage in stages:
            yield from work.prepare(stage)
            for shot in stage.shots:
                yield from work.measure(stage, shot)
                yield from work.finish(shot)
        yield from work.progress.finish()

    item = ", ".join(stage.transducer for stage in stages)
    earlier = scanned(tank, scans, shots, [])
    return (
        yield from calibration(
            tank,
            measure(),
            method="reflector_echo",
            item=item,
            points=len(shots),
            md=md,
            hints=against_frequency(shots),
            **earlier,
        )
    )
