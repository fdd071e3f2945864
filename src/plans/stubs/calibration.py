"""The frame around every procedure: connect, open a run that describes the bench, work, and end safe."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from bluesky import Msg
from bluesky.preprocessors import msg_mutator
from bluesky.utils import RunEngineControlException

from ...analysis.run import metadata_key
from ...devices.benches.bench import Bench
from ...errors import InputError
from .arguments import Metadata
from .identify import Identification, connect
from .messages import Plan
from .restore import superseding
from .safety import cleaning_up, restartable, then_off, unwrap_failed_status
from .stream import against


def calibration(
    bench: Bench, work: Plan[object], *, method: str, item: str, points: int, md: Metadata = None, **more: Any
) -> Plan[str]:
    """Do the `work` as one run, and give its uid.

    `method` names the analysis, and `points` is how many events the work will emit in the stream "finished".
    Anything `more` goes into the start document: `hints=against("frequency")` gives live plots their axis.
    """
    # The RunEngine unstages the guard however the plan ends, even when it skips the plan's own clean-up.
    yield Msg("stage", bench.guard)
    rewindable = yield Msg("rewindable", None, None)
    if rewindable is None:  # Only a RunEngine answers.
        raise InputError(
            "This plan decides each step from what it has read, so it cannot be summarised, or have its limits "
            "checked, without running. Rehearse it on the bench's simulated twin: `sonocal run PLAN --dry-run`, or "
            "open_lab(PROFILE, simulate=True)."
        )
    yield Msg("rewindable", None, False)
    more["hints"] = {**more.get("hints", against("time")), **(md or {}).get("hints", {})}
    try:
        identifications = yield from unwrap_failed_status(restartable(bench, lambda: connect(bench)))
        start = {
            **(md or {}),
            **more,
            "method": method,
            "item": item,
            "points": points,
            **_facts(bench, identifications),
        }
        work = msg_mutator(work, superseding(bench))
        uid: str = yield from _as_a_run(unwrap_failed_status(then_off(bench, unwrap_failed_status(work))), start)
    except Exception:
        yield from cleaning_up([Msg("rewindable", None, rewindable)])
        raise
    yield Msg("rewindable", None, rewindable)
    yield Msg("unstage", bench.guard)
    return uid


def _as_a_run(work: Plan[object], start: Mapping[str, Any]) -> Plan[Any]:
    uid = yield Msg("open_run", **start)
    try:
        yield from work
    except RunEngineControlException as interruption:
        yield from cleaning_up([Msg("close_run", exit_status=getattr(interruption, "exit_status", "abort"))])
        raise
    except Exception as error:
        yield from cleaning_up([Msg("close_run", exit_status="fail", reason=str(error))])
        raise
    yield Msg("close_run")
    return uid


def _facts(bench: Bench, identifications: list[Identification]) -> dict[str, Any]:
    """Everything about the bench that analysis will need, since it never sees the profile."""
    context = bench.context
    virtual = context.virtual_lab
    if virtual is None and any("SIMULATED" in identification.identity for identification in identifications):
        virtual = "virtual instruments"
    return {
        "bench": bench.kind,
        "lab": context.lab.facts(),
        "setup": _with_safe_keys(bench.description.model_dump(mode="json")),
        "equipment": [
            {k: v for k, v in asdict(identification).items() if k != "problem"} for identification in identifications
        ],
        "simulated": virtual is not None,
        "virtual_lab": virtual,
    }


def _with_safe_keys(node: Any) -> Any:
    if isinstance(node, dict):
        return {metadata_key(key): _with_safe_keys(value) for key, value in node.items()}
    return [_with_safe_keys(value) for value in node] if isinstance(node, list) else node
