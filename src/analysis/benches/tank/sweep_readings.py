"""A hydrophone's response over many frequencies at one place, whether bursts or a network analyser measured it."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...method import Option
from ...run import Row, Run, waveform
from ...signals.burst import Burst
from . import readings as tank
from .swept_spectra import by_spectrometry
from .visit import Visit, grouped

OPTIONS = {**tank.BURST_OPTIONS, "gate": Option(None, unit="s", bounds=(1e-7, 1e-2))}
_MOST_WARNINGS = 3


def read_visit(run: Run, station: int, visit: int, settings: Mapping[str, Any]) -> Visit:
    rows, planned = run.rows(station=station, visit=visit), run.start["stations"][station]
    return (by_spectrometry if run.start["technique"] == "tds" else by_bursts)(run, rows, planned, settings)


def by_bursts(run: Run, rows: Sequence[Row], planned: Mapping[str, Any], settings: Mapping[str, Any]) -> Visit:
    heard = {f: tank.Readings.of(group, settings) for f, group in grouped(rows, "frequency").items()}
    pilot, wanted, name = heard[planned["pilot"]], [heard[f] for f in planned["frequencies"]], rows[0]["hydrophone"]
    flights = [signal.arrival - current.arrival for signal, current in zip(pilot.signals, pilot.currents, strict=True)]
    monitor = pilot.monitor
    responses = [
        [
            _phasor(row, "signal", signal, flight) / (_phasor(row, monitor, current, 0.0) if monitor else 1)
            for row, signal, current, flight in zip(each.rows, each.signals, each.currents, flights, strict=True)
        ]
        for each in wanted
    ]
    return Visit(
        name,
        rows,
        np.array(responses).T,
        tank.time_of_flight(run, pilot, f"hydrophone {name}"),
        min(each.snr for each in wanted),
        [warning for each in wanted for warning in each.warnings()][:_MOST_WARNINGS],
        [wanted[0].chart()],
        currents=[each.current for each in wanted],
    )


def _phasor(row: Row, name: str, burst: Burst, delay: float) -> complex:
    """Give a burst's amplitude with its phase at `delay` after the trigger."""
    trace = waveform(row, name)
    steady = slice(trace.index(burst.start), trace.index(burst.stop))
    turned = trace.volts[steady] @ np.exp(-2j * np.pi * row["frequency"] * (trace.times[steady] - delay))
    return complex(burst.amplitude * turned / abs(turned))
