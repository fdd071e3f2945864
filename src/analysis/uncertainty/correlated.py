"""Influences that are not independent: stated correlations, and means of observations made together."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..values import Values
from .inputs import Influence


def square_root(matrix: Values) -> Values:
    """Give the symmetric root of a correlation matrix. Unlike Cholesky's, it exists when some r is 1."""
    sizes, directions = np.linalg.eigh(matrix)
    root = (directions * np.sqrt(np.where(sizes > 1e-12, sizes, 0))) @ directions.T
    return root / np.linalg.norm(root, axis=1, keepdims=True)


@dataclass(frozen=True, eq=False)
class Correlated:
    """Influences with their correlation matrix. `together` says that one sample gave all their variances."""

    influences: tuple[Influence, ...]
    matrix: Values
    together: bool = False

    @property
    def dof(self) -> float:
        """Welch and Satterthwaite's formula needs independence, so the group counts as one term with its least."""
        return min(influence.dof for influence in self.influences)

    @cached_property
    def parts(self) -> dict[str, dict[Influence, float]]:
        """Write each influence, by its id, as a sum of independent ones."""
        ensemble = f"the correlated group of {self.influences[0].id}"
        kind = "A" if all(influence.type == "A" for influence in self.influences) else "B"
        shape = "t" if math.isfinite(self.dof) else "normal"
        parts = [
            Influence(f"part {index + 1} of {ensemble}", shape, self.dof, kind, ensemble)
            for index in range(len(self.influences))
        ]
        return {
            influence.id: dict(zip(parts, map(float, weights), strict=True))
            for influence, weights in zip(self.influences, square_root(self.matrix), strict=True)
        }
