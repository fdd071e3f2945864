"""What an IPython session starts with."""

import sys
from collections.abc import Iterator
from functools import partial, update_wrapper
from importlib import import_module
from typing import Any

from bluesky.utils import FailedStatus, RunEngineInterrupted
from rich.console import Console

from ..devices.benches.bench import Bench
from ..errors import SonocalError
from ..files.profile import Location
from ..lab.session import Lab, open_lab
from ..plans import every_plan
from ..plans.stubs.safety import while_driven
from ..reports.live import LivePlot
from ..results.evaluate import evaluate
from ..results.join import join
from ..results.replay import replay
from .hands_on import burst, jog
from .lazy import LazyModule
from .plan_help import plans as plan_help
from .prompt import show_sources
from .screen import has_windows as has_windows
from .units_in_plans import with_units
from .where import where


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
        _equip(sys.modules["IPython"].get_ipython(), lab)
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
        **_scopes(lab),
        **{name: with_units(getattr(plans, name)) for name in ("scan", "rel_scan", "grid_scan", "rel_grid_scan")},
        "count": plans.count,
        "plans": plan_help,
        "mv": plan_stubs.mv,
        "mvr": plan_stubs.mvr,
        "where": update_wrapper(lambda *benches: where(*benches or _by_size(lab)), where),
        "burst": burst,
        "jog": jog,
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
    _equip(ipython, ipython.user_ns["lab"])


def _equip(ipython: Any, lab: Lab) -> None:
    show_sources(ipython, lab)
    for name in ("wa", "mov", "movr", "ct") if ipython else ():
        ipython.magics_manager.register_lazy(name, f"{__package__}.magics")


def _by_size(lab: Lab) -> list[Bench]:
    return sorted(map(lab.bench, lab.profile.benches), key=lambda bench: -len(bench.instruments))


def _scopes(lab: Lab) -> dict[str, Any]:
    """Label each oscilloscope for %ct, which looks among the prompt's names. The largest bench's is its default."""
    scopes = {bench.kind: scope for bench in _by_size(lab) if (scope := bench.instruments.get("scope"))}
    for number, (kind, scope) in enumerate(scopes.items()):
        scope._ophyd_labels_ = {kind, *["detectors"] * (number == 0)}
    return {f"{kind}_scope": scope for kind, scope in scopes.items()}


def _in_store(function: Any, store: Location | None) -> Any:
    return update_wrapper(partial(function, store=store), function)


def banner(lab: Lab) -> str:
    """Give the shell's greeting, with a first plan to try on the lab's largest bench."""
    mark = " (SIMULATED)" if lab.simulation else ""
    hands_on = "; burst(tank) gives a trace, and jog(tank) a live one" * ("tank" in lab.profile.benches)
    first = next((f"RE({bench.example})\n  " for bench in _by_size(lab) if bench.example), "")
    plots = "" if has_windows() else '\nThere is no screen for live plots; r.plot("result.png") saves one.'
    return f"""sonocal: {lab.profile.lab.name or lab.profile.folder.name}{mark}, with {", ".join(lab.profile.benches)}
Runs are kept in {lab.store.path if lab.store else "no store"}

  {first}r = replay(db[-1])      # analyse the last run again; r.budget(), r.plot()
  db[-1].table()          # its raw readings
  plans()                 # every plan, with its arguments; plans("align") explains one
  where()                 # every axis and source{hands_on}

Ctrl-C pauses, with the sources off; then RE.resume() or RE.abort().{plots}
"""
