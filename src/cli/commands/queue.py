from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from .. import output
from ..options import Json, Profile, Seed, Sim, Simulate, Store, analysing, pairs

if TYPE_CHECKING:
    from ...reports.night import Account, Rehearsal

File = Annotated[Path, typer.Argument(metavar="FILE", help="The queue, in TOML.")]


def run(
    options: Any,
    file: File,
    profile: Profile = "sim",
    store: Store = None,
    json: Json = False,
    fresh: Annotated[bool, typer.Option("--fresh", help="Start over, and repeat what is done.")] = False,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only rehearse it.")] = False,
    no_rehearsal: Annotated[
        bool, typer.Option("--no-rehearsal", help="Start at once, and ask for steps by hand as they come.")
    ] = False,
    seed: Seed = None,
    sim: Sim = None,
    simulate: Simulate = False,
) -> None:
    """Run a queue, or go on where it stopped. The exit status is 1 unless every item is done."""
    from ...lab.queues import running
    from ...lab.session import open_lab

    with open_lab(profile, store, seed=seed, sim=pairs(sim, "--sim"), simulate=simulate or dry_run) as lab:
        lab.analysis.options = options
        if dry_run:
            show_rehearsal(running.rehearse(lab, file), json)
        account = running.run_queue(lab, file, fresh=fresh, rehearsal=not no_rehearsal)
    _show_account(account, json)
    raise typer.Exit(0 if account.ok else 1)


def rehearse(
    options: Any,
    file: File,
    profile: Profile = "sim",
    store: Store = None,
    json: Json = False,
    seed: Seed = None,
    sim: Sim = None,
) -> None:
    """Play a queue on a simulated twin: how long, who is needed, what would fail, and what U to expect.

    It touches no instrument and stores nothing.
    """
    run(options, file, profile, store, json, dry_run=True, seed=seed, sim=sim)


def status(
    file: Annotated[Path | None, typer.Argument(metavar="[FILE]", help="Default: the latest queue.")] = None,
    profile: Profile = "sim",
    store: Store = None,
    json: Json = False,
) -> None:
    """Show how far a queue is, while it runs or afterwards."""
    from ...lab.profile import store_path
    from ...lab.queues.status import queue_status

    _show_account(queue_status(store_path(profile, store), file), json)


def show_rehearsal(rehearsal: "Rehearsal", json: bool) -> None:
    """Print it and exit: with 2 if an item is refused, and 1 if one would fail."""
    if json:
        output.print_json(rehearsal.to_dict())
    else:
        output.show(rehearsal)
    refused = [job for job in rehearsal.night.items if job.refused]
    for job in refused:
        output.note(f"Error: item {job.number}: {job.error}")
    raise typer.Exit(2 if refused else 0 if rehearsal.ok else 1)


def _show_account(account: "Account", json: bool) -> None:
    if json:
        output.print_json(account.to_dict())
        return
    output.show(account)
    if account.night.status != "running" and account.page and account.page.exists():
        print(f"\nThe summary is in {account.page}")


def register(app: typer.Typer) -> None:
    queue = typer.Typer(no_args_is_help=True, rich_markup_mode=None, help="Rehearse, run and follow unattended work.")
    queue.command()(analysing(run))
    queue.command()(analysing(rehearse))
    queue.command()(status)
    app.add_typer(queue, name="queue")
