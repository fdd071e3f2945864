"""What a corrected value does to every result that depends on a piece of equipment."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from itertools import groupby
from typing import Any

from ...analysis.engine.pipeline import AnalysisOptions
from ...analysis.engine.statements import SUFFIXES
from ...analysis.history.dates import read_date
from ...analysis.method import find_method
from ...analysis.result import Result
from ...errors import InputError, SonocalError, unknown
from ...files.profile import Location, store_path
from ...reports.impact import Impact, Revision
from ...reports.view import ResultView
from ...store.folder import Store
from ...store.progress import counted
from ...store.register import Register
from ..replay import CORRECTIONS, probability_asked
from ..workers import Job, Workers
from .amendments import copied_points, correct, correctable, replace_copies
from .dependents import Use, dependents

_MARK = "Corrected after the run: "


@dataclass
class _Case:
    """A run on its way through the correction. `kept` is its latest stored result."""

    use: Use
    start: dict[str, Any]
    kept: dict[str, Any]
    settings: dict[str, Any] = field(default_factory=dict)
    corrections: dict[str, dict[str, str]] = field(default_factory=dict)  # By place, then by key.
    carried: list[str] = field(default_factory=list)
    reached: bool = False  # Whether anything that is asked for now applies to it.
    depth: int = 0

    @property
    def uid(self) -> str:
        return self.use.summary.run


def impact(
    using: str,
    corrections: Mapping[str, Any] | None = None,
    *,
    since: date | str | None = None,
    settings: Mapping[str, Any] | None = None,
    store: Location | None = None,
    keep: bool = False,
    processes: int | None = None,
    dask: Any = None,
) -> Impact:
    """Replay every result that depends on a piece of equipment with a corrected value, and give old against new.

    Parameters
    ----------
    using
        Its serial number, its certificate's number, or its name in the profile.
    corrections
        By key of its entry in the profile, the right value or a change: ``{"sensitivity": "1.04 V/A"}``,
        ``{"calibration": "+3 %"}``. For a tolerance, what is to be added to each reading: ``{"gain": "-2 %"}``.
    since
        Runs before this date are left as they are.
    settings
        Analysis settings and inputs, for the runs that used it themselves and whose method has them.
    store
        By default, the store in the user's data folder.
    keep
        Store each new result beside the earlier ones, so that later work builds on it.
    processes, dask
        As for `replay_many`.
    """
    folder = Store(store_path("sim", store))
    found = dependents(folder, using, None if since is None else read_date(since))
    if not found.uses:
        raise InputError(" ".join(found.warnings) or f"No run depends on {using} in that time.")
    cases = {case.uid: case for use in found.uses if (case := _case(folder, use))}
    given = {key: str(value).strip() for key, value in (corrections or {}).items()}
    _share_out(list(cases.values()), using, given, settings or {})
    for case in cases.values():
        case.depth = 1 + max((cases[uid].depth for uid in case.use.through if uid in cases), default=0)
    revisions: dict[str, Revision] = {}
    with Workers(len(cases), processes, dask) as workers:
        for _, group in groupby(sorted(cases.values(), key=lambda case: case.depth), lambda case: case.depth):
            jobs = {case.uid: _job(folder, case, cases, revisions) for case in group}
            outcomes = workers.map([job for job in jobs.values() if isinstance(job, Job)])
            for uid, job in counted(list(jobs.items()), "Replaying runs"):
                outcome = next(outcomes) if isinstance(job, Job) else job
                revisions[uid] = _revision(cases[uid], outcome, revisions)
    for case in cases.values():
        if keep and case.reached and (new := revisions[case.uid].new):
            recorded = folder.start(case.uid)
            amended = {key: value for key, value in case.start.items() if repr(value) != repr(recorded[key])}
            how = {"values": case.corrections, "carried": case.carried, "start": amended}
            folder.save_result(new.to_dict() | {CORRECTIONS: how})
    warnings = list(found.warnings)
    if others := [use.summary.run[:8] for use in found.uses if use.summary.run not in cases]:
        warnings.append(f"These runs depend on it too, and have no result to correct: {', '.join(others)}.")
    issued = (register := Register(folder)).in_force()
    warnings += register.faults()
    listed = [replace(revisions[uid], certificates=[e.number for e in issued if uid in e.digests]) for uid in cases]
    return Impact(using, given, dict(settings or {}), listed, warnings, keep)


def _case(store: Store, use: Use) -> _Case | None:
    """Begin from the latest result's own settings and corrections, so that only what is asked for now moves it."""
    if (kept := store.latest_result(use.summary.run)) is None:
        return None
    earlier = {place: dict(values) for place, values in kept.get(CORRECTIONS, {}).get("values", {}).items()}
    return _Case(use, store.start(use.summary.run), kept, dict(kept["settings"]), earlier)


