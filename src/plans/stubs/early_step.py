"""A step by hand, done ahead of the plan that needs it."""

from functools import partial

from bluesky import Msg

from ...devices.benches.balance import BalanceBench
from ...devices.benches.bench import Bench
from ...devices.benches.tank import TankBench
from .balance.ambient import check_ambient
from .identify import connect
from .messages import Plan, move
from .safety import restartable, unwrap_failed_status
from .tank.retract import back_off, centre


def early_step(bench: Bench, device: str, state: str) -> Plan[None]:
    """Put a manual switch in a state, with the bench set up and room made for the operator's hands.

    What its plans would have the operator read at that step is read now too.
    """
    switch = next(switch for switch in bench.switches if switch.name == device)
    if switch.state == state:
        return
    yield Msg("stage", bench.guard)
    yield from unwrap_failed_status(connect(bench))
    if isinstance(bench, TankBench):
        yield from restartable(bench, partial(back_off, bench))
        yield from restartable(bench, partial(centre, bench))
    yield from unwrap_failed_status(move(switch, state))
    if isinstance(bench, BalanceBench):
        yield from check_ambient(bench, attended=True)
    yield Msg("unstage", bench.guard)
