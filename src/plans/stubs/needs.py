"""What a plan needs of its bench. It is judged from the profile alone, so before anything is opened or moved."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, TypeVar

from ...devices.benches.bench import Bench
from ...errors import InputError
from ...schema.equipment import BenchDescription

F = TypeVar("F", bound=Callable[..., Any])


@dataclass(frozen=True)
class Need:
    """Something that a bench may lack. `what` names it and its place in the profile, and `met` is given the profile."""

    what: str
    met: Callable[[Any], object]


def table(name: str, what: str) -> Need:
    """Give the need for one of a profile's optional tables."""
    return Need(f"{what} ([{name}])", lambda described: getattr(described, name))


def needs(*wanted: Need) -> Callable[[F], F]:
    """State what a plan needs. Write it below `@procedure`, which refuses a bench that lacks any of it."""

    def stated(plan: F) -> F:
        vars(plan)["needs"] = wanted
        return plan

    return stated


def needs_of(plan: Callable[..., Any]) -> tuple[Need, ...]:
    return tuple(getattr(plan, "needs", ()))


def lacking(wanted: Iterable[Need], described: BenchDescription) -> list[str]:
    return [need.what for need in wanted if not need.met(described)]


def require(bench: Bench, who: str, *wanted: Need) -> None:
    """Refuse a bench that lacks something, naming all that it lacks."""
    if missing := lacking(wanted, bench.description):
        raise InputError(f"{who} needs what {bench.kind}.toml does not have: {'; '.join(missing)}.")
