"""Read a working power meter with a transducer whose power the balance has just found."""

from collections.abc import Mapping, Sequence
from functools import partial

from ....analysis.benches.balance.record import METER_READINGS
from ....devices.benches.balance import BalanceBench
from ....devices.roles import Tone
from ....errors import InputError, LimitError, SignalError, unknown
from ....schema.benches.balance import mounting
from ..arguments import Metadata
from ..messages import Plan, reading, wait_until
from ..needs import require, table
from ..progress import steps_by_hand
from ..repeat import Repeats, expected_count, repeat
from ..safety import restartable
from .drives import Drive
from .exposure import Exposed, drive_voltage, expose, ready
from .work import BalanceWork, captures_time

METERS = table("meters", "a power meter to check")


def chosen_meter(bench: BalanceBench, name: str | None, drives: Sequence[Drive]) -> str:
    meters = bench.description.meters
    require(bench, "A check of a meter", METERS)
    name = next(iter(meters)) if name is None else name
    if name not in meters:
        raise InputError(unknown("power meter", name, meters))
    for drive in drives:
        if meters[name].exposure > drive.exposure:
            raise LimitError(
                f"{drive}: meter {name} needs {meters[name].exposure:g} s of sound, and the exposure is "
                f"{drive.exposure:g} s."
            )
    return name


def meter_time(bench: BalanceBench, meter: str, drives: Sequence[Drive], repeats: Repeats) -> float:
    return len(drives) * expected_count(repeats) * _reading_time(bench, meter)


def transfer(work: BalanceWork, meter: str, measured: Mapping[Drive, int], repeats: Repeats) -> Plan[None]:
    """Read a meter at each drive. `measured` gives the series in which the balance captured that drive."""
    bench = work.bench

    def once(drive: Drive, tone: Tone, series: int, number: int) -> Plan[float]:
        exposing = restartable(bench, lambda: _expose(bench, drive, tone, meter))
        exposed = yield from work.progress.work(f"{drive} on {meter}", _reading_time(bench, meter), exposing)
        shown = float((yield from restartable(bench, lambda: reading(bench.power_meter))))
        if shown < 0:
            raise SignalError(f"The reading of meter {meter} was given as {shown:g} W. A power is never negative.")
        voltage = yield from drive_voltage(bench, drive, exposed)
        yield from work.record(
            METER_READINGS,
            series=series,
            reference=measured[drive],
            meter=meter,
            repeat=number,
            voltage=voltage,
            counted=exposed.counted,
            exposure=exposed.switched_off - exposed.switched_on,
            reading=shown,
        )
        return shown / voltage**2

    for drive in measured:
        yield from work.by_hand(bench.transducer, mounting(drive.transducer, meter))
        series, tone = work.new_series(), (yield from work.level(drive))
        yield from repeat(partial(once, drive, tone, series), repeats, share=0.5)
        yield from work.finish("transfer", series)


def _reading_time(bench: BalanceBench, meter: str) -> float:
    return bench.description.meters[meter].exposure + bench.description.exposure.cooling


def _expose(bench: BalanceBench, drive: Drive, tone: Tone, meter: str) -> Plan[Exposed]:
    yield from wait_until(bench, bench.cool_at)
    yield from ready(bench, drive, tone)
    return (yield from expose(bench, drive, bench.description.meters[meter].exposure, weighing=False))


def check_meter(
    bench: BalanceBench, meter: str | None, drives: Sequence[Drive], repeats: Repeats, md: Metadata
) -> Plan[str]:
    """Do a whole run: each drive on the balance, and then each on the meter."""
    name = chosen_meter(bench, meter, drives)
    seconds = captures_time(bench, drives, repeats) + meter_time(bench, name, drives, repeats)
    work = BalanceWork(bench, seconds, 1 + steps_by_hand(bench.transducer, drives[0].transducer))

    def check() -> Plan[None]:
        measured = {}
        for drive in drives:
            measured[drive] = yield from work.measure(drive, repeats, share=0.5)
        yield from transfer(work, name, measured, repeats)

    return (yield from work.run(check, method="power_meter", item=name, points=len(drives), md=md))
