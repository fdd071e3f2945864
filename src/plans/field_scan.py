"""Map a field along a line, over a plane or through a volume."""

from typing import Any

from ..devices.benches.tank import TankBench
from .stubs.arguments import Frequency, Length, Metadata, Name, Voltage, procedure
from .stubs.calibration import calibration as calibration_run
from .stubs.messages import Plan
from .stubs.needs import needs
from .stubs.references import RunOrFile, StoredRun
from .stubs.repeat import Repeats, expected_count
from .stubs.stream import against
from .stubs.tank.field.focus import check_reach
from .stubs.tank.field.grid_centre import centre_of
from .stubs.tank.field.grid_layout import check_across, check_along, lay_out
from .stubs.tank.field.grid_resume import Earlier
from .stubs.tank.field.grid_scan import GridScan, captures
from .stubs.tank.field.source import TO_SCAN_A_FIELD, Cycles, choose_hydrophone, choose_source, field_facts, receiver
from .stubs.tank.field.work import FieldWork, reach


@procedure
@needs(*TO_SCAN_A_FIELD)
def field_scan(
    tank: TankBench,
    frequency: Frequency | None = None,
    repeats: Repeats = 6,
    *,
    x: Length | None = None,
    y: Length | None = None,
    z: Length | None = None,
    step: Length | None = None,
    z_step: Length | None = None,
    distance: Length | None = None,
    here: bool = False,
    transducer: Name | None = None,
    drive: Voltage | None = None,
    cycles: Cycles | None = None,
    item: Name | None = None,
    calibration: RunOrFile = None,
    resume: StoredRun = None,
    md: Metadata = None,
) -> Plan[str]:
    """Map a field in pascals along a line, over a plane or through a volume, and give its peak and its sizes.

    Parameters
    ----------
    tank
        The bench.
    frequency
        By default, the transducer's own.
    repeats
        Readings at the peak, each positioned afresh. They give the map its level.
    x
        The scan's size across the beam. An axis with no size keeps still. With none at all, it is a plane in x and y.
    y
        Its size across the beam, the other way.
    z
        Its size along the beam.
    step
        Between points. By default an eighth of the expected focus's width, and a 24th of its length.
    z_step
        Along z, in place of `step`.
    distance
        Centre the scan on the beam's axis so far from the face. By default it is centred on the focus.
    here
        Centre the scan on where the hydrophone is, with no search for the focus.
    transducer
        Its name in the profile. By default the one that is mounted, and else the first focused one.
    drive
        Volts peak to peak into 50 ohms. By default, the transducer's own.
    cycles
        In each burst. By default 20.
    item
        The hydrophone's name in the profile. By default, a calibrated one.
    calibration
        The hydrophone's: a stored run or a vendor's file. By default, the one in the profile.
    resume
        A stored run of the same scan that was cut short. Its whole rows are copied, and the rest are measured.
    md
        Metadata for the start document.
    """
    centre, name = centre_of(distance, here), choose_hydrophone(tank, item, calibration)
    source = choose_source(tank, name, transducer, frequency, drive, cycles)
    hydrophone = receiver(tank, name, calibration, source)
    within = reach(tank, source)
    if not here:
        check_reach(tank, source)
    check_along(0.0, middle := sum(within) / 2 if here else distance or source.bowl.focal_distance, within)
    grid = lay_out(tank, source.bowl, {"x": x, "y": y, "z": z}, step, z_step, distance)
    check_across(tank, grid, None, 2 * hydrophone.radius)
    check_along(grid.half("z"), middle, within)
    facts: dict[str, Any] = field_facts(tank, source, hydrophone)
    facts |= {"grid": grid.facts(), "centre": centre, "distance": distance}
    earlier = None if resume is None else Earlier.checked(tank, resume, facts)

    def scan() -> Plan[None]:
        work = FieldWork(tank, source, hydrophone, captures(grid) + 3 * expected_count(repeats))
        yield from work.begin()
        scanner = GridScan(work, grid, earlier)
        yield from scanner.about_here() if here else scanner.about_the_axis(distance)
        yield from scanner.take_up()
        yield from scanner.scan()
        yield from scanner.read_the_peak(repeats)
        yield from work.finish()

    motors = dict(zip("xyz", facts["scan_axes"].values(), strict=True))
    facts |= {"hints": against(*(motors[axis] for axis in grid.axes[:2])), "resumes": earlier and earlier.uid}
    return (yield from calibration_run(tank, scan(), method="field_scan", points=1, md=md, **facts))
