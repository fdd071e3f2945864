"""Where a search for the focus ended."""

from collections.abc import Mapping
from typing import Any

from ...units import show
from ..benches.tank.field import records
from ..benches.tank.field.records import DISTANCE, MILLIMETRES, Field
from ..benches.tank.field.sensitivity import Sensitivity
from ..benches.tank.scan_readings import axis_name
from ..figures import Chart, Listing, Series
from ..method import Findings, Method
from ..run import Run
from ..signals.thinning import thinned
from ..uncertainty.inputs import Influence, Input, Term


def analyse(run: Run, settings: Mapping[str, Any]) -> Findings:
    if not run.finished:
        return Findings()
    field = Field.of(run)
    row, probes = field.anchor[0], run.rows()
    position = {name: row[name] for name in (axis_name(run, axis) for axis in ("x2", "y2", "z"))}
    search = Term(
        Influence(f"the search's resolution in run {run.uid}", "rectangular"), run.finished[0]["resolution"] / 3**0.5
    )
    inputs = {"travel": Input(0.0, (search,)), "z_scale": Input(1.0, exact=True)}
    point = field.measurement("focal_distance", "m", DISTANCE, inputs, MILLIMETRES, captures=len(probes), **position)
    size, unit = (
        (Sensitivity.of(field, field.frequency).value * 1e6, "MPa") if "reference" in run.start else (1e-3, "mV")
    )
    record = records.signal(row)
    kept = thinned(record.volts)
    wave = Series("", (1e6 * record.times[kept]).round(5).tolist(), (record.volts[kept] / size).tolist())
    per_volt = [probe["amplitude"] / size * (row["drive"] or 1) / (probe["drive"] or 1) for probe in probes]
    drive = f" at a drive of {show(row['drive'], 'V', 3)}" * bool(row["drive"])
    signal = f"{'Pressure, roughly' if unit == 'MPa' else 'Signal'} ({unit})"
    places: list[str | float] = [show(value, "m", 5) for value in position.values()]
    return Findings(
        [point],
        charts=[
            Chart(f"At the focus{drive}", "Time after the trigger (us)", signal, [wave], leads=True),
            Chart(
                "The search",
                "Capture",
                signal,
                [Series("", [float(n + 1) for n in range(len(probes))], per_volt, "points")],
                leads=True,
            ),
        ],
        listings=[Listing(f"Where the focus is, found{drive}", list(position), [places])],
    )


METHOD = Method("Focus", analyse, records.VARIABLES)
