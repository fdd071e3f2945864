"""What points share, through the lasting identity of their influences: within a result, and between runs."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ...errors import InputError
from ..result import Point, Result
from ..uncertainty.gtc_numbers import elementary
from ..values import Array

# One number for each influence for as long as the process lives, so that points converted apart are still correlated.
_NUMBERS: dict[str, Any] = {}


def _points(given: Iterable[Result | Point]) -> list[Point]:
    points = []
    for each in given:
        if not isinstance(each, Result | Point):
            raise InputError(f"Give results or their points, not a {type(each).__name__}. `replay` gives a run's.")
        points += each.points if isinstance(each, Result) else [each]
    return points


def component_matrix(points: Sequence[Point]) -> Array:
    """Give how far each point (a row) moves with each influence (a column, in the order in which they first appear)."""
    columns = {name: index for index, name in enumerate(dict.fromkeys(c.id for p in points for c in p.influences))}
    components = np.zeros((len(points), len(columns)))
    for row, point in zip(components, points, strict=True):
        for influence in point.influences:
            row[columns[influence.id]] += influence.component
    return components


def covariance(*results: Result | Point) -> Array:
    """Give the covariance matrix of all the points of some results, or of single points, in the order given."""
    components = component_matrix(_points(results))
    return components @ components.T


def correlation(*results: Result | Point) -> Array:
    """Give their correlation matrix. A point with no uncertainty is correlated with no other."""
    matrix = covariance(*results)
    u = np.sqrt(matrix.diagonal())
    u[u == 0] = 1
    matrix = np.clip(matrix / u / u[:, None], -1, 1)
    np.fill_diagonal(matrix, 1)
    return matrix


def to_gtc(point: Point) -> Any:
    """Give a point as a GTC uncertain number, correlated with every other that shares an influence with it."""
    import GTC

    if not isinstance(point, Point):
        raise InputError(f"Give one point, such as result.point(), not a {type(point).__name__}.")
    _NUMBERS.update(elementary(c for c in point.influences if c.id not in _NUMBERS))
    return sum((c.component * _NUMBERS[c.id] for c in point.influences), GTC.constant(point.value))
