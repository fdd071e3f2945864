"""The correlations that a budget states or implies, as groups of inputs."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import combinations

import numpy as np

from ...analysis.budgets.sheet import Group
from ...analysis.values import Values
from ...errors import InputError, unknown
from ...schema.budget import BudgetFile, DesignFile, InputTable
from .estimates import at

LARGEST_GROUP = 50


@dataclass
class Correlations:
    """The correlated pairs among a budget's `known` inputs, gathered as its file is read."""

    source: str
    known: Collection[str]
    _pairs: dict[frozenset[str], float] = field(default_factory=dict)
    _samples: list[set[str]] = field(default_factory=list)

    def add_sample(self, names: Sequence[str], matrix: Values) -> None:
        """Add inputs that one sample gave the variances and covariances of."""
        self._samples.append(set(names))
        self._add(names, matrix)

    def read(self, file: BudgetFile | DesignFile) -> None:
        for index, names in enumerate(file.simultaneous, 1):
            with at(self.source, f"simultaneous.{index}"):
                self._check(names)
                self.add_sample(names, _observed(names, file.inputs))
        for index, stated in enumerate(file.correlations, 1):
            with at(self.source, f"correlations.{index}"):
                self._check(stated.between)
                self._add(stated.between, np.full((len(stated.between),) * 2, stated.r))

    def _check(self, names: Sequence[str]) -> None:
        if not 2 <= len(set(names)) == len(names) <= LARGEST_GROUP:
            raise InputError(f"Name from 2 to {LARGEST_GROUP} inputs, each once.")
        for name in names:
            if name not in self.known:
                raise InputError(unknown("input", name, self.known))

    def _add(self, names: Sequence[str], matrix: Values) -> None:
        for (i, first), (j, second) in combinations(enumerate(names), 2):
            if self._pairs.setdefault(frozenset((first, second)), float(matrix[i, j])) != matrix[i, j]:
                raise InputError(f"{first} and {second} already have another correlation.")

    def groups(self) -> tuple[Group, ...]:
        linked: list[set[str]] = []
        for names in (*self._samples, *(pair for pair, r in self._pairs.items() if r)):
            touched = [group for group in linked if group & names]
            linked = [group for group in linked if not group & names] + [set(names).union(*touched)]
        with at(self.source, "correlations"):
            return tuple(self._group(tuple(name for name in self.known if name in names)) for names in linked)

    def _group(self, names: tuple[str, ...]) -> Group:
        if len(names) > LARGEST_GROUP:
            raise InputError(f"{len(names)} inputs are correlated with each other, above the limit of {LARGEST_GROUP}.")
        matrix = np.array([[self._pairs.get(frozenset((a, b)), float(a == b)) for a in names] for b in names])
        if (least := np.linalg.eigvalsh(matrix)[0]) < -1e-9:
            raise InputError(
                f"The correlation matrix of {', '.join(names)} is not positive semi-definite (an eigenvalue is "
                f"{least:.2g}): these correlations cannot all be true. A pair that is not stated has r = 0."
            )
        return Group(names, matrix, set(names) in self._samples)


def _observed(names: Sequence[str], inputs: Mapping[str, InputTable]) -> Values:
    series = {name: (inputs[name].observations if name in inputs else None) or [] for name in names}
    if len(counts := {len(values) for values in series.values()}) > 1 or 0 in counts:
        found = ", ".join(f"{name} has {len(values)}" for name, values in series.items())
        raise InputError(f"Inputs observed together need the same number of observations: {found}.")
    rows = np.array(list(series.values()))
    with np.errstate(all="ignore"):
        # A series with no scatter is correlated with nothing.
        return np.nan_to_num(np.corrcoef(rows - rows[:, :1]))
