"""The voltages, currents and times of flight of reciprocity, from the captures that a lab's table lists."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ....errors import InputError, SignalError
from ...engine.captured import captures, record_of
from ...engine.tabulated import cell
from ...figures import Chart, Listing, Series
from ...method import Findings
from ...run import Row, Run
from ...signals.burst import Burst, arrival_time, measure_burst, require_sound
from ...signals.thinning import thinned
from ...signals.waveform import Waveform
from ...uncertainty.model import Variable
from ...values import Array

# What each capture gives. The longer names come first, for the patterns made of them.
ROLES = {
    "hydrophone_drive": "drive_ratio",
    "hydrophone": "hydrophone_voltage",
    "echo": "echo_voltage",
    "drive": "drive_current",
    "short": "short_current",
}
BESIDE = (Variable("current_probe", "V/A"), Variable("cycles", bounds=(1, 1e6)))  # Columns that only captures need.
_UNSTEADY = 0.01
_PATHS_AGREE = 0.1


@dataclass(frozen=True)
class _Measured:
    capture: Row
    burst: Burst
    value: float  # In V or A.

    @property
    def name(self) -> str:
        return _name(self.capture)


def with_measured_captures(run: Run, settings: Mapping[str, Any], findings: Findings) -> Run:
    """Give the run with its captures' readings filled into its rows, and add what was measured to `findings`."""
    kept = {capture["number"]: capture for capture in captures(run)}
    if not kept:
        return run
    rows: list[Row] = []
    listed: list[list[str | float]] = []
    heard: Counter[tuple[str, str]] = Counter()
    for row in run.rows():
        place = f"{row['file']}, line {row['line']}"
        named = {role: kept[number] for role in ROLES if (number := row.get(f"{role}_capture"))}
        try:
            measured = _measure(row, named, settings) if named else {}
        except (InputError, SignalError) as error:
            raise type(error)(f"{place}: {error}") from None
        rows.append({**row, **_readings(row, measured)})
        findings.warnings += [f"{place}: {warning}" for warning in _doubts(rows[-1], measured)]
        received = [role for role in ("echo", "hydrophone") if role in measured]
        findings.charts = findings.charts or [_chart(role, measured[role]) for role in received]
        heard.update(
            (m.capture["sha256"], m.capture["channel"]) for role, m in measured.items() if role == "hydrophone"
        )
        listed += [_listed(row, role, one) for role, one in measured.items()]
    if max(heard.values(), default=0) > 1:
        findings.warnings.append("A hydrophone's capture stands in several rows, which are then no true repeats.")
    columns = ["Capture", "Line", "As", "Amplitude", "Arrival (us)", "SNR (dB)", "SHA-256"]
    findings.listings.append(Listing("Captures", columns, listed))
    return replace(run, streams={**run.streams, "primary": rows})


def _name(capture: Row) -> str:
    return f"{capture['file']}:{capture['channel']}"


def _measure(row: Row, named: Mapping[str, Row], settings: Mapping[str, Any]) -> dict[str, _Measured]:
    frequency = cell(row, "frequency")
    if frequency is None or "drive" not in named:
        raise InputError("A row with captures needs its frequency, and the drive current's capture in drive_file.")
    measured: dict[str, _Measured] = {}
    cycles = cell(row, "cycles")
    for role in ("drive", "hydrophone_drive", "short", "echo", "hydrophone"):
        if (capture := named.get(role)) is None:
            continue
        record, size, what = record_of(capture), 1.0, f"The {role.replace('_', ' ')} in {_name(capture)}"
        received = ROLES[role].endswith("voltage")
        if not received and capture["unit"] == "V":
            if (probe := cell(row, "current_probe")) is None:
                raise InputError(f'{_name(capture)} is a current in volts. Add the column "current_probe (V/A)".')
            size = 1 / probe
        try:
            cycles = cycles or _length(record, frequency)
            if received:
                record = _after(record, _sender(measured, role).arrival + cycles / frequency, frequency)
            burst = measure_burst(record, frequency, cycles, settle_cycles=settings["settle_cycles"])
        except SignalError as error:
            raise SignalError(f"{what}: {error}") from None
        measured[role] = _Measured(capture, require_sound(burst, what, settings["least_snr"]), burst.amplitude * size)
    return measured


