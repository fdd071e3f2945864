"""Align the tank."""

from typing import Any, Literal

from ..devices.benches.tank import TankBench
from .stubs.arguments import Frequency, Metadata, Name, Voltage, procedure
from .stubs.calibration import calibration
from .stubs.messages import Plan
from .stubs.needs import needs, require
from .stubs.safety import restartable
from .stubs.stream import Stream, against
from .stubs.tank.aiming import recorded_axes
from .stubs.tank.burst_capture import SOURCES, UNITS, BurstCapture
from .stubs.tank.equipment import TO_HEAR_AN_ECHO, TO_LISTEN
from .stubs.tank.shots import ECHO, HYDROPHONE, hydrophone_name, one_shot
from .stubs.tank.work import TankWork, schedule


@procedure
@needs(*TO_LISTEN)
def align(
    tank: TankBench,
    frequency: Frequency | None = None,
    target: Literal["hydrophone", "reflector"] = "hydrophone",
    *,
    item: Name | None = None,
    drive: Voltage | None = None,
    md: Metadata = None,
) -> Plan[str]:
    """Find the burst, then peak the position and the tilt, and leave the carriages there.

    Parameters
    ----------
    tank
        The bench.
    frequency
        By default, the lowest of the transducer that is mounted, or else the lowest of all.
    target
        Put the hydrophone on the beam's axis and facing it, or square the transducer to the reflector.
    item
        The hydrophone's name in the profile. By default, the profile's `item`.
    drive
        Volts peak to peak from the amplifier into 50 ohms. By default, the transducer's own.
    md
        Metadata for the start document.
    """
    item, step = hydrophone_name(tank, item), ECHO if target == "reflector" else HYDROPHONE
    if step == ECHO:
        require(tank, "align with target=reflector", *TO_HEAR_AN_ECHO)
    shot = one_shot(tank, frequency, step, item=item, drive=drive)
    (stage,) = schedule(tank, [shot], [step])
    search = Stream("search", UNITS | {"amplitude": "V"}, sources=SOURCES, hinted=["amplitude"])

    def note(amplitude: float) -> Plan[None]:
        places = {name: float(tank.axes[name].last or 0) for name in recorded_axes(tank) if name != tank.depth.name}
        yield from search.emit(amplitude=amplitude, **places)

    def find_the_peak() -> Plan[None]:
        work = TankWork(tank, [stage], 1, item, soak=False)
        work.primary.hinted = []  # It has one event, which makes no plot.
        capture = BurstCapture(tank, shot, step, item, on_probe=note)
        yield from work.begin()
        yield from work.prepare(stage)
        yield from work.align(capture, search=True)
        yield from work.record(capture)
        yield from work.finish(shot)
        yield from restartable(tank, capture.leave_in_view)
        yield from work.progress.finish()

    aligned = item if step == HYDROPHONE else shot.transducer
    facts: dict[str, Any] = {
        "method": "alignment",
        "item": aligned,
        "points": 1,
        "hints": against("time", stream="search"),
    }
    return (yield from calibration(tank, find_the_peak(), md=md, **facts))
