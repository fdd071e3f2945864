"""A step by hand, done ahead of the plan that needs it."""

from bluesky import Msg

from ... import discovery
from ...devices.benches.bench import Bench
from .identify import connect
from .messages import Plan, move
from .safety import unwrap_failed_status


def early_step(bench: Bench, device: str, state: str) -> Plan[None]:
    """Put a manual switch in a state, with the bench set up.

    The package of a bench's stubs may offer the plans `before_early_step`, to make room for the operator's hands, and
    `after_early_step`, to take the readings that its plans would ask the operator for at that step.
    """
    switch = next((switch for switch in bench.switches if switch.name == device), None)
    if switch is None or switch.state == state:  # A manual axis cannot be set ahead.
        return
    yield Msg("stage", bench.guard)
    yield from unwrap_failed_status(connect(bench))
    yield from _if_offered(bench, "before_early_step")
    yield from unwrap_failed_status(move(switch, state))
    yield from _if_offered(bench, "after_early_step")
    yield Msg("unstage", bench.guard)


def _if_offered(bench: Bench, name: str) -> Plan[None]:
    if plan := discovery.offered("plans.stubs", bench.kind, name):
        yield from plan(bench)
