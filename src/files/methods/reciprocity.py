"""A table of reciprocity readings, in which a saved capture may stand for each voltage and current."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ...analysis.benches.tank.captured_bursts import BESIDE, ROLES
from ...analysis.engine.captured import capture_row, capture_streams
from ...analysis.methods.reciprocity import VARIABLES
from ...errors import InputError
from ..captures import Capture, read_capture
from ..cells import is_empty
from ..readings import Readings, is_column, readings_of, source_of
from ..table import Table, read_table

MOST_SAMPLES = 100_000_000  # In all the captures of a table.
_COLUMN = re.compile(rf"(?i)({'|'.join(ROLES)})(?:_current|_voltage)?_(?:file|capture)")
_WITH_CHANNEL = re.compile(r"(.{2,}?)\s*:\s*([^:/\\.]+)")


def read(path: Path, settings: Mapping[str, Any]) -> Readings:
    known = {variable.name: variable for variable in (*VARIABLES, *BESIDE)}
    table = read_table(path, lambda name: is_column(name, known) or _COLUMN.fullmatch(name) is not None)
    roles = _roles(table)
    if not roles:
        return readings_of(table, path, VARIABLES)
    rest = [index for index in range(len(table.columns)) if index not in roles.values()]
    numbers = [(line, [cells[index] for index in rest]) for line, cells in table.rows]
    readings = readings_of(
        replace(table, columns=[table.columns[i] for i in rest], rows=numbers), path, [*known.values()]
    )
    if spread := [key for key in readings.units if key.startswith(tuple(f"{v.name}_" for v in BESIDE))]:
        raise InputError(
            f"{table.name}: {spread[0]} is not used. "
            "State a current probe's uncertainty as that of short_current and drive_current."
        )
    captures = _CaptureFolder(path.parent)
    for row, (line, cells) in zip(readings.rows, table.rows, strict=True):
        for role, index in roles.items():
            try:
                if not is_empty(cells[index]) and not math.isnan(row.get(ROLES[role], math.nan)):
                    raise InputError(f"{ROLES[role]} is given too. Keep the capture or the number.")
                row[f"{role}_capture"] = 0 if is_empty(cells[index]) else captures.number(cells[index], role)
            except InputError as error:
                raise InputError(f"{table.place(line, index)}: {error}") from None
    return replace(
        readings,
        units=readings.units | {"t0": "s", "dt": "s"},
        warnings=[*readings.warnings, *captures.warnings],
        metadata={"sources": [readings.source, *captures.sources.values()]},
        streams=capture_streams(captures.rows.values()),
    )


def _roles(table: Table) -> dict[str, int]:
    roles: dict[str, int] = {}
    for index, column in enumerate(table.columns):
        if (found := _COLUMN.fullmatch(column.name)) and roles.setdefault(found[1].lower(), index) != index:
            raise InputError(f'{table.name}, column "{column.name}": it is there twice. Keep one.')
    return roles


@dataclass
class _CaptureFolder:
    """The channels that a table names, each kept once and numbered from 1."""

    folder: Path
    rows: dict[tuple[Path, str], dict[str, Any]] = field(default_factory=dict)
    sources: dict[Path, dict[str, str]] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    _read: dict[Path, Capture] = field(default_factory=dict)

    def number(self, cell: str, role: str) -> int:
        """Take in "FILE" or "FILE:CHANNEL", where FILE is found from the table's own folder."""
        found = _WITH_CHANNEL.fullmatch(cell[:1000])
        written = (found[1] if found else cell).replace("\\", "/")
        path = self.folder / written
        if path not in self._read:
            self._read[path] = read_capture(path)
            self.sources[path] = source_of(path) | {"file": written}
            if sum(len(c.waveform.volts) for capture in self._read.values() for c in capture.channels) > MOST_SAMPLES:
                raise InputError(f"The captures pass the limit of {MOST_SAMPLES:,} samples in all. Split the table.")
        capture = self._read[path]
        if not found and len(capture.channels) > 1:
            names = [channel.name for channel in capture.channels]
            raise InputError(f'{capture.name} has the channels {", ".join(names)}. Name one: "{cell}:{names[0]}".')
        units = ("V",) if ROLES[role].endswith("voltage") else ("V", "A")
        channel = capture.measurable(found[2] if found else None, units)
        if (path, channel.name) not in self.rows:
            row = capture_row(len(self.rows) + 1, self.sources[path], channel.name, channel.unit, channel.waveform)
            self.rows[path, channel.name] = row
            self.warnings += capture.warnings_of(channel)
        return int(self.rows[path, channel.name]["number"])
