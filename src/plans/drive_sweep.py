"""Measure a field's pressure against its source's drive."""

from typing import Annotated, Any

from pydantic import Field

from ..devices.benches.tank import TankBench
from ..errors import InputError
from .stubs.arguments import Frequency, Length, Metadata, Name, Voltage, procedure
from .stubs.calibration import calibration as calibration_run
from .stubs.messages import Plan
from .stubs.needs import needs
from .stubs.references import RunOrFile
from .stubs.repeat import Repeats, expected_count
from .stubs.stream import against
from .stubs.tank.field.focus import check_reach
from .stubs.tank.field.grid_centre import centre_of
from .stubs.tank.field.grid_layout import check_along
from .stubs.tank.field.source import TO_SCAN_A_FIELD, Cycles, choose_hydrophone, choose_source, field_facts, receiver
from .stubs.tank.field.sweep import CAPTURES_AT_A_DRIVE, Sweep, drives_of
from .stubs.tank.field.work import FieldWork, reach


@procedure
@needs(*TO_SCAN_A_FIELD)
def drive_sweep(
    tank: TankBench,
    frequency: Frequency | None = None,
    repeats: Repeats = 6,
    *,
    drive: Voltage | None = None,
    points: Annotated[int, Field(ge=3, le=100)] = 10,
    distance: Length | None = None,
    here: bool = False,
    transducer: Name | None = None,
    cycles: Cycles | None = None,
    item: Name | None = None,
    calibration: RunOrFile = None,
    md: Metadata = None,
) -> Plan[str]:
    """Measure the peak pressures at one place as the drive rises, and find where they stop being linear.

    It stops short, with a warning, where a further step could pass the hydrophone's `max_pressure`.

    Parameters
    ----------
    tank
        The bench.
    frequency
        By default, the transducer's own.
    repeats
        Readings at the highest drive, each positioned afresh. They give the sweep its level.
    drive
        The highest, in volts peak to peak into 50 ohms. By default, the transducer's own.
    points
        How many drives, in equal steps up to the highest.
    distance
        Measure on the beam's axis so far from the face. By default it is at the focus.
    here
        Measure where the hydrophone is, with no search for the focus.
    transducer
        Its name in the profile. By default the one that is mounted, and else the first focused one.
    cycles
        In each burst. By default 20.
    item
        The hydrophone's name in the profile. By default, a calibrated one.
    calibration
        The hydrophone's: a stored run or a vendor's file. By default, the one in the profile.
    md
        Metadata for the start document.
    """
    centre, name = centre_of(distance, here), choose_hydrophone(tank, item, calibration)
    source = choose_source(tank, name, transducer, frequency, drive, cycles)
    if source.self_driven:
        raise InputError(f"{source.name} drives itself, so its drive cannot be swept.")
    hydrophone, drives = receiver(tank, name, calibration, source), drives_of(tank, source, points)
    if not here:
        check_reach(tank, source)
    if distance:
        check_along(0.0, distance, reach(tank, source))

    def measure() -> Plan[None]:
        work = FieldWork(tank, source, hydrophone, CAPTURES_AT_A_DRIVE * points + 3 * expected_count(repeats))
        yield from work.begin()
        sweep = Sweep(work)
        place = yield from sweep.stay_here() if here else sweep.go_to_the_axis(distance)
        yield from sweep.rise(place, drives)
        if centre == "focus":  # From anywhere else, the way to where the pickup is heard could cross the focus.
            yield from work.record_the_pickup(place.distance)
        yield from work.repeats(place, repeats)
        yield from work.finish()

    facts: dict[str, Any] = field_facts(tank, source, hydrophone) | {"centre": centre, "hints": against("drive")}
    return (yield from calibration_run(tank, measure(), method="drive_sweep", points=1, md=md, **facts))
