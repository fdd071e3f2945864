"""Water, from other published fits than the ones that analysis uses wherever there is a second."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Medium:
    """The water at one frequency. Its attenuation is in nepers for each metre."""

    speed: float
    impedance: float
    wavenumber: float
    attenuation: float


def sound_speed(t: float) -> float:
    """Marczak's polynomial."""
    return float(np.polyval([2.787860e-9, -1.398845e-6, 3.287156e-4, -5.799136e-2, 5.038813, 1402.385], t))


def density(t: float) -> float:
    """Kell's formula, which is on the temperature scale of 1968."""
    t = 1.00024 * t
    numerator = np.polyval([-280.54253e-12, 105.56302e-9, -46.170461e-6, -7.9870401e-3, 16.945176, 999.83952], t)
    return float(numerator / (1 + 16.879850e-3 * t))


def attenuation(frequency: float, t: float) -> float:
    """Pinkerton's amplitude attenuation, interpolated in its logarithm between values 5 K apart."""
    per_frequency_squared = [56.724, 44.462, 35.797, 29.638, 25.161, 21.776, 19.086, 16.847, 14.931]
    return 1e-15 * frequency**2 * float(np.exp(np.interp(t, range(0, 41, 5), np.log(per_frequency_squared))))
