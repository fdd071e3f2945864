"""Sources end off, and a pause never leaves half a measurement in the record.

bluesky resumes a plan by replaying its messages, which cannot work for one that decides from what it reads. So these
plans are not rewound: the step that a pause fell in is begun again.
"""

from collections.abc import Callable
from typing import Any, TypeVar

from bluesky import Msg

from ...devices.benches.bench import Bench
from ...devices.roles import Source
from .messages import Plan, do, move, sleep

T = TypeVar("T")


def restartable(bench: Bench, step: Callable[[], Plan[T]]) -> Plan[T]:
    """Do a step. If a pause or a suspension falls within it, let the bench settle and do it again from its start.

    The step switches on whatever it needs, since a pause switches sources off. It gives what it measured, and the
    caller records that.
    """
    while True:
        if bench.guard.interruptions != bench.guard.settled:
            bench.guard.settled = bench.guard.interruptions
            yield from sleep(bench, bench.settle_after_pause)
            continue
        done, result = yield from _until_interrupted(bench, step())
        if done:
            return result  # type: ignore[no-any-return]


def _until_interrupted(bench: Bench, step: Plan[Any]) -> Plan[tuple[bool, Any]]:
    before, bundling = bench.guard.interruptions, False
    try:
        message = next(step)
        while True:
            try:
                response = yield message
            except Exception as error:
                message = step.throw(error)
                continue
            bundling = message.command == "create" or (bundling and message.command not in ("save", "drop"))
            if bench.guard.interruptions != before:
                if bundling:
                    yield Msg("drop")
                return False, None
            message = step.send(response)
    except StopIteration as end:
        return True, end.value
    finally:
        step.close()


def switch_on(source: Source) -> Plan[None]:
    yield from move(source.output, True)


def switch_off(bench: Bench) -> Plan[None]:
    yield from do(bench.guard.switch_off)


def while_driven(bench: Bench, source: Source, plan: Plan[T]) -> Plan[T]:
    """Run any plan with a source on."""
    yield from switch_on(source)
    return (yield from then_off(bench, plan))


def then_off(bench: Bench, plan: Plan[T]) -> Plan[T]:
    try:
        result = yield from plan
    except Exception:
        yield from switch_off(bench)
        raise
    yield from switch_off(bench)
    return result
