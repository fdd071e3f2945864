"""The yearly attestation of a radiation force balance: every procedure's results, and a summary of them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from ..benches.balance.captures import FIT_OPTIONS
from ..benches.balance.record import note_conditions
from ..benches.balance.verdicts import error_bounds
from ..figures import Listing
from ..method import Findings, Method
from ..result import Point
from ..run import Run
from . import balance_linearity, conductance, detuning, power_meter, radiation_force, resonance

_PROCEDURES = {
    "deviation": "Balance linearity",
    "resonance_frequency": "Resonance",
    "relative_power": "Detuning",
    "conductance": "Radiation conductance",
    "power": "Reproducing the unit",
    "power_ratio": "Maintaining the unit",
    "meter_response": "Transferring the unit",
}
_PASSES: dict[str, Callable[[Point], bool]] = {
    "deviation": lambda point: bool(abs(point.value) <= point.details["limit"]),
    "power_ratio": lambda point: abs(point.value - 1) <= point.U,
    "meter_response": lambda point: bool(abs(point.value - 1) <= point.details["limit"]),
}


def analyse(run: Run, settings: Mapping[str, Any]) -> Findings:
    findings = Findings(reviews=[summary, radiation_force.agreement, error_bounds])
    conductance.add_conductances(findings, run, settings)
    radiation_force.add_powers(findings, run, settings)
    power_meter.add_meters(findings, run, settings)
    resonance.add_resonances(findings, run)
    detuning.add_detunings(findings, run, settings)
    balance_linearity.add_deviations(findings, run)
    # Maintaining gives the bench's power too, at a voltage that is read. Here it stands once, as reproduced.
    kept = [m for m in findings.measurements if (m.quantity, m.details.get("mode")) != ("power", "maintain")]
    note_conditions(findings, run)
    return replace(findings, measurements=kept)


def summary(points: Sequence[Point]) -> list[Listing]:
    rows: list[list[str | float]] = []
    for quantity, procedure in _PROCEDURES.items():
        own = [point for point in points if point.quantity == quantity]
        if not own:
            rows.append([procedure, "0", "", "not done"])
            continue
        if quantity == "deviation":
            largest = f"{1e6 * max(point.U for point in own):.2g} mg"
        else:
            largest = f"{100 * max(point.U / (abs(point.value) or 1) for point in own):.2g} %"
        outcome = "measured"
        if quantity in _PASSES:
            failing = sum(not _PASSES[quantity](point) for point in own)
            outcome = f"fails at {failing} of {len(own)}" if failing else "passes"
        rows.append([procedure, str(len(own)), largest, outcome])
    return [Listing("Summary of the attestation", ["Procedure", "Points", "Largest U", "Outcome"], rows)]


_PARTS = (conductance, radiation_force, power_meter, resonance, detuning, balance_linearity)
VARIABLES = tuple({variable.name: variable for part in reversed(_PARTS) for variable in part.VARIABLES}.values())
METHOD = Method(
    "Attestation of the radiation force balance",
    analyse,
    VARIABLES,
    FIT_OPTIONS,
    standard="IEC 61161",
    attestation=True,
)
