"""Measure one plane of a source's complex pressures, which gives its whole field."""

from dataclasses import replace
from typing import Any

from ..analysis.run import FINISHED
from ..devices.benches.tank import TankBench
from ..errors import InputError
from .stubs.arguments import Frequency, Length, Metadata, Name, Voltage, procedure
from .stubs.calibration import calibration as calibration_run
from .stubs.messages import Plan
from .stubs.needs import needs
from .stubs.references import RunOrFile
from .stubs.repeat import Repeats, expected_count
from .stubs.stream import against
from .stubs.tank.field.focus import CAPTURES, check_reach, find_the_focus
from .stubs.tank.field.plane import PlaneWork, captures
from .stubs.tank.field.plane_layout import check_room, lay_out
from .stubs.tank.field.source import TO_SCAN_A_FIELD, choose_hydrophone, choose_source, field_facts, receiver
from .stubs.tank.field.work import FieldWork, field_stream, reach


@procedure
@needs(*TO_SCAN_A_FIELD)
def hologram(
    tank: TankBench,
    frequency: Frequency | None = None,
    *,
    transducer: Name | None = None,
    drive: Voltage | None = None,
    distance: Length | None = None,
    width: Length | None = None,
    step: Length | None = None,
    repeats: Repeats = 8,
    item: Name | None = None,
    calibration: RunOrFile = None,
    md: Metadata = None,
) -> Plan[str]:
    """Scan one plane of steady amplitudes and phases, and project it: the focus, the power and the face's velocity.

    The focus is found at a low drive, which fixes the beam's axis and the distance. Only the plane has the full drive.

    Parameters
    ----------
    tank
        The bench.
    frequency
        By default, the transducer's own.
    transducer
        Its name in the profile. By default the one that is mounted, and else the first focused one.
    drive
        Volts peak to peak into 50 ohms. By default, the transducer's own.
    distance
        Of the plane, from the centre of the face. By default 0.7 of the focal distance, or 0.3 for a flat source.
    width
        Of the square, which is centred on the beam. By default it holds about 99 % of the power.
    step
        By default, the coarsest that holds the steepest wave from the face.
    repeats
        Of the reference point, each approached afresh. A count, or a target for the type A uncertainty such as "1 %".
    item
        The hydrophone's name in the profile. By default, a calibrated one.
    calibration
        The hydrophone's: a stored run or a vendor's file. By default, the one in the profile.
    md
        Metadata for the start document.
    """
    name = choose_hydrophone(tank, item, calibration)
    source = choose_source(tank, name, transducer, frequency, drive, None)
    if source.self_driven:
        raise InputError(f"{source.name} drives itself, and a hologram needs bursts of a known phase. Use field_scan.")
    hydrophone = receiver(tank, name, calibration, source)
    check_reach(tank, source)
    # The true distance may differ from the nominal one by search_depth.
    (nearest, farthest), doubt = reach(tank, source), tank.description.geometry.search_depth
    layout = lay_out(tank, source, name, (nearest + doubt, farthest - doubt), (distance, width, step))
    check_room(tank, layout)
    steady = replace(source, cycles=0, sent=layout.cycles)
    tank.generator.check_value(steady.tone(tank, steady.drive))

    def scan() -> Plan[None]:
        work = FieldWork(tank, source, hydrophone, CAPTURES + captures(layout) + 3 * expected_count(repeats))
        yield from work.begin()
        focus = yield from work.step("finding the focus", CAPTURES, find_the_focus(work))
        yield from work.repeats(focus, 1)
        work.source = replace(steady, bowl=work.source.bowl)
        plane = PlaneWork(work, replace(layout, bowl=work.source.bowl))
        yield from work.step("finding the reference point", layout.points, plane.find_the_reference())
        yield from plane.repeats(repeats)
        yield from plane.visit()
        for row in range(layout.points):
            yield from work.step(f"row {row + 1} of {layout.points}", layout.points + 1, plane.row(row))
        # The plane is referred to its start, so the thermometer is not read again: nobody need be there to read it.
        yield from field_stream(FINISHED).emit(frequency=source.frequency, transducer=source.name)
        yield from work.progress.finish()

    facts: dict[str, Any] = field_facts(tank, steady, hydrophone) | {
        "face": {"radius": source.bowl.radius, "curvature": source.bowl.curvature},
        "shape": [layout.points, layout.points],
        "hints": against(*tank.description.axes.sideways),
    }
    return (yield from calibration_run(tank, scan(), method="hologram", points=1, md=md, **facts))
