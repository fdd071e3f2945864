"""Find the strongest place of a beam. Its size sets the steps, and nothing else about it is assumed."""

import cmath
import math
from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numpy as np

from .....analysis.benches.tank.field.profiles import Profile
from .....analysis.physics.piston_field import tilt_loss
from .....devices.benches.tank import TankBench
from .....errors import LimitError, SignalError
from .....units import show
from ...messages import Plan
from ...safety import restartable
from .. import peak
from ..aiming import face_the_beam
from .source import Source
from .work import FieldWork, Heard, Place, reach

CAPTURES = 100  # About, for a whole search.
NEAR = 0.55  # Of the focal distance: where a focused beam is still wide.

_AXIAL_RANGE = 0.3  # Either way, of the focal distance.
_WIDE = 3.0  # The beam's middle is not sought in its cone if the search reaches no more than so many of its widths.
_ROUGH, _PRECISE = 0.02, 2e-3  # The share of a level that noise may be, before the drive is raised.
_ROUGHLY_CENTRED, _CENTRED = 0.3, 0.02  # What a last round of centring may gain. It leaves a small part of that.
_ROUND = 0.6  # The least fall around a focus, over the greatest.
_FAR_STRONGER = 2.0
_LEAN = math.radians(2)  # Of a beam from the distance axis, as a mount may leave it.
_WORTH_TURNING = 0.005
_MOST_ROUNDS = 5
_UNSTEADY = "No top was found along the beam: its signal is too unsteady. Look for bubbles."


def check_reach(tank: TankBench, source: Source) -> None:
    """Refuse a source whose focus the bench cannot reach from both sides."""
    (nearest, farthest), (near, focus, far) = reach(tank, source), source.bowl.zone
    if not nearest < focus - (focus - near) / 3 < focus + (far - focus) / 10 < farthest:
        raise LimitError(
            f"The focus of {source.name} is expected at {show(focus, 'm', 3)}, and the bench reaches from "
            f"{show(nearest, 'm', 3)} to {show(farthest, 'm', 3)}. Check its entry and [geometry] in tank.toml, or "
            "name another `transducer`."
        )


def find_the_focus(work: FieldWork) -> Plan[Place]:
    """Search from where the sideways axes are, at a low drive. It fixes the distance, and ends at the focus."""
    tank, bowl = work.tank, work.source.bowl
    tank.displaced = True
    timed = yield from _in_the_cone(work, _within(work, NEAR * bowl.focal_distance))
    if not timed:
        # In the focal plane the sound is stronger, and comes later.
        with suppress(SignalError):
            work.fix_the_distance(
                (yield from work.take(work.on_axis(_within(work, bowl.focal_distance)))), roughly=True
            )
    focus = yield from _main_lobe(work, _within(work, bowl.focal_distance), rings=1 + _narrow(work))
    for _ in range(_MOST_ROUNDS):
        focus = yield from _climb(work, focus)
        heard = yield from work.take(focus)
        if not (yield from _on_a_ridge(work, focus, heard)) or not (better := (yield from _escape(work, focus, heard))):
            break
        focus = better
    else:
        raise SignalError(_UNSTEADY)
    if _lean_matters(work):
        yield from follow_the_axis(work, focus)
        focus = yield from settle(work, focus.distance)
        heard = yield from work.take(focus)
    if tank.description.axes.facing and _tilt_matters(work):
        yield from restartable(tank, lambda: work.go(focus))
        turning = partial(face_the_beam, tank, work.hydrophone.name, 2 * math.pi / bowl.wavelength, _probe(work))
        yield from restartable(tank, lambda: turning(search=True))
        work.turned, focus = True, (yield from centre_on_the_beam(work, focus.distance))
        heard = yield from work.take(focus)
    focus = Place(focus.across, work.fix_the_distance(heard))
    yield from restartable(tank, lambda: work.go(focus))
    tank.displaced = False
    return focus


def resolution(work: FieldWork) -> float:
    """Give how far along the beam the search is taken to end from the top: an eighth of its last steps."""
    near, focus, _ = work.source.bowl.zone
    return (focus - near) / 32


def centre_on_the_beam(work: FieldWork, distance: float, enough: float = 5e-4) -> Plan[Place]:
    """Climb to the top of the main lobe at a distance, and take the beam's axis to pass through it."""
    return (yield from _sideways(work, distance, lambda lobe: peak.refine(lobe, enough=enough)))


def settle(work: FieldWork, distance: float) -> Plan[Place]:
    """Go from near the focus to its very top, along the beam and across it in turn."""
    for _ in range(_MOST_ROUNDS):
        distance, settled = yield from _along(work, distance)
        focus = yield from centre_on_the_beam(work, distance, _CENTRED)
        if settled:
            return focus
    raise SignalError(_UNSTEADY)


