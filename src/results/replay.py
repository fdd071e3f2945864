"""Analyse a stored run again, from its documents alone."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any, overload

from .. import discovery
from ..analysis.callbacks import Analysis
from ..analysis.engine.pipeline import AnalysisOptions, method_of
from ..analysis.result import Result
from ..analysis.run import Documents, Run
from ..analysis.uncertainty.first_order import PROBABILITY
from ..errors import InputError, SonocalError, StoreError
from ..files.profile import Location, store_path
from ..reports.view import ResultView
from ..store.folder import Store
from ..store.sources import locate

Callback = Callable[[str, Any], object]
CORRECTIONS = "corrections"  # The key under which a stored result has those that were made after its run.


@overload
def replay(run: Any, callback: None = None, **options: Any) -> ResultView: ...
@overload
def replay(run: Any, callback: Callback, **options: Any) -> Any: ...
def replay(
    run: Any,
    callback: Callback | None = None,
    *,
    settings: Mapping[str, Any] | None = None,
    store: Location | None = None,
    save: bool = True,
    options: AnalysisOptions | None = None,
    **changes: Any,
) -> Any:
    """Give a run's result, computed afresh. It needs no instrument and no profile.

    Parameters
    ----------
    run
        A run from any databroker catalog; a uid, its beginning, or "last"; a journal's path; or (name, document) pairs.
    callback
        Your own ``callback(name, document)``. It is fed the documents in place of sonocal's analysis, and returned.
    settings, **changes
        Settings and inputs to change, such as ``reflection=0.93``, and options such as ``probability=0.95``.
    store
        Where to look for a uid. By default, the store in the user's data folder.
    save
        Keep the result beside the run's earlier ones, if the run is in a store.
    options
        The same changes, already gathered.
    """
    folder = store_path("sim", store) if store is not None or isinstance(run, str) else None
    source = locate(run, None if folder is None else Store(folder))
    options = (options or AnalysisOptions()).updated({**(settings or {}), **changes})
    if callback is not None:
        if options != AnalysisOptions():
            raise InputError("Settings are for sonocal's own analysis. Leave them out, or leave the callback out.")
        for name, document in source.documents:
            callback(name, document)
        return callback
    return kept(analysed(source.documents, options), source.store if save else None)


def as_corrected(documents: Documents, stored: Mapping[str, Any]) -> Documents:
    """Give a run's documents as they were analysed for one of its stored results."""
    amended = stored.get(CORRECTIONS, {}).get("start", {})
    return ((name, {**document, **amended} if name == "start" else document) for name, document in documents)


def probability_asked(result: Result, start: Mapping[str, Any]) -> float | None:
    """Give the option that made a result's coverage. A probability overrules a lab's fixed k, so it may be None."""
    fixed_k = start.get("lab", {}).get("coverage_factor")
    by_default = result.probability == PROBABILITY and all(fixed_k in (None, point.k) for point in result.points)
    return None if by_default else result.probability


def analysed(documents: Documents, options: AnalysisOptions) -> Result:
    """Give the result of one run's documents."""
    analysis, starts = Analysis(options), []
    try:
        for name, document in documents:
            if name == "start":
                starts.append(document)
                options.check(method_of(Run(document)))
            analysis(name, document)
        if len(starts) != 1:
            raise InputError(f"These documents hold {len(starts)} runs. Replay one at a time.")
        analysis.finish()
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError) as error:
        # A journal with no seal can hold anything. The author of a method of one's own needs the traceback.
        if isinstance(error, SonocalError) or not starts or discovery.is_reference(str(starts[0].get("method"))):
            raise
        raise StoreError(f"This run cannot be analysed ({error!r}). Its documents may be damaged.") from error
    if analysis.result is None:
        raise analysis.error or InputError("These documents hold no run.")
    return analysis.result


def kept(result: Result, store: Store | None) -> ResultView:
    """Keep a result beside its run's earlier ones. If that fails, it says so and is still given."""
    if store is not None and result.points:
        with suppress(StoreError):  # A damaged result is no reason to withhold a new one.
            if store.any_result_has(result.run, CORRECTIONS):
                lacks = "An earlier result of this run was corrected for its equipment, and this one is not."
                result = replace(result, warnings=[*result.warnings, lacks])
        try:
            store.save_result(result.to_dict())
        except StoreError as error:
            result = replace(result, warnings=[*result.warnings, str(error)])
    return ResultView.of(result)
