"""A lossless, air-backed piezoelectric disc that vibrates in its thickness."""

import math

import numpy as np
from scipy.constants import epsilon_0

from ...errors import InputError
from ..values import Values


def disc_conductance(
    frequency: Values,
    *,
    radius: float,
    thickness: float,
    density: float,
    sound_speed: float,
    relative_permittivity: float,
    coupling: float,
    load_impedance: float = 1.48e6,
) -> Values:
    """Give a disc's radiation conductance in S: its power for each RMS volt squared. A real disc's losses give less.

    Parameters
    ----------
    frequency
        In Hz: a number or an array.
    radius, thickness
        In m.
    density, sound_speed
        Of the disc, in kg/m3 and m/s. The speed is the stiffened one, along the thickness.
    relative_permittivity
        Clamped.
    coupling
        The thickness coupling factor kt.
    load_impedance
        Density times sound speed of what it radiates into, in Pa s/m. By default, water's.
    """
    omega = 2 * np.pi * np.asarray(frequency, dtype=float)
    positive = {
        "frequency": omega,
        "radius": radius,
        "thickness": thickness,
        "density": density,
        "sound_speed": sound_speed,
        "relative_permittivity": relative_permittivity,
        "load_impedance": load_impedance,
    }
    for name, value in positive.items():
        if not np.all(np.isfinite(value) & np.greater(value, 0)):
            raise InputError(f"{name} must be a finite number above 0.")
    if not 0 < coupling < 1:
        raise InputError(f"coupling is between 0 and 1, not {coupling:g}.")
    x, r = omega * thickness / sound_speed, load_impedance / (density * sound_speed)
    capacitance = relative_permittivity * epsilon_0 * math.pi * radius**2 / thickness
    motion = (2 * (1 - np.cos(x)) - 1j * r * np.sin(x)) / (np.sin(x) - 1j * r * np.cos(x))
    return np.real(1j * omega * capacitance / (1 - coupling**2 / x * motion))
