"""Ultrasonic power from a balance's own log of a switch-on."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ...errors import SignalError
from ..benches.balance import model
from ..benches.balance.captures import FIT_OPTIONS, degree, fit_terms
from ..benches.balance.fit_display import FIT_COLUMNS, capture_charts, fit_cells, fit_details
from ..figures import Listing
from ..method import Findings, Measurement, Method
from ..run import Run
from ..signals.markers import Capture, exposures
from ..signals.switch_on import extrapolate
from ..uncertainty.inputs import Influence, Input, Term


def analyse(run: Run, settings: Mapping[str, Any]) -> Findings:
    name, resolution = run.start["source"]["file"], run.start["readability"]
    times, masses = (np.array([row[key] for row in run.rows()], dtype=float) for key in ("elapsed", "mass"))
    where = name
    try:
        captures, fits = exposures(Capture(times, masses, resolution)), []
        for number, capture in enumerate(captures, 1):
            where = f"{name}, exposure {number}" if len(captures) > 1 else name
            fits.append(extrapolate(capture, degree(settings)))
    except SignalError as error:
        raise SignalError(f"{where}: {error}") from None
    findings = Findings(charts=capture_charts(captures[0], fits[0]))
    rows: list[list[str | float]] = []
    frequency = run.start.get("settings", {}).get("frequency") or None
    # A steady reading is off by up to half of the last digit, however often it is taken, and a step has two ends.
    digit = Term(Influence(f"last digit of the balance in run {run.uid}", "triangular"), resolution / math.sqrt(6))
    for number, fit in enumerate(fits, 1):
        inputs = {
            "mass": Input(fit.mass, (*fit_terms(fit, f"exposure {number} in run {run.uid}"), digit)),
            "temperature_coefficient": model.USUAL_TEMPERATURE_COEFFICIENT,
        }
        place = frequency, None, f"exposure {number}" if len(fits) > 1 else None
        findings.measurements.append(
            Measurement("power", "W", model.POWER_AS_DRIVEN, inputs, *place, model.MILLIWATTS, fit_details(fit), name)
        )
        rows.append([f"{fit.instant:.1f}", *fit_cells(fit)])
    findings.listings.append(Listing("The fit", ["On at, s", *FIT_COLUMNS], rows))
    findings.warnings.append("A log does not tell the balance's own accuracy, so U leaves that out.")
    return findings


METHOD = Method("Ultrasonic power from a balance's log", analyse, model.VARIABLES, FIT_OPTIONS)
