"""Store readings that were taken elsewhere as a run, and analyse them with the same model."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import event_model

from .. import discovery
from ..analysis.changes import read_changes
from ..analysis.engine import AnalysisOptions, analyse
from ..analysis.method import find_method
from ..analysis.run import Run, data_key
from ..errors import InputError
from ..files.readings import Readings, read_readings
from ..reports.view import ResultView
from ..store.folder import Store
from ..store.recorder import Recorder
from ..version import __version__
from .profile import Location, load_lab, store_path


def evaluate(
    method: str,
    file: Location,
    *,
    settings: Mapping[str, Any] | None = None,
    profile: Location = "sim",
    store: Location | None = None,
    options: AnalysisOptions | None = None,
    **changes: Any,
) -> ResultView:
    """Analyse a lab's table of readings, and keep it as a run. Nothing is stored unless it gives a result.

    Parameters
    ----------
    method
        Such as "reciprocity".
    file
        CSV, TSV or xlsx, with a column for each of the method's inputs and its unit in the header.
    settings, **changes
        As for `replay`. They are stored with the run, so a replay starts from them.
    profile
        Its lab.toml gives the lab's own budget rows, and a fixed coverage factor.
    store
        By default the profile's, else the store in the user's data folder.
    options
        The same changes, already gathered.
    """
    found = find_method(method)
    method = method.replace("-", "_").lower()
    own_reader = discovery.offered("files.methods", method, "read")
    if not (found.reads_tables or own_reader):
        raise InputError(f"The method {method} analyses its plan's runs only, and has no file to evaluate.")
    options = (options or AnalysisOptions()).updated({**(settings or {}), **changes})
    options.check(found)
    kept, lab = Store(store_path(profile, store)), load_lab(profile)
    recorded = read_changes(found, options.settings).record
    readings = own_reader(Path(file), recorded) if own_reader else read_readings(Path(file), found.variables)
    start = {
        **readings.metadata,
        "plan_name": "evaluate",
        "method": method,
        "item": ", ".join(dict.fromkeys(str(row["item"]) for row in readings.rows if row.get("item")))[:200],
        "source": readings.source,
        "warnings": readings.warnings,
        "settings": {key: recorded[key] for key in options.settings},
        "lab": lab.facts() | ({"name": ""} if lab.simulated else {}),
        "simulated": False,
        "versions": {"sonocal": __version__},
    }
    documents = as_documents(start, readings)
    result = analyse(Run.from_documents(documents), replace(options, settings={}))
    recorder = Recorder(kept)
    for name, document in documents:
        recorder(name, document)
    kept.save_result(result.to_dict())
    return ResultView.of(result)


def as_documents(start: dict[str, Any], readings: Readings) -> list[tuple[str, Any]]:
    run = event_model.compose_run(metadata=start)
    keys: Any = {key: data_key(value, readings.units.get(key), "file") for key, value in readings.rows[0].items()}
    stream = run.compose_descriptor("primary", keys)
    now = run.start_doc["time"]
    events = [
        ("event", stream.compose_event(data=row, timestamps=dict.fromkeys(row, now), validate=False))
        for row in readings.rows
    ]
    return [("start", run.start_doc), ("descriptor", stream.descriptor_doc), *events, ("stop", run.compose_stop())]
