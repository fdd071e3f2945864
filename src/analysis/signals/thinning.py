"""A long record, cut down for a chart."""

import numpy as np
from numpy.typing import NDArray

from ..values import Array


def thinned(values: Array, most: int = 4000) -> NDArray[np.intp]:
    """Choose about `most` samples that draw the same picture: the least and the greatest of each stretch."""
    if len(values) <= most:
        return np.arange(len(values))
    width = -(-2 * len(values) // most)
    starts = np.arange(0, len(values), width)
    picks = [start + pick(values[start : start + width]) for start in starts for pick in (np.argmin, np.argmax)]
    return np.unique(picks)
