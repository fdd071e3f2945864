"""Rewrite one table of docs/validation.md, and leave the words around it as they are."""

import tempfile
from pathlib import Path

from filelock import FileLock

PAGE = Path(__file__).parents[1] / "docs" / "validation.md"


def put_table(heading, columns, rows, *, keys=0):
    """Put rows in the table under a heading. A row with only its first `keys` cells keeps what the page has for it."""
    with FileLock(Path(tempfile.gettempdir()) / "sonocal-validation.lock"):
        lines = PAGE.read_text(encoding="utf-8").splitlines()
        first = end = next(n for n in range(lines.index(f"## {heading}"), len(lines)) if lines[n].startswith("|"))
        while end < len(lines) and lines[end].startswith("|"):
            end += 1
        old = [[cell.strip() for cell in line.split("|")[1:-1]] for line in lines[first + 2 : end]]
        kept = {tuple(row[:keys]): row for row in old}
        rows = [row if len(row) > keys else kept.get(tuple(row)) for row in rows]
        table = [f"| {' | '.join(map(str, row))} |" for row in (columns, *filter(None, rows))]
        lines[first:end] = [table[0], "|---" * len(columns) + "|", *table[1:]]
        PAGE.write_text("\n".join(lines) + "\n", encoding="utf-8")
