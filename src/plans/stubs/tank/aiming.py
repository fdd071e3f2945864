"""Aim the hydrophone at the beam, whichever instrument hears it."""

import math

from ....analysis.physics.piston_field import HALF_AMPLITUDE
from ....devices.benches.tank import TankBench
from ..messages import Plan, move
from . import peak

_BACK_OFF = 2e-3
_LARGEST_TURN = math.radians(3)


def across_the_beam(tank: TankBench, ka: float, distance: float, probe: peak.Probe) -> peak.Lobe:
    """Give the lobe that the hydrophone finds by moving sideways, at a distance from a piston of that ka."""
    return peak.Lobe((tank.x2, tank.y2), HALF_AMPLITUDE / ka * distance, probe)


def face_the_beam(
    tank: TankBench, hydrophone: str, wavenumber: float, probe: peak.Probe, *, search: bool
) -> Plan[None]:
    """Turn the hydrophone to its largest signal. Without `search`, its main lobe must be in view already."""
    kb, reach = (
        wavenumber * tank.description.hydrophones[hydrophone].radius.value,
        tank.description.geometry.search_tilt,
    )
    facing = peak.Lobe((tank.a2, tank.b2), HALF_AMPLITUDE / kb, probe)
    if search and facing.half_width < reach:
        yield from peak.find(facing, reach)
    yield from peak.refine(facing, _LARGEST_TURN)


def approach_afresh(tank: TankBench, z: float) -> Plan[None]:
    """Back off and return, so that the scatter of repeats holds that of the positioning."""
    yield from move(tank.z, max(z - _BACK_OFF, tank.z.limits[0]))
    yield from move(tank.z, z)
