"""A lab: its benches, its RunEngine and its store."""

import atexit
import os
import sys
import threading
import traceback
from collections.abc import Callable, Iterable, Mapping
from contextlib import AbstractContextManager, ExitStack
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, cast

from bluesky.utils import DuringTask
from rich.console import Console

from .. import discovery
from ..analysis.callbacks import Analysis
from ..analysis.method import import_method
from ..analysis.result import Result
from ..clock import WallClock
from ..closed_output import UnfailingOutput, unfailing
from ..devices.benches.bench import Bench, LabContext
from ..devices.link import open_visa
from ..devices.operator import Operator, Request, TerminalOperator
from ..errors import InputError, RunError, SonocalError
from ..files.profile import Location, Profile, load_profile, store_path
from ..files.wire_log import VARIABLE
from ..plans import find_plan
from ..plans.stubs.arguments import bench_kind, check_names
from ..plans.stubs.messages import Plan
from ..reports import tables
from ..reports.live import LiveText
from ..reports.view import ResultView
from ..store.folder import Store
from ..store.progress import progress
from ..store.publishing import Publisher, outbox_of
from ..store.recorder import Recorder
from .archive import Archive
from .bench_lock import BenchLock
from .device_factory import DeviceFactory
from .engine import run_engine
from .simulation import Simulation, stand_in_notes
from .watchdog import Watchdog
from .wire_recorder import WireRecorder

if TYPE_CHECKING:
    from ..plans.stubs.commissioning.findings import Exercise


