"""Whether a run that repeated to a target for its type A uncertainty met it."""

from collections.abc import Mapping, Sequence

from ..across_runs.places import describe, listed
from ..result import Point
from ..run import Run


def missed_target(run: Run, points: Sequence[Point]) -> list[str]:
    """Warn of the points above the target. It is for the method's main quantity, which is that of the first point."""
    target = run.start.get("plan_args", {}).get("repeats")
    if not isinstance(target, Mapping):
        return []
    missed = [
        f"{100 * point.u_a / abs(point.value):.3g} % for {describe(point)}"
        for point in points
        if point.quantity == points[0].quantity and 0 < target["type_a"] * abs(point.value) < point.u_a
    ]
    if not missed:
        return []
    return [
        f"The target of {100 * target['type_a']:g} % for type A was not met within {target['most']} repeats: "
        f"it is {listed(missed)}. U allows for that. Find the cause of the scatter, or allow more repeats."
    ]