def _share_out(cases: Sequence[_Case], using: str, corrections: Mapping[str, str], settings: Mapping[str, Any]) -> None:
    """Give each correction and setting to the runs that it applies to, and refuse one that applies to none."""
    keys: set[str] = set()
    names: set[str] = set()
    for case in (case for case in cases if case.use.places):
        for place in case.use.places:
            keys.update(own := correctable(case.start, place))
            if values := {key: value for key, value in corrections.items() if key in own}:
                case.corrections[place], case.reached = case.corrections.get(place, {}) | values, True
        method = find_method(case.start["method"])
        names.update(known := {*method.options, *(variable.name for variable in method.variables)})
        known |= {f"{variable.name}_{suffix}" for variable in method.variables for suffix in SUFFIXES}
        if applied := {key: value for key, value in settings.items() if key in known}:
            AnalysisOptions(applied).check(method)
            case.settings, case.reached = case.settings | applied, True
    if not any(case.use.places for case in cases):
        raise InputError(f"No result in that time was measured with {using} itself. Give an earlier date, or none.")
    for key in corrections.keys() - keys:
        raise InputError(unknown(f"value of {using}", key, keys))
    for key in settings.keys() - {key for case in cases if case.use.places for key in case.settings}:
        raise InputError(unknown("setting or input", key, names))


def _job(store: Store, case: _Case, cases: Mapping[str, _Case], done: Mapping[str, Revision]) -> Job | SonocalError:
    try:
        for uid in dict.fromkeys(copy["run"] for copy in copied_points(case.start)):
            if uid in done and not done[uid].new:
                raise InputError(f"It rests on run {uid[:8]}, which has no new result.")
            if uid in done and cases[uid].reached and (new := done[uid].new):
                source, case.reached = new.to_dict(), True
            elif uid in case.kept.get(CORRECTIONS, {}).get("carried", []) and (kept := store.latest_result(uid)):
                source = kept
            else:
                continue
            replace_copies(case.start, source)
            case.carried.append(uid)
    except SonocalError as error:
        return error
    for place, values in case.corrections.items():
        for key, value in values.items():
            try:
                correct(case.start, place, key, value)
            except InputError as error:
                raise InputError(f"{key}={value}: {error}") from None
    probability = probability_asked(Result.from_dict(case.kept), case.start)
    return Job(store.journal(case.uid), AnalysisOptions(case.settings, probability), case.start)


def _revision(case: _Case, outcome: Result | SonocalError, done: Mapping[str, Revision]) -> Revision:
    revision = Revision(case.use.summary.time, case.use.how, ResultView.of(case.kept))
    if not isinstance(outcome, Result):
        return replace(revision, error=str(outcome))
    said = [f"{key} of {place}, {value}" for place, values in case.corrections.items() for key, value in values.items()]
    said += [f"the new result of run {uid[:8]}" for uid in case.carried]
    warnings = outcome.warnings + [f"{_MARK}{'; '.join(said)}."] * bool(said)
    notes, copied = [], {copy["run"] for copy in copied_points(case.start)}
    for uid in case.use.through:
        if uid not in done and uid == case.start.get("echo_run") and case.corrections:
            notes.append(f"Its echo is from run {uid[:8]}, before the date, and is corrected with its own readings.")
        elif uid not in done:
            notes.append(f"It rests on run {uid[:8]}, which is before the date or not in this store, and is unchanged.")
        elif uid == case.start.get("echo_run"):
            if done[uid].changed and not case.use.places:
                notes.append(f"The readings that it took from run {uid[:8]} are not corrected. Measure again.")
        elif uid not in copied and any(s.changed and s.old.unit == "Hz" for s in done[uid].shifts):
            notes.append(f"It was driven at a frequency that run {uid[:8]} found, which no replay can change.")
    notes += [f"New warning: {warning}" for warning in outcome.warnings if warning not in case.kept["warnings"]]
    return replace(revision, new=ResultView.of(replace(outcome, warnings=warnings)), notes=notes)
