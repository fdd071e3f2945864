"""The readings of the hydrophone tank as inputs: what its methods share."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from statistics import fmean
from typing import Any

import numpy as np

from ....errors import SignalError
from ....units import show
from ...across_runs.inherited import inherited
from ...engine.specifications import channel_gain, thermometer_offset, tolerance_of, value_of
from ...figures import Chart, Listing, Series
from ...method import Option
from ...run import Row, Run, waveform
from ...signals.burst import LEAST_SNR, SETTLE_CYCLES, Burst, measure_burst, require_sound
from ...signals.onset import onset_time
from ...uncertainty.inputs import Influence, Input, Term

BURST_OPTIONS = {
    "settle_cycles": Option(SETTLE_CYCLES, unit="", bounds=(1, 1000)),
    "least_snr": Option(LEAST_SNR, unit="", bounds=(0, 200)),
}
_UNSTEADY = 0.01
_UNSEEN = Burst(1.0, 0.0, 0.0, 0.0, math.inf, 0.0, clipped=False)


def monitor_of(rows: Sequence[Row]) -> str | None:
    return next((name for name in ("current", "voltage") if rows and name in rows[0]), None)


def bursts(rows: Sequence[Row], trace: str, settings: Mapping[str, Any]) -> list[Burst]:
    """Measure one trace of each row. One that is clipped or too noisy is an error, never a number."""
    measured = []
    shown = {frequency: show(frequency, "Hz") for frequency in {row["frequency"] for row in rows}}
    for row in rows:
        what = f"The {trace} of {row['step']} reading {row['repeat']} at {shown[row['frequency']]}"
        try:
            burst = measure_burst(
                waveform(row, trace), row["frequency"], row["cycles"], settle_cycles=settings["settle_cycles"]
            )
        except SignalError as error:
            raise SignalError(f"{what}: {error}") from None
        measured.append(require_sound(burst, what, settings["least_snr"]))
    return measured


@dataclass(frozen=True)
class Readings:
    """The repeats of one step at one frequency: each a received burst, with the drive that sent it.

    `monitor` names the trace that shows the drive: "current", "voltage", or None. With none, each of the `currents`
    has an amplitude of 1 and begins at the trigger.
    """

    rows: Sequence[Row]
    signals: list[Burst]
    currents: list[Burst]
    monitor: str | None = "current"

    @classmethod
    def of(cls, rows: Sequence[Row], settings: Mapping[str, Any]) -> "Readings":
        signals, monitor = bursts(rows, "signal", settings), monitor_of(rows)
        return cls(rows, signals, bursts(rows, monitor, settings) if monitor else [_UNSEEN] * len(rows), monitor)

    @property
    def transfers(self) -> list[float]:
        """Each signal over its current, in which a drifting drive does not show."""
        return [s.amplitude / c.amplitude for s, c in zip(self.signals, self.currents, strict=True)]

    @property
    def current(self) -> float:
        """In volts from the probe."""
        return fmean(burst.amplitude for burst in self.currents)

    @property
    def voltage(self) -> float:
        """At the mean current."""
        return fmean(self.transfers) * self.current

    @property
    def time_of_flight(self) -> float:
        return fmean(s.arrival - c.arrival for s, c in zip(self.signals, self.currents, strict=True))

    @property
    def snr(self) -> float:
        return min(burst.snr for burst in self.signals)

    def warnings(self) -> list[str]:
        slope = fmean(burst.slope for burst in self.signals)
        if abs(slope) < _UNSTEADY:
            return []
        row = self.rows[0]
        return [
            f"{show(row['frequency'], 'Hz')}: the {row['step']} signal changes by {100 * slope:+.1f} % across its "
            "steady part. Look for a stray echo, or raise settle_cycles."
        ]

    def chart(self) -> Chart:
        row, burst = self.rows[0], self.signals[0]
        trace = waveform(row, "signal")
        return Chart(
            f"The first {row['step']} reading at {show(row['frequency'], 'Hz')}",
            "Time after the trigger (us)",
            "Signal (mV)",
            [Series("", np.round(trace.times * 1e6, 5).tolist(), np.round(trace.volts * 1e3, 4).tolist())],
            marks={"arrival": burst.arrival * 1e6, "steady from": burst.start * 1e6, "to": burst.stop * 1e6},
        )


def voltage(run: Run, channel: str, volts: float) -> Input:
    return Input(volts, (channel_gain(run, channel),))


def current(run: Run, volts: float, *more: Term) -> Input:
    """A current, from the probe's voltage. Every current shares the errors of the probe and of its channel."""
    probe = value_of(run, "current_probe", "sensitivity")
    assert probe.value is not None
    own = (Term(term.influence, -term.size(probe.value) / probe.value, relative=True) for term in probe.terms)
    return Input(volts / probe.value, (channel_gain(run, "current"), *own, *more))