def follow_the_axis(work: FieldWork, focus: Place) -> Plan[None]:
    """No beam runs quite along the distance axis, so find its middle at a second distance too."""
    near, expected, far = work.source.bowl.zone
    nearest, farthest = work.distances
    ends = (
        max(focus.distance - (expected - near) / 2, nearest),
        min(focus.distance + (far - expected) / 2, farthest),
    )
    other = yield from centre_on_the_beam(work, max(ends, key=lambda end: abs(end - focus.distance)))
    lean = (other.across - focus.across) / (other.distance - focus.distance)
    work.axis = lambda distance: focus.across + lean * (distance - focus.distance)


def centroid(work: FieldWork, distance: float, rounds: int = 2) -> Plan[complex]:
    """Give the middle of the beam where it is too wide and too ragged to have a top, from cuts along x and y."""
    radius, middle = _beam_radius(work, distance), work.axis(distance)
    for direction in (1, 1j) * rounds:
        places = [middle + direction * offset for offset in np.linspace(-1.6 * radius, 1.6 * radius, 9).tolist()]
        places, levels = [place for place in places if work.allows(place)], []
        for place in places:
            levels.append((yield from work.take(Place(place, distance))).level.value)
        if sum(levels):
            middle = complex(np.average(places, weights=np.square(levels)))
    return middle


def _within(work: FieldWork, distance: float) -> float:
    nearest, farthest = work.distances
    return min(max(distance, nearest), farthest)


def _narrow(work: FieldWork) -> bool:
    bowl = work.source.bowl
    return work.tank.description.geometry.search_offset > _WIDE * bowl.width(bowl.focal_distance)


def _beam_radius(work: FieldWork, distance: float) -> float:
    return max(work.source.bowl.cone(distance), work.source.bowl.width(distance))


def _pass_through(work: FieldWork, distance: float, across: complex) -> None:
    old, shift = work.axis, across - work.axis(distance)
    work.axis = lambda other: old(other) + shift


def _lean_matters(work: FieldWork) -> bool:
    """A pass that leaves the beam's axis makes the plane in which it was centred seem the strongest."""
    near, focus, _ = work.source.bowl.zone
    return (focus - near) * _LEAN > 0.15 * work.source.bowl.width(focus)


def _tilt_matters(work: FieldWork) -> bool:
    wavenumber, tilt = 2 * math.pi / work.source.bowl.wavelength, work.tank.description.geometry.max_tilt
    return tilt_loss(wavenumber, work.hydrophone.radius, tilt) > _WORTH_TURNING


def _probe(work: FieldWork) -> peak.Probe:
    def probe() -> Plan[tuple[float, bool]]:
        level = (yield from work.capture()).level
        return level.value, level.clear

    return probe


def _lobe(work: FieldWork) -> peak.Lobe:
    bowl = work.source.bowl
    return peak.Lobe(work.axes, math.hypot(bowl.width(bowl.focal_distance) / 2, work.hydrophone.radius), _probe(work))


def _louder(work: FieldWork, heard: Heard, headroom: float, noise: float) -> bool:
    """Raise the drive by a step if `noise` is too large a share, and the field has that much room to be stronger."""
    if work.drive >= work.source.drive or heard.level.u < noise * heard.level.value:
        return False
    drive = work.next_drive(heard, work.source.drive, headroom)
    work.drive = drive or work.drive
    return drive is not None


def _above_the_noise(work: FieldWork, place: Place, heard: Heard, headroom: float, noise: float) -> Plan[Heard]:
    while _louder(work, heard, headroom, noise):
        heard = yield from work.take(place)
    return heard


def _strongest(work: FieldWork, distance: float, spacing: float) -> Plan[Heard]:
    """Take the axis through the best node of a lattice. If nothing is heard, look again at a higher drive."""
    origin, farthest = work.axis(distance), work.tank.description.geometry.search_offset + spacing / 2
    span = range(-math.ceil(1.2 * farthest / spacing), math.ceil(1.2 * farthest / spacing) + 1)
    nodes = [spacing * (i + j * cmath.exp(1j * math.pi / 3)) for j in span for i in span[:: -1 if j % 2 else 1]]
    places = [origin + node for node in nodes if abs(node) <= farthest and work.allows(origin + node)]
    while True:
        found = []
        for place in places:
            found.append(((yield from work.take(Place(place, distance))), place))
        heard, place = max(found, key=lambda each: each[0].level.value)
        if heard.level.clear:
            _pass_through(work, distance, place)
            return heard
        if not _louder(work, heard, 4 * work.source.bowl.gain, 0.0):
            raise SignalError(
                f"No sound was found within search_offset of the start, at {show(distance, 'm', 3)} from the face. "
                "Check the cables and the mounts."
            )


