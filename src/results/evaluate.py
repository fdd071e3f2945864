"""Store readings that were taken elsewhere as a run, and analyse them with the same model."""

import os
from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any

import event_model
import numpy as np

from .. import discovery
from ..analysis.engine.changes import read_changes
from ..analysis.engine.pipeline import AnalysisOptions, analyse
from ..analysis.history.dates import read_date
from ..analysis.method import import_method
from ..analysis.result import Result
from ..analysis.run import Run, data_key
from ..errors import InputError
from ..files.profile import Location, load_lab, store_path
from ..files.readings import Readings, read_readings
from ..reports.view import ResultView
from ..store.folder import Store
from ..store.recorder import Recorder
from ..version import __version__


def evaluate(
    method: str,
    file: Any,
    *,
    settings: Mapping[str, Any] | None = None,
    profile: Location = "sim",
    store: Location | None = None,
    measured: date | str | None = None,
    options: AnalysisOptions | None = None,
    waveform: Location | None = None,
    **changes: Any,
) -> ResultView:
    """Analyse a lab's readings or captures, and keep it as a run. Nothing is stored unless it gives a result.

    Parameters
    ----------
    method
        Such as "reciprocity".
    file
        CSV, TSV or xlsx, with a column for each of the method's inputs and its unit in the header.
        For "pressure", a capture, or a stored run as `replay` takes it, or its result.
    settings, **changes
        As for `replay`. They are stored with the run, so a replay starts from them.
    profile
        Its lab.toml gives the lab's own budget rows, and a fixed coverage factor.
    store
        By default the profile's, else the store in the user's data folder.
    measured
        When the readings were taken, for the item's history: "2026-03-01". By default, now.
    options
        The same changes, already gathered.
    waveform
        A new CSV file for the waveform that the method computes, as "pressure" does.
    """
    found = import_method(method)
    method = discovery.canonical(method)
    own_reader = discovery.offered("files.methods", method, "read")
    run_reader = discovery.offered("results.methods", method, "read")
    if not (found.reads_tables or own_reader or run_reader):
        raise InputError(f"The method {method} analyses its plan's runs only, and has no file to evaluate.")
    options = (options or AnalysisOptions()).updated({**(settings or {}), **changes})
    options = options.updated({key: _as_text(value) for key, value in options.settings.items()})
    options.check(found)
    columns_of = discovery.offered("analysis.methods", method, "waveform")
    if waveform is not None and columns_of is None:
        raise InputError(f"The method {method} computes no waveform to save.")
    if waveform is not None and Path(waveform).exists():
        raise InputError(f"{waveform} is there already. Name a new file for the waveform.")
    kept, lab = Store(store_path(profile, store)), load_lab(profile)
    recorded = read_changes(found, options.settings).record
    if run_reader:
        readings = run_reader(file, recorded, kept)
    else:
        readings = own_reader(Path(file), recorded) if own_reader else read_readings(Path(file), found.variables)
    given = {**readings.metadata.get("settings", {}), **options.settings}
    recorded = read_changes(found, given).record
    start = {
        **readings.metadata,
        **({} if measured is None else {"measured": read_date(measured).isoformat()}),
        "plan_name": "evaluate",
        "method": method,
        "item": ", ".join(dict.fromkeys(str(row["item"]) for row in readings.rows if row.get("item")))[:200],
        "source": readings.source,
        "warnings": readings.warnings,
        "settings": {key: recorded[key] for key in given},
        "lab": lab.facts() | ({"name": ""} if lab.simulated else {}),
        "simulated": readings.metadata.get("simulated", False),
        "versions": {"sonocal": __version__},
    }
    documents = as_documents(start, readings)
    run = Run.from_documents(documents)
    result = analyse(run, replace(options, settings={}))
    if waveform is not None:
        _save_columns(columns_of(run, recorded), Path(waveform))
    recorder = Recorder(kept)
    for name, document in documents:
        recorder(name, document)
    kept.save_result(result.to_dict())
    return ResultView.of(result)


def _as_text(setting: Any) -> Any:
    """A run stores its settings, so a path is kept as text, and a result or a catalog's run as its uid."""
    if isinstance(setting, Result):
        return setting.run
    if hasattr(setting, "documents"):
        return setting.start["uid"] if hasattr(setting, "start") else setting.metadata["start"]["uid"]
    return os.fspath(setting) if isinstance(setting, os.PathLike) else setting


def as_documents(start: dict[str, Any], readings: Readings) -> list[tuple[str, Any]]:
    run = event_model.compose_run(metadata=start)
    documents: list[tuple[str, Any]] = [("start", run.start_doc)]
    now = run.start_doc["time"]
    for name, rows in {"primary": readings.rows, **readings.streams}.items():
        keys: Any = {key: data_key(value, readings.units.get(key), "file") for key, value in rows[0].items()}
        stream = run.compose_descriptor(name, keys)
        documents.append(("descriptor", stream.descriptor_doc))
        documents += [
            ("event", stream.compose_event(data=row, timestamps=dict.fromkeys(row, now), validate=False))
            for row in rows
        ]
    return [*documents, ("stop", run.compose_stop())]


def _save_columns(columns: Mapping[str, Any], path: Path) -> None:
    try:
        np.savetxt(path, np.column_stack([*columns.values()]), "%.12g", ",", header=",".join(columns), comments="")
    except OSError as error:
        raise InputError(f"The waveform cannot be saved as {path}: {error.strerror}.") from None
