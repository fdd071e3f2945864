"""Turn a hydrophone in a beam."""

import math
from typing import Annotated

import numpy as np
from pydantic import Field

from ..analysis.physics.piston_field import HALF_AMPLITUDE, disc
from ..devices.benches.tank import TankBench
from ..errors import InputError
from ..units import show
from .stubs.arguments import Frequency, Metadata, Name, Voltage, in_unit, procedure
from .stubs.calibration import calibration
from .stubs.messages import Plan
from .stubs.needs import needs
from .stubs.safety import restartable
from .stubs.stream import against
from .stubs.tank.equipment import FACING, TO_LISTEN
from .stubs.tank.scanned import Scans, scanned
from .stubs.tank.scanner import Beam, Place, Scanner, scan_stream
from .stubs.tank.shots import HYDROPHONE, hydrophone_name, one_shot

_AXES = ("a2", "b2")
_USUAL = 2.6  # k b sin(angle) at each end, a little beyond -6 dB.
_ASIDE = 0.5  # In the beam's half-widths.
_LEAST_FALL = 0.03
_RUN_UP = math.radians(1)


@procedure
@needs(*TO_LISTEN, FACING)
def directivity(
    tank: TankBench,
    frequency: Frequency | None = None,
    points: Annotated[int, Field(ge=9, le=1000)] = 31,
    *,
    span: Annotated[float, in_unit("rad"), Field(gt=0)] | None = None,
    transducer: Name | None = None,
    item: Name | None = None,
    drive: Voltage | None = None,
    scans: Scans = None,
    md: Metadata = None,
) -> Plan[str]:
    """Measure a hydrophone's effective radius, by turning it about each of its two axes.

    Parameters
    ----------
    tank
        The bench.
    frequency
        By default, the highest of the transducer that is named or mounted, or else the highest of all.
    points
        For each axis.
    span
        From one end of a turn to the other, such as "16 deg". By default just past -6 dB, or what the limits allow.
    transducer
        Its name in the profile. By default, one that serves at the frequency.
    item
        The hydrophone's name in the profile. By default, the profile's `item`.
    drive
        Volts peak to peak from the amplifier into 50 ohms. By default, the transducer's own.
    scans
        A stored scan of the transducer, whose area takes the place of the profile's.
    md
        Metadata for the start document.
    """
    item = hydrophone_name(tank, item)
    shot = one_shot(tank, frequency, HYDROPHONE, item=item, drive=drive, transducer=transducer, highest=True)
    beam = Beam(tank, shot)
    earlier = scanned(tank, scans, [shot], [])
    toward = dict(zip(_AXES, beam.sideways, strict=True))  # Each turns the hydrophone toward the other.
    kb = shot.wavenumber * tank.description.hydrophones[item].radius.value

    def turn_of(centre: Place) -> float:
        turn = span or min(2 * math.asin(min(_USUAL / kb, 0.9)), 0.999 * beam.room(centre))
        beam.check_span("span", turn, centre)
        return turn

    if (fall := 1 - disc(kb * math.sin(min(turn_of(beam.midway(*_AXES)), math.pi) / 2))) < _LEAST_FALL:
        raise InputError(
            f"At {show(shot.frequency, 'Hz')} the response of {item} falls by only {100 * fall:.1f} % over the span, "
            "too little to give a radius. Use a higher frequency or a wider span."
        )

    def scan() -> Plan[None]:
        scanner, primary = Scanner(beam, item, 2 * (points + 6)), scan_stream()
        yield from scanner.begin(turn=True)
        centre = scanner.on_axis(shot.path)
        # Only now is it known where the hydrophone faces the beam, so the check is made again.
        half = turn_of({name: centre[name] for name in _AXES}) / 2
        aside = _ASIDE * HALF_AMPLITUDE / (shot.wavenumber * shot.radius) * shot.path

        def turn(name: str) -> Plan[None]:
            # A tip that is off its pivot swings across the beam. Points to either side of the axis show how far.
            ends = [-half, 0.0, half]
            for side, angles in ((-1, ends), (0, np.linspace(-half, half, points).tolist()), (1, ends)):
                line = centre | {toward[name]: centre[toward[name]] + side * aside}
                yield from scanner.run_up(line, toward.values())
                yield from scanner.run_up(line | {name: centre[name] - half}, _AXES, _RUN_UP)
                for angle in angles:
                    fields = yield from scanner.take(line | {name: centre[name] + angle}, shot.path)
                    yield from primary.emit(cut=_AXES.index(name), side=side, angle=angle, **fields)

        for name in _AXES:
            yield from scanner.work(f"turning {name}", points + 6, turn(name))
        yield from restartable(tank, lambda: scanner.go(centre))
        yield from scanner.finish()

    facts = {"hydrophone": item, "hints": against("angle"), **beam.axis_facts, **earlier}
    return (yield from calibration(tank, scan(), method="directivity", item=item, points=1, md=md, **facts))
