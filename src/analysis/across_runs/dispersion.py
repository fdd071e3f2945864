"""How far results lie from a fit, against how far their covariance says that they should."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy

from ..values import Array


def chi2_limit(dof: int) -> float:
    """Give the 95 % point of chi-squared."""
    return float(scipy.special.chdtri(dof, 0.05))


@dataclass(frozen=True)
class Residuals:
    """What a fit leaves of some results, as independent parts with their variances."""

    parts: Array
    variances: Array

    @classmethod
    def of(cls, values: Array, covariance: Array, design: Array) -> Self:
        """`design` has a column for each term of the fit, and one of them is constant."""
        contrasts = np.linalg.qr(design, mode="complete")[0][:, design.shape[1] :]
        projected, contrasted = contrasts.T @ covariance @ contrasts, contrasts.T @ (values - values[0])
        # Results that share every error leave a variance of 0, give or take rounding.
        floor = max(1e-14 * float(covariance.max()), 1e-28 * float(np.abs(values).max()) ** 2, 1e-200)
        del contrasts, covariance  # A long history's matrices are large, and the next step needs several more.
        variances, axes = np.linalg.eigh(projected)
        return cls(axes.T @ contrasted, np.maximum(variances, floor))

    def chi2(self, tau: float = 0.0) -> float:
        """Give chi-squared, with a further scatter `tau` in every result."""
        return float(np.sum(self.parts**2 / (self.variances + tau**2)))

    def excess(self) -> float:
        """Give the further scatter that brings chi-squared down to its degrees of freedom (Mandel and Paule)."""
        dof = len(self.parts)
        if self.chi2() <= dof:
            return 0.0
        top = 2 * float(np.sqrt(np.mean(self.parts**2)))
        return top * float(
            scipy.optimize.brentq(lambda part: self.chi2(part * top) - dof, 0, 1, xtol=1e-15, maxiter=500)
        )
