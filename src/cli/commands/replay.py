"""The command `sonocal replay`."""

import inspect
import sys
from collections.abc import Callable
from contextlib import redirect_stdout
from typing import Annotated, Any

import typer

from ... import discovery
from ...errors import InputError, StoreError
from .. import output
from ..options import Budgets, Json, Plot, Profile, Store, analysing, pairs
from .runs import Item, Plan, Since, Using, matching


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
    using: Using = None,
    correct: Annotated[
        list[str] | None,
        typer.Option("--correct", metavar="KEY=VALUE", help="With --using: its right value, or a change such as +2%."),
    ] = None,
    keep: Annotated[bool, typer.Option("--keep", help="With --using: store the new results.")] = False,
    processes: Annotated[
        int | None, typer.Option("--processes", min=1, help="For many runs. Default: as needed.")
    ] = None,
    dask: Annotated[str | None, typer.Option("--dask", metavar="ADDRESS", help="A Dask scheduler to use.")] = None,
) -> None:
    """Analyse stored runs again, from their documents alone. Earlier results are kept.

    With --using, show old against new for every result that depends on that equipment.
    """
    from ...files.profile import store_path
    from ...results import batches
    from ...results import replay as replaying
    from ...store import folder

    kept = folder.Store(store_path(profile, store))
    if using is not None:
        from ...results.impact.impacts import impact

        if runs or plan or item or callback or plot or budgets or options.probability or options.wants_monte_carlo:
            raise InputError("--using follows whole chains, and goes with --since, --correct, --set and --keep only.")
        asked = {"since": since, "settings": options.settings, "keep": keep, "processes": processes, "dask": dask}
        found = impact(using, pairs(correct, "--correct"), store=kept.path, **asked)
        output.print_json(found.to_dict()) if json else output.show(found)
        raise typer.Exit(1 if found.failed else 0)
    if correct or keep:
        raise InputError("--correct and --keep need --using SERIAL, which names the equipment.")
    searching = any(criterion is not None for criterion in (plan, item, since))
    if searching == bool(runs):
        raise InputError('Name runs (a uid, its beginning, or "last"), or search with --plan, --item or --since.')
    chosen = runs or [run.run for run in reversed(matching(kept.runs(), plan, item, since))]
    several = searching or len(chosen) > 1
    output.check_plot(plot)
    if plot and (several or callback):
        raise InputError("--plot takes one run, and no --callback.")
    if callback:
        make, failed = _maker_of(callback), set()
        with redirect_stdout(sys.stderr if json else sys.stdout):
            for run in chosen:
                try:
                    replaying.replay(run, make(), store=kept.path, options=options)
                except StoreError as damage:
                    if not several:
                        raise
                    failed.add(run)
                    output.note(f"Error: run {run[:8]}: {damage}")
        if json:
            output.print_json({"runs": [run for run in chosen if run not in failed], "callback": callback})
        raise typer.Exit(1 if failed else 0)
    if not several and dask is None:
        result = replaying.replay(chosen[0], store=kept.path, options=options)
        output.show_result(result, json=json, budgets=budgets, plot=plot)
        return
    replays = batches.replay_many(chosen, store=kept.path, processes=processes, dask=dask, options=options)
    if json and several:
        failures = [{"run": uid, "error": str(error)} for uid, error in replays.failures.items()]
        output.print_json({"results": [output.as_json(result) for result in replays.results], "failures": failures})
    else:
        for result in replays.results:
            output.show_result(result, json=json, budgets=budgets, plot=plot)
    for uid, error in replays.failures.items():
        output.note(f"Error: run {uid[:8]}: {error}")
    if not chosen:
        output.note(f"No run in {kept.path} matches.")
    raise typer.Exit(max((error.exit_status for error in replays.failures.values()), default=0))


def _maker_of(reference: str) -> Callable[[], Any]:
    """Give what makes each run's callback. An instance of a class serves one run."""
    found = discovery.imported(reference)
    if not callable(found):
        raise InputError(f'"{reference}" is not a callback. Give a function of (name, document), or a class of them.')
    return found if inspect.isclass(found) else lambda: found


def register(app: typer.Typer) -> None:
    app.command()(analysing(replay))
