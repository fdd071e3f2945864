"""A lab: its benches, its RunEngine and its store."""

import atexit
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from functools import cached_property, partial
from typing import Any, Self

from bluesky.utils import DuringTask
from rich.console import Console

from .. import discovery
from ..analysis.callbacks import Analysis
from ..analysis.method import find_method
from ..analysis.result import Result
from ..clock import WallClock
from ..devices.benches.bench import Bench, Surroundings
from ..devices.link import open_visa
from ..devices.operator import Operator, TerminalOperator
from ..errors import InputError, RunError, SonocalError
from ..plans import find_plan
from ..plans.stubs.arguments import bench_kind, check_names
from ..plans.stubs.messages import Plan
from ..reports import tables
from ..reports.live import LiveText
from ..reports.view import ResultView
from ..store.folder import Store
from ..store.recorder import Recorder
from ..store.sources import locate
from .engine import run_engine
from .profile import Location, Profile, load_profile, store_path
from .simulation import Simulation
from .workshop import Workshop


class Lab:
    """Use `open_lab` to make one. Each bench is an attribute: `lab.tank`.

    `on_point` and `on_result` are lists of functions that are given each finished point, and each run's result.
    """

    def __init__(
        self,
        profile: Profile,
        store: Store | None,
        simulation: Simulation | None,
        *,
        operator: Operator | None = None,
        progress: bool = False,
        during: DuringTask | None = None,
    ) -> None:
        self.profile, self.store, self.simulation = profile, store, simulation
        self.clock = simulation.clock if simulation else WallClock()
        self.operator: Operator = operator or simulation or TerminalOperator()
        self.on_point: list[Callable[[Result], object]] = []
        self.on_result: list[Callable[[ResultView], object]] = []
        self._benches: dict[str, Bench] = {}
        self._unstored: dict[str, Result] = {}  # With no store, later plans can still build on these.
        self._starts: dict[str, Mapping[str, Any]] = {}  # And on how their runs began.
        self._console = Console(stderr=True, quiet=not progress)
        self._closing = ExitStack()
        self._closing.callback(atexit.unregister, self.close)
        atexit.register(self.close)
        if simulation:
            self._closing.callback(simulation.close)
        self.RE = run_engine(self._benches.values, store, simulated=simulation is not None, during=during)
        if store is not None:
            recorder = Recorder(store)
            self._closing.callback(recorder.close)
            self.RE.subscribe(recorder)
        else:
            self.RE.subscribe(lambda _, start: self._starts.update({start["uid"]: start}), "start")
        if progress:
            text = LiveText(self._console)
            self.on_point.append(text.point)
            self.RE.subscribe(text)
        self.analysis = Analysis(on_point=self._point, on_result=self._result, on_error=self._error)
        self.RE.subscribe(self.analysis)
        self.RE.md_validator = self._check_start

    def __getattr__(self, name: str) -> Any:
        if name in discovery.module_names("lab.benches"):
            return self.bench(name)
        raise AttributeError(f"A Lab has no attribute {name!r}.")

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.profile.benches]

    def __repr__(self) -> str:
        where = f", storing in {self.store.path}" if self.store else ""
        return f"<{'simulated ' * bool(self.simulation)}lab with {', '.join(self.profile.benches)}{where}>"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def bench(self, kind: str) -> Bench:
        if kind not in self._benches:
            if kind not in self.profile.benches:
                raise InputError(f"The profile in {self.profile.folder} has no {kind} bench. Add {kind}.toml to it.")
            described, simulation = self.profile.lab, self.simulation
            virtual = simulation.lab.name if simulation else None
            surroundings = Surroundings(
                described, self.clock, self.operator, self._documents, self._latest_result, self._start_of, virtual
            )
            opener = simulation.opener(kind) if simulation else partial(open_visa, library=described.visa_library)
            # A user's own class would reach for its real instrument, even from a twin.
            shop = Workshop(kind, surroundings, opener, own_classes=described.simulated or simulation is None)
            bench = discovery.find("lab.benches", "build", kind, "bench")(self.profile.benches[kind], shop)
            if simulation:
                simulation.prepare(kind)
            self._benches[kind] = bench
            self._closing.callback(self._benches[kind].close)
        return self._benches[kind]

    @cached_property
    def db(self) -> Any:
        """The databroker catalog of every run in the store. Its first use takes some seconds."""
        from ..store.broker import StoreBroker
        from ..store.catalog import Catalog

        broker = StoreBroker(Catalog(self._store()))
        self._closing.callback(broker.close)
        return broker

    @property
    def result(self) -> ResultView:
        """The result of the latest run of this lab's RunEngine."""
        if self.analysis.error:
            raise self.analysis.error
        if self.analysis.result is None:
            raise RunError("The latest run has no result: there was none, or it has not ended, or it has no method.")
        return ResultView.of(self.analysis.result)

    def results(self, run: Any = "last") -> list[ResultView]:
        """Give every result that is kept for a run, oldest first."""
        store = self._store()
        return [
            ResultView.of(data) for data in store.results(store.find(run) if isinstance(run, str) else run.start["uid"])
        ]

    def plan(self, name: str, /, **arguments: Any) -> Plan[Any]:
        """Make the plan of that name, on this lab's bench of its kind."""
        plan = find_plan(name)
        check_names(plan, arguments)
        made: Plan[Any] = plan(self.bench(bench_kind(plan)), **arguments)
        return made

    def check(self, name: str, /, **arguments: Any) -> None:
        """Make every check of a plan's arguments that needs no instrument."""
        plan = self.plan(name, **arguments)
        next(plan)
        plan.close()

    def run(self, name: str, /, **arguments: Any) -> ResultView:
        """Run the plan of that name, and give its result."""
        self.RE(self.plan(name, **arguments))
        return self.result

    def truths(self, result: Result) -> list[float | None]:
        """Give the simulator's true value for each point of a result that this lab measured."""
        if self.simulation is None:
            return [None] * len(result.points)
        bench = bench_kind(find_plan(result.plan))
        return [self.simulation.truth(bench, point, result.method) for point in result.points]

    def close(self) -> None:
        """End a paused plan, switch every source off, and let go of the instruments and the store."""
        try:
            if self.RE.state == "paused":
                self.RE.abort("the lab was closed")
        finally:
            self._closing.close()

    def _check_start(self, start: Mapping[str, Any]) -> None:
        """Refuse a setting that the run's method lacks before the run opens, not after an hour of it."""
        if "method" in start:
            self.analysis.options.check(find_method(start["method"]))

    def _store(self) -> Store:
        if self.store is None:
            raise InputError("This lab stores nothing, so it has no earlier runs.")
        return self.store

    def _documents(self, run: Any) -> Any:
        return locate(run, self.store).documents

    def _start_of(self, uid: str) -> Mapping[str, Any]:
        return self._starts.get(uid) or next(iter(self._documents(uid)))[1]

    def _latest_result(self, run: Any) -> Mapping[str, Any]:
        if isinstance(run, Result):
            return run.to_dict()
        if self.store is None and run in self._unstored:
            return self._unstored[run].to_dict()
        if not (results := self.results(run)):
            raise InputError(
                f"Run {getattr(run, 'uid', run)} has no result. `sonocal replay` makes one, or says why not."
            )
        return results[-1].to_dict()

    def _point(self, result: Result) -> None:
        for listener in self.on_point:
            listener(result)

    def _result(self, result: Result) -> None:
        if self.store is None:
            self._unstored[result.run] = self._unstored["last"] = result
        elif result.points:
            self.store.save_result(result.to_dict())
        for listener in self.on_result:
            listener(ResultView.of(result))

    def _error(self, error: SonocalError) -> None:
        self._console.print(tables.text(f"The analysis failed: {error}", "red"))


