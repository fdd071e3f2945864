"""What a file is read as."""

import re
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from ..analysis.figures import Chart, Listing, Series
from ..analysis.signals.thinning import thinned
from ..errors import InputError
from ..units import show
from .balance_log import read_balance_log
from .calibration import read_calibration
from .calibration_table import is_calibration
from .captures import Capture, NotACaptureError, read_capture
from .dcc import is_dcc
from .onda import OndaFile, read_onda
from .table import read_table

_SHOWN_ROWS = 5
_MOST_CHARTS = 8

Inspection = tuple[dict[str, Any], Listing, list[Chart]]  # For programs, in SI units; for people; to plot.


def inspect_file(path: Path) -> Inspection:
    if is_dcc(path):
        return _calibration(path)
    try:
        return _capture(read_capture(path))
    except NotACaptureError as error:
        not_a_capture = error
    onda = read_onda(path)
    if onda is not None:
        return _preamplifier(onda) if onda.is_preamplifier else _calibration(path)
    if is_calibration(path):
        return _calibration(path)
    with suppress(InputError):
        return _balance_log(path)
    try:
        return _table(path)
    except InputError as error:
        raise InputError(f"{not_a_capture} Nor can it be read as a table: {error}") from None


def _capture(capture: Capture) -> Inspection:
    channels: list[dict[str, Any]] = []
    rows: list[list[str | float]] = []
    charts = []
    for channel in capture.channels:
        wave, unit = channel.waveform, channel.unit
        n, low, high = len(wave.volts), float(wave.volts.min()), float(wave.volts.max())
        figures = {"name": channel.name, "n": n, "dt": wave.dt, "t0": wave.t0, "min": low, "max": high, "unit": unit}
        channels.append(figures | {"clipped": channel.clipped > 0, "peak_detect": channel.peak_detect})
        rows.append([channel.name, str(n), show(wave.dt, "s"), show(wave.t0, "s"), show(low, unit), show(high, unit)])
        size, name = next(
            ((s, u) for s, u in ((1.0, "s"), (1e-3, "ms"), (1e-6, "us")) if n * wave.dt >= s), (1e-9, "ns")
        )
        kept = thinned(wave.volts)
        times = (wave.t0 + wave.dt * kept) / size
        series = [Series("", times.tolist(), wave.volts[kept].tolist())]
        if wave.clipped is not None and (at := wave.clipped[kept]).any():
            series.append(Series("clipped", times[at].tolist(), wave.volts[kept][at].tolist(), "points"))
        charts.append(Chart(f"Channel {channel.name}", f"Time ({name})", f"Signal ({unit})", series))
    facts = {"format": capture.format, "model": capture.model, "channels": channels, "warnings": capture.warnings}
    title = f"{capture.name}: a capture ({', '.join(filter(None, (capture.format, capture.model)))})"
    listing = Listing(title, ["Channel", "Points", "Interval", "Start", "Least", "Greatest"], rows)
    return {"kind": "capture", **facts}, listing, charts[:_MOST_CHARTS]


def _calibration(path: Path) -> Inspection:
    curve = read_calibration(path)
    megahertz = (curve.frequencies / 1e6).tolist()
    columns = {"Sensitivity (mV/MPa)": curve.magnitude * 1e9}
    if curve.phase is not None:
        columns["Phase (deg)"] = np.degrees(curve.phase)
    if curve.relative_u is not None:
        columns["Standard uncertainty (%)"] = 100 * curve.relative_u
    what = ", ".join(filter(None, (curve.item or curve.format, f"{len(megahertz)} frequencies")))
    listing, charts = _spectra(f"{path.name}: a hydrophone's calibration ({what})", megahertz, columns)
    return {"kind": "calibration", "n": len(megahertz), "band": curve.band, **curve.to_dict()}, listing, charts


def _preamplifier(file: OndaFile) -> Inspection:
    frequencies, gain, picofarads = file.frequencies, file.column("GAIN_DB"), file.column("CAP_PF")
    facts = {
        "kind": "preamplifier",
        "format": "Onda",
        "item": file.named("AMP_MFG", "AMP_MODEL", "AMP_SN"),
        "n": len(frequencies),
        "band": [frequencies[0], frequencies[-1]],
        "frequencies": frequencies.tolist(),
        "gain": (10 ** (np.clip(gain, -1000, 1000) / 20)).tolist(),
        "phase": np.radians(file.column("PHASE_DEG")).tolist() if file.has("PHASE_DEG") else None,
        "capacitance": (picofarads * 1e-12).tolist(),
        "warnings": [],
    }
    title = f"{file.path.name}: a preamplifier's calibration ({facts['item']}, {len(frequencies)} frequencies)"
    return facts, *_spectra(title, (frequencies / 1e6).tolist(), {"Gain (dB)": gain, "Capacitance (pF)": picofarads})


def _balance_log(path: Path) -> Inspection:
    log = read_balance_log(path)
    times, milligrams = np.array(log.elapsed), 1e6 * np.array(log.masses)
    figures = {"duration": log.elapsed[-1], "min": min(log.masses), "max": max(log.masses)}
    facts = {"kind": "balance_log", "n": len(times), **figures, "readability": log.readability}
    masses = (f"{1e6 * mass:g} mg" for mass in (log.readability, figures["min"], figures["max"]))
    columns = ["Readings", "Duration", "Last digit", "Least", "Greatest"]
    listing = Listing(f"{path.name}: a balance's log", columns, [[str(len(times)), show(times[-1], "s"), *masses]])
    kept = thinned(milligrams)
    series = Series("", times[kept].tolist(), milligrams[kept].tolist(), "points")
    return facts | {"warnings": log.warnings}, listing, [Chart("", "Time (s)", "Reading (mg)", [series])]


def _spectra(title: str, megahertz: list[float], columns: dict[str, Any]) -> tuple[Listing, list[Chart]]:
    shown = np.unique(np.linspace(0, len(megahertz) - 1, _SHOWN_ROWS).round().astype(int))
    rows: list[list[str | float]] = [[f"{c[row]:.5g}" for c in (megahertz, *columns.values())] for row in shown]
    style = "line" if len(megahertz) > 30 else "points"
    charts = [Chart("", "Frequency (MHz)", y, [Series("", megahertz, c.tolist(), style)]) for y, c in columns.items()]
    return Listing(title, ["Frequency (MHz)", *columns], rows), charts


def _table(path: Path) -> Inspection:
    table = read_table(path, lambda name: re.fullmatch(r"[^\W\d][\w.]*", name) is not None, spaces=False)
    if len(table.columns) < 2:
        raise InputError("it has no header over two columns or more.")
    columns = [{"name": column.name, "unit": column.unit} for column in table.columns]
    rows: list[list[str | float]] = [
        [column.name, column.unit, cell[:40]] for column, cell in zip(table.columns, table.rows[0][1], strict=True)
    ]
    listing = Listing(f"{table.name}: a table of {len(table.rows)} rows", ["Column", "Unit", "First row"], rows)
    return {"kind": "table", "n": len(table.rows), "columns": columns, "warnings": table.warnings}, listing, []
