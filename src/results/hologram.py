"""The field of a stored hologram."""

from dataclasses import replace
from typing import Any

from ..analysis.benches.tank.hologram_field import HologramField
from ..analysis.benches.tank.hologram_plane import hologram_of
from ..analysis.benches.tank.hologram_scan import reduced
from ..analysis.engine.changes import read_changes
from ..analysis.methods.hologram import METHOD
from ..analysis.result import Result
from ..analysis.run import Run
from ..errors import InputError
from ..files.profile import Location, store_path
from ..store.folder import Store
from ..store.sources import locate


def hologram_field(run: Any, *, store: Location | None = None, **changes: Any) -> HologramField:
    """Give the field of a hologram that was scanned or evaluated: its pressure anywhere, and its face's velocity.

    Parameters
    ----------
    run
        A hologram's result, or a run as `replay` takes it.
    store
        Where to look for a result's run or a uid. By default, the store in the user's data folder.
    **changes
        Settings and inputs to change, as for `replay`. A result's own are kept.
    """
    if isinstance(run, Result):
        run, changes = run.run, {key: value for key, value in run.settings.items() if value is not None} | changes
    stored = Run()
    for name, document in locate(run, Store(store_path("sim", store))).documents:
        if name == "start" and (stored.start or document.get("method") != "hologram"):
            raise InputError(f"Run {str(document.get('uid'))[:8]} is no hologram, or is one of several. Give one.")
        if (stream := stored.add(name, document)) and name == "event":
            stored.streams[stream][-1] = reduced(stream, stored.streams[stream][-1])
    if not (stored.finished or "source" in stored.start):
        raise InputError("This run did not finish its plane, so it gives no field.")
    changed = read_changes(METHOD, {**stored.start.get("settings", {}), **changes}, stored.uid)
    return HologramField(hologram_of(replace(stored, supplied=changed.values), changed.settings))
