"""The capture and the calibration of `evaluate pressure`, each from a file or from a stored run."""

import hashlib
import os
import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...analysis.across_runs.inherited import copy_of_point
from ...analysis.across_runs.lineage import earlier_runs
from ...analysis.benches.tank.field.records import ANCHOR, PICKUP
from ...analysis.benches.tank.pulse_inputs import CONDITIONS, FORMAT, as_data, calibration_data
from ...analysis.benches.tank.pulse_settings import CHOICES, READ_ONCE
from ...analysis.benches.tank.pulse_sources import StoredPulse, pulse_in
from ...analysis.benches.tank.reference_curve import reference_of
from ...analysis.engine.captured import capture_row, capture_streams
from ...analysis.result import Result
from ...analysis.run import FINISHED, Run
from ...errors import InputError
from ...files.methods.pressure import read_curve, read_record
from ...files.readings import Readings
from ...store.folder import JOURNAL, Store
from ...store.sources import locate
from ..stored import no_result, stored_run

_UID = re.compile(r"last|[0-9a-f][0-9a-f-]{0,35}")
_OF_THE_CALIBRATION = ("calibration", "preamplifier", "connector_capacitance")


def read(source: Any, settings: Mapping[str, Any], store: Store) -> Readings:
    given, stored = settings["calibration"] not in (None, "none"), _as_run(source)
    if stored is None and not given:
        raise InputError("The hydrophone's calibration is needed: --set calibration=FILE, or a run's uid.")
    if not (given and _as_run(settings["calibration"]) is None) and (
        settings["preamplifier"] not in (None, "none") or settings["connector_capacitance"]
    ):
        raise InputError("preamplifier and connector_capacitance go with Onda's calibration file. Give that too.")
    channel = None if settings["channel"] in (None, "only") else str(settings["channel"])
    readings = read_record(Path(source), channel) if stored is None else _from_run(stored, channel, store, not given)
    start, warnings = dict(readings.metadata), list(readings.warnings)
    if given:
        entries, said = _calibration(settings, store, start)
        start, warnings = start | entries, warnings + said
    curve = start["calibration"]
    # Only these say which they are. As in a plan, any other is of the open circuit if the profile has a capacitance.
    if "loading" in start.get(CONDITIONS, {}):
        curve["open_circuit"] |= curve["format"] not in ("Onda", "sonocal DCC", "run")
    elif given and curve["open_circuit"] and (curve["certificate"] or curve["format"] == "run"):
        name = curve["certificate"] or f"Run {start['calibration_run'][:8]}"
        warnings.append(f"{name} gives the open-circuit sensitivity: no preamplifier's loading or gain is in it.")
    start["simulated"] = bool(start.get("simulated") or curve.get("simulated"))
    start |= {FORMAT: 2, "sources": [readings.source, *curve["sources"]]}
    return replace(readings, warnings=warnings, metadata=start)


def _as_run(given: Any) -> Any:
    """Give what `locate` takes, or None for a file. A file that is there comes before a run of the same name."""
    if not isinstance(given, str | os.PathLike):
        return given.run if isinstance(given, Result) else given
    path = Path(given).expanduser()
    if path.suffix == ".msgpack" or (path / JOURNAL).is_file():
        return path
    return str(given) if _UID.fullmatch(str(given)) and not path.exists() else None


def _from_run(stored: Any, channel: str | None, store: Store, own_calibration: bool) -> Readings:
    run = _beginning(stored, store)
    pulse, name = pulse_in(run, channel), f"run {run.uid[:8]}"
    if own_calibration and not pulse.calibration:
        raise InputError(f"Run {run.uid[:8]} holds no calibration. Give one: --set calibration=FILE, or a run's uid.")
    source = {"file": name, "sha256": hashlib.sha256(pulse.record.volts.tobytes()).hexdigest()}
    return Readings(
        [{"file": name, "capture": 1}],
        {"t0": "s", "dt": "s"},
        source,
        list(pulse.warnings),
        _inherited(run, pulse, own_calibration),
        capture_streams([capture_row(1, source, pulse.channel, "V", pulse.record)]),
    )


