"""Reference values: which labs count, and how much scatter lies between them beyond what they state."""

import math
from collections.abc import Callable

import numpy as np

from ..across_runs.dispersion import Residuals, chi2_limit
from ..values import Array


def chi_squared(x: Array, u: Array) -> float:
    """About the weighted mean."""
    w, offsets = u**-2, x - x[np.argmin(u)]
    return float(np.sum(w * (offsets - np.average(offsets, weights=w)) ** 2))


def dersimonian_laird(x: Array, u: Array) -> float:
    """Give tau by the method of moments."""
    w = u**-2
    # sum(w) - sum(w^2)/sum(w), in a form that keeps its digits when one weight dwarfs the rest.
    scale = 2 * np.sum(w[1:] * np.cumsum(w)[:-1]) / np.sum(w)
    return math.sqrt(max(0.0, (chi_squared(x, u) - len(x) + 1) / scale))


def mandel_paule(x: Array, u: Array) -> float:
    """Give the tau at which chi-squared is n - 1."""
    return Residuals.of(x, np.diag(u**2), np.ones((len(x), 1))).excess()


def largest_consistent_subset(x: Array, u: Array) -> list[int]:
    """Give the most labs that pass the chi-squared test together; of equal sets, that with the lowest chi-squared.

    The best k labs are the k nearest to their own mean, in units of their u (M. G. Cox, Metrologia 44, 187, 2007).
    That order changes only where two labs are equally near, so one trial value between each two such places finds it.
    """
    n = len(x)
    if chi_squared(x, u) <= chi2_limit(n - 1):
        return list(range(n))
    x = x - np.median(x)
    i, j = np.triu_indices(n, 1)
    with np.errstate(all="ignore"):
        ties = np.concatenate([(x[i] * u[j] + sign * x[j] * u[i]) / (u[j] + sign * u[i]) for sign in (1, -1)])
    edges = np.unique(np.concatenate([x, ties[(ties > x.min()) & (ties < x.max())]]))
    trials = (edges[1:] + edges[:-1]) / 2
    lowest, orders = np.full(n - 1, np.inf), np.zeros((n - 1, n), dtype=int)
    for block in np.array_split(trials, math.ceil(len(trials) / 1000)):
        order = np.argsort(np.abs(x - block[:, None]) / u, axis=1)
        chi2 = _running_chi2(x[order], u[order] ** -2)
        better = chi2.min(axis=0) < lowest
        lowest[better], orders[better] = chi2.min(axis=0)[better], order[chi2.argmin(axis=0)[better]]
    size = next((size for size in range(n - 1, 1, -1) if lowest[size - 2] <= chi2_limit(size - 1)), 0)
    return sorted(orders[size - 2, :size].tolist()) if size else []


def _running_chi2(x: Array, w: Array) -> Array:
    """Give chi-squared of the first 2, 3, ... of each row."""
    total = np.cumsum(w, axis=1)
    mean = np.cumsum(w * x, axis=1) / total
    return np.cumsum(w[:, 1:] * total[:, :-1] / total[:, 1:] * (x[:, 1:] - mean[:, :-1]) ** 2, axis=1)


WEIGHTED_MEAN, SUBSET = "weighted-mean", "largest-consistent-subset"
TAUS: dict[str, Callable[[Array, Array], float]] = {
    "dersimonian-laird": dersimonian_laird,
    "mandel-paule": mandel_paule,
}
ESTIMATORS = (WEIGHTED_MEAN, SUBSET, *TAUS)
