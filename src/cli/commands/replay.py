import inspect
import sys
from contextlib import redirect_stdout
from typing import Annotated, Any

import typer

from ... import discovery
from ...errors import InputError
from .. import output
from ..options import Budgets, Json, Plot, Profile, Store, analysing
from .runs import Item, Plan, Since, matching


def replay(
    options: Any,
    runs: Annotated[list[str] | None, typer.Argument(help='Uids, their beginnings, or "last".')] = None,
    profile: Profile = "sim",
    store: Store = None,
    json: Json = False,
    budgets: Budgets = False,
    plot: Plot = None,
    plan: Plan = None,
    item: Item = None,
    since: Since = None,
    callback: Annotated[
        str | None, typer.Option("--callback", metavar="MODULE:NAME", help="Feed the documents to your own callback.")
    ] = None,
) -> None:
    """Analyse stored runs again, from their documents alone. Earlier results are kept."""
    from ...lab import replaying
    from ...lab.profile import store_path
    from ...store import folder

    kept = folder.Store(store_path(profile, store))
    searching = any(criterion is not None for criterion in (plan, item, since))
    if searching == bool(runs):
        raise InputError('Name runs (a uid, its beginning, or "last"), or search with --plan, --item or --since.')
    chosen = runs or [run.run for run in reversed(matching(kept.runs(), plan, item, since))]
    several = searching or len(chosen) > 1
    output.check_plot(plot)
    if plot and (several or callback):
        raise InputError("--plot takes one run, and no --callback.")
    if callback:
        own = _own_callback(callback)
        with redirect_stdout(sys.stderr if json else sys.stdout):
            for run in chosen:
                replaying.replay(run, own, store=kept.path, options=options)
        if json:
            output.print_json({"runs": chosen, "callback": callback})
        return
    results = [replaying.replay(run, store=kept.path, options=options) for run in chosen]
    if json and several:
        output.print_json({"results": [output.as_json(result) for result in results]})
        return
    for result in results:
        output.show_result(result, json=json, budgets=budgets, plot=plot)
    if not results:
        output.note(f"No run in {kept.path} matches.")


def _own_callback(reference: str) -> Any:
    found = discovery.imported(reference)
    if not callable(found):
        raise InputError(f'"{reference}" is not a callback. Give a function of (name, document), or a class of them.')
    return found() if inspect.isclass(found) else found


def register(app: typer.Typer) -> None:
    app.command()(analysing(replay))
