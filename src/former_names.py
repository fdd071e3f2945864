"""The names that earlier releases used, and the import hook that keeps them working.

A former module path gives today's module itself, so classes and state are the same under both. No code of sonocal's
own uses these names. Every path is written without the leading "sonocal.".
"""

import sys
from collections.abc import Callable, Sequence
from functools import partial, wraps
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder
from operator import attrgetter
from types import ModuleType, new_class
from typing import Any, Protocol

# Former path: today's. A package's modules follow it, unless they have an entry of their own.
MODULES: dict[str, str] = {
    "description": "schema",
    "description.night": "schema.queue_state",
    "description.balance": "schema.benches.balance",
    "description.column": "schema.benches.column",
    "description.pool": "schema.benches.pool",
    "description.shaker": "schema.benches.shaker",
    "description.tank": "schema.benches.tank",
    "description.underwater": "schema.benches.underwater",
    "store.nights": "store.queue_state",
    "devices.afg3021": "devices.drivers.afg3021",
    "devices.e5062a": "devices.drivers.e5062a",
    "devices.esp301": "devices.drivers.esp301",
    "devices.fluke1502a": "devices.drivers.fluke1502a",
    "devices.grbl": "devices.drivers.grbl",
    "devices.hp34401a": "devices.drivers.hp34401a",
    "devices.hp53131a": "devices.drivers.hp53131a",
    "devices.keysight34461a": "devices.drivers.keysight34461a",
    "devices.keysight53220a": "devices.drivers.keysight53220a",
    "devices.mettler": "devices.drivers.mettler",
    "devices.mso": "devices.drivers.mso",
    "devices.radwag": "devices.drivers.radwag",
    "devices.sartorius": "devices.drivers.sartorius",
    "devices.tds2024": "devices.drivers.tds2024",
    "devices.tektronix": "devices.drivers.tektronix",
    "devices.vxm": "devices.drivers.vxm",
    "devices.zaber": "devices.drivers.zaber",
    "devices.zaber_output": "devices.drivers.zaber_output",
    "analysis.tank": "analysis.benches.tank",
    "analysis.power": "analysis.benches.balance",
    "analysis.underwater": "analysis.benches.underwater",
    "analysis.vibration": "analysis.benches.shaker.interferometry",
    "analysis.calibration_curve": "analysis.benches.tank.calibration_curve",
    "analysis.caveats": "analysis.engine.warnings",
    "analysis.centring": "analysis.engine.corrections",
    "analysis.captured": "analysis.engine.captured",
    "analysis.changes": "analysis.engine.changes",
    "analysis.lab_rows": "analysis.engine.lab_rows",
    "analysis.points": "analysis.engine.points",
    "analysis.repeat_target": "analysis.engine.repeat_target",
    "analysis.specifications": "analysis.engine.specifications",
    "analysis.statements": "analysis.engine.statements",
    "analysis.tabulated": "analysis.engine.tabulated",
    "analysis.covariance": "analysis.across_runs.covariance",
    "analysis.curve": "analysis.across_runs.curve",
    "analysis.dispersion": "analysis.across_runs.dispersion",
    "analysis.inherited": "analysis.across_runs.inherited",
    "analysis.lineage": "analysis.across_runs.lineage",
    "analysis.places": "analysis.across_runs.places",
    "reports.budget_plot": "reports.plots.budget",
    "reports.comparison_plot": "reports.plots.comparison",
    "reports.curve_plot": "reports.plots.curve",
    "reports.design_plot": "reports.plots.design",
    "reports.file_plot": "reports.plots.file",
    "reports.history_plot": "reports.plots.history",
    "reports.monte_carlo_plot": "reports.plots.monte_carlo",
    "reports.live_image": "reports.plots.live_image",
    "reports.night": "reports.queue_state",
    "reports.night_page": "reports.queue_page",
    "lab.batches": "results.batches",
    "lab.budgeting": "results.budget",
    "lab.certificates": "results.certificates",
    "lab.certificates.reporting": "results.certificates.report",
    "lab.certificates.verifying": "results.certificates.verify",
    "lab.comparing": "results.compare",
    "lab.evaluation": "results.evaluate",
    "lab.histories": "results.history",
    "lab.joining": "results.join",
    "lab.replaying": "results.replay",
    "lab.stored": "results.stored",
    "lab.workers": "results.workers",
    "lab.wrong_equipment": "results.impact",
    "lab.wrong_equipment.amending": "results.impact.amendments",
    "lab.copying": "files.copying",
    "lab.profile": "files.profile",
    "lab.publishing": "store.publishing",
    "lab.listening": "addresses",
    "lab.lazy": "shell.lazy",
    "lab.plan_help": "shell.plan_help",
    "lab.shell": "shell.startup",
    "lab.suspenders": "queues.suspenders",
    "lab.queues": "queues",
    "lab.queues.logbook": "queues.recorder",
    "lab.queues.notices": "notifications",
    "lab.queues.on_call": "queues.operator",
    "lab.queueserver": "queues.server",
    "lab.queueserver.children": "queues.server.processes",
    "lab.queueserver.desk": "queues.server.operator",
    "lab.custody": "lab.bench_lock",
    "lab.workshop": "lab.device_factory",
    "plans.stubs.roll_call": "plans.stubs.identify",
    "plans.stubs.attending": "plans.stubs.early_step",
    "plans.stubs.tank.room": "plans.stubs.tank.retract",
    "plans.stubs.tank.listener": "plans.stubs.tank.burst_capture",
    "plans.stubs.shaker.shaking": "plans.stubs.shaker.work",
}

