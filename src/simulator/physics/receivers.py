"""The items of the underwater benches. An item is the same on every bench and in every virtual lab."""

import zlib
from typing import Any

import numpy as np

from ...schema.benches.underwater import Receiver


def resonant(frequency: Any, resonance: float, quality: float) -> Any:
    """The response of a mass on a spring, 1 far below its resonance."""
    ratio = frequency / resonance
    return 1 / (1 - ratio**2 + 1j * ratio / quality)


def response(name: str, described: Receiver, channel: str, frequency: Any) -> Any:
    """Complex volts for each pascal of a plane wave in open water, along the channel's axis."""
    own = 10 ** ((zlib.crc32(f"{name}/{channel}".encode()) / 2**32 - 0.5) / 20)
    if described.kind == "vector":
        # It holds accelerometers: -224 dB re 1 V/uPa at 5 Hz, rising by 6 dB an octave.
        return own * 6.3e-6 * 1j * frequency / 5 * resonant(frequency, 28e3, 4)
    leak = 1j * np.asarray(frequency) / 1.5
    return own * 2e-4 * leak / (1 + leak) * resonant(frequency, 45e3, 4)
