"""What each lab reports."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

from ... import units
from ...errors import InputError
from ..figures import Display
from ..result import Point, Result

_LARGEST, _SMALLEST = 1e50, 1e-50  # Their fourth powers are still floats.


@dataclass(frozen=True)
class LabResult:
    """One lab's value, with its standard uncertainty `u`. Both are linear, never in dB, and `frequency` is in Hz.

    A result that is not `included` stays out of the reference value, and is still compared with it.
    """

    lab: str
    value: float
    u: float
    unit: str = field(default="", kw_only=True)
    item: str | None = field(default=None, kw_only=True)
    channel: str | None = field(default=None, kw_only=True)
    frequency: float | None = field(default=None, kw_only=True)
    dof: float = field(default=math.inf, kw_only=True)
    included: bool = field(default=True, kw_only=True)


@dataclass(frozen=True, kw_only=True)
class Entry(LabResult):
    """A lab's result, with what is known of where it came from."""

    where: str = ""  # For messages.
    level: bool = False  # It was written in dB: `unit` is as written, and `value` is in units of the dB's reference.
    frequency_unit: str = "Hz"  # As it was written.
    quantity: str | None = None
    run: str | None = None
    simulated: bool = False
    display: Display | None = None
    influences: Mapping[str, float] = field(default_factory=dict)  # Each one's component, as a fraction of u.
    voltage: float | None = None  # The RMS voltage on the transducer that a power is stated for.
    drive: tuple[Any, ...] | None = None  # Of a field: the generator's setting, the cycles and their repetition.
    distance: float | None = None  # From the face, of a field's result that is not for the focus.

    @classmethod
    def stored(cls, lab: str, result: Result, point: Point) -> Self:
        return cls(
            lab,
            point.value,
            point.u,
            unit=point.unit,
            item=point.item,
            channel=point.channel,
            frequency=point.frequency,
            dof=point.dof,
            where=f"run {result.run[:8]}",
            quantity=point.quantity,
            run=result.run,
            simulated=result.simulated,
            display=point.display,
            influences={c.id: c.component / point.u for c in point.influences if point.u},
            voltage=point.inputs.get("nominal_voltage"),
            drive=_drive(point.details),
            distance=point.details.get("at"),
        )

    def check(self) -> None:
        if not abs(self.value) <= _LARGEST:
            raise InputError(f"{self.where}: the value of {self.lab} is {self.value:g}. It is at most 1e50 in size.")
        if not _SMALLEST <= self.u <= _LARGEST:
            raise InputError(f"{self.where}: u of {self.lab} is {self.u:g}. It must be above 0 (1e-50 to 1e50).")

    def like(self, lead: "Entry") -> Self:
        """Give it in the unit of another lab's result, and an angle in the same turn."""
        if self.unit == lead.unit:
            value, u = self.value, self.u
        elif self.level and lead.display and lead.display.decibels and _same(self.unit, lead.display.unit):
            value, u = self.value * lead.display.size, self.u * lead.display.size
        else:
            try:
                value = units.convert(repr(float(self.value)), self.unit, lead.unit)
                u = units.convert(repr(float(self.u)), self.unit, lead.unit, difference=True)
            except InputError:
                wanted = lead.display.unit if lead.display else lead.unit
                raise InputError(
                    f'{self.where}: "{self.unit}" cannot be compared with "{wanted}" of {lead.where}. '
                    "Write both in one unit."
                ) from None
        if turn := {"rad": math.tau, "deg": 360.0, "°": 360.0}.get(lead.unit):
            value -= turn * round((value - lead.value) / turn)
        return replace(self, value=value, u=u, unit=lead.unit)


def _drive(details: Mapping[str, Any]) -> tuple[Any, ...] | None:
    if not {"drive", "cycles", "repetition"} <= set(details):
        return None
    return details["drive"], details["cycles"], details["repetition"] if details["cycles"] else 0.0


def _same(one: str, other: str) -> bool:
    plain = str.maketrans({"\N{MICRO SIGN}": "u", "\N{GREEK SMALL LETTER MU}": "u", " ": None})
    return one.translate(plain) == other.translate(plain)
