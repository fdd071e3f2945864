"""What each plan is for and what it takes, read from its signature and its docstring."""

import inspect
import re
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from typing import Any, Literal, get_args, get_origin, get_type_hints

from rich.console import Group, RenderableType

from .. import discovery
from ..files.profile import Profile
from ..plans import every_plan, find_plan
from ..plans.stubs.arguments import InUnit, bench_kind
from ..plans.stubs.needs import lacking, needs_of
from ..reports.tables import table, text
from ..reports.view import Shown
from ..units import show

_PARAMETER = re.compile(r"^(\w[\w, ]*)(?::.*)?\n((?: +.*\n?)+)", re.MULTILINE)


@dataclass(frozen=True)
class Argument:
    """One argument of a plan, for its help.

    `unit` is that of a bare number. A `default` of None leaves the choice to the plan, as its `help` says.
    """

    name: str
    unit: str
    default: Any
    required: bool
    is_list: bool
    choices: list[Any]
    help: str

    @property
    def shown_default(self) -> str:
        if self.default is None:
            return "required" * self.required
        return show(self.default, self.unit) if isinstance(self.default, float) else str(self.default)

    @property
    def brief(self) -> str:
        if self.default is not None:
            return f"{self.name}={self.shown_default.replace(' ', '')}"
        return self.name + f"[{self.unit}]" * bool(self.unit)

    @property
    def takes(self) -> str:
        one = " or ".join(map(str, self.choices)) or self.unit
        return f"list, {one}".rstrip(", ") if self.is_list else one


@dataclass(frozen=True, repr=False)
class PlanHelp(Shown):
    """The help on one plan. `package` names another package that offers the plan."""

    name: str
    bench: str
    purpose: str
    details: str
    arguments: list[Argument]
    package: str | None
    needs: list[str] = field(default_factory=list)

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    def __rich__(self) -> RenderableType:
        rows = [[each.name, each.takes, each.shown_default, each.help] for each in self.arguments]
        return Group(
            text(f"{self.name}, on the {self.bench}" + f" (from {self.package})" * bool(self.package), "bold"),
            text(f"{self.purpose} {self.details}".rstrip()),
            *[text(f"It needs {'; '.join(self.needs)}.")] * bool(self.needs),
            text(""),
            table(["Argument", "Takes", "Default", "Meaning"], rows, left=4),
        )


@dataclass(frozen=True, repr=False)
class PlanList(Shown):
    """The help on every plan. `problems` tells of other packages' plans that could not be loaded."""

    plans: list[PlanHelp]
    problems: list[str]

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    def __rich__(self) -> RenderableType:
        parts: list[RenderableType] = []
        for bench in sorted({plan.bench for plan in self.plans}):
            made = table([f"On the {bench}", "Purpose and arguments"], [], left=2)
            made.columns[0].min_width = max(len(plan.name) for plan in self.plans)
            for plan in self.plans:
                if plan.bench == bench:
                    arguments = text(" ".join(argument.brief for argument in plan.arguments), "dim")
                    made.add_row(text(plan.name, "bold"), text(f"{plan.purpose}\n") + arguments)
            parts += [made, text("")]
        return Group(*parts[:-1])


@dataclass(frozen=True)
class Verdict:
    """Whether a profile can run one plan, and if not, what it `lacks`."""

    name: str
    bench: str
    runnable: bool
    lacks: list[str]


@dataclass(frozen=True, repr=False)
class Runnable(Shown):
    """The plans that a profile can run, and why it cannot run the others. `benches` are those that it has."""

    plans: list[Verdict]
    benches: list[str]

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    def __rich__(self) -> RenderableType:
        own = sorted(
            (plan for plan in self.plans if plan.bench in self.benches), key=lambda p: (p.bench, not p.runnable)
        )
        rows = [[plan.bench, plan.name, "yes" if plan.runnable else "NO", "\n".join(plan.lacks)] for plan in own]
        absent = sorted({plan.bench for plan in self.plans} - set(self.benches))
        others = [text(f"The other plans need a bench that this profile lacks: {', '.join(absent)}.")] * bool(absent)
        return Group(table(["Bench", "Plan", "Can run", "It needs"], rows, left=4), *others)


def runnable(profile: Profile) -> Runnable:
    """Say which plans a profile can run. No instrument is asked."""
    verdicts = []
    for name, plan in every_plan()[0].items():
        kind = bench_kind(plan)
        lacks = lacking(needs_of(plan), profile.benches[kind]) if kind in profile.benches else [f"{kind}.toml"]
        lacks += [fault.partition(" Known: ")[0] for fault in profile.faults.get(kind, [])]
        verdicts.append(Verdict(name, kind, not lacks, lacks))
    return Runnable(verdicts, list(profile.benches))


def plans(name: str | None = None) -> PlanHelp | PlanList:
    """List the plans with their arguments and units, or explain the one of that name."""
    if name is not None:
        return _help(name, find_plan(name))
    found, problems = every_plan()
    return PlanList([_help(*named) for named in found.items()], problems)


def _help(name: str, plan: Any) -> PlanHelp:
    prose, _, parameters = (inspect.getdoc(plan) or "").partition("\nParameters\n----------\n")
    purpose, _, details = (" ".join(part.split()) for part in prose.partition("\n\n"))
    meanings = {
        each.strip(): " ".join(words.split())
        for names, words in _PARAMETER.findall(parameters)
        for each in names.split(",")
    }
    hints = get_type_hints(plan, include_extras=True)
    arguments = [
        _argument(parameter, hints.get(parameter.name), meanings.get(parameter.name, ""))
        for parameter in list(inspect.signature(plan).parameters.values())[1:]
        if parameter.name != "md"
    ]
    needs = [need.what for need in needs_of(plan)]
    package = discovery.provider("plans", name)
    return PlanHelp(discovery.canonical(name), bench_kind(plan), purpose, details, arguments, package, needs)


def _argument(parameter: inspect.Parameter, hint: Any, meaning: str) -> Argument:
    parts = list(_parts(hint))
    units = [part.func.unit for part in parts if isinstance(getattr(part, "func", None), InUnit)]
    choices = [choice for part in parts if get_origin(part) is Literal for choice in get_args(part)]
    required = parameter.default is parameter.empty
    default = None if required else parameter.default
    plain = default if isinstance(default, str | int | float | None) else str(default)
    is_list = any(get_origin(part) is list for part in parts)
    return Argument(parameter.name, units[0] if units else "", plain, required, is_list, choices, meaning)


def _parts(hint: Any) -> Iterator[Any]:
    yield hint
    for part in get_args(hint):
        yield from _parts(part)
