"""The start of a burst, where a distance rests on it.

`arrival_time` reads it from the envelope's flank. That is out by a fifth of a cycle, or by over half of one for an
echo, by the burst's phase and by how slowly it rings up. It serves to place a window.
"""

import numpy as np

from ..values import Array
from .burst import Burst
from .waveform import Waveform

_SHIFTS = np.linspace(-1.6, 0.6, 221)  # From the arrival, in cycles.
_RING_UPS = np.geomspace(0.005, 10, 30)  # Time constants, in cycles.


def onset_time(waveform: Waveform, frequency: float, burst: Burst, *, echo: bool = False) -> float:
    """Fit the flank with the burst's own steady sine, ringing up as one resonator does, however fast.

    An `echo` has passed through that resonator twice.
    """
    steady = slice(waveform.index(burst.start), waveform.index(burst.stop))
    cycles = (waveform.times - burst.arrival) * frequency
    basis = np.stack([np.cos(2 * np.pi * cycles), np.sin(2 * np.pi * cycles), np.ones_like(cycles)], axis=1)
    sizes = np.linalg.lstsq(basis[steady], waveform.volts[steady])[0]
    flank = (cycles > -2) & (cycles < 3)
    sine, seen = basis[flank, :2] @ sizes[:2], waveform.volts[flank] - sizes[2]
    since = np.maximum(cycles[flank] - _SHIFTS[:, None], 0)
    constants = _RING_UPS

    def misfit(constant: float) -> Array:
        x = since / constant
        return np.asarray(((seen - sine * (1 - np.exp(-x) * (1 + x * echo))) ** 2).sum(axis=1))

    for _ in range(2):  # A coarse search, then a fine one around its best.
        misfits = [misfit(constant) for constant in constants]
        constants = constants[np.min(misfits, axis=1).argmin()] * np.geomspace(0.75, 1.33, 30)
    return burst.arrival + float(_SHIFTS[np.min(misfits, axis=0).argmin()]) / frequency
