"""A balance's own log, for the method `switch_on`."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..balance_log import read_balance_log
from ..readings import Readings, source_of


def read(path: Path, settings: Mapping[str, Any]) -> Readings:
    log = read_balance_log(path)
    columns = zip(log.lines, log.elapsed, log.masses, strict=True)
    rows = [{"line": line, "elapsed": elapsed, "mass": mass} for line, elapsed, mass in columns]
    units = {"elapsed": "s", "mass": "kg"}
    return Readings(rows, units, source_of(path), log.warnings, metadata={"readability": log.readability})
