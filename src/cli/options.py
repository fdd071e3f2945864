"""Options that commands share."""

import functools
import inspect
import os
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..errors import InputError
from . import output

if TYPE_CHECKING:
    from ..analysis.engine.pipeline import AnalysisOptions

Profile = Annotated[str, typer.Option("--profile", metavar="NAME|PATH", help="The lab's profile.")]
Store = Annotated[
    Path | None, typer.Option("--store", help="The folder of runs. Default: the profile's, else your data folder.")
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]
Seed = Annotated[int | None, typer.Option("--seed", min=0, help="The seed of the virtual lab and of Monte Carlo.")]
Sim = Annotated[list[str] | None, typer.Option("--sim", metavar="KEY=VALUE", help="Set the simulator's hidden state.")]
Simulate = Annotated[
    bool, typer.Option("--simulate", help="Work a simulated twin of the profile, not its instruments.")
]
Plot = Annotated[Path | None, typer.Option("--plot", help="Save a plot here (.png, .pdf or .svg).")]
Budgets = Annotated[bool, typer.Option("--budgets", help="Show every point's budget, not only the first.")]
Arguments = Annotated[list[str] | None, typer.Argument(metavar="[NAME=VALUE]...", help="The plan's arguments.")]
Set = Annotated[list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="An analysis setting or input.")]
Probability = Annotated[float | None, typer.Option("--probability", help="Of the coverage interval. Default: 0.9545.")]
MonteCarlo = Annotated[bool, typer.Option("--monte-carlo", help="Check the result by Monte Carlo.")]
Trials = Annotated[
    float | None, typer.Option("--trials", metavar="N", help="Run Monte Carlo with this many. Default: until stable.")
]


def pairs(words: list[str] | None, what: str) -> dict[str, str]:
    """Read words of the form KEY=VALUE."""
    found: dict[str, str] = {}
    for word in words or []:
        key, equals, value = (part.strip() for part in word.partition("="))
        if not (key and equals and value):
            raise InputError(f'{what} "{word}" is not KEY=VALUE. Write it with no spaces, or in quotes.')
        if key in found:
            raise InputError(f"{what} {key} is given twice. Keep one.")
        found[key] = value
    return found


def whole(trials: float | None) -> int | None:
    """--trials is read as a float, so that 1e6 will do."""
    if trials is not None and not trials.is_integer():
        raise InputError(f"--trials is a whole number, not {trials}.")
    return None if trials is None else int(trials)


def _analysis(
    settings: Set = None,
    probability: Probability = None,
    monte_carlo: MonteCarlo = False,
    trials: Trials = None,
    seed: Seed = None,
) -> "AnalysisOptions":
    from ..analysis.engine.pipeline import AnalysisOptions

    options = AnalysisOptions(pairs(settings, "--set"), probability, monte_carlo, whole(trials), seed)
    options.checked_probability()
    return options


def logging_the_wire(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the option --wire-log. Through the environment it reaches the labs of child processes too."""
    own = inspect.signature(command).parameters
    touches_instruments = "simulate" in own
    option = typer.Option(
        "--wire-log", help="Add every exchange with an instrument to this file.", hidden=not touches_instruments
    )
    added = inspect.Parameter(
        "wire_log", inspect.Parameter.KEYWORD_ONLY, default=None, annotation=Annotated[Path | None, option]
    )
    parameters = [*(each.replace(kind=each.KEYWORD_ONLY) for each in own.values()), added]

    @functools.wraps(command)
    def logged(*, wire_log: Path | None = None, **given: Any) -> None:
        if wire_log is None:
            return command(**given)
        from ..files.wire_log import VARIABLE

        before, os.environ[VARIABLE] = os.environ.get(VARIABLE), str(wire_log.expanduser().absolute())
        try:
            command(**given)
        finally:
            os.environ.pop(VARIABLE) if before is None else os.environ.update({VARIABLE: before})
        if not wire_log.expanduser().exists():
            output.note(f"This command talks to no instrument, so {wire_log} was not written.")
        return None

    return _with_parameters(logged, parameters)


def _with_parameters(command: Callable[..., None], parameters: list[inspect.Parameter]) -> Callable[..., None]:
    command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return command


def analysing(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the options of analysis. It receives them gathered, as its argument `options`.

    One that the command also names itself, such as `seed`, is a single option that serves both.
    """
    shared = inspect.signature(_analysis).parameters
    own = {name: parameter for name, parameter in inspect.signature(command).parameters.items() if name != "options"}
    parameters = [p.replace(kind=p.KEYWORD_ONLY) for p in {**own, **shared, **own}.values()]

    @functools.wraps(command)
    def gathered(**given: Any) -> None:
        options = _analysis(**{name: given[name] for name in shared})
        command(**{name: given[name] for name in own}, options=options)

    return _with_parameters(gathered, parameters)
