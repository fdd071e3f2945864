"""Join stored results into one curve."""

from typing import Any

from ..analysis.across_runs.curve import join_results
from ..analysis.result import Result
from ..errors import InputError
from ..files.profile import Location, store_path
from ..reports.curve import CurveView
from ..store.folder import Store
from .stored import latest_result, located, no_result

_RANGES = ("water_column", "free_field_reciprocity")


def join(*runs: Any, item: str | None = None, store: Location | None = None) -> CurveView:
    """Give one curve from runs that cover different frequencies, and say how they agree where they meet.

    Parameters
    ----------
    *runs
        Each is a result, a run from `lab.db`, or a uid, its beginning or "last". A run stands for its latest result.
        With none, the newest successful runs of `water_column` and `free_field_reciprocity` are joined.
    item
        The receiver whose newest runs to take. By default, the one that was calibrated last.
    store
        Where to look for runs. By default, the store in the user's data folder.
    """
    if runs and item is not None:
        raise InputError("Name the runs or the item, not both.")
    kept = Store(store_path("sim", store))
    return CurveView(**vars(join_results([_result(run, kept) for run in runs or _newest(kept, item)])))


def _newest(store: Store, item: str | None) -> list[str]:
    found = [run for run in store.runs() if run.plan in _RANGES and run.status == "success"]
    last = next((run for run in found if item in (None, run.item)), None)
    alike = [run for run in reversed(found) if last and (run.item, run.simulated) == (last.item, last.simulated)]
    newest = {run.plan: run.run for run in alike}
    if missing := [plan for plan in _RANGES if plan not in newest]:
        whose = f" on {last.item if last else item}" if last or item else ""
        raise InputError(f"{store.path} has no successful run of {' or '.join(missing)}{whose}. Run it, or name runs.")
    return list(newest.values())


def _result(run: Any, store: Store) -> Result:
    if isinstance(run, Result):
        return run
    store, uid = located(run, store)
    if (result := latest_result(store, uid)) is None:
        raise no_result(uid)
    return result
