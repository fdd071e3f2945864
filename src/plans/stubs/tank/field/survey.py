"""Survey a beam whose focus has been found: along it, across it, and over a plane."""

import cmath
import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from .....analysis.benches.tank.field.peak import RINGS, SLOPE
from .....analysis.benches.tank.field.profiles import Profile
from ...messages import Plan
from ...safety import restartable
from ...stream import Stream
from .work import FieldWork, Heard, Place, field_stream

CAPTURES_AT_A_POINT = 5  # Itself, and its ring.
_ALONG = 12  # Points between the places on the axis where the amplitude is half.
_ACROSS, _MOST_ACROSS = 10, 40  # Points in the expected width, and the most on either side.
_FADED = 0.35
_OFF_CENTRE = 0.25  # Of a cell.


class Survey:
    """The passes of one run. Every reading has its `point`, and its `ring` around that point, which is 0 for itself."""

    def __init__(self, work: FieldWork) -> None:
        self._work, bowl = work, work.source.bowl
        self._width = bowl.width(bowl.focal_distance)
        self._count = 0

    def axial_distances(self, focus: Place, nearest: float, at_least: float) -> list[float]:
        """List distances inward from beyond `at_least` to `nearest`, evenly in their inverse, as maxima are."""
        near, _, far = (
            each * focus.distance / self._work.source.bowl.focal_distance for each in self._work.source.bowl.zone
        )
        step = (1 / near - 1 / far) / _ALONG
        first = min(max(1 / max(1 / far - 3 * step, 0.8 / far), 1.35 * at_least), 0.98 * self._work.distances[1])
        last = max(1 / (1 / near + 3 * step), nearest)
        return [
            float(each) for each in 1 / np.linspace(1 / first, 1 / last, math.ceil((1 / last - 1 / first) / step) + 1)
        ]

    def along(self, stream: Stream, distances: list[float], near: float) -> Plan[float]:
        """Take one pass inward, and give the distance of the maximum that is uphill from `near`."""
        work, levels = self._work, []
        yield from restartable(work.tank, lambda: work.go(work.on_axis(min(1.02 * distances[0], work.distances[1]))))
        for distance in distances:
            levels.append(work.whole_level((yield from self.point(stream, work.on_axis(distance)))).value)
        profile = Profile.of(np.array(distances), np.array(levels), np.zeros(len(levels)), along=True)
        return (profile.top(profile.nearest_maximum(near)) or (near,))[0]

    def across(self, stream: Stream, centre: Place, cut: str) -> Plan[None]:
        """Go out from the peak along x or y, on each side until the beam has faded and its expected width is passed."""
        work, direction, top = self._work, 1 if cut == "x" else 1j, 0.0
        step = max(self._width / _ACROSS, work.axes[cut == "y"].step)
        for side in (1, -1):
            for number in range(side < 0, _MOST_ACROSS):
                place = Place(centre.across + side * number * step * direction, centre.distance)
                if not work.allows(place.across + side * direction * self._ring_radius):
                    break
                level = (yield from self.point(stream, place, cut=cut)).level.value
                top = max(top, level)
                if level < _FADED * top and number * step > 0.8 * self._width:
                    break

    def plane(self, stream: Stream, distance: float, half_width: float, points: int) -> Plan[None]:
        """Take a square about the axis, in snake order. It shrinks to what the limits allow."""
        work, centre = self._work, self._work.axis(distance)
        places = zip(work.axes, (centre.real, centre.imag), strict=True)
        room = min(abs(limit - at) - axis.step for axis, at in places for limit in axis.limits)
        # No point lies on the axis, where the waves from a round rim add up to a spot that is narrower than a cell.
        offsets = (min(half_width, room) * (2 * (np.arange(points) + _OFF_CENTRE) / points - 1)).tolist()
        for row, y in enumerate(offsets):
            columns = range(points)[:: -1 if row % 2 else 1]
            taking = self._row(stream, row, ((n, work.on_axis(distance, complex(offsets[n], y))) for n in columns))
            yield from work.step(f"the plane at {1e3 * distance:.3g} mm", points, taking)

    def rings_at(self, place: Place) -> Plan[None]:
        """Take the two rings around the anchor that correct its pulse for the element's size."""
        yield from self.point(field_stream(RINGS), place, rings=2)

    def slope_at(self, place: Place) -> Plan[None]:
        """Read before and behind a place off the focus, to show what an error in its distance does to its pressure."""
        work, stream = self._work, field_stream(SLOPE)
        for distance in place.distance + work.source.bowl.wavelength * np.array([0.5, 0, -0.5]):
            if work.distances[0] <= distance <= work.distances[1]:
                yield from stream.emit(**(yield from work.take(Place(place.across, float(distance)))).fields)

    def point(self, stream: Stream, place: Place, *, rings: int = 1, **labels: Any) -> Plan[Heard]:
        self._count += 1
        heard = yield from self._work.take(place)
        yield from stream.emit(**heard.fields, **labels, point=self._count, ring=0)
        for ring in range(1, 1 + rings):
            for quarter in range(4):
                aside = ring * self._ring_radius * cmath.exp(0.5j * math.pi * quarter)
                near = yield from self._work.take(Place(place.across + aside, place.distance), like=heard)
                yield from stream.emit(**near.fields, **labels, point=self._count, ring=ring)
        return heard

    @property
    def _ring_radius(self) -> float:
        """A whole number of steps, and not so few that noise would swamp the difference."""
        step = max(axis.step for axis in self._work.axes)
        return step * math.ceil(max(self._work.hydrophone.radius, self._width / 10) / step)

    def _row(self, stream: Stream, row: int, places: Iterable[tuple[int, Place]]) -> Plan[None]:
        for column, place in places:
            yield from stream.emit(**(yield from self._work.take(place)).fields, row=row, column=column)
