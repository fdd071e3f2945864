"""The morning summary as one self-contained web page."""

import base64
import io
from datetime import datetime

from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib import rc_context

from ..analysis.result import Result
from . import tables
from .plots import drawing
from .queue_state import QueueSummary, clock_time, took

_MOST_PLOTS = 20
_MOST_POINTS = 40


def queue_page(summary: QueueSummary) -> str:
    results = [result for job in summary.state.items for result in summary.of(job)]
    loader = PackageLoader(__package__, "templates")
    return (
        Environment(loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
        .get_template("queue.html")
        .render(
            summary=summary,
            state=summary.state,
            day=f"{datetime.fromtimestamp(summary.state.began):%Y-%m-%d %H:%M}",
            pictures={result.run: picture for result in results[:_MOST_PLOTS] if (picture := _picture(result))},
            most_points=_MOST_POINTS,
            clock_time=clock_time,
            took=took,
            tables=tables,
        )
    )


def _picture(result: Result) -> str:
    picture = io.BytesIO()
    try:
        with rc_context(drawing.STYLE):
            drawing.draw(result).savefig(picture, format="png", dpi=80)
    except Exception:  # A plot that cannot be drawn must not cost the page its numbers.
        return ""
    return base64.b64encode(picture.getvalue()).decode()
