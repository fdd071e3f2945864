"""Find a transducer's focus."""

from ..devices.benches.tank import TankBench
from .stubs.arguments import Frequency, Metadata, Name, Voltage, procedure
from .stubs.calibration import calibration as calibration_run
from .stubs.messages import Plan
from .stubs.needs import needs
from .stubs.references import RunOrFile
from .stubs.stream import against
from .stubs.tank.field.focus import CAPTURES, check_reach, find_the_focus, resolution
from .stubs.tank.field.source import TO_SCAN_A_FIELD, Cycles, choose_hydrophone, choose_source, field_facts, receiver
from .stubs.tank.field.work import FieldWork, Heard, field_stream


@procedure
@needs(*TO_SCAN_A_FIELD)
def find_focus(
    tank: TankBench,
    frequency: Frequency | None = None,
    *,
    transducer: Name | None = None,
    drive: Voltage | None = None,
    cycles: Cycles | None = None,
    item: Name | None = None,
    calibration: RunOrFile = None,
    md: Metadata = None,
) -> Plan[str]:
    """Find the strongest place of a beam, focused or flat, and leave the hydrophone there.

    It starts at a low drive, and raises that only as far as noise makes it and the hydrophone's `max_pressure` allows.

    Parameters
    ----------
    tank
        The bench.
    frequency
        By default, the transducer's own.
    transducer
        Its name in the profile. By default the one that is mounted, and else the first focused one.
    drive
        The most that the search may use, in volts peak to peak into 50 ohms. By default, the transducer's own.
    cycles
        In each burst. By default 20.
    item
        The hydrophone's name in the profile. By default, a calibrated one.
    calibration
        The hydrophone's: a stored run or a vendor's file. By default, the one in the profile.
    md
        Metadata for the start document.
    """
    name = choose_hydrophone(tank, item, calibration, calibrated=False)
    source = choose_source(tank, name, transducer, frequency, drive, cycles)
    hydrophone = receiver(tank, name, calibration, source, calibrated=False)
    check_reach(tank, source)
    probes = field_stream()

    def note(heard: Heard) -> Plan[None]:
        yield from probes.emit(**{key: value for key, value in heard.fields.items() if key != "signal"})

    def search() -> Plan[None]:
        work = FieldWork(tank, source, hydrophone, CAPTURES)
        yield from work.begin()
        work.on_capture = note
        focus = yield from work.step("searching", CAPTURES, find_the_focus(work))
        work.on_capture = None
        yield from work.repeats(focus, 1)
        yield from work.finish(resolution=resolution(work))

    facts = field_facts(tank, source, hydrophone)
    return (yield from calibration_run(tank, search(), method="focus", points=1, md=md, hints=against("time"), **facts))