# Today's module: {former name: today's}. A name that now lives in another module is written "module:name".
NAMES: dict[str, dict[str, str]] = {
    "analysis.engine": {
        name: f"analysis.engine.pipeline:{name}" for name in ("AnalysisOptions", "analyse", "method_of")
    },
    "reports.plots": {
        name: f"reports.plots.drawing:{name}"
        for name in ("STYLE", "FigureShownOnce", "draw", "draw_chart", "draw_shares", "draw_values", "save")
    },
    "analysis.across_runs.curve": {"Meeting": "Overlap"},
    "analysis.across_runs.inherited": {"heirloom": "copy_of_point"},
    "analysis.engine.corrections": {"centred": "corrected_inputs"},
    "analysis.history.series": {"Sighting": "DatedPoint"},
    "analysis.uncertainty.surrogate": {"quickened": "with_surrogates"},
    "cli.tours": {"Visit": "Tour"},
    "devices.benches.bench": {"Surroundings": "LabContext"},
    "devices.mounting": {"Notebook": "LastReadings"},
    "lab.bench_lock": {"Custody": "BenchLock"},
    "lab.device_factory": {"Workshop": "DeviceFactory"},
    "plans.stubs.balance.exposure": {"gentle": "low_tone"},
    "plans.stubs.identify": {"Presence": "Identification", "roll_call": "identify"},
    "plans.stubs.safety": {"plainly": "unwrap_failed_status"},
    "plans.stubs.shaker.work": {"Shaking": "ShakerWork"},
    "plans.stubs.tank.burst_capture": {"Listener": "BurstCapture"},
    "queues.operator": {"OnCall": "QueueOperator"},
    "queues.outcomes": {"handed_on": "earlier_value", "take_stock": "update_job"},
    "queues.recorder": {"Logbook": "QueueRecorder"},
    "queues.server.operator": {"Desk": "ServerOperator"},
    "queues.server.submitting": {"refuse_unhonoured": "former_names:_every_key_is_honoured"},
    "queues.status": {"account_of": "summary_of"},
    "reports.certificate.compose": {"framed": "with_letterhead"},
    "reports.certificate.document": {"spoken": "as_words"},
    "reports.certificate.measured": {"Piece": "EquipmentEntry"},
    "reports.queue_page": {"night_page": "queue_page"},
    "reports.queue_state": {"Account": "QueueSummary", "NightView": "QueueView"},
    "results.impact.amendments": {"carry": "replace_copies", "heirlooms": "copied_points"},
    "results.stored": {"Kept": "StoredResult"},
    "schema.queue_state": {"Night": "QueueState"},
    "store.queue_state": {"NightFolder": "QueueFolder"},
}