def open_lab(
    profile: Location = "sim",
    store: Location | None = None,
    *,
    seed: int | None = None,
    sim: Mapping[str, object] | None = None,
    simulate: bool = False,
    operator: Operator | None = None,
    progress: bool = True,
    during: DuringTask | None = None,
) -> Lab:
    """Open a lab. No instrument is touched until a plan or a person uses it.

    Parameters
    ----------
    profile
        A profile's folder, or the name of one that comes with sonocal.
    store
        The folder for runs. By default the profile's, else one in the user's data folder.
    seed, sim
        For a simulated lab: which virtual lab it is, and its hidden state, such as ``{"errors": "off"}``.
    simulate
        Work a simulated twin of a hardware profile, in place of its instruments.
    operator
        Who is asked for manual steps. By default the terminal, or the simulator's virtual operator.
    progress
        Print progress and finished points on standard error.
    during
        What the main thread does while a plan runs, such as a `LivePlot`.
    """
    loaded = load_profile(profile)
    simulated = simulate or loaded.lab.simulated
    if sim and not simulated:
        raise InputError(
            "--sim is for simulated benches, and this profile is real hardware. Add --simulate for its twin."
        )
    simulation = Simulation(loaded, seed, sim or {}) if simulated else None
    return Lab(
        loaded, Store(store_path(profile, store)), simulation, operator=operator, progress=progress, during=during
    )
