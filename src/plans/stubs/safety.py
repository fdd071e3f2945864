"""Sources end off, and a pause never leaves half a measurement in the record.

bluesky resumes a plan by replaying its messages, which cannot work for one that decides from what it reads. So these
plans are not rewound: the step that a pause fell in is begun again.
"""

from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar

from bluesky import Msg
from bluesky.utils import FailedStatus, RunEngineControlException
from ophyd.status import StatusBase

from ...devices.benches.bench import Bench
from ...devices.roles import Source
from ...devices.worker import Status
from ...errors import LinkError, OutOfRangeError
from .messages import Plan, do, move, sleep
from .restore import restore

T = TypeVar("T")
_RECOVERY = 10.0  # Times the number of the try: an instrument that has reset needs a while to start.


def restartable(bench: Bench, step: Callable[[], Plan[T]]) -> Plan[T]:
    """Do a step. If a pause or a suspension falls within it, restore the bench, let it settle, and do the step again.

    So too if an instrument falls silent: its driver clears the link, reconnects and sets it up before its next job.
    The step switches on whatever it needs, since both switch sources off. It gives what it measured, and the caller
    records that.
    """
    guard, failures = bench.guard, 0
    while True:
        paused = guard.interruptions != guard.settled
        try:
            done, result = yield from unwrap_failed_status(
                _until_interrupted(bench, _settle(bench) if paused else step())
            )
        except OutOfRangeError as error:
            if guard.wait_out is None:
                raise
            yield from guard.wait_out(bench, error)
        except LinkError as error:
            failures += 1
            if error.retried or failures > bench.context.lab.guards.retries:
                error.retried = True  # So that a step around this one does not multiply the tries.
                raise
            guard.report("retry", f"{error} It is set up again, and the step is repeated.")
            with suppress(FailedStatus):  # The silent one may be the source. Setting it up switches it off.
                yield from switch_off(bench)
            yield from sleep(bench, max(_RECOVERY * failures, bench.settle_after_pause))
        else:
            if done and not paused:
                return result  # type: ignore[no-any-return]


def _settle(bench: Bench) -> Plan[None]:
    yield from restore(bench)
    yield from sleep(bench, bench.settle_after_pause)
    bench.guard.settled = bench.guard.interruptions


def unwrap_failed_status(plan: Plan[T]) -> Plan[T]:
    """Raise a device's own error in place of bluesky's FailedStatus, which does not say what went wrong."""
    try:
        return (yield from plan)
    except FailedStatus as failure:
        raise (failure.__cause__ or failure) from None


def _until_interrupted(bench: Bench, step: Plan[Any]) -> Plan[tuple[bool, Any]]:
    before, bundling, ending = bench.guard.interruptions, False, False
    begun: list[Status] = []
    try:
        message = next(step)
        while True:
            try:
                response = yield message
            except Exception as error:
                ending |= isinstance(error, RunEngineControlException)  # The step's clean-up is not to be begun again.
                if ending or not (isinstance(error, FailedStatus) and bench.guard.interruptions != before):
                    message = step.throw(error)
                    continue
                response = None
            bundling = message.command == "create" or (bundling and message.command not in ("save", "drop"))
            if isinstance(response, StatusBase):
                begun = [*(status for status in begun if not status.done), response]
            if bench.guard.interruptions != before and not ending:
                yield from _let_fail(bench, begun)
                if bundling:
                    yield Msg("drop")
                return False, None
            message = step.send(response)
    except StopIteration as end:
        return True, end.value
    except (LinkError, FailedStatus):
        if bundling:
            yield Msg("drop")
        raise
    finally:
        step.close()


def _let_fail(bench: Bench, begun: list[Status]) -> Plan[None]:
    """Wait for what a step had begun. With the sources gone it may well fail, and that says nothing of the bench."""
    for _ in range(len(begun) + 1):
        with suppress(FailedStatus):
            yield from do(lambda: bench.timer.worker.status(lambda: [status.exception() for status in begun]))
            return


def switch_on(source: Source) -> Plan[None]:
    """Switch a source on, as it is set."""
    yield from move(source.output, True)


def switch_off(bench: Bench) -> Plan[None]:
    """Switch off every source of a bench that may be on."""
    yield from do(bench.guard.switch_off)


def while_driven(bench: Bench, source: Source, plan: Plan[T]) -> Plan[T]:
    """Run any plan with a source on."""
    yield from switch_on(source)
    return (yield from then_off(bench, plan))


def then_off(bench: Bench, plan: Plan[T]) -> Plan[T]:
    try:
        result = yield from plan
    except Exception:
        yield from off_after_error([bench])
        raise
    yield from switch_off(bench)
    return result


def off_after_error(benches: Iterable[Bench]) -> Plan[None]:
    """Switch every bench off, whatever else fails meanwhile. Only a source that stays on outranks the error."""
    statuses: list[Status] = []

    def start(bench: Bench) -> Status:
        statuses.append(bench.guard.switch_off())
        return statuses[-1]

    for bench in benches:
        yield from cleaning_up(do(partial(start, bench)))
    for status in statuses:
        if (error := status.exception()) is not None:
            raise error


def cleaning_up(messages: Iterable[Msg]) -> Plan[None]:
    """Send all of a clean-up's messages, though work that the error or the abort left in hand fails among them.

    bluesky raises a failure at whichever message comes next. There it would hide the cause and end the clean-up.
    """
    for message in messages:
        with suppress(FailedStatus):
            yield message
