"""The terminal's tables and text, as HTML for a notebook."""

import html

from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from . import tables

# Colours that can be read on a light theme and on a dark one.
_STYLES = {
    "bold": "font-weight:bold",
    "dim": "opacity:0.7",
    "yellow": "color:#b26a00",
    "red": "color:#d32f2f",
    "green": "color:#388e3c",
}


def as_html(view: RenderableType) -> str:
    # The classes keep MathJax from reading a dollar sign in a name as the start of a formula.
    return f'<div class="sonocal tex2jax_ignore mathjax_ignore">{_block(view)}</div>'


def _block(view: RenderableType) -> str:
    if isinstance(view, Group):
        return "\n".join(_block(part) for part in view.renderables)
    if isinstance(view, Table):
        return _table(view)
    return f'<div style="white-space:pre-wrap;min-height:0.8em">{_inline(view)}</div>'


def _table(table: Table) -> str:
    def row(tag: str, cells: tuple[RenderableType, ...]) -> str:
        placed = zip(table.columns, cells, strict=True)
        style = "white-space:pre-wrap;text-align"
        return f"""<tr>{"".join(f'<{tag} style="{style}:{c.justify}">{_inline(x)}</{tag}>' for c, x in placed)}</tr>"""

    head = row("th", tuple(column.header for column in table.columns))
    body = "\n".join(row("td", cells) for cells in zip(*(column.cells for column in table.columns), strict=True))
    return f'<table style="margin:0.4em 0;table-layout:auto"><thead>{head}</thead><tbody>{body}</tbody></table>'


def _inline(view: RenderableType) -> str:
    if not isinstance(view, Text):
        return html.escape(view if isinstance(view, str) else tables.plain(view))
    pieces = view.divide(sorted({end for span in view.spans for end in (span.start, span.end)}))
    return "".join(_styled(piece) for piece in pieces if piece.plain)


def _styled(piece: Text) -> str:
    words = " ".join(str(style) for style in (piece.style, *(span.style for span in piece.spans))).split()
    css = ";".join(_STYLES[word] for word in dict.fromkeys(words) if word in _STYLES)
    return f'<span style="{css}">{html.escape(piece.plain)}</span>' if css else html.escape(piece.plain)
