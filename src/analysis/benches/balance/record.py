"""What a run on the balance holds, whichever of its plans made it."""

from collections.abc import Sequence

import numpy as np

from ...method import Findings
from ...run import Row, Run
from ...values import Array

# The kinds of readings. The kind that a plan is about is in the stream "primary", and each other in its own.
CAPTURES, SWEEPS, WEIGHINGS, METER_READINGS = "captures", "sweeps", "weighings", "meter_readings"
SAMPLES, CONDITIONS = "balance", "conditions"
AMBIENT = {
    "air_temperature": "the air's temperature",
    "humidity": "the air's humidity",
    "pressure": "the air's pressure",
    "oxygen": "the oxygen in the water",
}


def readings(run: Run, kind: str, **equal: object) -> list[Row]:
    return run.rows("primary" if run.start["primary"] == kind else kind, **equal)


def finished(run: Run, procedure: str) -> list[int]:
    """Give the number of each series of readings that a procedure has finished."""
    return [row["series"] for row in run.finished if row["procedure"] == procedure]


def samples(run: Run, rows: Sequence[Row]) -> list[tuple[Array, Array]]:
    """Give the times and the masses that the balance sent between each row's `began` and `ended`."""
    stream = run.rows(SAMPLES)
    times, masses = (np.array([row[f"{SAMPLES}_{key}"] for row in stream], dtype=float) for key in ("time", "mass"))
    parts = ((times >= row["began"]) & (times <= row["ended"]) for row in rows)
    return [(times[part], masses[part]) for part in parts]


def note_conditions(findings: Findings, run: Run) -> None:
    """Warn of each condition that was not checked."""
    checked = {row["condition"] for row in run.rows(CONDITIONS)}
    if run.finished and (unchecked := [what for name, what in AMBIENT.items() if name not in checked]):
        findings.warnings.append(
            f"These conditions were not checked: {', '.join(unchecked)}. The profile has no instrument for them, or "
            "nobody has read it lately."
        )
