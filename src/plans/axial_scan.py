"""Scan along a transducer's axis."""

from typing import Annotated

import numpy as np
from pydantic import Field

from ..devices.benches.tank import TankBench
from ..errors import InputError
from ..units import show
from .stubs.arguments import Frequency, Length, Metadata, Name, Voltage, procedure
from .stubs.calibration import calibration
from .stubs.messages import Plan
from .stubs.needs import needs
from .stubs.stream import against
from .stubs.tank.equipment import TO_LISTEN
from .stubs.tank.scanned import Scans, scanned
from .stubs.tank.scanner import Beam, Scanner, scan_stream
from .stubs.tank.shots import HYDROPHONE, hydrophone_name, one_shot

_USUAL = (0.2, 2.0)  # In near-field lengths: from within the second minimum to well beyond the last maximum.
_LEAST = (0.8, 1.1)  # The last maximum must be seen from both sides.


@procedure
@needs(*TO_LISTEN)
def axial_scan(
    tank: TankBench,
    frequency: Frequency | None = None,
    points: Annotated[int, Field(ge=15, le=5000)] = 61,
    *,
    nearest: Length | None = None,
    farthest: Length | None = None,
    transducer: Name | None = None,
    item: Name | None = None,
    drive: Voltage | None = None,
    scans: Scans = None,
    md: Metadata = None,
) -> Plan[str]:
    """Measure a transducer's effective radius and near-field length, by following its beam's axis inward.

    Parameters
    ----------
    tank
        The bench.
    frequency
        By default, the lowest of the transducer that is named or mounted, or else the lowest of all.
    points
        They lie closer together near the transducer, as the minima do.
    nearest, farthest
        Distances from the transducer. By default 0.2 and 2 near-field lengths, or what the bench allows.
    transducer
        Its name in the profile. By default, one that serves at the frequency.
    item
        The hydrophone's name in the profile. By default, the profile's `item`.
    drive
        Volts peak to peak from the amplifier into 50 ohms. By default, the transducer's own.
    scans
        A stored run of `directivity`, whose radius takes the place of the profile's.
    md
        Metadata for the start document.
    """
    item = hydrophone_name(tank, item)
    shot = one_shot(tank, frequency, HYDROPHONE, item=item, drive=drive, transducer=transducer)
    beam = Beam(tank, shot)
    earlier = scanned(tank, scans, [], [item])
    _check_reach(beam, *_ends(beam, nearest, farthest))

    def scan() -> Plan[None]:
        scanner, primary = Scanner(beam, item, points), scan_stream()
        yield from scanner.begin()
        yield from scanner.follow_the_axis()
        # Only now is it known where the beam is, so the checks are made again before the first point.
        near, far = _ends(scanner.beam, nearest, farthest)
        for distance in (near, far):
            for name, position in scanner.on_axis(distance).items():
                tank.axes[name].check_value(position)

        def inward() -> Plan[None]:
            yield from scanner.run_up(scanner.on_axis(far), [tank.depth.name])
            for distance in np.geomspace(far, near, points).tolist():
                fields = yield from scanner.take(scanner.on_axis(distance), distance)
                yield from primary.emit(**fields)

        yield from scanner.work("along the axis", points, inward())
        yield from scanner.finish()

    facts = {"hydrophone": item, "hints": against(tank.depth.name), **beam.axis_facts, **earlier}
    return (yield from calibration(tank, scan(), method="axial", item=shot.transducer, points=1, md=md, **facts))


def _ends(beam: Beam, nearest: float | None, farthest: float | None) -> tuple[float, float]:
    usual = np.clip(beam.near_field * np.array(_USUAL), *beam.distances).tolist()
    near, far = nearest or usual[0], farthest or usual[1]
    beam.check_distance("nearest", near)
    beam.check_distance("farthest", far)
    return near, far


def _check_reach(beam: Beam, near: float, far: float) -> None:
    within, beyond = (multiple * beam.near_field for multiple in _LEAST)
    if near > within or far < beyond:
        raise InputError(
            f"From {show(near, 'm', 3)} to {show(far, 'm', 3)} the scan would not pass the beam's last maximum. "
            f"It must reach from {show(within, 'm', 3)} or nearer to {show(beyond, 'm', 3)} or farther, and "
            f"the limits of the axes allow {' to '.join(show(end, 'm', 3) for end in beam.distances)}."
        )
