"""What an IPython session starts with."""

import os
import sys
from collections.abc import Iterator
from functools import partial, update_wrapper
from importlib import import_module
from typing import Any

from bluesky.utils import FailedStatus, RunEngineInterrupted
from rich.console import Console

from ..errors import SonocalError
from ..files.profile import Location
from ..lab.session import Lab, open_lab
from ..plans import every_plan
from ..plans.stubs.safety import while_driven
from ..reports.live import LivePlot
from ..results.evaluate import evaluate
from ..results.join import join
from ..results.replay import replay
from .lazy import LazyModule
from .plan_help import plans as plan_help
from .prompt import show_sources


class LazyCatalog:
    """Stands for `lab.db`, so that the prompt does not wait for Tiled to be imported."""

    def __init__(self, lab: Lab) -> None:
        self._lab = lab

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self._lab.db, name)

    def __getitem__(self, key: Any) -> Any:
        return self._lab.db[key]

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        return self._lab.db(*args, **kwargs)

    def __len__(self) -> int:
        return len(self._lab.db)

    def __iter__(self) -> Iterator[Any]:
        yield from self._lab.db

    def __repr__(self) -> str:
        return repr(self._lab.db)


def has_windows() -> bool:
    """Tell whether matplotlib has found a toolkit and a screen."""
    hints = any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "MPLBACKEND"))) or "matplotlib" in sys.modules
    if sys.platform == "linux" and not hints:
        return False
    import matplotlib
    from matplotlib.backends.registry import BackendFilter, backend_registry

    return matplotlib.get_backend().lower() not in backend_registry.list_builtin(BackendFilter.NON_INTERACTIVE)  # type: ignore[no-untyped-call]


def namespace(profile: Location = "sim", store: Location | None = None, **options: Any) -> dict[str, Any]:
    """Open a lab for a person at a prompt, and give the names to put there."""
    from bluesky import plan_stubs, plans

    plot = LivePlot() if has_windows() else None
    pyplot: Any = import_module("matplotlib.pyplot") if plot else LazyModule("matplotlib.pyplot")
    lab = open_lab(profile, store, during=plot, **options)
    lab.on_result.append(lambda result: Console().print(result) if result.points else None)
    if plot:
        pyplot.ion()
        lab.RE.subscribe(plot.image)
        lab.on_point.append(plot.point)
        lab.on_result.append(plot.result)
    if "IPython" in sys.modules:  # A start-up file runs in an IPython that is there already.
        show_sources(sys.modules["IPython"].get_ipython(), lab)
    offered, problems = every_plan()
    for problem in problems:
        lab.say(problem, "yellow")
    kept = lab.store.path if lab.store else None
    return {
        "lab": lab,
        "RE": lab.RE,
        "db": LazyCatalog(lab),
        **{kind: lab.bench(kind) for kind in lab.profile.benches},
        **offered,
        **{name: getattr(plans, name) for name in ("count", "scan", "rel_scan", "grid_scan")},
        "plans": plan_help,
        "mv": plan_stubs.mv,
        "bps": plan_stubs,
        "while_driven": while_driven,
        "replay": _in_store(replay, kept),
        "evaluate": _in_store(evaluate, kept),
        "join": _in_store(join, kept),
        "plt": pyplot,
    }


def load_ipython_extension(ipython: Any) -> None:
    """Show sources that are on in the prompt. Show a pause, and a device's refusal, with no traceback."""

    def show(shell: Any, kind: type, error: Exception, traceback: Any, tb_offset: Any = None) -> None:
        if isinstance(error, RunEngineInterrupted):
            print(str(error).strip())
        elif isinstance(cause := error.__cause__, SonocalError):
            print(f"{type(cause).__name__}: {cause}")
        else:
            shell.showtraceback((kind, error, traceback), tb_offset=tb_offset)

    ipython.set_custom_exc((RunEngineInterrupted, FailedStatus), show)
    show_sources(ipython, ipython.user_ns["lab"])


def _in_store(function: Any, store: Location | None) -> Any:
    return update_wrapper(partial(function, store=store), function)


def banner(lab: Lab) -> str:
    """Give the shell's greeting, with a first plan to try on the lab's largest bench."""
    mark = " (SIMULATED)" if lab.simulation else ""
    benches = sorted(map(lab.bench, lab.profile.benches), key=lambda bench: -len(bench.instruments))
    first = next((f"RE({bench.example})\n  " for bench in benches if bench.example), "")
    plots = "" if has_windows() else '\nThere is no screen for live plots; r.plot("result.png") saves one.'
    return f"""sonocal: {lab.profile.lab.name or lab.profile.folder.name}{mark}, with {", ".join(lab.profile.benches)}
Runs are kept in {lab.store.path if lab.store else "no store"}

  {first}r = replay(db[-1])      # analyse the last run again; r.budget(), r.plot()
  db[-1].table()          # its raw readings
  plans()                 # every plan, with its arguments; plans("align") explains one

Ctrl-C pauses, with the sources off; then RE.resume() or RE.abort().{plots}
"""
