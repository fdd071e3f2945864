"""The table of figures in docs/performance.md."""

import os
import platform
import re
from pathlib import Path

PAGE = Path(__file__).parents[2] / "docs" / "performance.md"
HEAD = "| Row | What | Beside | Measured | Target | Met |\n|---|---|---|---|---|---|"
FIGURES = re.compile(r"(?<=## Figures\n\n).*?(?=\n\n## )", re.DOTALL)


def lines(row, figures):
    return [f"| `{row}` | {f.what} | {f.beside} | {f.measured} | {f.target} | {f.verdict} |" for f in figures]


def conditions(cpu):
    info = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    processor = named[1] if named else platform.processor() or platform.machine()
    system = f"{platform.system()}, Python {platform.python_version()}"
    return f"{'CPU' if cpu else 'Wall'} time on {os.cpu_count()} cores ({processor}), {system}."


def rewrite(found, rows, cpu):
    """Put in the rows that were measured. The others stay, but only beside figures taken in the same conditions."""
    text = PAGE.read_text(encoding="utf-8")
    before = FIGURES.search(text)[0].splitlines()
    if before[0] != conditions(cpu) and set(found) != set(rows):
        return f"{PAGE.name} is left alone, since its other rows were measured otherwise: {before[0]}"
    table = [conditions(cpu), "", HEAD]
    for row in rows:
        table += lines(row, found[row]) if row in found else [old for old in before if old.startswith(f"| `{row}` ")]
    PAGE.write_text(FIGURES.sub(lambda _: "\n".join(table), text), encoding="utf-8")
    return f"The figures are in docs/{PAGE.name}."
