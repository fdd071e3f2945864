"""What a method is, and what it hands to the engine."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from .. import discovery
from ..errors import InputError
from .figures import Chart, Display, Listing
from .result import Point
from .run import Row, Run
from .uncertainty.inputs import Input
from .uncertainty.model import Model, Variable


@dataclass(frozen=True)
class Option:
    """An analysis setting: one of `choices`, a quantity in `unit`, or else text."""

    default: Any
    choices: tuple[str, ...] = ()
    unit: str | None = None
    bounds: tuple[float, float] = (0.0, float("inf"))


@dataclass(frozen=True)
class Measurement:
    """One point of a result, before its budget is made."""

    quantity: str
    unit: str
    model: Model
    inputs: Mapping[str, Input]
    frequency: float | None = None
    item: str | None = None
    channel: str | None = None
    display: Display | None = None
    details: Mapping[str, Any] = field(default_factory=dict)  # Plain values, kept with the point.
    where: str = ""  # For messages: the file and line that it came from.


@dataclass
class Findings:
    """What a method finds in a run: its measurements, with the warnings, charts and listings that go with them."""

    measurements: list[Measurement] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    charts: list[Chart] = field(default_factory=list)
    listings: list[Listing] = field(default_factory=list)
    # Listings that need the finished points, as a verdict needs U. They stand ahead of the others.
    reviews: list[Callable[[Sequence[Point]], list[Listing]]] = field(default_factory=list)


@dataclass(frozen=True)
class Method:
    """A method of analysis: how a run's documents become measurements, and what a certificate says of it.

    `analyse` takes a run and the settings, with each option's value filled in. `variables` are the inputs that `--set`
    can change. They are also the columns of a lab's table, if the method `reads_tables`; such a run has `source` in
    its start document. `reduce` may shrink each row as it arrives, given its stream's name, where a run's waveforms
    would not fit in memory.

    A certificate names the `standard` that the method follows, such as "IEC 61161". With `attestation` it is titled a
    certificate of attestation. A result stores neither, so they are read from the method when a certificate is issued.
    """

    title: str
    analyse: Callable[[Run, Mapping[str, Any]], Findings]
    variables: tuple[Variable, ...] = ()
    options: Mapping[str, Option] = field(default_factory=dict)
    reads_tables: bool = False
    reduce: Callable[[str, Row], Row] | None = None
    standard: str = ""
    attestation: bool = False


def import_method(name: str) -> Method:
    """Give the method that a user names: sonocal's own, another package's, or "module:name"."""
    if discovery.is_reference(name):
        return _checked(name, discovery.imported(name))
    return find_method(name)


def find_method(name: str) -> Method:
    """Give the method that a run names. A run can come from anyone, so no module is imported on its word."""
    if not discovery.is_reference(name):
        return _checked(name, discovery.find("analysis.methods", "METHOD", name, "method"))
    if (method := discovery.already_imported(name)) is None:
        raise InputError(
            f"This run's method is {name[:100]!r}, and no module is imported because a run names it. If you trust "
            "that module, import it first: in Python, or with `sonocal --import MODULE replay ...`."
        )
    return _checked(name, method)


def _checked(name: str, method: object) -> Method:
    if not isinstance(method, Method):
        raise InputError(f"{name[:100]!r} is not a sonocal.analysis.Method.")
    return method
