"""Go to where a scan or a sweep is to be made, and learn how strong the field is around a place that is no focus."""

from collections.abc import Iterable

from .....analysis.benches.tank.field.grid import TIMING
from .....errors import InputError, SignalError
from ...messages import Plan
from .focus import CAPTURES, find_the_focus, follow_the_axis
from .work import FieldWork, Heard, Place, field_stream

_BACK_OFF = 2e-3  # As far as a repeat goes, to approach afresh.
_UNHEARD = 4.0  # How much stronger the field may be than the noise that hides it.


def centre_of(distance: float | None, here: bool) -> str:
    if here and distance:
        raise InputError("Give distance or here, not both: `here` stays where the hydrophone is.")
    return "here" if here else "distance" if distance else "focus"


def timed_focus(work: FieldWork, *, with_the_axis: bool) -> Plan[tuple[Place, Heard]]:
    """Find the focus, and record the pulse there that gives the run its distances."""
    work.expect(CAPTURES)
    focus = yield from work.step("finding the focus", CAPTURES, find_the_focus(work))
    if with_the_axis:
        yield from follow_the_axis(work, focus)
    heard = yield from work.take(focus)
    yield from field_stream(TIMING).emit(**heard.fields)
    return focus, heard


def margin(work: FieldWork) -> float:
    """Give how far aside of a place its outer ring lies, at most."""
    bowl = work.source.bowl
    return 2 * (max(work.hydrophone.radius, bowl.width(bowl.focal_distance) / 10) + max(a.step for a in work.axes))


def around(work: FieldWork, place: Place) -> list[Place]:
    """List the farthest places that the repeats and the rings at a place take the hydrophone to."""
    aside = [Place(place.across + margin(work) * direction, place.distance) for direction in (1, 1j, -1, -1j)]
    behind = Place(place.across, min(place.distance + _BACK_OFF, work.distances[1]))
    return [behind, *(each for each in aside if work.allows(each.across))]


def strongest_of(work: FieldWork, places: Iterable[Place]) -> Plan[tuple[Place, Heard]]:
    """Listen at each place. If nothing stands out of the noise, do so again at a higher drive."""
    places = list(places)
    while True:
        best = places[0], (yield from work.take(places[0]))
        for place in places[1:]:
            if (heard := (yield from work.take(place))).level.value > best[1].level.value:
                best = place, heard
        if best[1].level.clear:
            return best
        if work.drive >= work.source.drive or not (drive := work.next_drive(best[1], work.source.drive, _UNHEARD)):
            raise SignalError("No sound was heard around where the hydrophone is. Leave `here` out, to search for it.")
        work.drive = drive
