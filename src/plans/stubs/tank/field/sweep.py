"""The steps of a drive sweep: go to its place, and raise the drive there as far as the hydrophone allows."""

from .....devices.benches.tank import TankBench
from .....errors import LimitError
from .....units import show
from ...messages import Plan
from ...safety import restartable
from .focus import centre_on_the_beam
from .grid_centre import around, margin, strongest_of, timed_focus
from .grid_layout import check_along
from .source import Source
from .survey import Survey
from .work import FieldWork, Place, field_stream

CAPTURES_AT_A_DRIVE = 10
_RINGS = 2
_WORTH_A_POINT = 1.05  # Times the last drive.


def drives_of(tank: TankBench, source: Source, points: int) -> list[float]:
    """List drives in equal steps up to the source's, or refuse a first one that the generator cannot give."""
    drives = [float(f"{source.drive * (n + 1) / points:.4g}") for n in range(points - 1)] + [source.drive]
    try:
        tank.generator.check_value(source.tone(tank, drives[0]))
    except LimitError as error:
        raise LimitError(f"The first drive, {show(drives[0], 'V')}, is too low. Give fewer points. {error}") from None
    return drives


class Sweep:
    """One run's sweep. The distance axis keeps still throughout it, so all its points share one level."""

    def __init__(self, work: FieldWork) -> None:
        self._work, self._survey, self._stream = work, Survey(work), field_stream()
        self._headroom = 1.0  # How much stronger the field is where the rings and the repeats go.

    def go_to_the_axis(self, distance: float | None) -> Plan[Place]:
        work = self._work
        focus, _ = yield from timed_focus(work, with_the_axis=bool(distance))
        if not distance:
            return (yield from centre_on_the_beam(work, focus.distance))
        check_along(0.0, distance, work.distances)
        yield from self._survey.slope_at(place := work.on_axis(distance))
        yield from self._look_around(place)
        return place

    def stay_here(self) -> Plan[Place]:
        work = self._work
        place, heard = yield from strongest_of(work, [(yield from restartable(work.tank, work.here))])
        place = Place(place.across, work.fix_the_distance(heard, roughly=True))
        check_along(0.0, place.distance, work.distances)
        yield from self._look_around(place)
        return place

    def rise(self, place: Place, drives: list[float]) -> Plan[None]:
        """Take each drive in turn. If one is out of reach, take the highest that is within it, and stop."""
        work, last = self._work, 0.0
        work.drive = min(work.drive, drives[0])
        heard = yield from work.take(place)
        for wanted in drives:
            while work.drive < wanted and (drive := work.next_drive(heard, wanted, self._headroom)):
                work.drive = drive
                heard = yield from work.take(place)
            if work.drive == wanted or work.drive > _WORTH_A_POINT * last:
                taking = self._survey.point(self._stream, place, rings=_RINGS, given=self._given())
                heard, last = (
                    (yield from work.step(f"at {show(work.drive, 'V', 3)}", CAPTURES_AT_A_DRIVE, taking)),
                    work.drive,
                )
            if work.drive < wanted:
                work.drive = last
                return

    def _given(self) -> float:
        """Give the drive as the generator rounded it. Behind an amplifier, that may be 1 % from what was asked."""
        work = self._work
        asked = work.source.tone(work.tank, work.drive)
        return work.drive * (work.tank.generator.tone or asked).amplitude / asked.amplitude

    def _look_around(self, place: Place) -> Plan[None]:
        work = self._work
        if not all(work.allows(place.across + margin(work) * side) for side in (1 + 1j, -1 - 1j)):
            raise LimitError(f"The sideways axes need {show(margin(work), 'm', 2)} of room around this place.")
        _, strongest = yield from strongest_of(work, around(work, place))
        self._headroom = max(strongest.pressure / (yield from work.take(place)).pressure, 1.0)
