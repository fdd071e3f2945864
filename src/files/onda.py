"""Onda's calibration files: keys and values up to HEADER_END, then the columns that DATA_FIELD names."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..analysis.benches.tank.calibration_curve import CalibrationCurve
from ..analysis.values import Array
from ..errors import InputError
from ..units import show
from .columns import NumberColumns
from .readings import source_of
from .table import LARGEST_TABLE, MOST_ROWS, Column, split_lines, squared
from .text import decode_guessing, read_bytes
from .workbook import is_workbook, read_sheets

_END = re.compile(r'(?im)^[ "]*HEADER_END"?([,;]?)')
_AGREEMENT = 0.1  # dB. The files' two columns of sensitivity agree to 0.01 dB.


@dataclass(frozen=True)
class OndaFile:
    """An Onda calibration file: the keys of its header, and its columns of numbers."""

    path: Path
    keys: dict[str, str]
    numbers: NumberColumns

    def has(self, field: str) -> bool:
        return any(column.name == field for column in self.numbers.table.columns)

    def index(self, field: str) -> int:
        if not self.has(field):
            raise InputError(f"{self.path.name} has no DATA_FIELD {field}.")
        return [column.name for column in self.numbers.table.columns].index(field)

    def column(self, field: str, *, positive: bool = False) -> Array:
        return self.numbers.read(self.index(field), "", positive=positive)[self._order]

    @property
    def frequencies(self) -> Array:
        return self.numbers.read(self.index("FREQ_MHZ"), "Hz")[self._order]

    @property
    def _order(self) -> list[int]:
        return self.numbers.rising(self.index("FREQ_MHZ"))

    @property
    def is_preamplifier(self) -> bool:
        return self.has("GAIN_DB") and not (self.has("SENS_DB") or self.has("SENS_VPERPA"))

    def named(self, *keys: str) -> str:
        return " ".join(self.keys[key] for key in keys if self.keys.get(key, "NONE").upper() != "NONE")


def read_onda(path: Path) -> OndaFile | None:
    """Read a file of Onda's, or give None if it is something else."""
    data = read_bytes(path, LARGEST_TABLE)
    if is_workbook(data):
        sheet = next(iter(read_sheets(data, path.name, MOST_ROWS).values()), [])
        text = "\n".join(" ".join(cells) for _, cells in sheet)
    else:
        text = decode_guessing(data, path.name)[0]
    end = _END.search(text)
    if end is None:
        if re.search(r"(?im)^DATA_FIELDS?\s", text):
            raise InputError(f"{path.name} looks like a file of Onda's, but has no line HEADER_END.")
        return None
    if text.count("\n") > MOST_ROWS:
        raise InputError(f"{path.name} has more than the limit of {MOST_ROWS} rows.")
    delimiter, last = end[1] or " ", text.count("\n", 0, end.start()) + 1
    split = ((line, [cell.strip() for cell in cells]) for line, cells in split_lines(text, delimiter))
    lines = [(line, cells) for line, cells in split if any(cells) and not cells[0].startswith(("#", "```"))]
    header = [(cells[0].upper(), " ".join(cells[1:]).strip()) for line, cells in lines if line < last]
    fields = [value.upper() for key, value in header if key == "DATA_FIELD"]
    if not fields:
        raise InputError(f"{path.name} has no DATA_FIELD lines to name its columns.")
    columns = [Column(field, "MHz" if field == "FREQ_MHZ" else "") for field in fields]
    table = squared(path.name, columns, [row for row in lines if row[0] > last], delimiter)
    return OndaFile(path, dict(header), NumberColumns.of(table))


def onda_curve(hydrophone: OndaFile, preamplifier: OndaFile | None, connector: float) -> CalibrationCurve:
    """Give the hydrophone's sensitivity, at the output of the preamplifier if there is one."""
    name = hydrophone.path.name
    if hydrophone.is_preamplifier:
        raise InputError(f"{name} is a preamplifier's calibration. Give it as preamplifier, beside the hydrophone's.")
    frequencies, magnitude = hydrophone.frequencies, _sensitivity(hydrophone)
    load = hydrophone.keys.get("ELECTRICAL_LOAD", "not stated")
    open_circuit = load.lower().replace(" ", "") == "opencircuit"
    sources, warnings = [source_of(hydrophone.path)], []
    if preamplifier is not None:
        if not open_circuit or hydrophone.named("AMP_MODEL"):
            raise InputError(
                f"{name} is not a bare hydrophone's open-circuit calibration (ELECTRICAL_LOAD {load}), "
                "so a preamplifier's gain could count twice. Leave the preamplifier out."
            )
        shared, factor = _loading(hydrophone, preamplifier, connector)
        frequencies, magnitude = frequencies[shared], magnitude[shared] * factor
        sources.append(source_of(preamplifier.path))
    elif open_circuit:
        warnings.append(
            f"{name} gives the open-circuit sensitivity, with no preamplifier's gain and no load on the hydrophone. "
            "If a preamplifier was used, give its file too."
        )
    picofarads = hydrophone.column("CAP_PF") if hydrophone.has("CAP_PF") else None
    return CalibrationCurve(
        frequencies,
        magnitude,
        item=hydrophone.named("HYD_MFG", "HYD_MODEL", "HYD_APERTURE_NOM_UM", "HYD_SN"),
        format="Onda",
        open_circuit=open_circuit and preamplifier is None,
        inverts=hydrophone.keys.get("HYD_POLARITY", "").lower() == "negative",
        sources=sources,
        warnings=warnings,
        capacitance=[] if picofarads is None else [1e-12 * float(picofarads.min()), 1e-12 * float(picofarads.max())],
    )


def _sensitivity(file: OndaFile) -> Array:
    if not file.has("SENS_DB"):
        return file.column("SENS_VPERPA", positive=True)
    decibels = file.column("SENS_DB") + 120
    if not file.has("SENS_VPERPA"):
        return 10 ** (np.clip(decibels, -1000, 1000) / 20)
    magnitude = file.column("SENS_VPERPA", positive=True)
    if (apart := np.abs(20 * np.log10(magnitude) - decibels) > _AGREEMENT).any():
        where = show(file.frequencies[apart][0], "Hz")
        raise InputError(f"{file.path.name}: at {where}, SENS_DB and SENS_VPERPA disagree. Was one of them edited?")
    return magnitude


def _loading(hydrophone: OndaFile, preamplifier: OndaFile, connector: float) -> tuple[list[int], Array]:
    """Give the rows that both calibrations cover, and there the gain times the divider that the capacitances make."""
    if not preamplifier.is_preamplifier:
        raise InputError(f"{preamplifier.path.name} is not a preamplifier's calibration: it has no GAIN_DB alone.")
    frequencies, known = hydrophone.frequencies, preamplifier.frequencies
    shared = np.flatnonzero((frequencies >= known[0]) & (frequencies <= known[-1])).tolist()
    if not shared:
        raise InputError(f"{hydrophone.path.name} and {preamplifier.path.name} have no frequency in common.")
    gain = np.interp(frequencies[shared], known, preamplifier.column("GAIN_DB"))
    load = np.interp(frequencies[shared], known, preamplifier.column("CAP_PF", positive=True)) + connector * 1e12
    own = hydrophone.column("CAP_PF", positive=True)[shared]
    return shared, 10 ** (np.clip(gain, -1000, 1000) / 20) * own / (own + load)
