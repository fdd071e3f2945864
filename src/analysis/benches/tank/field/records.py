"""What a run in a field holds: its source, and the anchor, whose repeats give its level and its distance."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from statistics import fmean
from typing import Any

import numpy as np
import scipy

from .....errors import SignalError
from ....engine.specifications import tolerance_of
from ....figures import Display
from ....method import Measurement
from ....physics import water
from ....run import Row, Run, waveform
from ....signals.pulse_level import level, low_passed, onset
from ....signals.waveform import Waveform
from ....uncertainty.inputs import Influence, Input, Term, type_a
from ....uncertainty.model import Model, Variable
from .. import readings as tank
from ..scan_readings import axis_name, scale

ANCHOR, PICKUP = "anchor", "pickup"
MILLIMETRES, MEGAPASCALS = Display("mm", 1e-3), Display("MPa", 1e6)
_DRIFT, _MOST_DRIFT = 0.5 / 3600, 3.0  # Kelvin a second, and in all.

VARIABLES = (
    Variable("frequency", "Hz", exact=True),
    Variable("water_temperature", "degC", bounds=water.TEMPERATURES),
    Variable("sound_speed", "m/s", water.sound_speed, bounds=(1300, 1700)),
    Variable("density", "kg/m3", water.density, formula_limit=0.001, bounds=(900, 1100)),
    Variable("time_of_flight", "s"),
    *map(scale, ("x2", "y2", "z")),
    # From the anchor, as the axis reports it.
    Variable("travel", "m", bounds=(-10, 10)),
    Variable(
        "distance",
        "m",
        lambda sound_speed, time_of_flight, travel, z_scale: sound_speed * time_of_flight + travel * z_scale,
    ),
    Variable("repeatability", default=1.0),
)
DISTANCE = Model(lambda distance: distance, VARIABLES)


def until(record: Waveform, end: float) -> Waveform:
    """An oscilloscope gives a longer record than was asked for, and what follows may be an echo."""
    kept = slice(scipy.fft.prev_fast_len(max(record.index(end), 16), real=True))
    return replace(record, volts=record.volts[kept], clipped=None if record.clipped is None else record.clipped[kept])


def signal(row: Row) -> Waveform:
    """Give a row's record, up to its `window_end`. One that is clipped is an error, never a number."""
    record = until(waveform(row, "signal"), row["window_end"])
    if record.clipped is not None and record.clipped.any():
        raise SignalError("A record of the field is clipped. Lower the drive.")
    return record


def _water_temperature(run: Run, rows: Sequence[Row]) -> Input:
    """The water may have drifted since a person last read it."""
    read, age = tank.water_temperature(run, rows), max(row.get("reading_age", 0.0) for row in rows)
    since = Influence(f"water's drift since it was read in run {run.uid}", "rectangular")
    return replace(read, terms=(*read.terms, Term(since, min(_DRIFT * age, _MOST_DRIFT) / 3**0.5)))


@dataclass(frozen=True)
class Field:
    """A run in a field. `inputs` are those of `VARIABLES` that all its quantities share.

    `levels` are those of the anchor's repeats, and `distance` is the anchor's from the centre of the face.
    """

    run: Run
    anchor: Sequence[Row]
    levels: list[float]
    inputs: dict[str, Input]
    speed: float
    distance: float

    @classmethod
    def of(cls, run: Run) -> "Field":
        rows, frequency = run.rows(ANCHOR), run.start["field"]["frequency"]
        records = [signal(row) for row in rows]
        levels = [level(record, frequency).value for record in records]
        flight = fmean(onset(record, frequency) for record in records)
        lag = run.section("method", "arrival_cycles")
        aspect = f"apparent start at hydrophone {run.start['hydrophone']} of bursts"
        start = Influence(run.influence("transducers", run.start["item"], aspect=aspect), lag.text("distribution"))
        timing = tolerance_of(run, "scope", "timebase"), tolerance_of(run, "method", "trigger_delay")
        inputs = {
            "frequency": Input(frequency),
            "water_temperature": _water_temperature(
                run, [{**row, "frequency": frequency} for row in (*rows, *run.finished)]
            ),
            "sound_speed": tank.method_term(run, "sound_speed"),
            "time_of_flight": Input(flight, (Term(start, lag.number("u") / frequency), *timing)),
            "repeatability": Input(1.0, type_a(levels, f"scatter at the anchor in run {run.uid}")),
        }
        for axis in ("x2", "y2", "z"):
            name = axis_name(run, axis)
            term = tolerance_of(run, "axes", name, "accuracy", aspect=f"{name} scale")
            inputs[f"{axis}_scale"] = Input(1.0, (term,) if term.u else ())
        speed = float(water.sound_speed(inputs["water_temperature"].value))
        return cls(run, rows, levels, inputs, speed, speed * flight)

    @property
    def source(self) -> Mapping[str, Any]:
        """Its `frequency`, `drive`, `cycles` and `repetition`, and the cycles that were `sent`."""
        source: Mapping[str, Any] = self.run.start["field"]
        return source

    @property
    def frequency(self) -> float:
        return float(self.source["frequency"])

    def record(self, row: Row) -> Waveform:
        """Give a row's record, less what the cable picked up of the drive, if the run recorded that."""
        record = signal(row)
        if self._pickup is None:
            return record
        pickup, drive = self._pickup
        picked_up = np.interp(record.times, pickup.times, pickup.volts, left=0, right=0)
        return replace(record, volts=record.volts - picked_up * (row["drive"] / drive if drive else 1))

    @cached_property
    def _pickup(self) -> tuple[Waveform, float] | None:
        return next(
            ((low_passed(signal(row), 5 * self.frequency), row["drive"]) for row in self.run.rows(PICKUP)), None
        )

    def distance_of(self, row: Row) -> float:
        return float(self.distance + row["gap"] - self.anchor[0]["gap"])

    def from_the_distance(self, slope: float) -> tuple[Term, ...]:
        """Give the terms of a value that is stated for a distance, and that has this slope along the beam."""
        flight = self.inputs["time_of_flight"]
        return tuple(Term(t.influence, -slope * self.speed * t.size(flight.value or 0.0)) for t in flight.terms)

    def across(self, row: Row) -> complex:
        """Give a row's sideways position, as x + jy."""
        return complex(row[axis_name(self.run, "x2")], row[axis_name(self.run, "y2")])

    def measurement(
        self,
        quantity: str,
        unit: str,
        model: Model,
        inputs: Mapping[str, Input],
        display: Display | None = None,
        channel: str | None = None,
        /,
        **more: Any,
    ) -> Measurement:
        """`inputs` are added to the field's own, and `more` to the point's details."""
        details = {name: self.source[name] for name in ("drive", "cycles", "repetition")}
        details |= {"hydrophone": self.run.start["hydrophone"], **more}
        item, given = self.run.start["item"], self.inputs | dict(inputs)
        return Measurement(quantity, unit, model, given, self.frequency, item, channel, display, details)
