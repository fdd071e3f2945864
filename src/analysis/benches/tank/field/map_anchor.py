"""An anchor that need not be at the focus, where alone a pulse's start gives the distance well."""

from dataclasses import replace

from ....run import Run
from .grid import TIMING
from .records import ANCHOR, PICKUP, Field


def timed_field(run: Run) -> tuple[Field, float]:
    """Give a run's field, and how far its anchor lies beyond the place that was timed: the focus, if that was found."""
    field = Field.of(run)
    if not (timing := run.rows(TIMING)):
        return field, 0.0
    timed = Field.of(replace(run, streams=run.streams | {ANCHOR: [{**field.anchor[0], **timing[0]}]}))
    inputs = field.inputs | {"time_of_flight": timed.inputs["time_of_flight"]}
    distance = timed.distance_of(field.anchor[0])
    return replace(field, inputs=inputs, distance=distance), distance - timed.distance


def pickup_warnings(field: Field, nearest: float) -> list[str]:
    """Warn if sound comes to a place so near while the drive lasts, and the drive's pickup was not recorded."""
    cycles = int(nearest * field.frequency / field.speed)
    if field.run.rows(PICKUP) or not field.source["drive"] or cycles >= field.source["sent"]:
        return []
    return [
        "The sound arrives before the drive is over, and what the cable picks up of the drive is not taken out. "
        f"Send at most {max(cycles, 1)} cycles to keep them apart."
    ]