# Today's module: {function, class or method: {former argument: today's}}. On a class, the attribute answers too.
ARGUMENTS: dict[str, dict[str, dict[str, str]]] = {
    "analysis.history.series": {"history_of": {"sightings": "dated_points"}},
    "cli.tours": {"first_tour": {"visit": "tour"}},
    "devices.benches.balance": {"BalanceBench": {"surroundings": "context", "notebook": "last_readings"}},
    "devices.benches.bench": {"Bench": {"surroundings": "context"}},
    "devices.benches.shaker": {"ShakerBench": {"surroundings": "context"}},
    "devices.benches.tank": {"TankBench": {"surroundings": "context", "astray": "displaced"}},
    "devices.benches.underwater": {"UnderwaterBench": {"surroundings": "context"}},
    "devices.mounting": {"Mounting": {"notebook": "last_readings"}},
    "lab.benches.balance": {"build": {"shop": "factory"}},
    "lab.benches.column": {"build": {"shop": "factory"}},
    "lab.benches.pool": {"build": {"shop": "factory"}},
    "lab.benches.shaker": {"build": {"shop": "factory"}},
    "lab.benches.tank": {"build": {"shop": "factory"}},
    "lab.device_factory": {"DeviceFactory": {"surroundings": "context"}, "DeviceFactory.instrument": {"needs": "role"}},
    "lab.simulation": {"Simulation": {"untroubled": "without_faults"}},
    "plans.stubs.tank.work": {"TankWork.align": {"listener": "capture"}, "TankWork.record": {"listener": "capture"}},
    "queues.recorder": {"QueueRecorder": {"night": "state"}},
    "queues.runner": {"Runner": {"logbook": "recorder"}},
    "queues.status": {"summary_of": {"night": "state"}},
    "reports.queue_page": {"queue_page": {"account": "summary"}},
    "reports.queue_state": {
        "headline": {"night": "state"},
        "QueueView": {"night": "state"},
        "QueueSummary": {"night": "state"},
    },
    "reports.rehearsal": {"Rehearsal": {"night": "state"}},
    "store.queue_state": {"QueueFolder.write": {"night": "state"}},
    "reports.differences": {"step": {"meeting": "overlap"}},
    "devices.instrument": {"Instrument": {"call": "wait", "_number": "query_number"}},
}

# Modules whose function of the same name now stands for them in a package. It answers to the module's names too.
OUTRANKED = ("analysis.engine.tabulated", "plans.stubs.calibration", "plans.stubs.repeat")

# A former argument whose value must be converted too. `needs` named one member of a role.
_CONVERSIONS: dict[str, Callable[[Any], Any]] = {
    "needs": lambda member: (
        member and new_class("asked for", (Protocol,), exec_body=lambda body: body.update({member: None}))
    ),
}

_PREFIX = f"{__package__}."


def install() -> None:
    """Make the former names importable. `sonocal` calls this as it is imported."""
    if _Finder not in sys.meta_path:
        sys.meta_path.insert(0, _Finder)
    _add_former_names(sys.modules[str(__package__)])


def _today(path: str) -> str:
    if path in MODULES or "." not in path:
        return MODULES.get(path, path)
    package, _, name = path.rpartition(".")
    return f"{_today(package)}.{name}"


