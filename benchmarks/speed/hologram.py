"""Projecting a hologram to many planes, against the same sum in plain SciPy."""

import numpy as np
import scipy.fft

from sonocal.analysis.physics.angular_spectrum import Plane, project

from .measuring import Figure, as_fast

POINTS, PLANES, TOLERANCE = 201, 200, 1e-3
WAVELENGTH = 1.5e-3


def case():
    """A beam of 1 MHz that converges on a point 75 mm beyond its plane, sampled every half wavelength."""
    x = (np.arange(POINTS) - POINTS // 2) * WAVELENGTH / 2
    across, k = np.hypot(x, x[:, None]), 2 * np.pi / WAVELENGTH
    paths = np.hypot(across, 0.075)
    pressures = (across < 0.04) * np.exp(1j * k * paths) / paths
    return Plane(pressures, (WAVELENGTH / 2,) * 2, k), np.linspace(1e-3, 0.15, PLANES)


def plain(plane, distances):
    """Double precision, with the same padding and cut-off."""
    size, k, step = 2 * scipy.fft.next_fast_len(POINTS), plane.wavenumber, plane.steps[0]
    kx = 2 * np.pi * scipy.fft.fftfreq(size, step)
    across, width = kx**2 + kx[:, None] ** 2, size * step
    spectrum, kz = scipy.fft.fft2(plane.pressures, (size, size)), np.sqrt(np.maximum(k**2 - across, 0))
    planes = np.empty((len(distances), POINTS, POINTS), complex)
    for index, dz in enumerate(distances):
        kept = across <= k**2 * width**2 / (width**2 + 2 * dz**2)
        planes[index] = scipy.fft.ifft2(spectrum * kept * np.exp(-1j * kz * dz))[:POINTS, :POINTS]
    return planes


def measure(setting):
    given = case()
    ours, theirs = setting.best(5, lambda: project(*given), lambda: plain(*given))
    yield as_fast(f"{POINTS} x {POINTS} points to {PLANES} planes", ours, "plain SciPy", theirs, 2.5)
    exact = plain(*given)
    error = float(np.abs(project(*given) - exact).max() / np.abs(exact).max())
    yield Figure("Their largest difference", "the peak", f"{error:.0e}", "at most 1e-3", error / TOLERANCE)
