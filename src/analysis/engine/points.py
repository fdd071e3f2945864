"""From a bound model to a point of a result. Methods and budget files both come through here."""

import math

from ..figures import Display
from ..method import Measurement
from ..result import Component, Point
from ..uncertainty.first_order import coverage_factor, first_order
from ..uncertainty.model import BoundModel


def point_of(measurement: Measurement, model: BoundModel, probability: float, fixed_k: float | None) -> Point:
    """Make a measurement's first-order budget."""
    budget = first_order(model)
    k = fixed_k or coverage_factor(budget.dof, probability)
    influences = [
        Component(i.id, i.type, i.distribution, i.dof, size, i.ensemble) for i, size in budget.components.items()
    ]
    u_a, u_b = (math.hypot(*(c.component for c in influences if c.type == kind)) for kind in "AB")
    return Point(
        quantity=measurement.quantity,
        frequency=measurement.frequency,
        value=budget.value,
        unit=measurement.unit,
        u=budget.u,
        dof=budget.dof,
        k=k,
        U=k * budget.u,
        u_a=u_a,
        u_b=u_b,
        budget=list(budget.rows),
        influences=influences,
        inputs=model.values,
        display=measurement.display or Display(measurement.unit),
        item=measurement.item,
        channel=measurement.channel,
        details=dict(measurement.details),
    )
