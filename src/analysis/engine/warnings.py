"""The warnings that the engine adds to any method's result."""

from ..across_runs.lineage import overdue
from ..method import Measurement
from ..result import Point
from ..run import Run
from ..uncertainty.model import BoundModel
from .changes import Changes
from .statements import REPEATABILITY


def incomplete(run: Run) -> str:
    reason = (run.stop or {}).get("reason")
    how = {"success": "was stopped", "fail": "failed", "abort": "was aborted", "running": "is still running"}
    count = f" {len(run.finished)} of {run.start['points']} points are finished." if "points" in run.start else ""
    cause = f" The cause: {reason}" if reason and run.status == "fail" else ""
    return f"The run {how.get(run.status, 'was interrupted')}.{count}{cause}"


def lapsed_calibrations(run: Run, points: list[Point]) -> list[str]:
    named = [{"item": p.item, "details": p.details, "influences": [{"id": c.id} for c in p.influences]} for p in points]
    return overdue(run.start, named)


def placed(remarks: list[tuple[str, list[str]]]) -> list[str]:
    """Give each warning once, with the places that it holds at, unless that is all of them."""
    places: dict[str, list[str]] = {}
    for place, warnings in remarks:
        for warning in warnings:
            places.setdefault(warning, []).append(place)
    return [
        warning if len(where) == len(remarks) > 1 else f"{', '.join(dict.fromkeys(where))}: {warning}"
        for warning, where in places.items()
    ]


def about_inputs(pairs: list[tuple[Measurement, BoundModel]], changes: Changes) -> list[str]:
    warnings = []
    unstated = dict.fromkeys(name for _, model in pairs for name in model.unstated)
    if REPEATABILITY in unstated:
        del unstated[REPEATABILITY]
        warnings.append("There is no repeatability, since nothing was repeated: U lacks its type A part.")
    if unstated:
        warnings.append(f"No uncertainty is stated for {', '.join(unstated)}: U takes them as exact.")
    used = {name for _, model in pairs for name in model.values}
    if pairs and (idle := [name for name in {**changes.values, **changes.terms} if name not in used]):
        warnings.append(f"Setting {', '.join(idle)} changes no value: what would be computed from it is given.")
    return warnings
