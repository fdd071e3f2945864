"""The readings of a scan in the tank as inputs: what the three scans share."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ....errors import SignalError
from ...engine.specifications import tolerance_of
from ...figures import Display
from ...method import Measurement
from ...physics import water
from ...run import Row, Run, waveform
from ...signals.burst import sine_fit
from ...signals.waveform import Waveform
from ...uncertainty.inputs import Input
from ...uncertainty.model import Model, Variable
from ...values import Array, Values
from . import readings as tank

ANCHOR, VISITS = "anchor", "visits"  # Streams: the burst whose time of flight fixes the distance, and the revisits.
MILLIMETRES, SQUARE_MILLIMETRES = Display("mm", 1e-3), Display("mm2", 1e-6)
_DISPLAYS = {"m": MILLIMETRES, "m2": SQUARE_MILLIMETRES}

VARIABLES = (
    Variable("frequency", "Hz", exact=True),
    Variable("water_temperature", "degC", bounds=water.TEMPERATURES),
    Variable("sound_speed", "m/s", water.sound_speed, bounds=(1300, 1700)),
    Variable("wavelength", "m", lambda sound_speed, frequency: sound_speed / frequency),
    Variable("time_of_flight", "s"),
    Variable("path_length", "m", lambda sound_speed, time_of_flight: sound_speed * time_of_flight),
    Variable("fitted_radius", "m"),
    Variable("misfit", default=1.0),
)


def scale(axis: str) -> Variable:
    """The distance that an axis truly moves, over the distance that its controller reports."""
    return Variable(f"{axis}_scale", default=1.0, bounds=(0.9, 1.1))


def averaging(ratio: Values, exponent: float) -> Values:
    """How a fitted radius follows the `ratio` by which the other disc is larger than the fit took it to be."""
    return 1 + exponent / 2 * (ratio**2 - 1)


def steady_amplitude(trace: Waveform, frequency: float, start: float, stop: float) -> tuple[float, float]:
    """Give the amplitude between two times, and the amplitude that noise alone would give."""
    steady = slice(trace.index(start), trace.index(stop))
    if trace.clipped is not None and trace.clipped[steady].any():
        raise SignalError("A point of the scan is clipped. Lower the drive.")
    amplitude, residual = sine_fit(trace.volts[steady], frequency * trace.dt)
    return amplitude, 2 * residual / math.sqrt(steady.stop - steady.start)


def reduced(stream: str, row: Row) -> Row:
    """Keep a point's amplitude, and let go of its waveform."""
    if stream not in ("primary", VISITS) or "signal" not in row:
        return row
    amplitude, noise = steady_amplitude(waveform(row, "signal"), row["frequency"], row["steady_from"], row["steady_to"])
    kept = {key: value for key, value in row.items() if not key.startswith(("signal", "steady", "time", "frequency"))}
    return kept | {"amplitude": amplitude, "noise": noise}


def axis_name(run: Run, name: str) -> str:
    """Name the axis that did the job of x2, y2 or z. Any other name stands for itself."""
    return str(run.start.get("scan_axes", {}).get(name, name))


def columns(run: Run, stream: str, *names: str) -> list[Array]:
    rows = [reduced(stream, row) for row in run.rows(stream)]
    return [np.array([row[key] for row in rows], dtype=np.float64) for key in (axis_name(run, name) for name in names)]


def thousandths(values: Array) -> Any:
    """Give metres as millimetres, or volts as millivolts, for a chart."""
    return np.round(1e3 * values, 4).tolist()


@dataclass(frozen=True)
class Scan:
    """A finished scan, with the inputs that it was made with.

    `anchor` is the reading on the beam's axis that gave `path_length`.
    """

    run: Run
    anchor: Row
    inputs: dict[str, Input]
    wavelength: float
    path_length: float

    @classmethod
    def of(cls, run: Run, settings: Mapping[str, Any], axes: Sequence[str]) -> "Scan":
        readings = tank.Readings.of(run.rows(ANCHOR), settings)
        anchor, hydrophone = readings.rows[0], run.start["hydrophone"]
        flight = tank.fitted_time_of_flight(run, readings, f"hydrophone {hydrophone}")
        inputs = {
            "frequency": Input(anchor["frequency"]),
            "water_temperature": tank.water_temperature(run, [anchor, *run.finished]),
            "sound_speed": tank.method_term(run, "sound_speed"),
            "time_of_flight": flight,
            "hydrophone_radius": tank.hydrophone_radius(run, hydrophone, anchor["frequency"]),
            "effective_area": tank.effective_area(run, anchor["transducer"], anchor["frequency"]),
        }
        for axis in axes:
            name = axis_name(run, axis)
            term = tolerance_of(run, "axes", name, "accuracy", aspect=f"{name} scale")
            inputs[f"{axis}_scale"] = Input(1.0, (term,) if term.u else ())
        speed = float(water.sound_speed(inputs["water_temperature"].value))
        return cls(run, anchor, inputs, speed / anchor["frequency"], speed * (flight.value or 0.0))

    def moved(self, axis: str, positions: Any) -> Any:
        """Give how far x2, y2, z or a tilt went from the anchor. An axis on the other carriage counts backward."""
        name = axis_name(self.run, axis)
        return (positions - self.anchor[name]) * (1 if name == axis else -1)

    def value(self, name: str) -> float:
        return float(self.inputs[name].value or 0.0)

    def relative_u(self, name: str) -> float:
        value = self.value(name)
        return math.hypot(*(term.size(value) for term in self.inputs[name].terms)) / value if value else 0.0

    @property
    def transducer_radius(self) -> float:
        """As it was known before this scan."""
        return math.sqrt(self.value("effective_area") / math.pi)

    def measurement(
        self,
        quantity: str,
        unit: str,
        model: Model,
        inputs: Mapping[str, Input],
        channel: str | None = None,
        /,
        **more: Any,
    ) -> Measurement:
        """`inputs` are added to the scan's own, and `more` to the point's details."""
        run, item = self.run, self.run.start["item"]
        kind = "hydrophones" if quantity == "hydrophone_radius" else "transducers"
        details = {"serial": run.section(kind, item).text("serial"), "virtual_lab": run.start["virtual_lab"], **more}
        frequency, display = self.anchor["frequency"], _DISPLAYS[unit]
        return Measurement(
            quantity, unit, model, self.inputs | dict(inputs), frequency, item, channel, display, details
        )
