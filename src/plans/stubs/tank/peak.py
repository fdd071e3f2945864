"""Find the top of a beam's main lobe with two axes."""

import cmath
import math
import statistics
from collections.abc import Callable
from dataclasses import dataclass

from ....devices.axis import Axis
from ....errors import SignalError
from ..messages import Plan, move, reading

Probe = Callable[[], Plan[tuple[float, bool]]]  # Gives an amplitude, and whether it stands clear of the noise.

CLEAR = 6.0  # Times the noise, for an amplitude to stand clear of it.
_SPACING = 1.4  # Of the search's lattice, in half-widths: no point of the plane is more than 0.81 from a node.
_RINGS = 2
_STEP = 0.4  # Of the refinement, in half-widths.
_CLOSE_ENOUGH = 5e-4  # The amplitude still to be gained.
_COARSE = 0.1  # Of the refinement's step: an axis whose own step is longer cannot reach the very top.
_MOST_ROUNDS = 15
_NOISE_PROBES = 8
_TURN = cmath.exp(1j * math.pi / 3)


@dataclass(frozen=True)
class Lobe:
    """A beam's main lobe, as two axes search it.

    `half_width` is how far either axis is expected to move for half the amplitude. Places are x + jy.
    """

    axes: tuple[Axis, Axis]
    half_width: float
    probe: Probe

    def allows(self, place: complex) -> bool:
        return all(a.limits[0] <= p <= a.limits[1] for a, p in zip(self.axes, (place.real, place.imag), strict=True))

    def here(self) -> Plan[complex]:
        return complex((yield from reading(self.axes[0])), (yield from reading(self.axes[1])))

    def go(self, place: complex) -> Plan[None]:
        for axis, position in zip(self.axes, (place.real, place.imag), strict=True):
            if axis.last is None or abs(axis.last - position) > axis.step:
                yield from move(axis, axis.nearest(position))

    def at(self, place: complex) -> Plan[tuple[float, bool]]:
        yield from self.go(place)
        return (yield from self.probe())

    @property
    def by_hand(self) -> bool:
        return any(axis.by_hand for axis in self.axes)

    @property
    def names(self) -> str:
        return " and ".join(axis.name for axis in self.axes)


def _around(node: tuple[int, int], rings: int) -> list[tuple[int, int]]:
    """The nodes of a hexagonal lattice within some rings of one, nearest first."""
    span = range(-rings, rings + 1)
    steps = sorted((i * i + i * j + j * j, i, j) for i in span for j in span if abs(i + j) <= rings)
    return [(node[0] + i, node[1] + j) for _, i, j in steps]


def find(lobe: Lobe, reach: float, rings: int = _RINGS) -> Plan[None]:
    """Go to the main lobe, looking up to `reach` from here for any signal at all.

    Side lobes grow toward the axis, and two rings of the lattice span more than their spacing. So a node that is
    stronger than every node within two rings of it is on the main lobe. With fewer `rings` it may not be.
    """
    origin, spacing = (yield from lobe.here()), _SPACING * lobe.half_width

    def place(node: tuple[int, int]) -> complex:
        return origin + spacing * (node[0] + node[1] * _TURN)

    blind = [n for n in _around((0, 0), math.ceil(1.2 * reach / spacing)) if abs(place(n) - origin) <= reach + spacing]
    blind.sort(key=lambda n: (round(abs(place(n) - origin) / spacing), cmath.phase(place(n) - origin)))
    seen: dict[tuple[int, int], float] = {}
    best: tuple[int, int] | None = None
    while True:
        nodes = blind if best is None else _around(best, rings)
        if not (untried := [node for node in nodes if node not in seen and lobe.allows(place(node))]):
            break
        node = untried[0]
        seen[node], clear = yield from lobe.at(place(node))
        if clear and (best is None or seen[node] > seen[best]):
            best = node
    if best is None:
        yield from lobe.go(origin)
        raise SignalError(f"No burst was found by searching with {lobe.names}. Check the cables and the mounts.")
    yield from lobe.go(place(best))
    if not all(lobe.allows(place(node)) for node in _around(best, rings)):
        yield from _confirm(lobe)


