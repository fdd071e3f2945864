"""Procedures, as bluesky plans. Each module here holds the plan of its own name, and is imported when that is used."""

import sys
from importlib import import_module
from typing import Any

from .. import discovery
from ..errors import InputError, unknown
from ..lazy_exports import Package

PLANS: dict[str, Any]  # sonocal's own, by name. It is made on first use.
__all__ = [name for name in discovery.module_names("plans") if name != "stubs"]
sys.modules[__name__].__class__ = Package


def find_plan(name: str) -> Any:
    """Give a plan by its name, which may be another package's, or as "module:name". Else say which there are."""
    from .stubs.arguments import is_procedure

    if (own := discovery.canonical(name)) in globals().get("PLANS", ()):  # A program may have added to it.
        return globals()["PLANS"][own]
    if own in __all__:
        return discovery.offered("plans", own, own)
    plan = discovery.imported(name) if discovery.is_reference(name) else discovery.installed("plans", name)
    if plan is None:
        raise InputError(unknown("plan", name, plan_names()))
    if not is_procedure(plan):
        raise InputError(f'"{name}" is not a plan of sonocal\'s kind. Put @procedure on it, and a bench first.')
    return plan


def plan_names() -> list[str]:
    """Name sonocal's plans, then those of other packages."""
    return list(dict.fromkeys([*__all__, *globals().get("PLANS", ()), *discovery.installed_names("plans")]))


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
    if name == "PLANS":
        return globals().setdefault(name, {own: find_plan(own) for own in __all__})
    if name in __all__:
        return find_plan(name)
    if name == "stubs":
        return import_module(".stubs", __name__)
    if name.startswith("_"):
        raise AttributeError(name)
    if name not in plan_names():
        raise AttributeError(unknown("plan", name, plan_names()))
    return find_plan(name)