def _in_the_cone(work: FieldWork, distance: float) -> Plan[bool]:
    """Find the beam where it is wide and weak, and tell whether it could be timed there, for the true distance."""
    bowl, timed = work.source.bowl, False
    heard = yield from _strongest(work, distance, 1.4 * _beam_radius(work, distance))
    heard = yield from _above_the_noise(work, work.on_axis(distance), heard, 4 * bowl.gain, _ROUGH)
    with suppress(SignalError):  # The drive's pickup may hide the start of so weak a pulse.
        distance, timed = _within(work, work.fix_the_distance(heard, roughly=True)), True
    # By geometry, a cone's pressure is that at the face times the ratio of their radii.
    work.spare_the_hydrophone(heard, bowl.gain * bowl.cone(distance) / bowl.radius)
    if _narrow(work):
        _pass_through(work, distance, (yield from centroid(work, distance)))
    return timed


def _sideways(work: FieldWork, distance: float, search: Callable[[peak.Lobe], Plan[None]]) -> Plan[Place]:
    def climb() -> Plan[complex]:
        yield from work.go(work.on_axis(distance))
        yield from search(lobe := _lobe(work))
        return (yield from lobe.here())

    _pass_through(work, distance, (yield from restartable(work.tank, climb)))
    return work.on_axis(distance)


def _main_lobe(work: FieldWork, distance: float, rings: int = 2) -> Plan[Place]:
    return (
        yield from _sideways(
            work, distance, partial(peak.find, reach=work.tank.description.geometry.search_offset, rings=rings)
        )
    )


def _climb(work: FieldWork, start: Place) -> Plan[Place]:
    """Go from the main lobe in one plane to the strongest distance within a wide range, and then to its very top."""
    (near, _, far), distance = work.source.bowl.zone, start.distance
    yield from centre_on_the_beam(work, distance, _ROUGHLY_CENTRED)
    step = min((far - near) / 3, _AXIAL_RANGE * distance / 2)
    count = math.ceil(_AXIAL_RANGE * distance / step - 1e-9)
    levels = {}
    for each in dict.fromkeys(_within(work, distance + step * n) for n in range(count, -count - 1, -1)):
        levels[each] = yield from work.take(work.on_axis(each))
    distance = max(levels, key=lambda each: levels[each].level.value)
    if distance != start.distance:
        yield from centre_on_the_beam(work, distance, _ROUGHLY_CENTRED)
    yield from _above_the_noise(work, work.on_axis(distance), levels[distance], 4.0, _PRECISE)
    return (yield from settle(work, distance))


def _on_a_ridge(work: FieldWork, top: Place, heard: Heard) -> Plan[bool]:
    """A focus falls away alike on every side. The ring of sound before or behind one falls little along itself."""
    falls = []
    for third in range(3):
        across = top.across + _lobe(work).half_width * cmath.exp(2j * math.pi * third / 3)
        if work.allows(across):
            falls.append(1 - (yield from work.take(Place(across, top.distance))).level.value / heard.level.value)
    return min(falls, default=1) < _ROUND * max(falls, default=1)


def _escape(work: FieldWork, top: Place, heard: Heard) -> Plan[Place | None]:
    """Look for a stronger main lobe in planes behind and before a top. An oval focus has none."""
    (near, _, far), best, level = work.source.bowl.zone, None, 1.05 * heard.level.value
    step = min((far - near) / 2, _AXIAL_RANGE * top.distance)
    for distance in dict.fromkeys(_within(work, top.distance + n * step) for n in (0, 1, -1, 2, -2)):
        _pass_through(work, top.distance, top.across)
        place = yield from _main_lobe(work, distance)
        if (found := (yield from work.take(place)).level.value) > level:
            best, level = place, found
        if level > _FAR_STRONGER * heard.level.value:
            break
    _pass_through(work, (best or top).distance, (best or top).across)
    return best


def _along(work: FieldWork, distance: float) -> Plan[tuple[float, bool]]:
    """Give the top of a curve through five levels along the beam, and whether it lies well within them.

    They are taken inward in one pass, so that neither backlash nor the scatter of a fresh approach comes between them.
    """
    near, focus, _ = work.source.bowl.zone
    step, (nearest, farthest) = (focus - near) / 4 * distance / focus, work.distances
    middle = min(max(distance, nearest + 2 * step), farthest - 3 * step)
    distances, levels = middle + step * np.arange(2, -3, -1), []
    yield from restartable(work.tank, lambda: work.go(work.on_axis(middle + 3 * step)))
    for each in distances.tolist():
        levels.append(work.whole_level((yield from work.take(work.on_axis(each)))))
    values, noise = np.array([(level.value, level.u) for level in levels]).T
    profile = Profile.of(distances, values, noise, along=True)
    if found := profile.top():
        top, work.depth_u = found
        return top, abs(top - middle) <= step
    if abs((end := float(profile.places[profile.greatest])) - distance) < step:
        raise SignalError(f"The beam is strongest beyond the limits of {work.tank.depth.name}. Move the transducer.")
    return end, False
