"""Least squares for readings whose noise is correlated from one to the next, as a filtered instrument's is.

The noise has a part whose correlation falls as exp(-t/memory), and the white part that rounding adds. The memory is
found by restricted maximum likelihood, which allows for the noise that the fit itself takes up. Samples need not be
evenly spaced.
"""

import math
from dataclasses import dataclass

import numpy as np
import scipy

from ..values import Array

_MOST_CORRELATION = 0.98


@dataclass(frozen=True)
class CorrelatedFit:
    """A least-squares fit to readings whose noise is correlated.

    `weights` turns readings into coefficients. `correlation` is that of neighbours, `noise` that of one reading.
    """

    coefficients: Array
    covariance: Array
    weights: Array
    dof: float
    correlation: float
    noise: float


def correlated_fit(times: Array, values: Array, design: Array, resolution: float) -> CorrelatedFit:
    """Fit the columns of `design` to values that were rounded to `resolution`."""
    gaps, free = np.diff(times), len(values) - design.shape[1]
    lags = gaps / np.median(gaps)
    plain = values - design @ np.linalg.lstsq(design, values)[0]
    rounding = resolution**2 / 12
    white = min(rounding / max(float(plain @ plain) / free, 1e-300), 0.9)
    columns = np.column_stack([design, plain])

    def whiten(correlation: float) -> tuple[Array, Array, Array]:
        # Each reading less what it remembers of the last has a tridiagonal covariance.
        kept = np.concatenate([[0.0], correlation**lags])
        bands = np.stack([(1 - white) * (1 - kept**2) + white * (1 + kept**2), -white * np.roll(kept, -1)])
        factor = scipy.linalg.cholesky_banded(bands, lower=True, check_finite=False)
        fresh = columns - kept[:, None] * np.roll(columns, 1, axis=0)
        return scipy.linalg.solve_banded((1, 0), factor, fresh, check_finite=False), factor, kept

    def deviance(correlation: float) -> float:
        whitened, factor, _ = whiten(correlation)
        *fitted, left = np.abs(np.diag(np.linalg.qr(whitened, mode="r")))
        return float(np.log(factor[0]).sum() + np.log(fitted).sum() + free * math.log(max(left, 1e-300)))

    correlation = float(
        scipy.optimize.minimize_scalar(deviance, bounds=(0, _MOST_CORRELATION), options={"xatol": 0.01}).x
    )
    whitened, factor, kept = whiten(correlation)
    basis, rest = whitened[:, :-1], whitened[:, -1]
    inverse = np.linalg.inv(basis.T @ basis)
    left = rest - basis @ (inverse @ (basis.T @ rest))
    # Readings that never change their last digit are no better known for it.
    variance = max(float(left @ left) / free, rounding)
    back = scipy.linalg.solve_banded(
        (0, 1), np.stack([np.roll(factor[1], 1), factor[0]]), basis @ inverse, check_finite=False
    )
    weights = (back - np.roll(kept[:, None] * back, -1, axis=0)).T
    # What matters is the noise's power at low frequencies, and these are the degrees of freedom of its estimate.
    dof = max(free * (1 - correlation) / (2 * (1 + correlation)), 2.0)
    return CorrelatedFit(weights @ values, variance * inverse, weights, dof, correlation, math.sqrt(variance))
