"""The level and the drift of one quantity over several runs, allowing for the errors that the runs share."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse
from scipy.special import chdtri, stdtr

from ..across_runs.covariance import component_matrix
from ..across_runs.dispersion import Residuals
from ..result import Point
from ..uncertainty.first_order import PROBABILITY, coverage_factor
from ..values import Array
from .dates import YEAR

ACTION = 0.9973  # Three standard deviations.
_ROWS_AT_ONCE = 50  # Each row takes a number for every influence of every run, several times over.


@dataclass(frozen=True)
class Drift:
    """The slope of a straight line, in the quantity's unit for each year. It is `significant` if it exceeds `U`.

    `excess` is the scatter about the line that the runs' budgets do not explain. It is part of `u`.
    """

    per_year: float
    u: float
    dof: float
    k: float
    U: float
    p_value: float
    significant: bool
    excess: float
    start: float  # The line's value at the first run.


@dataclass(frozen=True)
class Trend:
    """The mean, the control limits and the drift of one quantity over several runs.

    Each run should lie within its own entry of `limits` of the `mean`.
    """

    mean: float
    limits: list[float | None]
    drift: Drift | None


def trend(times: Sequence[float], points: Sequence[Point], probability: float = PROBABILITY) -> Trend:
    """Find the trend of results of one quantity, taken at `times` in seconds."""
    n, y = len(points), np.array([point.value for point in points])
    # A run with no type A part says nothing of how far the next may lie from it: only the runs' own scatter can.
    repeated = all(point.u_a for point in points)
    if n < (2 if repeated else 3):
        return Trend(float(np.mean(y)), [None] * n, None)
    errors, constant = _Errors.of(points), np.ones((n, 1))
    level = errors.pooled() if repeated else errors.with_excess(Residuals.of(y, errors.covariance, constant))
    (weights,) = level.estimators(constant)
    u, dof = level.propagate(np.eye(n) - weights)
    limits: list[float | None] = [coverage_factor(dof[i], ACTION) * float(u[i]) for i in range(n)]
    years = (np.array(times, dtype=float) - min(times)) / YEAR
    drift = _drift(years, y, errors, probability) if years.max() else None
    mean = float(y[0] + weights @ (y - y[0]))
    return Trend(mean, limits, drift)


def _drift(years: Array, y: Array, errors: "_Errors", probability: float) -> Drift:
    span = float(years.max())
    line = np.column_stack([np.ones(len(y)), years / span])
    errors = errors.with_excess(Residuals.of(y, errors.covariance, line))
    estimators = errors.estimators(line)
    offset, change = (estimators @ (y - y[0])).tolist()
    u, dof = (float(figure[1]) for figure in errors.propagate(estimators))
    if errors.excess:  # Then u rests on the runs' scatter about the line, more than on their budgets.
        dof = min(dof, errors.excess_dof)
    k = coverage_factor(dof, probability)
    t = abs(change) / u if u else math.inf if change else 0.0
    p_value = 2 * float(stdtr(min(dof, 1e12), -t))
    return Drift(change / span, u / span, dof, k, k * u / span, p_value, t > k, errors.excess, float(y[0]) + offset)


def _covariance(shared: Array, own_variances: Array) -> Array:
    covariance = shared @ shared.T
    covariance[np.diag_indices(len(shared))] += own_variances
    return covariance


def _are_alike(variances: Array, dof: float) -> bool:
    """Bartlett's test, at the level of the control limits."""
    if (n := len(variances)) < 2:
        return False
    statistic = -dof * np.sum(np.log(variances / variances.mean())) / (1 + (n + 1) / (3 * n * dof))
    return bool(statistic <= chdtri(n - 1, 1 - ACTION))


