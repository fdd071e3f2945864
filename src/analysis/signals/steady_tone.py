"""The amplitude of a steady tone of known frequency."""

from dataclasses import dataclass

import numpy as np

from ...errors import SignalError
from .waveform import Waveform


@dataclass(frozen=True)
class SteadyTone:
    """The fitted amplitude of a steady tone, with its standard uncertainty and degrees of freedom."""

    amplitude: float
    u: float  # From the scatter about the fit, taken as white noise.
    dof: int


def steady_tone(
    waveform: Waveform, frequency: float, gate: tuple[float, float] | None = None, harmonics: int = 1
) -> SteadyTone:
    """Fit a sine, its harmonics and an offset. Over whole cycles this is the DFT, and it needs none to be whole."""
    inside = slice(*map(waveform.index, gate)) if gate else slice(None)
    volts = waveform.volts[inside]
    if len(volts) < 8 * harmonics or 2 * harmonics * frequency * waveform.dt >= 1:
        raise SignalError("has too few samples to fit a sine to.")
    if waveform.clipped is not None and waveform.clipped[inside].any():
        raise SignalError("is clipped.")
    phases = 2 * np.pi * frequency * np.outer(waveform.times[inside], np.arange(1, harmonics + 1))
    basis = np.column_stack([np.cos(phases), np.sin(phases), np.ones(len(volts))])
    parts = np.linalg.lstsq(basis, volts)[0]
    dof = len(volts) - len(parts)
    variance = np.sum((volts - basis @ parts) ** 2) / dof
    return SteadyTone(float(np.hypot(parts[0], parts[harmonics])), float(np.sqrt(2 * variance / len(volts))), dof)
