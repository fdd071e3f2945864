"""Diffraction factors, against adaptive quadrature of the same integral."""

import cmath
import math

import numpy as np
from scipy.integrate import quad

from sonocal.analysis.physics.diffraction import diffraction_factor

from .measuring import Figure, as_fast, require

POINTS, TOLERANCE = 1000, 1e-5


def cases():
    """From 1 to 10 MHz, at one to three near-field lengths. Half are echoes, and half are heard by a hydrophone."""
    random = np.random.default_rng(1)
    k = 2 * np.pi * np.linspace(1e6, 10e6, POINTS) / 1482
    a = random.uniform(3e-3, 10e-3, POINTS)
    b = np.where(np.arange(POINTS) % 2, a, random.uniform(0.1e-3, 1e-3, POINTS))
    return k, a, b, random.uniform(1, 3, POINTS) * k * a**2 / (2 * np.pi)


def by_quad(k, a, b, d, tolerance):
    """It has the same closed form for the part where one disc lies within the other."""

    def integrand(q):
        alpha, beta = math.acos((q * q + a * a - b * b) / (2 * q * a)), math.acos((q * q + b * b - a * a) / (2 * q * b))
        shared, r = a * a * alpha + b * b * beta - q * a * math.sin(alpha), math.hypot(q, d)
        return k / (math.pi * b * b) * shared * cmath.exp(-1j * k * (r - d)) * q / r

    inner = 1j * (cmath.exp(-1j * k * (math.hypot(a - b, d) - d)) - 1)
    return abs(inner + quad(integrand, a - b, a + b, epsabs=tolerance, epsrel=tolerance, complex_func=True)[0])


def measure(setting):
    given = cases()
    each = np.transpose(given).tolist()
    exact = np.array([by_quad(*case, 1e-9) for case in each])
    require(np.allclose([by_quad(*case, TOLERANCE) for case in each], exact, TOLERANCE, 0), "quad is too coarse.")
    ours, theirs = setting.best(9, lambda: diffraction_factor(*given), lambda: [by_quad(*c, TOLERANCE) for c in each])
    yield as_fast(f"{POINTS} factors", ours, "`quad`", theirs, 30)
    error = float(np.abs(diffraction_factor(*given) / exact - 1).max())
    yield Figure("Their largest relative error", "`quad` to 1e-9", f"{error:.0e}", "at most 1e-5", error / TOLERANCE)
