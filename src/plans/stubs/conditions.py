"""Conditions that must hold while a bench measures."""

from typing import Any

from ...devices.benches.balance import BalanceBench
from ...devices.benches.tank import TankBench
from ...devices.benches.underwater import UnderwaterBench
from ...errors import OutOfRangeError
from ...units import show
from .messages import Plan, reading


def within(device: Any, limits: tuple[float, float], what: str, unit: str) -> Plan[float]:
    """Read a device, and stop the run if its value is outside the limits. In a restartable step, a queue waits."""
    value = float((yield from reading(device)))
    if not limits[0] <= value <= limits[1]:
        low, high = (show(limit, unit) for limit in limits)
        finding = f"The {what} is {show(value, unit, 4)}, outside the required {low} to {high}."
        raise OutOfRangeError(finding, device, limits)
    return value


def water_temperature(bench: TankBench | BalanceBench | UnderwaterBench) -> Plan[float]:
    """Read the water's temperature in degC, and stop the run if it is outside the profile's range."""
    limits = bench.description.conditions.water_temperature
    return (yield from within(bench.thermometer, limits, "water's temperature", "degC"))
