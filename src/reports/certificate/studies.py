"""Reports of comparisons and of budget files. They certify no item, so they take no number."""

from collections.abc import Sequence
from datetime import date
from typing import Any

from ...analysis.comparison.study import Comparison
from ...schema.certificate import Details
from ...version import __version__
from .. import comparison as comparison_tables
from .. import tables
from ..budget import BudgetResultView, budget_result_view
from . import results
from .compose import with_letterhead
from .document import Block, Cell, Document, Fields, Plot, Section, Sheet, Signatures, blocks_of
from .sheets import result_sheets
from .wording import Wording


def comparison_report(comparison: Comparison, details: Details, sources: Sequence[str]) -> Document:
    def draw(axes: Any) -> None:
        from ..plots.comparison import draw

        figure = axes.figure
        figure.clear()
        draw(comparison, "", figure)
        figure.set_size_inches(figure.get_size_inches() * 0.8)

    subtitle, blocks = comparison_tables.title(comparison), _untitled(comparison_tables.comparison_view(comparison))
    rows: list[list[Cell]] = [
        [
            *(point.item, point.channel, point.quantity, point.frequency, lab.lab, lab.value, lab.u, point.unit),
            *(point.reference, point.u_reference, lab.d, lab.U, lab.En, "yes" if lab.included else "no", lab.run),
        ]
        for point in comparison.points
        for lab in point.labs
    ]
    columns = ["item", "channel", "quantity", "frequency (Hz)", "lab", "value", "u", "unit", "reference"]
    sheet = Sheet("Results", [*columns, "u_reference", "d", "U(d)", "En", "included", "run"], rows)
    marks = [tables.SIMULATED] * comparison.simulated
    blocks.append(Plot("Degrees of equivalence", draw))
    return _report("Report of a comparison", subtitle, details, sources, marks, blocks, [sheet])


def budget_report(result: BudgetResultView, details: Details, sources: Sequence[str]) -> Document:
    blocks = _untitled(budget_result_view(result))
    blocks += map(results.chart_plot, result.charts)
    blocks += [results.shares_plot([point], Wording(details)) for point in result.points if len(point.budget) > 1]
    return _report("Uncertainty budget", result.title, details, sources, [], blocks, result_sheets([result]))


def _untitled(view: Any) -> list[Block]:
    """Take a terminal's view without its heading, which is the report's subtitle."""
    return list(blocks_of(view.renderables[1:]))


def _report(
    title: str,
    subtitle: str,
    details: Details,
    sources: Sequence[str],
    marks: Sequence[str],
    blocks: list[Block],
    sheets: list[Sheet],
) -> Document:
    words = Wording(details, number="", issued=date.today())
    rows = [("From", "\n".join(filter(None, sources))), ("Date", str(date.today()))]
    people = [(person.role, person.name) for person in details.signatories] or [(words("Prepared by"), "")]
    sections = [
        Section("", [Fields([*(row for row in rows if row[1]), ("Software", f"sonocal {__version__}")])]),
        Section("", [Signatures(people, "Name, signature and date")]),
        Section("Results", blocks),
    ]
    heading = {"title": words(title), "subtitle": words(subtitle), "number": "", "lab": details.lab.name}
    return with_letterhead(details, words, **heading, alerts=(), marks=marks, sections=sections, sheets=sheets)
