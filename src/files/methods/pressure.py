"""A hydrophone's capture and its calibration, for `evaluate pressure`."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ...analysis.engine.captured import capture_row, capture_streams
from ...errors import InputError
from ..calibration import read_calibration
from ..captures import read_capture
from ..readings import Readings, source_of


def read(path: Path, settings: Mapping[str, Any]) -> Readings:
    if settings["calibration"] in (None, "none"):
        raise InputError("The hydrophone's calibration is needed: --set calibration=FILE.")
    preamplifier = None if settings["preamplifier"] in (None, "none") else Path(settings["preamplifier"]).expanduser()
    curve = read_calibration(
        Path(settings["calibration"]).expanduser(),
        preamplifier,
        connector_capacitance=settings["connector_capacitance"] or 0.0,
    )
    capture = read_capture(path)
    if settings["channel"] in (None, "only") and len(capture.channels) > 1:
        names = ", ".join(channel.name for channel in capture.channels)
        raise InputError(f"{capture.name} has the channels {names}. Name the hydrophone's: --set channel=NAME.")
    channel = capture.measurable(None if settings["channel"] in (None, "only") else str(settings["channel"]))
    source = source_of(path)
    unloaded = f"{curve.certificate} gives the open-circuit sensitivity: no preamplifier's loading or gain is in it."
    return Readings(
        [{"file": capture.name, "capture": 1}],
        {"t0": "s", "dt": "s"},
        source,
        [*capture.warnings_of(channel), *curve.warnings, *[unloaded] * bool(curve.certificate and curve.open_circuit)],
        {"calibration": curve.to_dict(), "sources": [source, *curve.sources]},
        capture_streams([capture_row(1, source, channel.name, channel.unit, channel.waveform)]),
    )
