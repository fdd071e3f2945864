"""The files of `evaluate pressure`: a hydrophone's capture, and its calibration."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...analysis.benches.tank.calibration_curve import CalibrationCurve
from ...analysis.engine.captured import capture_row, capture_streams
from ...errors import InputError
from ..calibration import read_calibration
from ..captures import read_capture
from ..readings import Readings, source_of


def read(path: Path, settings: Mapping[str, Any]) -> Readings:
    """Read a capture and its calibration, where both are files."""
    if settings["calibration"] in (None, "none"):
        raise InputError("The hydrophone's calibration is needed: --set calibration=FILE.")
    channel, curve = settings["channel"], read_curve(settings)
    readings = read_record(path, None if channel in (None, "only") else str(channel))
    start = {"calibration": curve.to_dict(), "sources": [readings.source, *curve.sources]}
    return replace(readings, warnings=[*readings.warnings, *curve.warnings], metadata=start)


def read_curve(settings: Mapping[str, Any]) -> CalibrationCurve:
    preamplifier = None if settings["preamplifier"] in (None, "none") else Path(settings["preamplifier"]).expanduser()
    return read_calibration(
        Path(settings["calibration"]).expanduser(),
        preamplifier,
        connector_capacitance=settings["connector_capacitance"] or 0.0,
    )


def read_record(path: Path, name: str | None) -> Readings:
    """Read the channel of that name, or the only one."""
    capture = read_capture(path)
    if name is None and len(capture.channels) > 1:
        names = ", ".join(channel.name for channel in capture.channels)
        raise InputError(f"{capture.name} has the channels {names}. Name the hydrophone's: --set channel=NAME.")
    channel, source = capture.measurable(name), source_of(path)
    return Readings(
        [{"file": capture.name, "capture": 1}],
        {"t0": "s", "dt": "s"},
        source,
        list(capture.warnings_of(channel)),
        streams=capture_streams([capture_row(1, source, channel.name, channel.unit, channel.waveform)]),
    )
