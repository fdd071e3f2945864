"""Where a hologram's plane lies, how it is sampled, and when its bursts are steady. Nothing here moves."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .....analysis.benches.tank.hologram_plane import FEWEST_POINTS
from .....analysis.physics.bowl import Bowl
from .....analysis.signals.burst import FEWEST_CYCLES
from .....devices.benches.tank import TankBench
from .....errors import InputError, LimitError
from .....units import show
from .source import Source

MOST_POINTS = 401
_OF_THE_FOCUS = 0.7  # For a bowl. A flat source's beam only widens, so it is met sooner.
_OF_THE_NEAR_FIELD = 0.3
_OF_THE_COARSEST = 0.9  # The rest of the spectrum is room for the fade.
_LOST = 0.01  # The share of the power that may pass beside the plane.
_STEEPEST, _FRESNEL_ZONES = 0.5, 1.5
_RING_UP, _STEADY = 8, 10  # Cycles.
_NEAREST = 12  # Wavelengths: the drive must be over for some cycles before the burst is.


@dataclass(frozen=True)
class Layout:
    """A square of `points` a side, `step` apart, at a `distance` from a source. Times count in cycles of its drive."""

    bowl: Bowl
    distance: float
    step: float
    points: int
    stem: float

    @property
    def width(self) -> float:
        return self.step * (self.points - 1)

    @property
    def offsets(self) -> list[float]:
        return [self.step * (index - self.points // 2) for index in range(self.points)]

    @cached_property
    def _paths(self) -> list[tuple[float, float]]:
        return [self.bowl.paths(self.distance, r) for r in np.linspace(0, self.width / math.sqrt(2), 20).tolist()]

    @cached_property
    def cycles(self) -> int:
        """The burst's length: the waves from all of the face must overlap everywhere, after they have rung up."""
        return math.ceil(max(last - first for first, last in self._paths) / self.bowl.wavelength) + _RING_UP + _STEADY

    def steady(self, paths: tuple[float, float], cycles: int) -> tuple[float, float]:
        """Give when a burst is steady at a point with these shortest and longest paths from the face.

        That is after the drive, which the hydrophone's cable picks up, and before the echoes from its stem and from
        the face.
        """
        first, last = (path / self.bowl.wavelength for path in paths)
        echo = first + 2 * min(self.stem, self.distance) / self.bowl.wavelength
        return max(last + _RING_UP, cycles + 1.0), min(first + cycles, echo) - 1

    def span(self, cycles: int) -> tuple[float, float]:
        """Give the times that hold the steady part at every point."""
        starts, stops = zip(*(self.steady(paths, cycles) for paths in self._paths), strict=True)
        return min(starts) - 1, max(stops) + 1

    @property
    def is_steady(self) -> bool:
        return all(stop - start >= FEWEST_CYCLES for start, stop in (self.steady(p, self.cycles) for p in self._paths))


def lay_out(
    tank: TankBench,
    source: Source,
    hydrophone: str,
    reach: tuple[float, float],
    given: tuple[float | None, float | None, float | None],
) -> Layout:
    """Choose what is not `given` of the distance, the width and the step, or refuse. `reach` bounds the distance."""
    bowl, (distance, width, step) = source.bowl, given
    usual = (_OF_THE_FOCUS if bowl.curvature else _OF_THE_NEAR_FIELD) * bowl.focal_distance
    nearest = max(reach[0], _NEAREST * bowl.wavelength)
    tried = [distance] if distance else [min(max(usual, nearest) * 1.15**more, reach[1]) for more in range(8)]
    if not reach[0] <= tried[0] <= reach[1]:
        raise LimitError(
            f"distance={show(tried[0], 'm', 4)} is outside what the limits and the minimum gap allow, "
            f"{show(reach[0], 'm', 3)} to {show(reach[1], 'm', 3)}."
        )
    for each in tried:
        if (layout := _sampled(tank, bowl, hydrophone, each, width, step)).is_steady:
            return layout
    raise LimitError(
        f"At {show(tried[0], 'm', 3)} from {source.name}, a burst is not steady all over a plane of "
        f"{show(layout.width, 'm', 3)} before its echoes come. Give a greater distance or a smaller width, or a longer "
        f"stem for {hydrophone}."
    )


def _sampled(
    tank: TankBench, bowl: Bowl, hydrophone: str, distance: float, width: float | None, step: float | None
) -> Layout:
    wavelength, beyond_the_rim = bowl.wavelength, distance - float(bowl.height(np.array([bowl.radius]))[0])
    least = 2 * max(bowl.cone(distance), bowl.width(distance))
    if width and width < least:
        raise InputError(
            f"width={show(width, 'm')} does not cover the beam, which is {show(least, 'm', 3)} wide there."
        )
    # The wave from the face's rim carries wavelength/(2 pi^2 radius angle) of the power beyond an angle from the beam.
    angle = min(wavelength / (2 * math.pi**2 * bowl.radius * _LOST), _STEEPEST)
    margin = max(angle * beyond_the_rim, _FRESNEL_ZONES * math.sqrt(wavelength * beyond_the_rim))
    width = width or 2 * (bowl.cone(distance) + margin)
    # The steepest wave comes from the far side of the rim to the plane's edge.
    wanted = step or _OF_THE_COARSEST * wavelength / 2 / math.sin(math.atan2(bowl.radius + width / 2, beyond_the_rim))
    axes = [tank.axes[name] for name in tank.description.axes.sideways]
    if wanted < (finest := max(axis.step for axis in axes)):
        raise LimitError(f"A step of {show(wanted, 'm', 3)} is finer than the axes move, {show(finest, 'm')}.")
    step = finest * math.floor(wanted / finest + 1e-6)
    points = 2 * math.ceil(width / step / 2 - 1e-6) + 1
    if not FEWEST_POINTS <= points <= MOST_POINTS:
        raise InputError(
            f"A width of {show(width, 'm', 3)} in steps of {show(step, 'm', 3)} has {points} points a side. A hologram "
            f"has from {FEWEST_POINTS} to {MOST_POINTS}."
        )
    return Layout(bowl, distance, step, points, tank.description.hydrophones[hydrophone].stem)


def check_room(tank: TankBench, layout: Layout, centre: complex | None = None) -> None:
    """Refuse a plane that the sideways axes cannot cover: about a `centre`, or else wherever the beam may be."""
    for name, part in zip(tank.description.axes.sideways, ("real", "imag"), strict=True):
        low, high = tank.axes[name].limits
        middle = (low + high) / 2 if centre is None else getattr(centre, part)
        if layout.width > (room := 2 * min(middle - low, high - middle)):
            raise LimitError(
                f"A plane of {show(layout.width, 'm', 3)}, centred on {show(middle, 'm', 3)}, would take {name} "
                f"outside its limits. There is room for width={show(max(room - 2 * layout.step, 0), 'm', 3)}."
            )
