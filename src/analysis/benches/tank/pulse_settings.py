"""The settings of `evaluate pressure`, and the deconvolution that they make of a stored capture."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from .... import units
from ....errors import InputError, SignalError
from ...engine.captured import captures, record_of
from ...method import Option
from ...run import Run
from ...signals.deconvolution import Deconvolution, within
from ...signals.waveform import Waveform
from .calibration_curve import CalibrationCurve
from .pulse_choices import WORST_U, chosen_lowpass, chosen_phase, trusted_band
from .pulse_inputs import FORMAT, signal_chain

FEWEST_SAMPLES, MOST_SAMPLES = 50, 1_000_000
OPTIONS = {
    "calibration": Option("none"),
    "preamplifier": Option("none"),
    "connector_capacitance": Option(0.0, unit="F", bounds=(0, 1e-7)),
    "channel": Option("only"),
    "phase": Option("chosen", choices=("chosen", "auto", "measured", "minimum")),
    "band": Option("chosen"),
    "lowpass": Option("chosen"),
    "window": Option("all"),
    "extra_gain": Option(1.0, unit="", bounds=(-1e6, 1e6)),
    "clipping": Option("refuse", choices=("refuse", "ignore")),
}
READ_ONCE = ("calibration", "preamplifier", "connector_capacitance", "channel")  # They decide what the run holds.
# What sonocal chooses, each with the first release's default, which that release's runs keep.
CHOICES = {"band": "calibrated", "lowpass": "none", "phase": "auto"}

_RANGE = re.compile(r"\s*(?:,|;|:|\.\.|\bto\b|(?<=[^\seE,;:.])\s*-)\s*")


def deconvolution_of(run: Run, settings: Mapping[str, Any]) -> tuple[Deconvolution, dict[str, str]]:
    """Give the deconvolution, and the reason for each of its `CHOICES` that was left to sonocal."""
    if FORMAT not in run.start:
        settings = {**settings, **{key: former for key, former in CHOICES.items() if settings[key] == "chosen"}}
    for key in READ_ONCE:
        if settings[key] != run.start["settings"].get(key, OPTIONS[key].default):
            raise InputError(f"{key} was fixed when this run was stored. Evaluate the capture again to change it.")
    curve = whole = CalibrationCurve.from_dict(run.start["calibration"])
    reasons = {}
    if settings["phase"] == "measured" and curve.phase is None:
        raise InputError("phase=measured: the calibration has no phase. Use phase=minimum.")
    if settings["band"] == "chosen":
        curve = within(whole, trusted_band(whole))
        beyond = f"Beyond it the calibration's standard uncertainty is over {100 * WORST_U:.0f} %"
        reasons["band"] = "It is the whole calibration" if curve.band == whole.band else beyond
    elif settings["band"] != "calibrated":
        curve = within(curve, _range("band", settings["band"], "Hz"))
    record = _record(run, settings)
    if 0.5 / record.dt <= curve.band[0]:
        raise InputError(
            f"{run.start['source']['file']} has a sample every {units.show(record.dt, 's')}, too few for a "
            f"calibration that begins at {units.show(curve.band[0], 'Hz')}. Check its unit of time."
        )
    minimum = settings["phase"] == "minimum" or curve.phase is None
    found = Deconvolution(record, curve, minimum, None)
    if settings["lowpass"] == "chosen":
        corner, reasons["lowpass"] = chosen_lowpass(found, whole)
    else:
        corner = _lowpass(settings["lowpass"], curve)
    found = replace(found, lowpass=corner)
    if settings["phase"] == "chosen":
        minimum, reasons["phase"] = chosen_phase(found)
    return replace(found, minimum=minimum), reasons


def no_pulse(name: str) -> SignalError:
    return SignalError(f"{name} holds no pulse that stands out of its noise. Check the channel and the window.")


def _record(run: Run, settings: Mapping[str, Any]) -> Waveform:
    row = next(captures(run))
    record, kept = record_of(row), slice(0, None)
    if settings["window"] != "all":
        kept = slice(*map(record.index, _range("window", settings["window"], "s")))
    volts = record.volts[kept]
    if not FEWEST_SAMPLES <= len(volts) <= MOST_SAMPLES:
        first, last = (units.show(record.t0 + record.dt * at, "s") for at in (0, len(record.volts) - 1))
        raise InputError(
            f"{row['file']} gives {len(volts):,} samples, where {FEWEST_SAMPLES} to {MOST_SAMPLES:,} are needed. "
            f"Choose them with window=START,STOP, between {first} and {last}."
        )
    if settings["clipping"] == "refuse" and np.any(row["clipped"][kept]):
        raise SignalError(
            f"{row['file']} is clipped, so its peaks would read low. Capture it on a wider range. "
            "If `sonocal inspect --plot` shows that it is not, set clipping=ignore."
        )
    if abs(settings["extra_gain"]) < 1e-6:
        raise InputError("extra_gain cannot be 0.")
    if not np.ptp(volts):
        raise no_pulse(row["file"])
    gain = settings["extra_gain"] * signal_chain(run).value
    return Waveform(volts / gain, record.t0 + record.dt * kept.start, record.dt)


def _range(key: str, given: Any, unit: str) -> tuple[float, float]:
    """Read "1MHz,60MHz", "1-60 MHz" or a pair of numbers."""
    ends = list(given) if isinstance(given, list | tuple) else _RANGE.split(str(given)[:200], maxsplit=1)
    try:
        if len(ends) != 2:
            raise InputError(f"Give its two ends, such as {'1MHz,20MHz' if unit == 'Hz' else '10us,15us'}.")
        if isinstance(ends[0], str) and not units.split(ends[0])[1]:
            ends[0] += units.split(str(ends[1]))[1]
        low, high = (units.quantity(end, unit) for end in ends)
        if not low < high:
            raise InputError("Its first end must be below its second.")
    except InputError as error:
        raise InputError(f"{key}={given}: {error}") from None
    return low, high


def _lowpass(given: Any, curve: CalibrationCurve) -> float | None:
    if given in (None, "none"):
        return None
    try:
        if (corner := units.quantity(given, "Hz")) <= curve.band[0]:
            raise InputError("It must be above the start of the band. Write it with its unit, such as 100MHz.")
    except InputError as error:
        raise InputError(f"lowpass={given}: {error}") from None
    return corner
