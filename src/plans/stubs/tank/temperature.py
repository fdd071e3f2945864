"""The tank's water temperature, which a person is not asked for at every repeat."""

from ....devices.benches.tank import TankBench
from .. import conditions
from ..messages import Plan
from ..safety import restartable

_NAME = "thermometer"
_NIGHT = 16 * 3600.0


def water_temperature(tank: TankBench, *, overnight: bool = False) -> Plan[float]:
    """Read it in degC, or stop the run. A manual reading serves for the profile's `readings_valid_for`.

    Where the profile states none, work that allows for the reading's age may have it serve `overnight`.
    """
    kept, described = tank.last_readings, tank.description.conditions
    serves = (
        _NIGHT if overnight and "readings_valid_for" not in described.model_fields_set else described.readings_valid_for
    )
    if getattr(tank.thermometer, "by_hand", False) and _NAME in kept.entries:
        value, taken = kept.entries[_NAME]
        if tank.clock.now() - taken < serves:
            return value
    value = yield from conditions.water_temperature(tank)
    kept.enter(_NAME, value)
    return value


def age_of_the_reading(tank: TankBench) -> float:
    """Give the seconds since the water's temperature was last read, if a person reads it."""
    return (
        tank.clock.now() - tank.last_readings.entries[_NAME][1] if getattr(tank.thermometer, "by_hand", False) else 0.0
    )


def after_early_step(tank: TankBench) -> Plan[None]:
    """Have a manual thermometer read while the operator is still there."""
    if getattr(tank.thermometer, "by_hand", False):
        yield from restartable(tank, lambda: water_temperature(tank))
