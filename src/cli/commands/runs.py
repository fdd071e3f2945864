"""The command `sonocal runs`."""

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
Using = Annotated[
    str | None,
    typer.Option("--using", metavar="SERIAL", help="Only runs that depend on this equipment, through chains too."),
]


def matching(runs: "list[Summary]", plan: str | None, item: str | None, since: datetime | None) -> "list[Summary]":
    return [run for run in runs if plan in (None, run.plan) and item in (None, run.item) and run.began_since(since)]


def runs(
    profile: Profile = "sim",
    store: Store = None,
    json: Json = False,
    plan: Plan = None,
    item: Item = None,
    since: Since = None,
    using: Using = None,
) -> None:
    """List the stored runs, newest first."""
    from ...files.profile import store_path
    from ...store import folder

    kept = folder.Store(store_path(profile, store))
    uses, warnings = {}, []
    if using is not None:
        from ...results.impact.dependents import dependents

        search = dependents(kept, using)
        uses, warnings = {use.summary.run: use for use in reversed(search.uses)}, search.warnings
    found = matching(kept.runs() if using is None else [use.summary for use in uses.values()], plan, item, since)
    for warning in warnings:
        output.note(f"Warning: {warning}")
    if json:
        how = {uid: {"places": use.places, "through": use.through} for uid, use in uses.items()}
        listed = {"runs": [asdict(run) | how.get(run.run, {}) for run in found]}
        output.print_json(listed if using is None else {**listed, "warnings": warnings})
        return
    rows = [["Run", "Started", "Plan", "Item", "Status", "Events", *["Depends on it"] * bool(uses), ""]]
    for run in found:
        started = f"{datetime.fromtimestamp(run.time):%Y-%m-%d %H:%M}"
        cells = [run.run[:8], started, run.plan, run.item, run.status, str(run.events)]
        rows.append([*cells, *([uses[run.run].how] if uses else []), "SIMULATED" * run.simulated])
    rows = [["".join(c if c.isprintable() else "?" for c in cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip() for row in rows]
    print("\n".join(lines) if found else f"No runs in {kept.path}" + " depend on it" * bool(using))


def register(app: typer.Typer) -> None:
    app.command()(runs)
