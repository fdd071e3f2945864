"""When the echoes of a rectangular pool arrive, from its stated geometry."""

import math
from collections.abc import Sequence
from itertools import product

_DISTINCT = 1.1  # Echoes closer together than this ratio are cancelled as one.
_CLEAR = 0.95  # Of the time to the first echo, which is no better known than that.


def echo_delays(
    size: Sequence[float], centre: Sequence[float], distance: float, sound_speed: float, count: int = 3
) -> list[float]:
    """Give how long after the direct wave the first distinct echoes come, for a pair in line with the length."""
    offsets = []
    for side, middle, apart in zip(size, centre, (distance, 0.0, 0.0), strict=True):
        # Straight; by way of either wall; and by way of both.
        offsets.append((apart, 2 * middle, 2 * (side - middle), 2 * side - apart, 2 * side + apart))
    paths = sorted(math.hypot(*parts) for parts in product(*offsets))[1:]
    delays: list[float] = []
    for path in paths:
        delay = (path - distance) / sound_speed
        if not delays or delay > _DISTINCT * delays[-1]:
            delays.append(delay)
    return delays[:count]


def steady_time(first_echo: float, ring_up: float) -> float:
    """Give how long a burst is both steady and free of echoes."""
    return max(_CLEAR * first_echo - ring_up, 0.0)
