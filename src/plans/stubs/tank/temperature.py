"""The tank's water temperature, which a person is not asked for at every repeat."""

from ....devices.benches.tank import TankBench
from .. import conditions
from ..messages import Plan
from ..safety import restartable

_NAME = "thermometer"


def water_temperature(tank: TankBench) -> Plan[float]:
    """Read it in degC, or stop the run. A manual reading serves for the profile's `readings_valid_for`."""
    kept = tank.last_readings
    if getattr(tank.thermometer, "by_hand", False) and _NAME in kept.entries:
        value, taken = kept.entries[_NAME]
        if tank.clock.now() - taken < tank.description.conditions.readings_valid_for:
            return value
    value = yield from conditions.water_temperature(tank)
    kept.enter(_NAME, value)
    return value


def after_early_step(tank: TankBench) -> Plan[None]:
    """Have a manual thermometer read while the operator is still there."""
    if getattr(tank.thermometer, "by_hand", False):
        yield from restartable(tank, lambda: water_temperature(tank))
