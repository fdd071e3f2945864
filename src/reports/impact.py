"""Results before and after a correction."""

import math
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from rich.console import Group, RenderableType

from ..analysis.result import Point
from . import tables
from .view import ResultView, Shown


@dataclass(frozen=True)
class Shift:
    """One point, old against new. It has `moved` if they differ by more than the U that the old one stated."""

    old: Point
    new: Point

    @property
    def change(self) -> float:
        change = self.new.value - self.old.value
        return math.remainder(change, math.tau) if self.old.unit == "rad" else change

    @property
    def changed(self) -> bool:
        return abs(self.change) > 1e-9 * (self.old.U or abs(self.old.value))

    @property
    def moved(self) -> bool:
        return self.changed and abs(self.change) > self.old.U

    def to_dict(self) -> dict[str, Any]:
        old, new = self.old, self.new
        what = {key: getattr(old, key) for key in ("quantity", "item", "channel", "frequency", "unit")}
        sizes = {"old": old.value, "new": new.value, "old_U": old.U, "new_U": new.U}
        return what | sizes | {"change": self.change, "moved": self.moved}

    def cells(self) -> list[str]:
        old = self.old
        name = dict.fromkeys([old.quantity.replace("_", " "), tables.label(old)])
        part = f"{100 * self.change / old.value:+.2f}" if tables.relative(old) else ""
        in_u = f"{abs(self.change) / old.U:.2f}" if old.U else ""
        sizes = [*tables.shown(old), *tables.shown(self.new)]
        return [", ".join(name), old.display.unit, *sizes, part, in_u, "MOVED" * self.moved]


@dataclass(frozen=True)
class Revision:
    """One run's result before and after a correction. `new` is None where its replay failed with `error`."""

    time: float
    how: str
    old: ResultView
    new: ResultView | None = None
    error: str = ""
    notes: list[str] = field(default_factory=list)
    certificates: list[str] = field(default_factory=list)  # The numbers of those in force that hold the run.

    @property
    def shifts(self) -> list[Shift]:
        """Pair the points by what they are of. A frequency may itself be corrected, so those go by their order."""
        return [Shift(*pair) for pair in zip(self.old.points, self.new.points, strict=True)] if self._paired else []  # type: ignore[union-attr]

    @property
    def problem(self) -> str:
        return self.error or ("" if self._paired else "The new result has other points than the old one.")

    @property
    def changed(self) -> bool:
        return any(shift.changed for shift in self.shifts)

    @property
    def moved(self) -> bool:
        return any(shift.moved for shift in self.shifts)

    @property
    def _paired(self) -> bool:
        def kinds(result: ResultView) -> list[tuple[Any, ...]]:
            return [(point.quantity, point.item, point.channel) for point in result.points]

        return self.new is not None and kinds(self.old) == kinds(self.new)

    def to_dict(self) -> dict[str, Any]:
        old = self.old
        about = {"run": old.run, "plan": old.plan, "time": self.time, "simulated": old.simulated, "how": self.how}
        outcome = {
            "moved": self.moved,
            "error": self.problem or None,
            "notes": self.notes,
            "certificates": self.certificates,
        }
        return about | outcome | {"points": [shift.to_dict() for shift in self.shifts]}

    def view(self) -> list[RenderableType]:
        day = f"{datetime.fromtimestamp(self.time):%Y-%m-%d %H:%M}"
        heading = "  ".join([self.old.run[:8], day, tables.title(self.old), *tables.marks(self.old)])
        columns = ["Point", "Unit", "Old", "U", "New", "U", "Change %", "Change/U", ""]
        body: RenderableType = tables.text("No value changes.")
        if self.problem:
            body = tables.text(f"Not compared: {self.problem}", "red")
        elif self.changed or any(not math.isclose(shift.old.U, shift.new.U) for shift in self.shifts):
            body = tables.table(columns, [shift.cells() for shift in self.shifts], left=2)
        notes = [tables.text(note, "yellow") for note in self.notes]
        notes += [tables.text(f"It is on certificate {number}.", "bold") for number in self.certificates]
        return [tables.text(heading, "bold"), tables.text(f"Depends on it: {self.how}"), body, *notes, ""]


@dataclass(frozen=True, repr=False)
class Impact(Shown):
    """The effect of a correction to some equipment on the stored results.

    `revisions` has each result that depends on the equipment, oldest first.
    """

    using: str
    corrections: dict[str, str]
    settings: dict[str, Any]
    revisions: list[Revision]
    warnings: list[str]
    kept: bool

    @property
    def moved(self) -> list[str]:
        """The runs of which a point moved by more than its U."""
        return [revision.old.run for revision in self.revisions if revision.moved]

    @property
    def failed(self) -> list[str]:
        return [revision.old.run for revision in self.revisions if revision.problem]

    def to_dict(self) -> dict[str, Any]:
        asked = {"using": self.using, "corrections": self.corrections, "settings": self.settings, "kept": self.kept}
        results = [revision.to_dict() for revision in self.revisions]
        return asked | {"moved": self.moved, "warnings": self.warnings, "results": results}

    def __rich__(self) -> RenderableType:
        asked = ", ".join(f"{key} = {value}" for key, value in (self.corrections | self.settings).items())
        verdict = f"{len(self.moved)} of {len(self.revisions)} results moved by more than their U"
        verdict += f": {', '.join(uid[:8] for uid in self.moved)}." if self.moved else "."
        verdict += f" {len(self.failed)} could not be compared." * bool(self.failed)
        return Group(
            tables.text(f"{self.using}: {asked or 'nothing is corrected'}\n", "bold"),
            *(part for revision in self.revisions for part in revision.view()),
            *tables.warnings_view(self.warnings),
            tables.text(verdict, "bold"),
            tables.text(
                "The new results are kept beside the old." if self.kept else "Nothing is stored without --keep."
            ),
        )
