"""The commands under `sonocal queue`."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from .. import output
from ..options import Json, Profile, Seed, Sim, Simulate, Store, analysing, pairs
from .serve import Host, Port

if TYPE_CHECKING:
    from ...reports.queue_state import QueueSummary
    from ...reports.rehearsal import Rehearsal

File = Annotated[Path, typer.Argument(metavar="FILE", help="The queue, in TOML.")]
Address = Annotated[
    str, typer.Option("--address", envvar="QSERVER_ZMQ_CONTROL_ADDRESS", help="The queue server's, as tcp://HOST:PORT.")
]
_ADDRESS = "tcp://127.0.0.1:60615"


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
    from ...lab.session import open_lab
    from ...queues import running

    with open_lab(profile, store, seed=seed, sim=pairs(sim, "--sim"), simulate=simulate or dry_run) as lab:
        lab.analysis.options = options
        if dry_run:
            show_rehearsal(running.rehearse(lab, file), json)
        summary = running.run_queue(lab, file, fresh=fresh, rehearsal=not no_rehearsal)
    _show_account(summary, json)
    raise typer.Exit(0 if summary.ok else 1)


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
    from ...files.profile import store_path
    from ...queues.status import queue_status

    _show_account(queue_status(store_path(profile, store), file), json)


def serve(
    profile: Profile = "sim",
    store: Store = None,
    host: Host = "127.0.0.1",
    port: Port = 60615,
    info_port: Annotated[int, typer.Option("--info-port", min=0, max=65535, help="For its console.")] = 60625,
    redis: Annotated[
        str | None, typer.Option("--redis", metavar="HOST:PORT", help="A Redis to use. Default: start one.")
    ] = None,
    seed: Seed = None,
    sim: Sim = None,
    simulate: Simulate = False,
    attended: Annotated[
        bool, typer.Option("--attended", help="In a simulated lab too, wait for `queue attend` at steps by hand.")
    ] = False,
) -> None:
    """Start bluesky-queueserver on the lab. Ctrl-C or SIGTERM ends it, with the sources off."""
    from ...queues.server import serving

    options = {"seed": seed, "sim": pairs(sim, "--sim"), "simulate": simulate}
    serving.serve(
        profile, store, options, host=host, ports=(port, info_port), redis=redis, attended=attended, say=output.note
    )


def submit(
    file: File,
    address: Address = _ADDRESS,
    profile: Annotated[
        str | None, typer.Option("--profile", metavar="NAME|PATH", help="To check it against. Default: the server's.")
    ] = None,
    json: Json = False,
    start: Annotated[bool, typer.Option("--start", help="Start the queue too.")] = False,
    no_rehearsal: Annotated[bool, typer.Option("--no-rehearsal", help="Check it, but do not play it first.")] = False,
) -> None:
    """Check a queue file, and add its items to the queue server's queue."""
    from ...queues.server import submitting

    done = submitting.submit(address, file, profile=profile, start=start, rehearsal=not no_rehearsal)
    if json:
        output.print_json(asdict(done))
        return
    state = "The queue is running." if done.running else "`qserver queue start` starts the queue."
    print("\n".join([*done.notes, f"Items added: {len(done.items)}. {state}"]))


def attend(address: Address = _ADDRESS) -> None:
    """Do the queue server's steps by hand from this terminal, until its queue stops."""
    from ...devices.operator import TerminalOperator
    from ...queues.server import client, operator

    answered = operator.attend(client.Client(address), TerminalOperator())
    print(f"The queue is not running. Questions answered: {answered}.")


def show_rehearsal(rehearsal: "Rehearsal", json: bool) -> None:
    """Print it and exit: with 2 if an item is refused, and 1 if one would fail."""
    if json:
        output.print_json(rehearsal.to_dict())
    else:
        output.show(rehearsal)
    refused = [job for job in rehearsal.state.items if job.refused]
    for job in refused:
        output.note(f"Error: item {job.number}: {job.error}")
    raise typer.Exit(2 if refused else 0 if rehearsal.ok else 1)


def _show_account(summary: "QueueSummary", json: bool) -> None:
    if json:
        output.print_json(summary.to_dict())
        return
    output.show(summary)
    if summary.state.status != "running" and summary.page and summary.page.exists():
        print(f"\nThe summary is in {summary.page}")


def register(app: typer.Typer) -> None:
    queue = typer.Typer(no_args_is_help=True, rich_markup_mode=None, help="Rehearse, run and follow unattended work.")
    queue.command()(analysing(run))
    queue.command()(analysing(rehearse))
    for command in (status, serve, submit, attend):
        queue.command()(command)
    app.add_typer(queue, name="queue")
