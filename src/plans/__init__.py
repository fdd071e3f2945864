"""Procedures, as bluesky plans. Each module here holds the plan of its own name."""

from typing import Any

from .. import discovery
from ..errors import InputError, unknown
from .stubs.arguments import is_procedure

PLANS: dict[str, Any] = {
    name: discovery.offered("plans", name, name) for name in discovery.module_names("plans") if name != "stubs"
}
globals().update(PLANS)
__all__ = list(PLANS)


def find_plan(name: str) -> Any:
    """Give a plan by its name, which may be another package's, or as "module:name". Else say which there are."""
    if discovery.canonical(name) in PLANS:
        return PLANS[discovery.canonical(name)]
    plan = discovery.imported(name) if discovery.is_reference(name) else discovery.installed("plans", name)
    if plan is None:
        raise InputError(unknown("plan", name, plan_names()))
    if not is_procedure(plan):
        raise InputError(f'"{name}" is not a plan of sonocal\'s kind. Put @procedure on it, and a bench first.')
    return plan


def plan_names() -> list[str]:
    """Name sonocal's plans, then those of other packages."""
    return list(dict.fromkeys([*PLANS, *discovery.installed_names("plans")]))


def every_plan() -> tuple[dict[str, Any], list[str]]:
    """Give each plan that can be loaded, by name, and what is wrong with any other."""
    found, problems = {}, []
    for name in plan_names():
        try:
            found[name] = find_plan(name)
        except InputError as error:
            problems.append(str(error))
    return found, problems


def __getattr__(name: str) -> Any:
    # Type checkers cannot see the plans that were put in above, and take this as leave to ask for any name.
    if name.startswith("_") or name in discovery.module_names("plans"):
        raise AttributeError(name)
    if name not in plan_names():
        raise AttributeError(unknown("plan", name, plan_names()))
    return find_plan(name)
