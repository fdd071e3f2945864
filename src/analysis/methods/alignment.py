"""Where an alignment ended: the signal at the peak, and the path that the sound took."""

from collections.abc import Mapping
from typing import Any

from ...units import show
from ..benches.tank import readings as tank
from ..figures import Chart, Display, Listing, Series
from ..method import Findings, Measurement, Method
from ..run import Run
from ..uncertainty.inputs import Input
from ..uncertainty.model import Model, Variable
from . import reflector_echo

VARIABLES = (
    *reflector_echo.WATER,
    Variable("voltage", "V"),
    Variable("time_of_flight", "s"),
)
_AMPLITUDE = Model(lambda voltage: voltage, VARIABLES)
_PATH = Model(lambda sound_speed, time_of_flight: sound_speed * time_of_flight, VARIABLES)
_AXES = dict.fromkeys(("x", "y", "x2", "y2", "z", "z2"), "m") | dict.fromkeys(("a", "b", "a2", "b2"), "rad")


def analyse(run: Run, settings: Mapping[str, Any]) -> Findings:
    findings = Findings()
    for point in run.finished:
        frequency = point["frequency"]
        peak = tank.Readings.of(run.rows(frequency=frequency), settings)
        row = peak.rows[-1]
        item = run.start["item"] if row["step"] == "hydrophone" else row["transducer"]
        inputs = {
            "frequency": Input(frequency),
            "water_temperature": tank.water_temperature(run, peak.rows),
            "sound_speed": tank.method_term(run, "sound_speed"),
            "voltage": tank.voltage(run, row["step"], peak.voltage),
            "time_of_flight": tank.fitted_time_of_flight(
                run, peak, f"hydrophone {item}" if row["step"] == "hydrophone" else "the transducer"
            ),
        }
        position = {axis: row[axis] for axis in _AXES if axis in row}
        findings.measurements += [
            Measurement("amplitude", "V", _AMPLITUDE, inputs, frequency, item, None, Display("mV", 1e-3), position),
            Measurement("path_length", "m", _PATH, inputs, frequency, item, None, Display("mm", 1e-3), position),
        ]
        places: list[str | float] = [show(value, _AXES[axis], 4) for axis, value in position.items()]
        findings.listings.append(Listing("Where the peak is", list(position), [places]))
        probes = [1e3 * probe["amplitude"] for probe in run.rows("search")]
        search = Series("", [float(n + 1) for n in range(len(probes))], probes, "points")
        findings.charts += [Chart("The search", "Capture", "Amplitude (mV)", [search]), peak.chart()]
    return findings


METHOD = Method("Alignment", analyse, VARIABLES, tank.BURST_OPTIONS)
