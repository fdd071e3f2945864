"""Procedures, as bluesky plans. Each module here holds the plan of its own name."""

from typing import Any

from .. import discovery
from ..errors import InputError, unknown

PLANS: dict[str, Any] = {
    name: discovery.offered("plans", name, name) for name in discovery.module_names("plans") if name != "stubs"
}
globals().update(PLANS)
__all__ = list(PLANS)


def find_plan(name: str) -> Any:
    """Give the plan of that name, or say which there are."""
    if name.replace("-", "_") not in PLANS:
        raise InputError(unknown("plan", name, PLANS))
    return PLANS[name.replace("-", "_")]


def __getattr__(name: str) -> Any:
    # Type checkers cannot see the plans that were put in above, and take this as leave to ask for any name.
    raise AttributeError(unknown("plan", name, PLANS))
