"""Check the balance with small weights."""

from collections.abc import Sequence
from functools import partial
from typing import Annotated

from bluesky import Msg
from pydantic import Field

from ....analysis.benches.balance.record import WEIGHINGS
from ....devices.benches.balance import BalanceBench
from ....devices.weighing import unsettled
from ....errors import InputError, SignalError, unknown
from ....schema.benches.balance import NO_WEIGHT
from ..arguments import LISTED, Name
from ..messages import Plan, do, sleep
from ..needs import table
from ..safety import restartable
from .exposure import flying, listen
from .work import BalanceWork

Names = Annotated[list[Name], Field(min_length=1, max_length=100), LISTED]
Count = Annotated[int, Field(ge=1, le=25)]  # A deviation is near 0, so it takes no relative target.
WEIGHTS = table("weights", "weights to check the balance with")
_SETTLE, _READING = 15.0, 60.0


def chosen_weights(bench: BalanceBench, names: Sequence[str] | None) -> list[str]:
    weights = bench.description.weights
    for name in names or ():
        if name not in weights:
            raise InputError(unknown("weight", name, weights))
    return sorted(set(names or weights), key=lambda name: (weights[name].mass.value, name))


def weighing_load(names: Sequence[str], repeats: int) -> tuple[float, int]:
    """Give the seconds that the weighings take, and the steps that they have for a person."""
    steps = 2 * len(names) * repeats
    return (steps + len(names)) * (_SETTLE + _READING), steps + 1


def weigh(work: BalanceWork, name: str, repeats: int) -> Plan[None]:
    """Read a weight `repeats` times, each between two readings of the empty pan, whose zero drifts."""
    bench, series = work.bench, work.new_series()
    for number, state in enumerate([NO_WEIGHT, *[name, NO_WEIGHT] * repeats]):
        yield from work.by_hand(bench.weight, state)
        if number == 0:
            yield from restartable(bench, lambda: do(bench.balance.tare))
        reading = restartable(bench, partial(_reading, bench))
        began, _, ended = yield from work.progress.work(f"weight {name}", _SETTLE + _READING, reading)
        samples = bench.balance.samples
        yield Msg("collect", bench.balance, return_payload=False)
        mean = sum(sample.mass for sample in samples) / max(len(samples), 1)
        yield from work.record(
            WEIGHINGS, series=series, repeat=(number + 1) // 2, weight=state, began=began, ended=ended, mean_mass=mean
        )
        if 2 * sum(sample.stable for sample in samples) <= len(samples):
            raise SignalError(f"Weight {name}: {unsettled()}")
    yield from work.finish("linearity", series)


def _reading(bench: BalanceBench) -> Plan[tuple[float, None, float]]:
    yield from sleep(bench, _SETTLE)
    return (yield from flying(bench, listen(bench, bench.clock.now() + _READING)))
