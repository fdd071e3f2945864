"""Where a transducer draws the most current for its voltage."""

from collections.abc import Sequence

import numpy as np
from numpy.polynomial.polynomial import polyfit

from ...errors import SignalError


def resonance_peak(frequencies: Sequence[float], admittances: Sequence[float]) -> tuple[float, float]:
    """Give the frequency of the largest admittance, and the share of that frequency at which the power is halved.

    About a series resonance, the impedance squared is a parabola in the logarithm of the frequency.
    """
    middle = float(np.median(frequencies))
    x = np.log(np.asarray(frequencies) / middle)
    flat, slope, bend = polyfit(x, (max(admittances) / np.asarray(admittances)) ** 2, 2)
    if bend <= 0 or not x.min() < (top := -slope / (2 * bend)) < x.max() or flat <= bend * top**2:
        raise SignalError("The current has no clear peak. Check the current probe, and look for bubbles.")
    return middle * float(np.exp(top)), float(np.sqrt(flat / bend - top**2))