class Lab:
    """A live lab: benches, a RunEngine and a store. `open_lab` makes one. Each bench is an attribute: `lab.tank`.

    `on_point` and `on_result` are lists of functions that are given each finished point, and each run's result.
    `on_incident` is given the kind and the text of each retry, suspension or recovery.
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
        library: Store | None = None,
        publish: bool = False,
        wire_log: Location | None = None,
    ) -> None:
        self.profile, self.store, self.simulation = profile, store, simulation
        self.archive = Archive(store, library)
        self.clock = simulation.clock if simulation else WallClock()
        self.operator: Operator = operator or simulation or TerminalOperator()
        self.on_point: list[Callable[[Result], object]] = []
        self.on_result: list[Callable[[ResultView], object]] = []
        self.on_incident: list[Callable[[str, str], object]] = []
        self._benches: dict[str, Bench] = {}
        self._locks: dict[str, BenchLock] = {}
        self._console = Console(file=cast(Any, UnfailingOutput(lambda: sys.stderr)), quiet=not progress)
        self._closing = ExitStack()
        self._wire_log = (
            WireRecorder(Path(wire_log).expanduser(), profile, self.clock, simulation) if wire_log else None
        )
        if self._wire_log:
            self._closing.callback(self._wire_log.close)
        self._closing.callback(atexit.unregister, self.close)
        atexit.register(self.close)
        visa_library = "@py" if simulation else profile.lab.visa_library
        self.watchdog = Watchdog(profile.lab.name or profile.folder.name, profile.lab.notify, visa_library)
        self._closing.callback(lambda: self.watchdog.close(safe=all(lock.safe() for lock in self._locks.values())))
        if simulation:
            self._closing.callback(simulation.close)
        self._failures: set[str] = set()  # Those of callbacks that have been told of in this run.
        recorder = Recorder(store) if store is not None else None
        self.RE = run_engine(
            self._benches.values,
            store,
            simulated=simulation is not None,
            during=during,
            recorder=recorder,
            failed=self._callback_failed,
        )
        if store is not None and recorder is not None:
            self._closing.callback(recorder.close)
            if publish and (outbox := outbox_of(profile.lab, profile.folder, store)):
                publisher = Publisher(outbox, partial(self.say, style="yellow"))
                self._closing.callback(publisher.close)  # After the benches, which are closed first.
                self.RE.subscribe(publisher, "stop")
        self.RE.subscribe(self.archive.began, "start")
        if progress:
            text = LiveText(self._console)
            self.on_point.append(text.point)
            self.RE.subscribe(text)
        self.analysis = Analysis(on_point=self._point, on_result=self._result, on_error=self._error)
        self.RE.subscribe(self._analyse)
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
            if faults := self.profile.faults.get(kind):
                raise InputError("\n".join(faults))
            lock = BenchLock(kind, self.profile.benches[kind], self.simulation, self.store)
            factory = self._factory(kind, lock)
            try:
                bench = discovery.find("lab.benches", "build", kind, "bench")(self.profile.benches[kind], factory)
            except InputError as error:
                raise InputError("\n".join([str(error), *factory.faults(self.profile.benches[kind])])) from None
            if self.simulation:
                self.simulation.prepare(kind)
            bench.guard.report = self.report
            self._benches[kind], self._locks[kind] = bench, lock
            self._closing.callback(lock.close)
            lock.receive(bench, factory.entries, self.watchdog)
        return self._benches[kind]

    def held(self, kind: str) -> AbstractContextManager[None]:
        """Keep other processes from a bench between plans too."""
        self.bench(kind)
        return self._locks[kind].held()

    def recover(self) -> None:
        """Make safe every bench at which a process has died."""
        for kind, description in self.profile.benches.items():
            if BenchLock(kind, description, self.simulation, self.store).abandoned():
                self.bench(kind)

    def sources_on(self) -> list[str]:
        """Name each source that may be on, such as "tank.generator". No instrument is asked."""
        return [f"{kind}.{s.name}" for kind, bench in self._benches.items() for s in bench.guard.sources if s.may_be_on]

    def report(self, kind: str, text: str) -> None:
        """Tell of an incident, such as a retry or a suspension."""
        self.say(text, "yellow")
        self._tell(self.on_incident, kind, text)

    def say(self, text: str, style: str = "") -> None:
        """Print on standard error, if this lab shows its progress."""
        self._console.print(tables.text(text, style), soft_wrap=True)

    def ask(self, request: Request, withdrawn: threading.Event) -> str | None:
        """Put a request to whoever is the `operator` now."""
        if self._wire_log:
            return self._wire_log.ask(self.operator, request, withdrawn)
        return self.operator.ask(request, withdrawn)

    @cached_property
    def db(self) -> Any:
        """The databroker catalog of the store, or of the profile's Tiled server. Its first use takes some seconds."""
        with progress("Opening the catalog"):
            from ..store.broker import StoreBroker

            if outbox := outbox_of(self.profile.lab, self.profile.folder, self._store()):
                from ..store.remote import RemoteCatalog

                broker = StoreBroker(RemoteCatalog(outbox))
            else:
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
        return [ResultView.of(data) for data in self.archive.results(run)]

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

    def exercise(self, kind: str) -> "Exercise":
        """Lead the operator through the first connection of a bench, as `sonocal check --exercise` does."""
        from ..plans.stubs.commissioning.exercise import exercise
        from ..plans.stubs.commissioning.findings import Exercise

        self.RE(exercise(self.bench(kind), found := Exercise(kind)))
        return found

    def truths(self, result: Result) -> list[float | None]:
        """Give the simulator's true value for each point of a result that this lab measured."""
        if self.simulation is None:
            return [None] * len(result.points)
        bench = self.archive.start(result.run)["bench"]
        return [self.simulation.truth(bench, point, result.method) for point in result.points]

    def close(self) -> None:
        """End a paused plan, switch every source off, and let go of the instruments and the store."""
        try:
            if self.RE.state == "paused":
                self.RE.abort("the lab was closed")
        finally:
            self._closing.close()

    def _factory(self, kind: str, lock: BenchLock) -> DeviceFactory:
        described, simulation, archive = self.profile.lab, self.simulation, self.archive
        virtual = simulation.lab.name if simulation else None
        context = LabContext(
            described, self.clock, self, archive.documents, archive.latest_result, archive.start, virtual
        )
        opener = simulation.opener(kind) if simulation else partial(open_visa, library=described.visa_library)
        if self._wire_log:
            opener = self._wire_log.tapping(kind, lambda: factory.entries, opener)
        factory = DeviceFactory(
            kind,
            context,
            lock.claiming(opener),
            streams=simulation is None or simulation.lab.streams,
            stand_ins=simulation.stand_ins[kind] if simulation else None,
            find=simulation.driver if simulation else None,
        )
        return factory

    def _check_start(self, start: Mapping[str, Any]) -> None:
        """Refuse a setting that the run's method lacks before the run opens, not after an hour of it."""
        if "method" in start:
            self.analysis.options.check(import_method(start["method"]))

    def _store(self) -> Store:
        if self.store is None:
            raise InputError("This lab stores nothing, so it has no earlier runs.")
        return self.store

    def _point(self, result: Result) -> None:
        self._tell(self.on_point, result)

    def _result(self, result: Result) -> None:
        self.archive.keep(result)
        self._tell(self.on_result, ResultView.of(result))

    def _analyse(self, name: str, document: Any) -> None:
        if name == "start":
            self._failures.clear()
        try:
            self.analysis(name, document)
        except Exception as error:  # A mistake in a method. The readings can still be taken, and replayed later.
            self.analysis.error = RunError(f"The analysis failed with {_described(error)}")
            self.analysis.error.__cause__ = error
            self._callback_failed(error)

    def _tell(self, listeners: Iterable[Callable[..., object]], *news: Any) -> None:
        for listener in list(listeners):
            try:
                listener(*news)
            except (Exception, SystemExit) as error:
                self._callback_failed(error)

    def _callback_failed(self, error: BaseException) -> None:
        """Tell of it once a run for each place that fails, and even if this lab shows no progress."""
        if (place := "".join(traceback.format_tb(error.__traceback__)[-1:])) not in self._failures:
            self._failures.add(place)
            print(f"A callback failed, and the work goes on: {_described(error)}", file=unfailing(sys.stderr))

    def _error(self, error: SonocalError) -> None:
        self.say(f"The analysis failed: {error}", "red")


def _described(error: BaseException) -> str:
    where = traceback.extract_tb(error.__traceback__)[-1]
    return f"{type(error).__name__} in {where.name} ({Path(where.filename).name}, line {where.lineno}): {error}"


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
    wire_log: Location | None = None,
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
    wire_log
        A file to which every exchange with an instrument is added. By default the one that SONOCAL_WIRE_LOG names.
    """
    loaded = load_profile(profile)
    simulated = simulate or loaded.lab.simulated
    if sim and not simulated:
        raise InputError(
            "--sim is for simulated benches, and this profile is real hardware. Add --simulate for its twin."
        )
    simulation = Simulation(loaded, seed, sim or {}) if simulated else None
    kept = Store(store_path(profile, store))
    log = wire_log or os.environ.get(VARIABLE)
    lab = Lab(loaded, kept, simulation, operator=operator, progress=progress, during=during, publish=True, wire_log=log)
    for note in (*loaded.doubts, *(stand_in_notes(loaded) if simulation else ())):
        lab.say(note, "yellow")
    return lab
