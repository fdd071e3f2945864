from dataclasses import asdict
from datetime import datetime
from typing import TYPE_CHECKING, Annotated

import typer

from .. import output
from ..options import Json, Profile, Store

if TYPE_CHECKING:
    from ...store.folder import Summary

Plan = Annotated[str | None, typer.Option("--plan", help="Only runs of this plan.")]
Item = Annotated[str | None, typer.Option("--item", help="Only runs on this item.")]
Since = Annotated[datetime | None, typer.Option("--since", metavar="DATE", help="Only runs from then on: 2026-12-01.")]


def matching(runs: "list[Summary]", plan: str | None, item: str | None, since: datetime | None) -> "list[Summary]":
    return [
        run
        for run in runs
        if plan in (None, run.plan) and item in (None, run.item) and (since is None or run.time >= since.timestamp())
    ]


def runs(
    profile: Profile = "sim",
    store: Store = None,
    json: Json = False,
    plan: Plan = None,
    item: Item = None,
    since: Since = None,
) -> None:
    """List the stored runs, newest first."""
    from ...lab.profile import store_path
    from ...store import folder

    kept = folder.Store(store_path(profile, store))
    found = matching(kept.runs(), plan, item, since)
    if json:
        output.print_json({"runs": [asdict(run) for run in found]})
        return
    rows = [["Run", "Started", "Plan", "Item", "Status", "Events", ""]]
    for run in found:
        started = f"{datetime.fromtimestamp(run.time):%Y-%m-%d %H:%M}"
        rows.append(
            [run.run[:8], started, run.plan, run.item, run.status, str(run.events), "SIMULATED" * run.simulated]
        )
    rows = [["".join(c if c.isprintable() else "?" for c in cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip() for row in rows]
    print("\n".join(lines) if found else f"No runs in {kept.path}")


def register(app: typer.Typer) -> None:
    app.command()(runs)
