"""Aim the hydrophone at the beam, whichever instrument hears it."""

import math
from collections.abc import Sequence

from ....analysis.physics.piston_field import HALF_AMPLITUDE, tilt_loss
from ....devices.axis import Axis
from ....devices.benches.tank import TankBench
from ..messages import Plan, move
from . import peak

_BACK_OFF = 2e-3
_WORTH_ASKING = 0.005  # Of the signal.
_LARGEST_TURN = math.radians(3)


def pair(tank: TankBench, names: Sequence[str]) -> tuple[Axis, Axis]:
    first, second = names
    return tank.axes[first], tank.axes[second]


def across_the_beam(tank: TankBench, ka: float, distance: float, probe: peak.Probe) -> peak.Lobe:
    """Give the lobe that is found by moving sideways, at a distance from a piston of that ka."""
    return peak.Lobe(pair(tank, tank.description.axes.sideways), HALF_AMPLITUDE / ka * distance, probe)


def worth_turning(tank: TankBench, hydrophone: str, wavenumber: float) -> bool:
    """Tell whether to turn a hydrophone to the beam. A person is not asked for what could gain next to nothing."""
    described = tank.description
    loss = tilt_loss(wavenumber, described.hydrophones[hydrophone].radius.value, described.geometry.max_tilt)
    return described.axes.motorised("a2", "b2") or (bool(described.axes.facing) and loss > _WORTH_ASKING)


def tilt_fields(tank: TankBench, turned: bool) -> dict[str, float]:
    """Give the field that says how far the hydrophone may be tilted, on a bench with no motors to turn it."""
    described = tank.description
    return {} if described.axes.motorised("a2", "b2") else {"max_tilt": described.geometry.max_tilt * (not turned)}


def recorded_axes(tank: TankBench) -> list[str]:
    """Name the axes whose positions go with each reading."""
    axes = tank.description.axes
    return [*axes.sideways, tank.depth.name, *filter(axes.motorised, ("a", "b", "a2", "b2"))]


def face_the_beam(
    tank: TankBench, hydrophone: str, wavenumber: float, probe: peak.Probe, *, search: bool
) -> Plan[None]:
    """Turn the hydrophone to its largest signal. Without `search`, its main lobe must be in view already."""
    kb, reach = (
        wavenumber * tank.description.hydrophones[hydrophone].radius.value,
        tank.description.geometry.search_tilt,
    )
    facing = peak.Lobe(pair(tank, tank.description.axes.facing), HALF_AMPLITUDE / kb, probe)
    if search and facing.half_width < reach:
        yield from peak.find(facing, reach)
    yield from peak.refine(facing, _LARGEST_TURN)


def approach_afresh(tank: TankBench, z: float) -> Plan[None]:
    """Back off and return, so that the scatter of repeats holds that of the positioning."""
    yield from move(tank.depth, tank.depth.nearest(z + tank.away * _BACK_OFF))
    yield from move(tank.depth, z)