def _inherited(run: Run, pulse: StoredPulse, own_calibration: bool) -> dict[str, Any]:
    start = {
        "capture_run": run.uid,
        "simulated": bool(run.start.get("simulated")),
        "hydrophone_names": list(pulse.names),
        CONDITIONS: {name: as_data(known) for name, known in pulse.conditions.items()},
    }
    if own_calibration:
        start |= pulse.calibration | {key: run.start[key] for key in ("chain", "chain_serials") if key in run.start}
        start["chain_runs"] = list(dict.fromkeys([*earlier_runs(run.start, []), *run.start.get("chain_runs", [])]))
    if run.start.get("method") == "pressure":
        # What was said of the capture still holds, such as its extra_gain. The deconvolution is chosen afresh.
        start["settings"] = {
            key: value
            for key, value in run.start["settings"].items()
            if (own_calibration if key.startswith(_OF_THE_CALIBRATION) else key not in (*CHOICES, *READ_ONCE))
        }
    return start


def _beginning(stored: Any, store: Store) -> Run:
    """Read a run, but for the rows that hold a scan's other waveforms."""
    run = Run()
    for name, document in locate(stored, store).documents:
        if name == "start" and run.start:
            raise InputError("These documents hold several runs. Give one at a time.")
        if (stream := run.add(name, document)) and stream not in (ANCHOR, PICKUP, FINISHED):
            del run.streams[stream][2:]
    if not run.start:
        raise InputError(f"{str(stored)[:60]!r} holds no run.")
    return run


def _calibration(
    settings: Mapping[str, Any], store: Store, capture: Mapping[str, Any]
) -> tuple[dict[str, Any], list[str]]:
    """Give the start document's entries for the calibration that the settings name, and its warnings."""
    if (stored := _as_run(settings["calibration"])) is None:
        curve = read_curve(settings)
        return {"calibration": curve.to_dict()}, curve.warnings
    holder, uid = stored_run(stored, store)
    if (result := holder.latest_result(uid)) is None:
        raise no_result(uid)
    points = _of_one_hydrophone(result, capture.get("hydrophone_names", ()))
    reference = {
        "hydrophone": points[0]["item"] or "the hydrophone",
        "open_circuit": bool(points[0]["details"].get("open_circuit")),
        "points": [copy_of_point(result, point) for point in points],
    }
    entries = calibration_data(reference_of(Run({"reference": reference})), simulated=result["simulated"])
    start = holder.start(uid)
    behind = [*earlier_runs(start, result["points"]), *start.get("chain_runs", [])]
    entries |= {"calibration_run": uid, "chain_runs": list(dict.fromkeys([uid, *behind]))}
    return entries, [f"The calibration, run {uid[:8]}, has warnings of its own."] * bool(result["warnings"])


def _of_one_hydrophone(result: Mapping[str, Any], names: list[str]) -> list[Mapping[str, Any]]:
    """Give a result's sensitivities and then its phases. `names` are those of the capture's hydrophone, if known."""
    run = f"Run {result['run'][:8]}"
    points = [p for p in result["points"] if (p["quantity"], p["unit"]) == ("sensitivity", "V/Pa") and p["frequency"]]
    if not points:
        raise InputError(f"{run} ({result['plan']}) holds no hydrophone's sensitivity.")
    items = ", ".join(dict.fromkeys(str(point["item"]) for point in points))
    if names and not (points := [point for point in points if point["item"] in (None, *names)]):
        raise InputError(f"{run} is a calibration of {items}, but the capture is from hydrophone {names[0]}.")
    if len({point["item"] for point in points}) > 1 or len({point["frequency"] for point in points}) < len(points):
        raise InputError(f"{run} has several calibrations, of {items}. Give one sensitivity for each frequency.")
    return [*points, *(p for p in result["points"] if p["quantity"] == "phase" and p["item"] == points[0]["item"])]