def preamplifier_gain(run: Run) -> Input:
    """With no preamplifier in the profile, the result is that of the hydrophone with whatever follows it."""
    return value_of(run, "preamplifier", "gain") if run.section().has("preamplifier") else Input(1.0, exact=True)


def time_of_flight(run: Run, readings: Readings, receiver: str) -> Input:
    """Its error is the oscilloscope's, and how far a burst's apparent start lags its true one at that receiver."""
    row = readings.rows[0]
    onset = run.section("method", "arrival_cycles")
    lag = Influence(
        run.influence("transducers", row["transducer"], aspect=f"apparent start at {receiver} of bursts"),
        onset.text("distribution"),
    )
    terms = [Term(lag, onset.number("u") / row["frequency"]), tolerance_of(run, "scope", "timebase")]
    if readings.monitor is None:
        terms.append(tolerance_of(run, "method", "trigger_delay"))
    return Input(readings.time_of_flight, tuple(terms))


def fitted_time_of_flight(run: Run, readings: Readings, receiver: str) -> Input:
    """That of the first reading with the ring-up fitted out, for a result that rests on the distance."""
    row = readings.rows[0]
    heard = onset_time(waveform(row, "signal"), row["frequency"], readings.signals[0], echo=row["step"] == "echo")
    monitor = readings.monitor
    sent = onset_time(waveform(row, monitor), row["frequency"], readings.currents[0]) if monitor else 0.0
    return replace(time_of_flight(run, readings, receiver), value=heard - sent)


def water_temperature(run: Run, rows: Sequence[Row]) -> Input:
    """The middle of the readings' range. A water that drifted adds that range as a rectangular term."""
    low, high = min(row["water_temperature"] for row in rows), max(row["water_temperature"] for row in rows)
    drift = Influence(f"water's drift at {show(rows[0]['frequency'], 'Hz')} in run {run.uid}", "rectangular")
    return Input((low + high) / 2, (thermometer_offset(run), Term(drift, (high - low) / 2 / 3**0.5)))


def method_term(run: Run, name: str) -> Input:
    """An input that the model computes, with the error that the profile allows its formula."""
    return Input(terms=(tolerance_of(run, "method", name),))


def effective_area(run: Run, transducer: str, frequency: float) -> Input:
    """A scan's, if the run names one, and otherwise the profile's."""
    for scan in _scans(run, "effective_area", transducer):
        if math.isclose(scan["frequency"], frequency):
            return inherited(scan)
    described = run.section("transducers", transducer)
    influence = run.influence("transducers", transducer, aspect="effective area")
    if described.has("assumed_area"):
        return described.stated("assumed_area", influence)
    if described.has("broadband"):
        return described.section("broadband").stated("area", influence)
    entry = min(described.sections("areas"), key=lambda entry: abs(entry.number("frequency") - frequency))
    aspect = f"effective area at {show(frequency, 'Hz')}"
    return entry.stated("area", run.influence("transducers", transducer, aspect=aspect))


def hydrophone_radius(run: Run, hydrophone: str, frequency: float) -> Input:
    """That of the scan nearest in frequency, if the run names any, and otherwise the profile's."""
    if scans := _scans(run, "hydrophone_radius", hydrophone):
        return inherited(min(scans, key=lambda scan: abs(scan["frequency"] - frequency)))
    return value_of(run, "hydrophones", hydrophone, "radius", aspect="effective radius")


def scans_used(run: Run) -> list[Listing]:
    """Say which inputs came from scans, and by which rule."""
    rows: list[list[str | float]] = [
        [scan["quantity"], scan["item"], show(scan["frequency"], "Hz"), scan["plan"], scan["rule"], scan["run"][:8]]
        for scan in run.start.get("scans", [])
    ]
    return [Listing("Inputs from scans", ["Input", "Of", "Frequency", "Plan", "Rule", "Run"], rows)] * bool(rows)


def _scans(run: Run, quantity: str, item: str) -> list[Row]:
    return [scan for scan in run.start.get("scans", []) if (scan["quantity"], scan["item"]) == (quantity, item)]