def _former_modules() -> dict[str, dict[str, str]]:
    """Give today's path of each package that has lost modules, with their former names and today's paths."""
    lost: dict[str, dict[str, str]] = {}
    for former, today in MODULES.items():
        package, _, name = former.rpartition(".")
        lost.setdefault(_today(package), {})[name] = f"{today}:"
    return lost


_LOST = _former_modules()


class _Finder:
    """Finds a module by its former path, and gives a module its former names once it has been run."""

    @staticmethod
    def find_spec(name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        if not name.startswith(_PREFIX):
            return None
        own = name.removeprefix(_PREFIX)
        if (today := _today(own)) != own:
            return ModuleSpec(name, _Alias(today)) if own in MODULES or PathFinder.find_spec(name, path) else None  # type: ignore[arg-type]
        if not any(own in table for table in (NAMES, ARGUMENTS, OUTRANKED, _LOST)):
            return None
        if (spec := PathFinder.find_spec(name, path)) and spec.loader:
            vars(spec.loader)["exec_module"] = partial(_run_and_add, spec.loader.exec_module)
        return spec


class _Alias:
    """A loader that puts today's module where the import system looks for the former one."""

    def __init__(self, today: str) -> None:
        self._today = today

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(_PREFIX + self._today)


def _run_and_add(run: Callable[[ModuleType], None], module: ModuleType) -> None:
    run(module)
    _add_former_names(module)


def _add_former_names(module: ModuleType) -> None:
    own, names = module.__name__.partition(".")[2], vars(module)
    for place, arguments in ARGUMENTS.get(own, {}).items():
        _add_former_arguments(module, place, arguments)
    if own in OUTRANKED:
        vars(names[own.rpartition(".")[2]]).update({name: value for name, value in names.items() if name[0] != "_"})
    lost = {name: today for name, today in _LOST.get(own, {}).items() if name not in names.get("__all__", ())}
    former = lost | NAMES.get(own, {})
    names.update({name: names[today] for name, today in former.items() if ":" not in today})
    if "__path__" in names and (moved_out := [name for name, today in NAMES.get(own, {}).items() if ":" in today]):
        names.setdefault("__all__", moved_out)  # `import *` finds only what is listed.
    if elsewhere := {name: today for name, today in former.items() if ":" in today}:
        names["__getattr__"] = partial(_look_up, module.__name__, elsewhere, names.get("__getattr__"))


def _look_up(module: str, elsewhere: dict[str, str], own_getattr: Callable[[str], Any] | None, name: str) -> Any:
    if name in elsewhere:
        path, _, today = elsewhere[name].partition(":")
        home = import_module(_PREFIX + path)
        return getattr(home, today) if today else home
    if own_getattr is None:
        raise AttributeError(f"module {module!r} has no attribute {name!r}")
    return own_getattr(name)


def _add_former_arguments(module: ModuleType, place: str, arguments: dict[str, str]) -> None:
    if isinstance(kind := attrgetter(place)(module), type):
        for former, today in arguments.items():
            method = vars(kind).get(today)
            setattr(kind, former, method if callable(method) else property(attrgetter(today), partial(_set, today)))
        place += ".__init__"
    path, _, name = place.rpartition(".")
    owner = attrgetter(path)(module) if path else module
    function = getattr(owner, name)
    if not set(arguments.values()) & set(function.__code__.co_varnames):
        return

    @wraps(function)
    def with_former_arguments(*args: Any, **kwargs: Any) -> Any:
        for former in arguments.keys() & kwargs.keys():
            kwargs[arguments[former]] = _CONVERSIONS.get(former, lambda value: value)(kwargs.pop(former))
        return function(*args, **kwargs)

    setattr(owner, name, with_former_arguments)


def _every_key_is_honoured(queue: object) -> None:
    """What was a check for the keys that the queue server could not honour. There are none, so it refuses nothing."""


def _set(name: str, owner: object, value: object) -> None:
    setattr(owner, name, value)