@dataclass(frozen=True)
class _Errors:
    """How far each run (a row) moves with each influence (a column), and a further scatter from run to run."""

    components: Any  # A sparse matrix: most influences belong to one run alone.
    dofs: Array
    starts: list[int]  # Where each group of columns begins whose sizes are one estimate, with one entry of `dofs`.
    excess: float = 0.0
    excess_dof: float = math.inf

    @classmethod
    def of(cls, points: Sequence[Point]) -> "_Errors":
        dofs = {influence.id: influence.dof for point in points for influence in point.influences}
        components = sparse.csc_array(component_matrix(points))
        return cls(components, np.array(list(dofs.values()), dtype=float), list(range(len(dofs))))

    @property
    def covariance(self) -> Array:
        is_shared = np.diff(self.components.indptr) > 1
        shared = self.components[:, is_shared].toarray()
        return _covariance(shared, self._variances(~is_shared))

    def _variances(self, columns: Any) -> Array:
        return np.asarray(self.components[:, columns].power(2).sum(axis=1))

    def with_excess(self, residuals: Residuals) -> "_Errors":
        return replace(self, excess=residuals.excess(), excess_dof=len(residuals.parts) or math.inf)

    def pooled(self) -> "_Errors":
        """Give runs of equally many repeats their mean scatter: the spread of a few readings alone is no yardstick."""
        present = self.components.astype(bool).toarray()
        own = present & (present.sum(axis=0) == 1) & np.isfinite(self.dofs)
        variances = self._variances(own.any(axis=0))
        alike: dict[float, list[int]] = {}
        for row in np.flatnonzero(own.any(axis=1)):
            alike.setdefault(float(self.dofs[own[row]].min()), []).append(int(row))
        pools = {dof: rows for dof, rows in alike.items() if _are_alike(variances[rows], dof)}
        kept = ~own[[row for rows in pools.values() for row in rows]].any(axis=0)
        unit = sparse.eye_array(len(own), format="csc")
        blocks = [unit[:, rows] * math.sqrt(variances[rows].mean()) for rows in pools.values()]
        widths = [1] * int(kept.sum()) + [len(rows) for rows in pools.values()]
        dofs = np.append(self.dofs[kept], [dof * len(rows) for dof, rows in pools.items()])
        components = sparse.hstack([self.components[:, kept], *blocks], format="csc")
        return _Errors(components, dofs, np.cumsum([0, *widths[:-1]]).tolist())

    def estimators(self, design: Array) -> Array:
        """Give the weights of the runs in each term of a generalised least-squares fit.

        Components follow the runs' own noise: a relative error grows with the value, and a spread can be small by
        luck. Weights that followed it too would bias the fit. So here a shared error has its mean size in every run
        that has it, and no run's own variance is below the mean. `propagate` uses the components as they are.
        """
        present = self.components.astype(bool).toarray()
        counts = present.sum(axis=0)
        shared = present[:, counts > 1] * self.components[:, counts > 1].sum(axis=0) / counts[counts > 1]
        own = self._variances(counts == 1)
        covariance = _covariance(shared, np.maximum(own, own.mean()) + self.excess**2)
        covariance /= covariance.max() or 1
        covariance[np.diag_indices(len(own))] += 1e-9
        weighted = np.linalg.solve(covariance, design).T
        return np.linalg.solve(weighted @ design, weighted).astype(float)

    def propagate(self, weights: Array) -> tuple[Array, Array]:
        """Give u of each row's weighted sum of the runs, and its degrees of freedom (Welch and Satterthwaite)."""
        if len(weights) > _ROWS_AT_ONCE:
            blocks = [self.propagate(weights[at : at + _ROWS_AT_ONCE]) for at in range(0, len(weights), _ROWS_AT_ONCE)]
            return np.concatenate([u for u, _ in blocks]), np.concatenate([dof for _, dof in blocks])
        parts = np.column_stack([(weights @ self.components) ** 2, self.excess**2 * np.sum(weights**2, axis=1)])
        parts = np.add.reduceat(parts, [*self.starts, self.components.shape[1]], axis=1)
        variance = parts.sum(axis=1)
        shares = parts / np.where(variance > 0, variance, 1)[:, None]
        inverse = np.sum(shares**2 / np.append(self.dofs, self.excess_dof), axis=1)
        with np.errstate(divide="ignore"):
            return np.sqrt(variance), 1 / inverse
