"""Scan a plane across a transducer's beam."""

import math
from typing import Annotated

import numpy as np
from pydantic import Field

from ..analysis.benches.tank.scan_readings import VISITS
from ..analysis.physics.piston_field import cross_section
from ..devices.benches.tank import TankBench
from ..errors import InputError
from ..units import show
from .stubs.arguments import Frequency, Length, Metadata, Name, Voltage, procedure
from .stubs.calibration import calibration
from .stubs.messages import Plan
from .stubs.needs import needs
from .stubs.stream import Stream, against
from .stubs.tank.equipment import DISTANCE, FLAT, SIDEWAYS_MOTORS
from .stubs.tank.scanned import Scans, scanned
from .stubs.tank.scanner import Beam, Scanner, scan_stream
from .stubs.tank.shots import HYDROPHONE, hydrophone_name, one_shot

_NEAR_FIELDS = 0.6  # Near enough for the radiating area, and far enough for a few points to follow the pattern.
_USUAL_WIDTH, _LEAST_WIDTH, _LARGEST_STEP = 4.0, 2.4, 0.6  # In the beam's radii.
_BLOCKS = 8  # Of rows, with a visit to the reference points before and after each.
_FLANKS = (-1j, -1, 1, 1j)


@procedure
@needs(FLAT, DISTANCE, SIDEWAYS_MOTORS)
def raster_scan(
    tank: TankBench,
    frequency: Frequency | None = None,
    points: Annotated[int, Field(ge=9, le=301)] = 31,
    *,
    width: Length | None = None,
    distance: Length | None = None,
    transducer: Name | None = None,
    item: Name | None = None,
    drive: Voltage | None = None,
    scans: Scans = None,
    md: Metadata = None,
) -> Plan[str]:
    """Measure a transducer's effective area and beam widths, by moving a hydrophone over a square across the beam.

    Parameters
    ----------
    tank
        The bench.
    frequency
        By default, the lowest of the transducer that is named or mounted, or else the lowest of all.
    points
        Along each side of the square.
    width
        Of the square, which is centred on the beam. By default twice the beam's diameter, or what the limits allow.
    distance
        From the transducer. By default 0.6 near-field lengths, or the nearest that the bench allows.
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
    _width(beam, width, _distance(beam, distance), dict(beam.midway(*beam.sideways)), points)

    def scan() -> Plan[None]:
        scanner = Scanner(beam, item, points**2 + len(_FLANKS) * (_BLOCKS + 1))
        yield from scanner.begin()
        yield from scanner.follow_the_axis()
        # Only now is it known where the beam is, so the checks are made again before the first point.
        away = _distance(scanner.beam, distance)
        centre = {name: scanner.on_axis(away)[name] for name in beam.sideways}
        raster = _Raster(scanner, away, _width(scanner.beam, width, away, centre, points), points)
        yield from scanner.run_up(raster.centre, [tank.depth.name])
        yield from raster.visit()
        for rows in np.array_split(np.arange(points), min(_BLOCKS, points // 4)):
            doing = f"rows {rows[0] + 1} to {rows[-1] + 1} of {points}"
            yield from scanner.work(doing, len(rows) * points + len(_FLANKS), raster.block(rows.tolist()))
        yield from scanner.finish(**{tank.depth.name: float(tank.depth.last or 0)})

    facts = {
        "hydrophone": item,
        "shape": [points, points],
        "hints": against(*beam.sideways),
        **beam.axis_facts,
        **earlier,
    }
    return (yield from calibration(tank, scan(), method="raster", item=shot.transducer, points=1, md=md, **facts))


def _distance(beam: Beam, given: float | None) -> float:
    nearest, farthest = beam.distances
    distance = given or min(max(_NEAR_FIELDS * beam.near_field, nearest), farthest)
    beam.check_distance("distance", distance)
    return distance


def _width(beam: Beam, given: float | None, distance: float, centre: dict[str, float], points: int) -> float:
    radius = beam.shot.radius * max(1, distance / beam.near_field / 2)
    least = _LEAST_WIDTH * radius
    width = given or max(min(_USUAL_WIDTH * radius, 0.999 * beam.room(centre)), least)
    beam.check_span("width", width, centre)
    # A little slack, since the water's true temperature moves the near-field length after the first check.
    slack = 1.0 if beam.z_at_contact is None else 1.1
    if width < least / slack:
        raise InputError(
            f"width={show(width, 'm')} is too narrow for this beam. Give {show(1.01 * least, 'm', 3)} or more."
        )
    if points < (needed := 1 + math.ceil(width / (_LARGEST_STEP * radius * slack))):
        raise InputError(
            f"points={points} is too few to follow this beam over {show(width, 'm', 3)}. Give {needed} or more."
        )
    beam.check_distance("distance", distance, width / math.sqrt(2))
    return width


class _Raster:
    """The grid of one raster scan, and the reference points that it revisits."""

    def __init__(self, scanner: Scanner, distance: float, width: float, points: int) -> None:
        self.centre = scanner.on_axis(distance)
        self._scanner, self._distance, self._reach = scanner, distance, width / math.sqrt(2)
        self._x, self._y = scanner.beam.sideways
        self._offsets = np.linspace(-width / 2, width / 2, points).tolist()
        self._primary, self._visits = scan_stream(), scan_stream(VISITS)
        # The reference points lie where the beam's outer flank is half way down, so that a shift shows plainly.
        shot, radii = scanner.shot, np.linspace(0, width / 2, 200)
        levels = np.abs(cross_section(shot.wavenumber, shot.radius, 0.0, distance, width / 2)(radii))
        self._flank = min(float(radii[levels >= 0.5 * min(levels.max(), 1)][-1]), 0.45 * width)

    def visit(self) -> Plan[None]:
        yield from self._scanner.run_up(self._place(-self._flank * (1 + 1j)), [self._x, self._y])
        for direction in _FLANKS:
            yield from self._take(self._visits, self._flank * direction)

    def block(self, rows: list[int]) -> Plan[None]:
        """Take rows in snake order, and then the reference points."""
        offsets = self._offsets
        yield from self._scanner.run_up(self._place(1j * offsets[rows[0]]), [self._y])
        for row in rows:
            for column in range(len(offsets))[:: -1 if row % 2 else 1]:
                yield from self._take(self._primary, complex(offsets[column], offsets[row]), row=row, column=column)
        yield from self.visit()

    def _place(self, offset: complex) -> dict[str, float]:
        x, y, z = self._x, self._y, self._scanner.tank.depth.name
        return {x: self.centre[x] + offset.real, y: self.centre[y] + offset.imag, z: self.centre[z]}

    def _take(self, stream: Stream, offset: complex, **labels: int) -> Plan[None]:
        fields = yield from self._scanner.take(self._place(offset), self._distance, abs(offset), self._reach)
        yield from stream.emit(**labels, heading=self._scanner.tank.axes[self._x].heading, **fields)
