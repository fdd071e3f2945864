"""Uncertainties as people state them, in a table's columns or with `--set`: NAME_limit, NAME_U and NAME_u."""

import math
from dataclasses import dataclass

from ..uncertainty.inputs import Influence, Term

REPEATABILITY = "repeatability"
REPEATABILITY_DOF = 9  # A table's `repeatability` is the standard deviation of a mean of ten.


@dataclass(frozen=True)
class Form:
    """One way to state an uncertainty: as a limit, expanded or standard. `divisor` makes it a standard one."""

    name: str  # As stored: a catalog cannot tell keys apart by case alone.
    divisor: float
    distribution: str

    def term(self, size: float, influence: str, *, relative: bool) -> Term:
        return Term(Influence(influence, self.distribution), size / self.divisor, relative)

    def key(self, variable: str, *, relative: bool) -> str:
        return f"{variable}_{self.name}{'_relative' * relative}"


LIMIT = Form("limit", math.sqrt(3), "rectangular")
EXPANDED = Form("expanded", 2.0, "normal")
STANDARD = Form("standard", 1.0, "normal")
FORMS = (LIMIT, EXPANDED, STANDARD)
SUFFIXES = {"limit": LIMIT, "U": EXPANDED, "u": STANDARD, "expanded": EXPANDED, "standard": STANDARD}


def is_relative(unit: str) -> bool:
    return unit.strip().endswith(("%", "ppm"))
