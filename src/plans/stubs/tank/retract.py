"""Move the tank's carriages to where things are mounted, and where a search for the beam begins."""

from ....devices.benches.tank import TankBench
from ..messages import Plan, move, reading
from ..safety import restartable

_ROOM = 0.08  # For a hand between the transducer and the hydrophone, where no reflector sets it.


def before_early_step(tank: TankBench) -> Plan[None]:
    """Make room for the operator's hands."""
    yield from restartable(tank, lambda: back_off(tank))
    yield from restartable(tank, lambda: centre(tank))


def back_off(tank: TankBench) -> Plan[None]:
    if (axis := tank.distance_axis) is None:
        return
    room = tank.description.geometry.search_depth + _ROOM * (tank.reflector is None)
    clear = axis.nearest(tank.closest_z(reflector=True) + tank.away * room)
    if tank.away * (clear - (yield from reading(axis))) > 0:
        yield from move(axis, clear)


def centre(tank: TankBench) -> Plan[None]:
    """The last transducer's alignment says nothing of the next one's, so its search starts from the nominal one."""
    axes = tank.description.axes
    for name in ("a", "b", *axes.sideways, "a2", "b2"):
        if name in axes.sideways or axes.motorised(name):
            opposite = name in ("x2", "y2") and axes.motorised(name[0])
            beside = (yield from reading(tank.axes[name[0]])) if opposite else 0.0
            yield from move(tank.axes[name], tank.axes[name].nearest(beside))
