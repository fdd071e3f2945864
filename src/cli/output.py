"""What commands print: tables for people, or one JSON object."""

import json
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..errors import InputError, RunError

if TYPE_CHECKING:
    from ..analysis.result import Result
    from ..lab.session import Lab
    from ..reports.view import ResultView

_PLOT_FORMATS = (".png", ".pdf", ".svg")
_INTERRUPTED = "Interrupted. The sources are off, and `sonocal replay last` gives any finished points."


def print_json(data: Any) -> None:
    print(json.dumps(data, allow_nan=False))


def show(*views: Any) -> None:
    from rich.console import Console

    # Into a pipe or a file nothing needs folding.
    console = Console(width=None if sys.stdout.isatty() else 130)
    for view in views:
        console.print(view, markup=False, highlight=False)


def note(words: str) -> None:
    print(words, file=sys.stderr, flush=True)


def check_plot(path: Path | None) -> None:
    """Refuse a plot that could not be saved before the work, not after it."""
    if path is not None and (path.suffix.lower() not in _PLOT_FORMATS or not path.parent.is_dir()):
        raise InputError(f"--plot {path}: name a file ending in {', '.join(_PLOT_FORMATS)}, in a folder that exists.")


def as_json(result: "Result", truths: Sequence[float | None] | None = None) -> dict[str, Any]:
    data = result.to_dict()
    del data["charts"]
    for point in data["points"]:
        point.get("monte_carlo", {}).pop("histogram", None)
    for point, truth in zip(data["points"], truths or [], strict=False):
        point["truth"] = truth
    return data


def show_result(
    result: "ResultView",
    *,
    json: bool = False,
    budgets: bool = False,
    plot: Path | None = None,
    truths: Sequence[float | None] | None = None,
) -> None:
    from ..reports.result_table import result_view

    if json:
        print_json(as_json(result, truths))
    else:
        beside = ("Truth", truths) if truths and any(truths) else None
        show(result_view(result, budgets=result.points if budgets else result.points[:1], beside=beside))
    save_plot(result, plot)


def save_plot(view: Any, path: Path | None) -> None:
    if path is not None:
        view.plot(path)
        note(f"The plot is in {path}")


@contextmanager
def unattended(lab: "Lab", interrupted: str = _INTERRUPTED) -> Iterator[None]:
    """Run plans from a command: Ctrl-C aborts, and bluesky's own words stay off standard output."""
    from bluesky.utils import RunEngineInterrupted

    from ..lab.signals import abort_on_signal

    lab.RE.context_managers = [abort_on_signal]
    with redirect_stdout(sys.stderr):
        try:
            yield
        except RunEngineInterrupted:
            raise RunError(interrupted) from None
