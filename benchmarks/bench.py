"""Measure sonocal's speed beside its yardsticks, and rewrite the figures in docs/performance.md.

That page gives each row's method. It runs on Linux and macOS, and exits with 1 if a target is missed.
"""

import argparse
import compileall
import sys
import tempfile
from importlib import import_module
from pathlib import Path

from speed import page
from speed.measuring import Setting, apart

import sonocal

ROWS = (
    "recording",
    "calibration",
    "stubs",
    "replay",
    "catalog",
    "history",
    "diffraction",
    "hologram",
    "focal_volume",
    "monte_carlo",
    "commands",
    "shell",
    "captures",
    "tenfold",
)


def measure(row, setting):
    return list(import_module(f"speed.{row}").measure(setting))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*", metavar="ROW", help=f"any of {', '.join(ROWS)}; by default all")
    parser.add_argument("--cpu", action="store_true", help="count CPU time, not wall time: for a busy machine")
    parser.add_argument("--no-page", action="store_true", help="only print the figures")
    asked = parser.parse_args()
    if unknown := [row for row in asked.rows if row not in ROWS]:
        parser.error(f"there is no row {', '.join(unknown)}. Choose from {', '.join(ROWS)}.")
    # pip compiles what it installs, as it did the yardsticks, but not a checkout.
    compileall.compile_dir(Path(sonocal.__file__).parent, quiet=1)
    found = {}
    print(page.HEAD, flush=True)
    with tempfile.TemporaryDirectory() as folder:
        for row in (row for row in ROWS if row in (asked.rows or ROWS)):
            found[row] = apart(measure, row, Setting(Path(folder), asked.cpu))
            print(*page.lines(row, found[row]), sep="\n", flush=True)
    if not asked.no_page:
        print(f"\n{page.rewrite(found, ROWS, asked.cpu)}")
    missed = [row for row, figures in found.items() if any(figure.met is False for figure in figures)]
    print(f"\nMissed: {', '.join(missed)}." if missed else "\nEvery target is met.")
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
