"""The parameters of one pressure pulse, as instrument manuals define them after IEC 62127-1 and IEC 62359."""

import math

import numpy as np

from ..values import Array, Values

DERATING = 0.3  # In dB for each centimetre and megahertz.
_FINER = 16  # The padding of a spectrum, so that its -3 dB points fall between close neighbours.
_LONGEST_SPECTRUM = 2**21


def pulse_integral(pressure: Array, dt: float) -> float:
    return float(pressure @ pressure * dt)


def pulse_duration(pressure: Array, dt: float) -> float:
    """Give 1.25 times the time in which the running integral of the square goes from 10 % to 90 %."""
    squares = pressure**2
    running = np.cumsum(squares) - squares / 2
    first, last = np.interp(np.array([0.1, 0.9]) * squares.sum(), running, dt * np.arange(len(running)))
    return float(1.25 * (last - first))


def working_frequency(pressure: Array, dt: float) -> float:
    """Give the mean of the outermost frequencies 3 dB below the spectrum's peak, the upper within 3 times the lower."""
    length = max(min(_FINER * len(pressure), _LONGEST_SPECTRUM), len(pressure))
    size = np.abs(np.fft.rfft(pressure, length))
    level = size.max() / math.sqrt(2)
    above = np.flatnonzero(size >= level)
    low, high = above[0], above[above <= 3 * max(above[0], 1)][-1]

    def crossing(inside: int, outside: int) -> float:
        if not 0 <= outside < len(size) or size[outside] >= level:
            return inside
        near = np.arange(max(min(inside, outside) - 1, 0), min(max(inside, outside) + 2, len(size)))
        fine = np.linspace(outside, inside, 33)
        curve = np.polynomial.Polynomial.fit(near, size[near], len(near) - 1)
        return float(np.interp(level, np.maximum.accumulate(curve(fine)), fine))

    return (crossing(low, low - 1) + crossing(high, high + 1)) / 2 / (length * dt)


def derating(frequency: Values, distance: Values) -> Values:
    """Give the share of a pressure that would be left after that distance in tissue."""
    return 10 ** (-DERATING * (frequency / 1e6) * (distance / 0.01) / 20)


def mechanical_index(derated_negative_pressure: Values, frequency: Values) -> Values:
    return np.abs(derated_negative_pressure) / 1e6 / np.sqrt(frequency / 1e6)
