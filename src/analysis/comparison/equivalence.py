"""The reference value and the degrees of equivalence at one point."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ...errors import InputError
from ..across_runs.dispersion import Residuals, chi2_limit
from ..figures import Display
from ..values import Array
from .entries import Entry
from .estimators import SUBSET, TAUS, WEIGHTED_MEAN, chi_squared, largest_consistent_subset

K = 2.0
NOTABLE_CORRELATION = 0.1


@dataclass(frozen=True)
class Equivalence:
    """One lab's degree of equivalence: its value less the reference is `d`, with expanded uncertainty `U` (k = 2).

    `least_u` is the smallest standard uncertainty that the comparison lets it claim.
    """

    lab: str
    value: float
    u: float
    dof: float
    d: float
    U: float
    En: float
    equivalent: bool
    included: bool
    least_u: float
    run: str | None
    simulated: bool


@dataclass(frozen=True)
class Bilateral:
    """The degree of equivalence between two labs. `d` is the first lab's value less the second's."""

    labs: tuple[str, str]
    d: float
    U: float
    En: float
    equivalent: bool
    correlation: float


@dataclass(frozen=True)
class ComparedPoint:
    """One point of a comparison: its reference value, its test of consistency and the degrees of equivalence.

    `chi2` is that of the labs in the reference, with the uncertainties that they state. `frequency` is in Hz.
    """

    item: str | None
    channel: str | None
    frequency: float | None
    quantity: str | None
    unit: str
    reference: float
    u_reference: float
    chi2: float
    chi2_limit: float
    tau: float
    consistent: bool
    labs: list[Equivalence]
    bilateral: list[Bilateral]
    frequency_unit: str = "Hz"  # The unit that JSON gives the frequency in.
    display: Display | None = None

    def displayed(self) -> Self:
        """Give it in the unit that people read it in. The verdicts stay as they were made, on linear values."""
        if (shown := self.display) is None:
            return self
        level = shown.value(self.reference)
        values = {lab.lab: shown.value(lab.value) for lab in self.labs}
        labs = [
            replace(
                lab,
                value=values[lab.lab],
                u=shown.spread(lab.value, lab.u),
                d=values[lab.lab] - level,
                U=shown.spread(lab.value, lab.U),
                least_u=shown.spread(lab.value, lab.least_u),
            )
            for lab in self.labs
        ]
        pairs = [
            replace(pair, d=values[pair.labs[0]] - values[pair.labs[1]], U=shown.spread(self.reference, pair.U))
            for pair in self.bilateral
        ]
        u, tau = (shown.spread(self.reference, size) for size in (self.u_reference, self.tau))
        return replace(
            self, unit=shown.unit, reference=level, u_reference=u, tau=tau, labs=labs, bilateral=pairs, display=None
        )


def compare_point(entries: Sequence[Entry], estimator: str) -> ComparedPoint:
    """Compare results that are in one unit, that of the first. At least one of them is included."""
    x, u = np.array([(entry.value, entry.u) for entry in entries], dtype=float).T
    correlation = _correlation(entries)
    if estimator != WEIGHTED_MEAN:
        _require_independent(entries, correlation, estimator)
    inside = [index for index, entry in enumerate(entries) if entry.included]
    if estimator == SUBSET and len(inside) > 1:
        inside = [inside[index] for index in largest_consistent_subset(x[inside], u[inside])] or inside
    tau = TAUS[estimator](x[inside], u[inside]) if estimator in TAUS and len(inside) > 1 else 0.0

    weights = np.zeros(len(x))
    weights[inside] = 1 / (u[inside] ** 2 + tau**2)
    weights /= weights.sum()
    stated = correlation * np.outer(u, u)
    covariance = stated + tau**2 * np.eye(len(x))
    u_reference = math.sqrt(max(weights @ covariance @ weights, 0))
    # For independent labs, u(d)^2 comes to u^2 - u_ref^2 inside the reference, and to their sum outside it.
    contrasts = np.eye(len(x)) - weights
    differences = (x[:, None] - x) @ weights
    variances = np.sum(contrasts @ covariance * contrasts, axis=1)

    def equivalence(index: int, entry: Entry) -> Equivalence:
        d = float(differences[index])
        expanded, en = _normalised(d, variances[index])
        least = max(math.hypot(entry.u, tau), math.hypot(d / K, u_reference) if en >= 1 else 0.0)
        own = (entry.lab, entry.value, entry.u, entry.dof)
        return Equivalence(*own, d, expanded, en, en < 1, index in inside, least, entry.run, entry.simulated)

    def bilateral(i: int, j: int) -> Bilateral:
        d = float(x[i] - x[j])
        expanded, en = _normalised(d, stated[i, i] + stated[j, j] - 2 * stated[i, j])
        return Bilateral((entries[i].lab, entries[j].lab), d, expanded, en, en < 1, float(correlation[i, j]))

    chi2 = _chi2(x[inside], stated[np.ix_(inside, inside)])
    limit = chi2_limit(len(inside) - 1) if len(inside) > 1 else 0.0
    lead = entries[0]
    return ComparedPoint(
        item=lead.item,
        channel=lead.channel,
        frequency=lead.frequency,
        quantity=lead.quantity,
        unit=lead.unit,
        reference=float(weights @ x),
        u_reference=u_reference,
        chi2=chi2,
        chi2_limit=limit,
        tau=tau,
        consistent=chi2 <= limit,
        labs=[equivalence(index, entry) for index, entry in enumerate(entries)],
        bilateral=[bilateral(i, j) for i, j in itertools.combinations(range(len(x)), 2)],
        frequency_unit=lead.frequency_unit,
        display=lead.display,
    )


def _normalised(d: float, variance: float) -> tuple[float, float]:
    expanded = K * math.sqrt(max(variance, 0))
    return expanded, abs(d) / expanded if expanded else math.inf if d else 0.0


def _chi2(x: Array, covariance: Array) -> float:
    if np.count_nonzero(covariance) == len(x):
        return chi_squared(x, np.sqrt(np.diag(covariance)))
    return Residuals.of(x, covariance, np.ones((len(x), 1))).chi2()


def _correlation(entries: Sequence[Entry]) -> Array:
    matrix = np.eye(len(entries))
    traced = [(index, entry.influences) for index, entry in enumerate(entries) if entry.influences]
    for (i, one), (j, other) in itertools.combinations(traced, 2):
        matrix[i, j] = matrix[j, i] = math.fsum(size * other[name] for name, size in one.items() if name in other)
    return np.clip(matrix, -1, 1)


def _require_independent(entries: Sequence[Entry], correlation: Array, estimator: str) -> None:
    for i, j in np.argwhere(np.triu(np.abs(correlation), 1) > NOTABLE_CORRELATION):
        if entries[i].included and entries[j].included:
            raise InputError(
                f"{estimator} is for independent labs, but {entries[i].lab} and {entries[j].lab} share errors "
                f"(correlation {correlation[i, j]:.2f}). Exclude one of them, or use {WEIGHTED_MEAN}."
            )
