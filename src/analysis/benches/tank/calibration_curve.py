"""A hydrophone's sensitivity against frequency, as a calibration states it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, Self

import numpy as np

from ....errors import InputError
from ...values import Array

_ARRAYS = ("frequencies", "magnitude", "phase", "relative_u", "phase_u")


@dataclass(frozen=True, eq=False)
class CalibrationCurve:
    """A hydrophone's calibration: its sensitivity against frequency, in magnitude and perhaps in phase.

    Each array has a finite value for every frequency. What the calibration does not state is None.
    """

    frequencies: Array  # Hz, rising.
    magnitude: Array  # V/Pa.
    phase: Array | None = None  # Radians, unwrapped. A delay is negative.
    relative_u: Array | None = None  # The magnitude's standard uncertainty, as a fraction of it.
    phase_u: Array | None = None  # Standard, in radians.
    item: str = ""  # The hydrophone, where the file names it.
    format: str = ""
    open_circuit: bool = False  # No preamplifier's loading or gain is in it.
    inverts: bool = False  # A compression gives a negative voltage.
    sources: list[dict[str, str]] = field(default_factory=list)  # Each file's name and SHA-256.
    warnings: list[str] = field(default_factory=list)
    certificate: str = ""  # Its number and date, where the file is a certificate.
    calibrated: str = ""
    simulated: bool = False
    capacitance: list[float] = field(default_factory=list)  # Its least and greatest, in farads, where they are stated.

    @property
    def band(self) -> tuple[float, float]:
        return float(self.frequencies[0]), float(self.frequencies[-1])

    def to_dict(self) -> dict[str, Any]:
        """Give it as plain lists and text, fit for a start document."""
        values = {f.name: getattr(self, f.name) for f in fields(self)}
        return {name: value.tolist() if isinstance(value, np.ndarray) else value for name, value in values.items()}

    @classmethod
    def from_result(cls, result: Mapping[str, Any]) -> Self:
        """Take the magnitudes of a result that holds one hydrophone's sensitivities."""
        points = [p for p in result["points"] if (p["quantity"], p["unit"]) == ("sensitivity", "V/Pa")]
        rows = {p["frequency"]: (p["value"], p["u"] / p["value"]) for p in points if p["frequency"]}
        if not rows or len({point["item"] for point in points}) > 1:
            raise InputError(f"Run {result['run'][:8]} is not the calibration of one hydrophone.")
        magnitude, relative_u = np.array([rows[frequency] for frequency in sorted(rows)]).T
        open_circuit = bool(points[0]["details"].get("open_circuit"))
        return cls(np.array(sorted(rows)), magnitude, relative_u=relative_u, format="run", open_circuit=open_circuit)

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Self:
        values = {f.name: data[f.name] for f in fields(cls) if data.get(f.name) is not None}
        values |= {name: np.asarray(values[name], dtype=float) for name in _ARRAYS if name in values}
        return cls(**values)
