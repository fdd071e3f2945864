"""What a run of `evaluate pressure` keeps of other runs: inputs with their influences, as plain data."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ...run import Run
from ...uncertainty.inputs import Influence, Input, Term
from .calibration_curve import CalibrationCurve
from .reference_curve import Curve, Reference

# Keys of the start document. The first release's runs have none of them.
FORMAT, CONDITIONS, INFLUENCES = "pressure_format", "conditions", "calibration_inputs"


def as_data(known: Input) -> dict[str, Any]:
    sizes = ((term.influence, term.size(known.value or 0.0)) for term in known.terms)
    terms = [
        {"id": each.id, "distribution": each.distribution, "dof": each.dof if each.dof < math.inf else None, "u": size}
        for each, size in sizes
    ]
    return {"value": known.value, "terms": terms}


def as_input(data: Mapping[str, Any]) -> Input:
    """What was scatter in the earlier run is type B in this one."""
    terms = (Term(Influence(t["id"], t["distribution"], t["dof"] or math.inf), t["u"]) for t in data["terms"])
    return Input(data["value"], tuple(terms), exact=not data["terms"])


def conditions_of(run: Run) -> dict[str, Input]:
    """Give what the capture's own run knew: its bench's gains, and perhaps its distance, timing and temperature."""
    return {name: as_input(data) for name, data in run.start.get(CONDITIONS, {}).items()}


def calibration_data(reference: Reference, **facts: Any) -> dict[str, Any]:
    """Give a start document's entries for a calibration whose influences are known. `facts` are its curve's."""
    curves = {"magnitude": reference.sensitivity} | ({"phase": reference.phase} if reference.phase else {})
    kept = {name: [as_data(point) for point in curve.points] for name, curve in curves.items()}
    values = {name: np.array([point["value"] for point in points]) for name, points in kept.items()}
    u = {name: np.array([math.hypot(*(t["u"] for t in p["terms"])) for p in points]) for name, points in kept.items()}
    curve = CalibrationCurve(
        np.array(reference.sensitivity.frequencies),
        values["magnitude"],
        values.get("phase"),
        u["magnitude"] / values["magnitude"] if u["magnitude"].any() else None,
        u.get("phase"),
        item=reference.name,
        format="run",
        open_circuit=reference.open_circuit,
        **facts,
    )
    return {"calibration": curve.to_dict(), INFLUENCES: {"label": reference.sensitivity.label, **kept}}


def calibration_curves(run: Run) -> dict[str, Curve]:
    """Give the "magnitude" and perhaps the "phase" of such a calibration. A file's gives neither."""
    kept, frequencies = run.start.get(INFLUENCES, {}), run.start["calibration"]["frequencies"]
    return {
        name: Curve(kept["label"], frequencies, [as_input(point) for point in kept[name]])
        for name in ("magnitude", "phase")
        if name in kept
    }


def signal_chain(run: Run) -> Input:
    """Give the gain between the calibrated output and the oscilloscope, as the capture's own bench described it."""
    known = conditions_of(run)
    # A preamplifier's file puts its gain into the calibration.
    applies = {
        "preamplifier_gain": run.start["settings"].get("preamplifier") in (None, "none"),
        "loading": run.start["calibration"].get("open_circuit"),
    }
    parts = [known[name] for name in applies if applies[name] and name in known]
    terms = (Term(term.influence, term.u / (part.value or 1.0), True) for part in parts for term in part.terms)
    return Input(math.prod(part.value or 1.0 for part in parts), tuple(terms))
