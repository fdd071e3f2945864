"""A comparison as tables of text, and the object that users hold."""

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from rich.console import Group, RenderableType

from ..analysis.across_runs.places import describe, listed
from ..analysis.comparison.equivalence import ComparedPoint
from ..analysis.comparison.estimators import TAUS
from ..analysis.comparison.study import Comparison
from ..analysis.uncertainty.rounding import rounded
from .place_columns import place_columns, subject
from .tables import SIMULATED, heading, table, text, warnings_view
from .view import Shown, plotted

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_REFERENCES = {
    "weighted-mean": "the weighted mean",
    "largest-consistent-subset": "the largest consistent subset",
    "dersimonian-laird": "DerSimonian and Laird's mean",
    "mandel-paule": "Mandel and Paule's mean",
}


def title(comparison: Comparison) -> str:
    return f"Comparison with {_REFERENCES[comparison.estimator]}"


def comparison_view(comparison: Comparison, *, bilateral: bool = False) -> RenderableType:
    points = [point.displayed() for point in comparison.points]
    parts: list[RenderableType] = [heading(title(comparison) + subject(points), [SIMULATED] * comparison.simulated)]
    runs = {
        lab.run: f"{lab.lab}: run {lab.run[:8]}" + f" [{SIMULATED}]" * lab.simulated
        for point in points
        for lab in point.labs
        if lab.run
    }
    parts += [text(line, "dim") for line in runs.values()]
    parts += [_references(points, comparison.estimator in TAUS), text("")]
    parts += [text("Degrees of equivalence (U for k = 2)", "bold"), _equivalences(points), text("")]
    if bilateral:
        parts += [text("Between labs (U for k = 2)", "bold"), _pairs(points), text("")]
    failed = [f"{lab.lab} for {describe(point)}" for point in points for lab in point.labs if not lab.equivalent]
    parts.append(text(f"Not equivalent: {listed(failed)}." if failed else "Every result is equivalent (En below 1)."))
    return Group(*parts, *warnings_view(comparison.warnings))


def _references(points: Sequence[ComparedPoint], with_tau: bool) -> RenderableType:
    columns, places = place_columns(points)
    rows = [
        [
            *place,
            *rounded(point.reference, point.u_reference),
            *[rounded(0, point.tau)[1]] * with_tau,
            point.unit,
            f"{point.chi2:.2f}",
            f"{point.chi2_limit:.2f}",
            "yes" if point.consistent else "NO",
        ]
        for place, point in zip(places, points, strict=True)
    ]
    figures = ["Reference", "u", *["tau"] * with_tau, "Unit", "chi2", "Limit", "Consistent"]
    return table([*columns, *figures], rows, left=len(columns))


def _equivalences(points: Sequence[ComparedPoint]) -> RenderableType:
    columns, places = place_columns(points)
    rows = [
        [
            *(place if lab is point.labs[0] else [""] * len(place)),
            lab.lab + " (excluded)" * (not lab.included),
            *rounded(lab.value, lab.u),
            *rounded(lab.d, lab.U),
            rounded(0, lab.least_u)[1],
            point.unit,
            *_verdict(lab.En),
        ]
        for place, point in zip(places, points, strict=True)
        for lab in point.labs
    ]
    figures = ["Lab", "Value", "u", "d", "U(d)", "Least u", "Unit", "En", "Equivalent"]
    return table([*columns, *figures], rows, left=len(columns) + 1)


def _pairs(points: Sequence[ComparedPoint]) -> RenderableType:
    columns, places = place_columns(points)
    rows = [
        [*place, *pair.labs, *rounded(pair.d, pair.U), point.unit, *_verdict(pair.En)]
        for place, point in zip(places, points, strict=True)
        for pair in point.bilateral
    ]
    return table([*columns, "Lab", "Less lab", "d", "U(d)", "Unit", "En", "Equivalent"], rows, left=len(columns) + 2)


def _verdict(en: float) -> tuple[str, str]:
    # A result that passes must not be shown as 1.00.
    return (f"{min(en, 0.99):.2f}", "yes") if en < 1 else (f"{en:.2f}", "NO")


class ComparisonView(Shown, Comparison):
    """A Comparison that shows itself as tables."""

    def __rich__(self) -> RenderableType:
        return comparison_view(self)

    def plot(self, path: str | os.PathLike[str] | None = None) -> "Figure":
        """Plot the degrees of equivalence in a pyplot figure, or into the file at `path`."""
        from .plots.comparison import draw

        return plotted(lambda figure: draw(self, title(self), figure), path)

    def to_dataframe(self, *, bilateral: bool = False) -> Any:
        """Give a row for each lab at each point, or for each pair of labs."""
        import pandas as pd

        shared = ["item", "channel", "quantity", "frequency", "unit", "reference", "u_reference", "chi2", "tau"]
        return pd.DataFrame(
            {key: getattr(point, key) for key in shared} | {"simulated": self.simulated} | vars(row)
            for point in self.points
            for row in (point.bilateral if bilateral else point.labs)
        )
