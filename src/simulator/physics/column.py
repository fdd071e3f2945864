"""A column of water on a vibrating floor, as two waves that travel up and down."""

import numpy as np

_GRAVITY = 9.80665


def column_field(
    frequency: float, density: float, speed: complex, height: float, depth: float
) -> tuple[complex, complex]:
    """Give the pressure and the upward velocity at a depth, when the floor's velocity is 1."""
    omega = 2 * np.pi * frequency

    def waves(above_floor: float) -> tuple[np.ndarray, np.ndarray]:
        pressure = np.exp(np.array([-1j, 1j]) * omega / speed * above_floor)
        return pressure, pressure * [1, -1] / (density * speed)

    # Where the surface was at rest, the pressure is the weight of the water that has risen above it.
    pressure, velocity = waves(height)
    surface = pressure - density * _GRAVITY * velocity / (1j * omega)
    amplitudes = np.linalg.solve(np.array([waves(0.0)[1], surface]), [1, 0])
    pressure, velocity = waves(height - depth)
    return complex(pressure @ amplitudes), complex(velocity @ amplitudes)
