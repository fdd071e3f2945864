"""A result, and its form as JSON."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, is_dataclass
from functools import cache
from typing import Any, Self, TypeVar

from ..errors import StoreError
from .figures import Chart, Display, Image, Listing, Series
from .uncertainty.first_order import BudgetRow
from .uncertainty.monte_carlo import Histogram, MonteCarlo

FORMAT = 1
T = TypeVar("T")


@dataclass(frozen=True)
class Component:
    """How far a point moves with one influence. Points that share an influence's `id` are correlated through it."""

    id: str
    type: str
    distribution: str
    dof: float
    component: float
    ensemble: str = ""


@dataclass(frozen=True)
class Point:
    """One measured value of a result, with its uncertainty, its budget and the influences that it rests on."""

    quantity: str
    frequency: float | None
    value: float
    unit: str
    u: float
    dof: float
    k: float
    U: float
    u_a: float
    u_b: float
    budget: list[BudgetRow]
    influences: list[Component]
    inputs: dict[str, float]
    display: Display
    item: str | None = None
    channel: str | None = None
    details: dict[str, Any] = field(default_factory=dict)
    monte_carlo: MonteCarlo | None = None


@dataclass(frozen=True)
class Result:
    """The result of analysing a run: its points, with the warnings, charts and listings that go with them.

    `complete` is false when the run ended before every point that it set out to measure.
    """

    run: str
    plan: str
    method: str
    title: str
    status: str
    complete: bool
    simulated: bool
    probability: float
    settings: dict[str, Any]
    warnings: list[str]
    points: list[Point]
    software: str
    charts: list[Chart] = field(default_factory=list)
    listings: list[Listing] = field(default_factory=list)

    def to_dict(self) -> dict[str, Any]:
        """Give it as JSON-ready data, in SI units. What is not finite, such as an infinite `dof`, is None."""
        data = {"format": FORMAT, **_finite(self)}
        for point in data["points"]:
            if point["monte_carlo"] is None:
                del point["monte_carlo"]
        return data

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Self:
        if data.get("format") != FORMAT:
            raise StoreError(f"This result has format {data.get('format')}, which needs a later release of sonocal.")
        return _build(
            cls,
            data,
            points=[_point(point) for point in data["points"]],
            charts=[_chart(chart) for chart in data.get("charts", [])],
            listings=[_build(Listing, listing) for listing in data.get("listings", [])],
        )


def _finite(node: Any) -> Any:
    if isinstance(node, float):
        return node if math.isfinite(node) else None
    if isinstance(node, str):
        return node
    if isinstance(node, dict):
        return {key: _finite(value) for key, value in node.items()}
    if isinstance(node, (list, tuple)):
        return [_finite(value) for value in node]
    kind: type = type(node)
    names = _field_names(kind)
    return {name: _finite(getattr(node, name)) for name in names} if names else node


@cache
def _field_names(kind: type) -> tuple[str, ...]:
    return tuple(f.name for f in fields(kind)) if is_dataclass(kind) else ()


def _build(kind: type[T], data: Mapping[str, Any], **parts: Any) -> T:
    names = _field_names(kind)  # type: ignore[arg-type]
    values = {key: math.inf if key == "dof" and value is None else value for key, value in data.items() if key in names}
    return kind(**values | parts)


def _point(data: Mapping[str, Any]) -> Point:
    return _build(
        Point,
        data,
        budget=[_build(BudgetRow, row) for row in data["budget"]],
        influences=[_build(Component, component) for component in data["influences"]],
        display=_build(Display, data["display"]),
        monte_carlo=_monte_carlo(data["monte_carlo"]) if data.get("monte_carlo") else None,
    )


def _monte_carlo(data: Mapping[str, Any]) -> MonteCarlo:
    return _build(MonteCarlo, data, histogram=_build(Histogram, data["histogram"]) if data.get("histogram") else None)


def _chart(data: Mapping[str, Any]) -> Chart:
    image = _build(Image, data["image"]) if data["image"] else None
    return _build(Chart, data, series=[_build(Series, series) for series in data["series"]], image=image)