def _confirm(lobe: Lobe) -> Plan[None]:
    """Where the limits cut the search short: a main lobe falls away on every side, and a side lobe is a ridge."""
    yield from refine(lobe)
    top = yield from lobe.here()
    peak, _ = yield from lobe.probe()
    for index in range(12):
        place = top + lobe.half_width * cmath.exp(1j * math.pi * index / 6)
        if not lobe.allows(place) or (yield from lobe.at(place))[0] > 0.8 * peak:
            raise SignalError(f"The beam is at or beyond the limits of {lobe.names}. Centre the mounts.")
    yield from lobe.go(top)


def refine(lobe: Lobe, largest_step: float = math.inf, enough: float = _CLOSE_ENOUGH) -> Plan[None]:
    """Climb to the top from anywhere on the main lobe, by parabolas through the amplitude's logarithm.

    It ends with a round that gains less than `enough` of the amplitude.
    """
    step = min(_STEP * lobe.half_width, largest_step)
    finest = max(axis.step for axis in lobe.axes)
    if coarse := finest > _COARSE * step:
        step = finest * max(round(step / finest), 1)
    expected = math.log(2) / lobe.half_width**2
    top = yield from lobe.here()
    last_moves = {1: 0.0, 1j: 0.0}
    for _ in range(_MOST_ROUNDS):
        gained = 0.0
        for direction, axis in zip((1, 1j), lobe.axes, strict=True):
            along = (top / direction).real
            low, high = axis.limits
            if high - low < 2 * step:
                raise SignalError(f"{axis.name} has too little travel to find the top of the beam. Widen its limits.")
            middle = min(max(along, low + step), high - step)
            if coarse:  # A parabola needs the places that the axis really takes.
                middle = along = axis.step * round(middle / axis.step)
                top += (middle - (top / direction).real) * direction
            levels = []
            for position in (middle - step, middle, middle + step):
                amplitude, clear = yield from lobe.at(top + (position - along) * direction)
                if not clear:
                    raise SignalError(f"The burst was lost in the noise while peaking {lobe.names}. Raise the drive.")
                levels.append(math.log(amplitude))
            # Noise must not pass for a flat top, whose vertex could be anywhere.
            curvature = max((2 * levels[1] - levels[0] - levels[2]) / (2 * step**2), expected / 2)
            uphill = (levels[2] - levels[0]) / (4 * curvature * step)
            # A top that is sharper than expected would be jumped over, back and forth, for ever.
            overshot = uphill * last_moves[direction] < 0 and abs(last_moves[direction]) > step
            longest = abs(last_moves[direction]) / 2 if overshot else 2 * step
            last_moves[direction] = min(max(uphill, -longest), longest)
            vertex = middle + last_moves[direction]
            if coarse:
                vertex = axis.step * round(vertex / axis.step)
            gained += curvature * (vertex - along) ** 2
            top += (min(max(vertex, low), high) - along) * direction
        if gained < enough:
            yield from lobe.go(top)
            return
    levels = []
    for _ in range(_NOISE_PROBES):
        levels.append((yield from lobe.probe())[0])
    scatter = statistics.stdev(levels) / statistics.fmean(levels)
    # This is the gain that such scatter alone would seem to promise in a round.
    if scatter**2 / (4 * expected * step**2) > _CLOSE_ENOUGH / 10:
        raise SignalError(
            f"The signal to noise ratio is too poor to find the top with {lobe.names}: at one place the amplitude "
            f"scatters by {100 * scatter:.1f} %. Raise the drive, or look for bubbles and loose cables."
        )
    raise SignalError(f"No top was found with {lobe.names}: the beam is beyond their limits, or they have backlash.")
