"""Find the strongest place of a beam. Its size sets the steps, and nothing else about it is assumed."""

import cmath
import math
from functools import partial

import numpy as np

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
_WIDE = 3.0  # A focus is looked for directly if the search reaches no more than so many of its widths.
_PRECISE = 1e-3  # The share of a level that noise may be, before the drive is raised.
_WORTH_TURNING = 0.005
_MOST_ROUNDS = 5


def check_reach(tank: TankBench, source: Source) -> None:
    """Refuse a source whose focus the bench cannot reach from both sides."""
    (nearest, farthest), (near, focus, far) = reach(tank, source), source.bowl.zone
    if not nearest < focus - (focus - near) / 3 < focus + (far - focus) / 10 < farthest:
        raise LimitError(
            f"The focus of {source.name} is expected at {show(focus, 'm', 3)}, and the bench reaches from "
            f"{show(nearest, 'm', 3)} to {show(farthest, 'm', 3)}. Check its entry, and [geometry] in tank.toml."
        )


def find_the_focus(work: FieldWork) -> Plan[Place]:
    """Search from where the sideways axes are, at a low drive. It fixes the distance, and ends at the focus."""
    tank, bowl = work.tank, work.source.bowl
    tank.displaced = True
    if tank.description.geometry.search_offset > _WIDE * bowl.width(bowl.focal_distance):
        yield from _in_the_cone(work, _within(work, NEAR * bowl.focal_distance))
    focus = yield from _in_the_focal_plane(work)
    for _ in range(_MOST_ROUNDS):
        distance, settled = yield from _along(work, focus.distance)
        focus = yield from centre_on_the_beam(work, distance)
        if settled:
            break
    else:
        raise SignalError("No top was found along the beam: its signal is too unsteady. Look for bubbles.")
    if tank.description.axes.facing and _tilt_matters(work):
        turning = partial(face_the_beam, tank, work.hydrophone.name, 2 * math.pi / bowl.wavelength, _probe(work))
        yield from restartable(tank, lambda: turning(search=True))
        work.turned, focus = True, (yield from centre_on_the_beam(work, focus.distance))
    focus = Place(focus.across, work.fix_the_distance((yield from work.take(focus))))
    tank.displaced = False
    return focus


def centre_on_the_beam(work: FieldWork, distance: float) -> Plan[Place]:
    """Climb to the top of the main lobe at a distance, and take the beam's axis to pass through it."""

    def climb() -> Plan[complex]:
        yield from work.go(work.on_axis(distance))
        yield from peak.refine(lobe := _lobe(work))
        return (yield from lobe.here())

    _pass_through(work, distance, (yield from restartable(work.tank, climb)))
    return work.on_axis(distance)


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


def _beam_radius(work: FieldWork, distance: float) -> float:
    return max(work.source.bowl.cone(distance), work.source.bowl.width(distance))


def _pass_through(work: FieldWork, distance: float, across: complex) -> None:
    old, shift = work.axis, across - work.axis(distance)
    work.axis = lambda other: old(other) + shift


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


def _louder(work: FieldWork, heard: Heard, headroom: float) -> bool:
    """Raise the drive by a step if noise spoils what was heard, and if the field has that much room to be stronger."""
    if work.drive >= work.source.drive or heard.level.u < _PRECISE * heard.level.value:
        return False
    drive = work.next_drive(heard, work.source.drive, headroom)
    work.drive = drive or work.drive
    return drive is not None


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
        if not _louder(work, heard, 4 * work.source.bowl.gain):
            raise SignalError(
                f"No sound was found within search_offset of the start, at {show(distance, 'm', 3)} from the face. "
                "Check the cables and the mounts."
            )


def _in_the_cone(work: FieldWork, distance: float) -> Plan[None]:
    """A narrow focus is slow to stumble on, so find the beam first where it is wide."""
    heard = yield from _strongest(work, distance, 1.4 * _beam_radius(work, distance))
    _louder(work, heard, 4 * work.source.bowl.gain)
    _pass_through(work, distance, (yield from centroid(work, distance)))
    # The wave from the centre of the face comes first here, so the focus can be looked for at its true distance.
    work.fix_the_distance((yield from work.take(work.on_axis(distance))), roughly=True)


def _in_the_focal_plane(work: FieldWork) -> Plan[Place]:
    """Find the main lobe near the expected focus, and then the strongest distance within a wide range."""
    bowl, tank = work.source.bowl, work.tank
    distance, width = _within(work, bowl.focal_distance), bowl.width(bowl.focal_distance)
    if tank.description.geometry.search_offset <= _WIDE * width:
        yield from _strongest(work, distance, 1.1 * width)
    near, _, far = bowl.zone
    step = min((far - near) / 4, _AXIAL_RANGE * distance / 2)
    count = math.ceil(_AXIAL_RANGE * distance / step)
    levels = {}
    for each in dict.fromkeys(_within(work, distance + step * n) for n in range(count, -count - 1, -1)):
        levels[each] = yield from work.take(work.on_axis(each))
    distance = max(levels, key=lambda each: levels[each].level.value)
    _louder(work, levels[distance], 4 * bowl.gain)
    if tank.description.geometry.search_offset > _WIDE * width:

        def climb() -> Plan[complex]:
            yield from work.go(work.on_axis(distance))
            yield from peak.find(lobe := _lobe(work), 2 * width)
            return (yield from lobe.here())

        _pass_through(work, distance, (yield from restartable(tank, climb)))
    focus = yield from centre_on_the_beam(work, distance)
    while _louder(work, (yield from work.take(focus)), 3.0):
        pass
    return focus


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
        levels.append((yield from work.take(work.on_axis(each))).level.value)
    curve = np.polynomial.Polynomial.fit(distances, levels, 3)
    fine = np.linspace(distances[-1], distances[0], 401)
    top = float(fine[np.argmax(curve(fine))])
    at_an_end = top in (fine[0], fine[-1])
    if at_an_end and abs(top - distance) < step:
        raise SignalError(f"The beam is strongest beyond the limits of {work.tank.depth.name}. Move the transducer.")
    return top, abs(top - middle) <= step
