"""The tables of a budget file and of a design file. Their numbers are in the file's own units."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from .. import units
from ..errors import InputError, unknown
from .fields import Section

MOST_INPUTS, MOST_OUTPUTS = 200, 20
FORMS = ("u", "U", "half_width")
_DISTRIBUTIONS = ("normal", "t", "rectangular", "triangular", "arcsine", "unknown")
_OTHER_NAMES = {"gaussian": "normal", "student": "t", "uniform": "rectangular", "u-shaped": "arcsine"}

Number = Annotated[float, BeforeValidator(lambda given: units.quantity(given, ""))]
Amount = Annotated[
    str, BeforeValidator(lambda given: given if isinstance(given, str) else repr(units.quantity(given, "")))
]
Words = Annotated[str, Field(max_length=200)]
Cost = Annotated[Number, Field(ge=0)]


class InputTable(Section):
    """One input quantity of a budget.

    Its value and uncertainty are kept as text, since they may be formulas of a design's operating point.
    """

    value: Amount | None = None
    u: Amount | None = None
    U: Amount | None = None
    k: Annotated[Number, Field(gt=0)] | None = None
    half_width: Amount | None = None
    distribution: str | None = None
    dof: Annotated[float, Field(ge=1, allow_inf_nan=True, strict=True)] | None = None
    observations: list[Number] | None = None
    type: Literal["A", "B"] | None = None
    unit: Words | None = None
    description: str = ""

    @property
    def form(self) -> str | None:
        return next((form for form in FORMS if getattr(self, form) is not None), None)

    @field_validator("distribution")
    @classmethod
    def _known_distribution(cls, given: str) -> str:
        name = _OTHER_NAMES.get(given.strip().lower(), given.strip().lower())
        if name not in _DISTRIBUTIONS:
            raise InputError(unknown("distribution", given, _DISTRIBUTIONS[:-1]))
        return name

    @model_validator(mode="after")
    def _one_statement(self) -> Self:
        given = self.model_fields_set
        if self.observations is not None:
            if extra := sorted(given - {"observations", "unit", "description"}):
                raise InputError(f"The observations give the value and its uncertainty. Leave out {', '.join(extra)}.")
            if len(self.observations) < 2:
                raise InputError("It takes at least 2 observations to give an uncertainty.")
        if len(given & set(FORMS)) > 1 or (not self.form and given & {"distribution", "dof"}):
            raise InputError("Give exactly one of u, U with k, and half_width.")
        if (self.U is None) != (self.k is None):
            raise InputError("U and k go together, such as U = 0.4, k = 2. A standard uncertainty is u.")
        if self.distribution == "t" and self.dof is None:
            raise InputError("Student's t needs its dof.")
        return self


def _constant(given: Any) -> Any:
    return given if isinstance(given, dict | InputTable) else {"value": given, "u": 0}


Inputs = Annotated[dict[str, Annotated[InputTable, BeforeValidator(_constant)]], Field(max_length=MOST_INPUTS)]


class OutputTable(Section):
    """One output quantity of a budget, with the formula that is its `model`."""

    model: str
    unit: Words = ""
    db_reference: Annotated[Number, Field(gt=0)] | None = None
    description: str = ""


class CorrelationTable(Section):
    """A correlation coefficient `r`, stated for every pair of the inputs in `between`."""

    between: list[str] = Field(min_length=2, max_length=MOST_INPUTS)
    r: Annotated[Number, Field(ge=-1, le=1)]


class LineTable(Section):
    """The points to which a budget fits a straight line."""

    x: list[Number]
    y: list[Number]
    origin: Number = 0.0
    x_label: Words = "x"
    y_label: Words = "y"


class _ModelFile(Section):
    format: int = Field(default=1, ge=1, le=1)
    title: Words = ""
    outputs: dict[str, OutputTable] = Field(min_length=1, max_length=MOST_OUTPUTS)
    inputs: Inputs = Field(default_factory=dict)
    correlations: list[CorrelationTable] = Field(default_factory=list, max_length=2000)
    simultaneous: list[list[str]] = Field(default_factory=list, max_length=MOST_INPUTS)


class BudgetFile(_ModelFile):
    """A whole budget file."""

    probability: Annotated[Number, Field(ge=0.5, lt=1)] | None = None
    coverage_factor: Annotated[Number, Field(ge=1)] | None = None
    lines: dict[str, LineTable] = Field(default_factory=dict, max_length=MOST_OUTPUTS)


class OptionTable(Section):
    """One option of a design's choice: what it costs, and the inputs that it sets."""

    name: Words
    cost: Cost
    inputs: Inputs = Field(default_factory=dict)


class CombinationTable(Section):
    """The inputs that hold when the options named in `when` are chosen together."""

    when: dict[str, str] = Field(min_length=1)
    inputs: Inputs


class DesignFile(_ModelFile):
    """A whole design file: a budget with a target uncertainty, and choices of equipment with their costs."""

    target: Amount
    cost_limit: Cost | None = None
    base_cost: Cost = 0.0
    currency: Words = ""
    coverage_factor: Annotated[Number, Field(ge=1)] = 2.0
    quick_factors: bool = False
    grid: dict[str, Annotated[list[Number], Field(min_length=1)]] = Field(default_factory=dict, max_length=10)
    choices: dict[str, Annotated[list[OptionTable], Field(min_length=1)]] = Field(min_length=1, max_length=30)
    combinations: list[CombinationTable] = Field(default_factory=list, max_length=100)
