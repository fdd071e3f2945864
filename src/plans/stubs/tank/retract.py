"""Move the tank's carriages to where things are mounted, and where a search for the beam begins."""

from ....devices.benches.tank import TankBench
from ..messages import Plan, move, reading
from ..safety import restartable


def before_early_step(tank: TankBench) -> Plan[None]:
    """Make room for the operator's hands."""
    yield from restartable(tank, lambda: back_off(tank))
    yield from restartable(tank, lambda: centre(tank))


def back_off(tank: TankBench) -> Plan[None]:
    clear = max(tank.closest_z(reflector=True) - tank.description.geometry.search_depth, tank.z.limits[0])
    if (yield from reading(tank.z)) > clear:
        yield from move(tank.z, clear)


def centre(tank: TankBench) -> Plan[None]:
    """The last transducer's alignment says nothing of the next one's, so its search starts from the nominal one."""
    for name in ("a", "b", "x2", "y2", "a2", "b2"):
        axis = tank.axes[name]
        beside = (yield from reading(tank.axes[name[0]])) if name in ("x2", "y2") else 0.0
        yield from move(axis, min(max(beside, axis.limits[0]), axis.limits[1]))