def _sender(measured: Mapping[str, _Measured], role: str) -> Burst:
    return measured.get(f"{role}_drive", measured["drive"]).burst


def _envelope(record: Waveform, frequency: float) -> tuple[Array, int]:
    """Give the amplitude of each cycle, and the samples in one."""
    width = max(2, round(min(1 / (frequency * record.dt), len(record.volts) + 1)))
    cycles = record.volts[: len(record.volts) // width * width].reshape(-1, width)
    return np.sqrt(2) * cycles.std(axis=1), width


def _length(drive: Waveform, frequency: float) -> float:
    """Count the drive's cycles, up to where it falls to half."""
    start = drive.index(arrival_time(drive, frequency))
    amplitudes, width = _envelope(replace(drive, volts=drive.volts[start:]), frequency)
    strong = np.append(amplitudes > amplitudes.max(initial=0) / 2, False)
    first = int(np.argmax(strong))
    # The last of them may be a part of a cycle, or the start of the ringing.
    return max(1.0, (first + int(np.argmin(strong[first:])) - 1) * width * drive.dt * frequency)


def _after(record: Waveform, time: float, frequency: float) -> Waveform:
    """Cut off the drive, which a receiver also sees and far more strongly than the sound, and then its ringing."""
    assert record.clipped is not None
    start = record.index(time)
    if start > 0:
        amplitudes, width = _envelope(replace(record, volts=record.volts[start:]), frequency)
        # The drive is over at the first cycle under a tenth of the strongest after it.
        quiet = amplitudes[:-1] < 0.1 * np.maximum.accumulate(amplitudes[::-1])[::-1][1:]
        if not quiet.any():
            raise SignalError(
                "No burst arrives after the drive has died away. Every capture's times must count from the trigger."
            )
        start += width * int(np.argmax(quiet))
    return Waveform(record.volts[start:], record.t0 + start * record.dt, record.dt, record.clipped[start:])


def _readings(row: Row, measured: Mapping[str, _Measured]) -> dict[str, float]:
    values = {ROLES[role]: one.value for role, one in measured.items()}
    if "drive_ratio" in values:
        values["drive_ratio"] /= values["drive_current"]
    # A path that the table states is the lab's own choice, and serves the hydrophone too.
    if cell(row, "path_length") is None and cell(row, "time_of_flight") is None:
        for role, key in (("echo", "time_of_flight"), ("hydrophone", "hydrophone_time_of_flight")):
            if role in measured and cell(row, key) is None:
                values[key] = measured[role].burst.arrival - _sender(measured, role).arrival
    return values


def _doubts(row: Row, measured: Mapping[str, _Measured]) -> list[str]:
    doubts = [
        f"{one.name} changes by {100 * one.burst.slope:+.1f} % across its steady part. "
        "Look for a stray echo, or raise settle_cycles."
        for one in measured.values()
        if abs(one.burst.slope) > _UNSTEADY
    ]
    echo, hydrophone = cell(row, "time_of_flight"), cell(row, "hydrophone_time_of_flight")
    if measured and echo and hydrophone and abs(hydrophone / echo - 1) > _PATHS_AGREE:
        doubts.append(
            f"the echo takes {echo * 1e6:.4g} us, but the sound takes {hydrophone * 1e6:.4g} us to the hydrophone. "
            "Check that every capture's times count from the trigger."
        )
    return doubts


def _listed(row: Row, role: str, one: _Measured) -> list[str | float]:
    amplitude = f"{one.value:.5g} {'V' if ROLES[role].endswith('voltage') else 'A'}"
    figures = [amplitude, f"{one.burst.arrival * 1e6:.2f}", f"{one.burst.snr:.0f}", one.capture["sha256"][:12]]
    return [one.name, str(row["line"]), role.replace("_", " "), *figures]


def _chart(role: str, one: _Measured) -> Chart:
    record, burst = record_of(one.capture), one.burst
    kept = thinned(record.volts)
    times, volts = np.round((record.t0 + record.dt * kept) * 1e6, 5), np.round(record.volts[kept] * 1e3, 4)
    marks = {"arrival": burst.arrival * 1e6, "steady from": burst.start * 1e6, "to": burst.stop * 1e6}
    series = [Series("", times.tolist(), volts.tolist())]
    return Chart(f"The {role} in {one.name}", "Time after the trigger (us)", "Signal (mV)", series, marks)
