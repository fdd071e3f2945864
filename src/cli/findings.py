"""What `sonocal check --exercise` prints."""

from collections.abc import Sequence
from dataclasses import asdict
from itertools import groupby
from operator import attrgetter
from statistics import median
from typing import TYPE_CHECKING, Any

from .. import units
from . import output

if TYPE_CHECKING:
    from ..plans.stubs.commissioning.findings import Exercise


def timing(done: Sequence["Exercise"]) -> dict[str, float]:
    """A lab has one `[timing]`, so each key is the median over its benches."""
    keys = dict.fromkeys(key for each in done for key in each.timing)
    return {key: median(each.timing[key] for each in done if key in each.timing) for key in keys}


def as_json(done: Sequence["Exercise"]) -> dict[str, Any]:
    found = [{"bench": each.bench, **asdict(finding)} for each in done for finding in each.findings]
    return {"findings": found, "timing": timing(done)}


def show(done: Sequence["Exercise"]) -> None:
    from ..reports import tables

    rows = [
        [each.bench, subject, ", ".join(found.check for found in alike), status.replace("fault", "FAULT"), seen]
        for each in done
        for (subject, status, seen), alike in groupby(each.findings, attrgetter("subject", "status", "seen"))
    ]
    if rows:
        output.show("", tables.table(["Bench", "Of", "Check", "Outcome", "Found"], rows, left=5))
    if measured := timing(done):
        print(
            "\nFor lab.toml:\n\n[timing]", *(f'{key} = "{_written(key, v)}"' for key, v in measured.items()), sep="\n"
        )
    for each in done:
        for fault in each.faults:
            print(f"\nFAULT in the {each.bench} bench, {fault.subject}, {fault.check}: {fault.seen}\n  {fault.advice}")
    print()


def _written(key: str, value: float) -> str:
    if key == "speed":
        return f"{1e3 * value:.3g} mm/s"
    return units.show(value, "rad" if key == "turn_per_second" else "s", 3)
