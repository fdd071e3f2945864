"""Plans check their own arguments, which may come as text with units from a command line or a queue."""

import functools
import inspect
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, TypeVar, cast, get_type_hints

from bluesky import Msg
from bluesky.preprocessors import msg_mutator
from pydantic import AfterValidator, BeforeValidator, Field, TypeAdapter, ValidationError

from ...errors import InputError, unknown
from ...schema.checking import reason
from ...units import quantity, show
from .messages import Plan
from .metadata import checked_metadata
from .needs import needs_of, require

F = TypeVar("F", bound=Callable[..., Plan[Any]])
Metadata = Annotated[Mapping[str, Any] | None, AfterValidator(checked_metadata)]
_EXTREME = 1e50  # Past this and its inverse, a formula could overflow before a limit refuses the value.


@dataclass(frozen=True)
class InUnit:
    """A validator that reads an argument as a quantity in `unit`. Help on a plan finds the unit here."""

    unit: str

    def __call__(self, given: Any) -> float:
        value = quantity(given, self.unit)
        if value and not 1 / _EXTREME <= abs(value) <= _EXTREME:
            raise InputError(f"{f'{value:g} {self.unit}'.strip()} is not a credible value.")
        return value


def in_unit(unit: str) -> BeforeValidator:
    """Read an argument as a quantity. A bare number is in SI units."""
    return BeforeValidator(InUnit(unit))


def _listed(given: Any) -> list[Any]:
    if isinstance(given, str):
        return given.split(",")
    return list(given) if isinstance(given, Iterable) and not isinstance(given, bytes) else [given]


def _distinct(frequencies: list[float]) -> list[float]:
    if len(set(frequencies)) < len(frequencies):
        twice = next(f for f in frequencies if frequencies.count(f) > 1)
        raise InputError(f"{show(twice, 'Hz')} is listed twice. Use `repeats` to measure it again.")
    return frequencies


LISTED = BeforeValidator(_listed)  # Takes a list, one value, or "1MHz,2MHz".
THIRD_OCTAVES = tuple(float(f"{m}e{e}") for e in range(5) for m in (1, 1.25, 1.6, 2, 2.5, 3.15, 4, 5, 6.3, 8))
Frequency = Annotated[float, in_unit("Hz"), Field(gt=0)]
Frequencies = Annotated[list[Frequency], Field(min_length=1, max_length=5000), LISTED, AfterValidator(_distinct)]
Voltage = Annotated[float, in_unit("V"), Field(gt=0)]
Length = Annotated[float, in_unit("m"), Field(gt=0)]
Name = Annotated[str, BeforeValidator(str)]


def bench_kind(plan: Callable[..., Any]) -> str:
    """Give the kind of bench that a plan takes as its first argument."""
    return str(next(iter(get_type_hints(plan).values())).kind)


def is_procedure(plan: object) -> bool:
    """Tell whether it checks its arguments, and takes a bench first."""
    try:
        return callable(plan) and hasattr(plan, "checks_arguments") and bool(bench_kind(plan))
    except (AttributeError, NameError, StopIteration):
        return False


def check_names(plan: Callable[..., Any], names: Iterable[str]) -> None:
    """Refuse an argument that the plan does not have, or the lack of one that it needs."""
    parameters = dict(list(inspect.signature(plan).parameters.items())[1:])
    names = list(names)
    for name in names:
        if name not in parameters:
            raise InputError(unknown(f"argument of {plan.__name__}", name, parameters))
    for name, parameter in parameters.items():
        if parameter.default is parameter.empty and name not in names:
            raise InputError(f"{plan.__name__} needs the argument {name}.")


def procedure(plan: F) -> F:
    """Make a plan check and convert its arguments by their annotations, and record them in the runs that it opens.

    A plan makes every check that needs no instrument before its first message.
    """
    signature = inspect.signature(plan)
    bench_name, *names = signature.parameters

    @functools.cache
    def adapters() -> dict[str, TypeAdapter[Any]]:
        hints = get_type_hints(plan, include_extras=True)
        return {name: TypeAdapter(hints[name]) for name in names}

    @functools.wraps(plan)
    def checked(*args: Any, **kwargs: Any) -> Plan[Any]:
        bench = args[0] if args else kwargs.pop(bench_name, None)
        if getattr(bench, "kind", None) != (kind := bench_kind(plan)):
            raise InputError(f"{plan.__name__} takes the {kind} bench first: {plan.__name__}(lab.{kind}, ...).")
        check_names(plan, [*names[: max(len(args) - 1, 0)], *kwargs])
        bound = signature.bind(bench, *args[1:], **kwargs)
        bound.apply_defaults()
        require(cast(Any, bench), plan.__name__, *needs_of(checked))
        arguments = {}
        for name in names:
            try:
                arguments[name] = adapters()[name].validate_python(bound.arguments[name])
            except ValidationError as error:
                raise InputError(f"{plan.__name__}, {name}: {reason(error.errors()[0])}") from None
        recorded = {
            name: adapters()[name].dump_python(value, mode="json", fallback=_describe, warnings=False)
            for name, value in arguments.items()
            if name != "md"
        }

        def name_the_run(message: Msg) -> Msg:
            if message.command != "open_run":
                return message
            return message._replace(kwargs={"plan_name": plan.__name__, "plan_args": recorded} | message.kwargs)

        return (yield from msg_mutator(plan(bench, **arguments), name_the_run))

    vars(checked)["checks_arguments"] = True
    return cast(F, checked)


def _describe(value: Any) -> str:
    return str(getattr(value, "uid", type(value).__name__))
