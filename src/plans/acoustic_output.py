"""Characterise a source's acoustic output."""

import math
from typing import Annotated, Any

from pydantic import Field

from ..analysis.methods.acoustic_output import AXIAL, BREAK_POINT, CUTS, FACE
from ..devices.benches.tank import TankBench
from ..errors import InputError
from .stubs.arguments import Frequency, Metadata, Name, Voltage, procedure
from .stubs.calibration import calibration as calibration_run
from .stubs.messages import Plan
from .stubs.needs import needs
from .stubs.references import RunOrFile
from .stubs.repeat import Repeats, expected_count
from .stubs.stream import against
from .stubs.tank.field.focus import CAPTURES, NEAR, centre_on_the_beam, check_reach, find_the_focus, follow_the_axis
from .stubs.tank.field.source import (
    TO_SCAN_A_FIELD,
    Cycles,
    Repetition,
    choose_hydrophone,
    choose_source,
    field_facts,
    receiver,
)
from .stubs.tank.field.survey import CAPTURES_AT_A_POINT, Survey
from .stubs.tank.field.work import FieldWork, field_stream

_FACE_DISTANCE, _FACE_WIDTH, _FACE_POINTS = 3e-3, 1.25, 35  # Its half-width is in radii.
_FRESNEL_ZONES = 3  # By which the plane overreaches the geometric beam.
_ALONG, _ACROSS = 30, 38  # About so many points.


@procedure
@needs(*TO_SCAN_A_FIELD)
def acoustic_output(
    tank: TankBench,
    frequency: Frequency | None = None,
    repeats: Repeats = 6,
    *,
    transducer: Name | None = None,
    drive: Voltage | None = None,
    cycles: Cycles | None = None,
    repetition: Repetition | None = None,
    points: Annotated[int, Field(ge=9, le=201)] = 25,
    physiotherapy: bool = False,
    item: Name | None = None,
    calibration: RunOrFile = None,
    md: Metadata = None,
) -> Plan[str]:
    """Measure a source's pressures, intensities, mechanical index, beam and power, as one run.

    Parameters
    ----------
    tank
        The bench.
    frequency
        By default, the transducer's own.
    repeats
        Readings at the peak, each positioned afresh.
    transducer
        Its name in the profile. By default the one that is mounted, and else the first focused one.
    drive
        Volts peak to peak into 50 ohms. By default, the transducer's own.
    cycles
        In each burst. By default 20. Of a longer burst only the start is sent, and its last cycle stands for the rest.
    repetition
        The time from one burst to the next that the result is for. By default, the profile's.
    points
        Along each side of the plane that gives the power.
    physiotherapy
        Also scan a flat head 3 mm from its face, for its radiating area and its non-uniformity ratio.
    item
        The hydrophone's name in the profile. By default, a calibrated one.
    calibration
        The hydrophone's: a stored run or a vendor's file. By default, the one in the profile.
    md
        Metadata for the start document.
    """
    name = choose_hydrophone(tank, item, calibration)
    source = choose_source(tank, name, transducer, frequency, drive, cycles, repetition)
    hydrophone = receiver(tank, name, calibration, source)
    check_reach(tank, source)
    radius = tank.description.transducers[source.name].radius
    if physiotherapy and source.bowl.curvature:
        raise InputError(f"physiotherapy is for a flat head, and {source.name} is focused.")

    def characterise() -> Plan[None]:
        planes = points**2 + physiotherapy * _FACE_POINTS**2
        along, across = _ALONG * CAPTURES_AT_A_POINT, _ACROSS * CAPTURES_AT_A_POINT
        work = FieldWork(tank, source, hydrophone, CAPTURES + along + across + planes + 3 * expected_count(repeats))
        yield from work.begin()
        survey, bowl = Survey(work), work.source.bowl
        focus = yield from work.step("finding the focus", CAPTURES, find_the_focus(work))
        yield from follow_the_axis(work, focus)
        yield from work.raise_the_drive(focus, source.drive)
        nearest = work.distances[0]
        plane = max(min(NEAR * focus.distance, 0.85 * bowl.zone[0]), nearest)
        yield from work.record_the_pickup(nearest if physiotherapy else plane)
        # One pass inward, with no turning back, keeps the planes at the level of the readings along the beam.
        distances = survey.axial_distances(focus, plane, 2 * BREAK_POINT * radius)
        top = yield from work.step(
            "along the beam", along, survey.along(field_stream(AXIAL), distances, focus.distance)
        )
        spread = math.sqrt(bowl.wavelength * plane * bowl.cone(plane) / bowl.radius)
        yield from survey.plane(field_stream(), plane, bowl.cone(plane) + _FRESNEL_ZONES * spread, points)
        if physiotherapy:
            face = max(_FACE_DISTANCE, nearest)
            yield from survey.plane(field_stream(FACE), face, _FACE_WIDTH * radius + face / 2, _FACE_POINTS)
        focus = yield from centre_on_the_beam(work, top)
        yield from work.repeats(focus, repeats)
        yield from survey.rings_at(focus)
        cuts = field_stream(CUTS)
        for cut in "xy":
            yield from work.step("across the beam", across // 2, survey.across(cuts, focus, cut))
        yield from work.take(focus)
        yield from work.finish()

    facts: dict[str, Any] = field_facts(tank, source, hydrophone) | {
        "shape": [points, points],
        "hints": against(*tank.description.axes.sideways),
    }
    return (yield from calibration_run(tank, characterise(), method="acoustic_output", points=1, md=md, **facts))
