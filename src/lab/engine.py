"""A lab's RunEngine."""

import asyncio
import logging
import threading
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from functools import cache, partial
from typing import Any

from bluesky import Msg, RunEngine
from bluesky.bundlers import RunBundler
from bluesky.utils import DuringTask, FailedStatus, RunEngineControlException

from .. import waiting
from ..closed_output import unfailing_output
from ..devices.benches.bench import Bench
from ..devices.worker import Worker
from ..errors import ConditionError, DriveError, RunError, SonocalError, StoreError
from ..plans.stubs.messages import Plan, do
from ..plans.stubs.safety import off_after_error
from ..store.folder import Store
from ..version import __version__
from .signals import abort_on_signal as abort_on_signal
from .signals import end_after_clean_up

_LOG = logging.getLogger("bluesky")
_STOPPING = (StoreError, ConditionError, RunEngineControlException)  # By these a callback ends a run on purpose.


@cache
def _loop() -> asyncio.AbstractEventLoop:
    """One loop for every lab in the process, since bluesky never ends the thread that it starts for a loop."""
    loop = asyncio.new_event_loop()
    loop.set_exception_handler(_report)
    return loop


def _report(loop: asyncio.AbstractEventLoop, context: dict[str, Any]) -> None:
    # An abort or a pause cancels the wait for a status, and bluesky still tries to tell that wait when it is done.
    if not isinstance(context.get("exception"), asyncio.InvalidStateError):
        loop.default_exception_handler(context)


class _Expected(logging.Filter):
    """A filter of bluesky's log, which has a traceback for whatever ends a plan. sonocal's own errors need none.

    After an abort it also warns of its own tracing, which no user can act on.
    """

    def filter(self, record: logging.LogRecord) -> bool:
        if record.msg == "No open traces left to close!":
            return False
        error = record.exc_info[1] if record.exc_info else None
        if isinstance(error, FailedStatus):
            error = error.__cause__
        return not isinstance(error, SonocalError) and type(error).__name__ not in ("RequestAbort", "PlanHalt")


_LOG.addFilter(_Expected())


class _LabRunBundler(RunBundler):
    """A bundler that reads an instrument's configuration on that instrument's own thread."""

    async def read(self, msg: Msg, objs_with_reading: Any) -> None:
        cached = self._current_stream_cache
        for obj, _ in objs_with_reading if self.bundling else ():
            if isinstance(worker := getattr(obj, "read_worker", None), Worker) and obj not in cached.config_desc_cache:
                await worker.awaitable(partial(lambda obj: asyncio.run(cached.ensure_cached(obj)), obj))
        await super().read(msg, objs_with_reading)


class _During(DuringTask):
    """The main thread's wait for a plan. It does the `task`, such as a live plot, for as long as that works."""

    def __init__(self, task: DuringTask | None, failed: Callable[[BaseException], None]) -> None:
        self._task, self._failed = task, failed

    def block(self, blocking_event: threading.Event) -> None:
        try:
            if self._task is not None:
                self._task.block(blocking_event)
        except Exception as error:
            self._failed(error)
        waiting.wait_for(blocking_event)


class _LabRunEngine(RunEngine):
    """A RunEngine whose work no display can stop, and whose pause no instrument can hold up.

    The `recorder` gets each document first, and its failure fails the run. Another callback's error goes to `failed`,
    unless it is one that a guard raises on purpose.

    `read` waits for its answer, as any ophyd device's does. So it runs on the instrument's own thread: on the
    RunEngine's loop, a silent instrument or a move on the same link would hold up a pause, and the switching off.
    """

    RunBundler = _LabRunBundler
    recorder: Callable[[str, Any], None] | None = None
    failed: Callable[[BaseException], None]

    # bluesky prints as it pauses and aborts, and is left half way if that fails.
    __call__ = unfailing_output()(RunEngine.__call__)
    resume = unfailing_output()(RunEngine.resume)
    abort = unfailing_output()(RunEngine.abort)
    stop = unfailing_output()(RunEngine.stop)
    halt = unfailing_output()(RunEngine.halt)

    def emit_sync(self, name: Any, doc: Any) -> None:
        if self.recorder:
            self.recorder(name.name, doc)
        try:
            errors = [error for error, _ in self.dispatcher.cb_registry.process(name, name.name, doc)]
        except SystemExit as error:  # It would end the loop's thread.
            errors = [error]
        for each in errors:
            if isinstance(each, _STOPPING):
                raise each
            self.failed(each)

    async def _perform_single_reading(self, obj: Any, *args: Any, **kwargs: Any) -> Any:
        if isinstance(worker := getattr(obj, "read_worker", None), Worker):
            return await worker.awaitable(partial(obj.read, *args, **kwargs))
        return await super()._perform_single_reading(obj, *args, **kwargs)  # type: ignore[no-untyped-call]


def run_engine(
    benches: Callable[[], Iterable[Bench]],
    store: Store | None,
    *,
    simulated: bool,
    during: DuringTask | None,
    recorder: Callable[[str, Any], None] | None = None,
    failed: Callable[[BaseException], None] = _LOG.error,
) -> RunEngine:
    """Make a lab's RunEngine. `failed` is told of each error in a callback or a display."""

    def next_scan_id(md: Any) -> int:
        if "scan_id" not in md and store is not None:
            return 1 + max((run.scan_id for run in store.runs()), default=0)
        return int(md.get("scan_id", 0)) + 1

    def guarded(plan: Plan[Any]) -> Plan[Any]:
        """Switch the sources off when any plan fails or is paused, and those that it switched on if it made a run."""
        for bench in benches():
            yield Msg("null", bench.guard)  # The RunEngine pauses only what it has seen.
        rewindable, runs = engine.rewindable, []
        found_on = [source for bench in benches() for source in bench.guard.sources if source.may_be_on]
        counting = engine.subscribe(lambda name, start: runs.append(name), "start")  # type: ignore[no-untyped-call]
        try:
            result = yield from plan
            for source in [source for bench in benches() for source in bench.guard.sources] if runs else ():
                if source.may_be_on and source not in found_on:
                    yield from do(source.switch_off)
            return result
        except GeneratorExit:  # A halt: no more messages are taken.
            with ExitStack() as each:  # One that fails keeps no other on.
                for bench in benches():
                    each.callback(bench.guard.make_safe)
            raise
        except SystemExit as error:  # It would end the loop's thread, and leave the run a success.
            yield from off_after_error(benches())
            raise RunError("The plan called sys.exit(), so it was ended.") from error
        except Exception as error:
            yield from off_after_error(benches())
            if isinstance(error, FailedStatus) and isinstance(error.__cause__, DriveError):
                raise error.__cause__ from None
            raise
        finally:
            engine.unsubscribe(counting)  # type: ignore[no-untyped-call]
            engine.rewindable = rewindable

    engine = _LabRunEngine(
        {"simulated": simulated},
        loop=_loop(),
        preprocessors=[guarded],
        scan_id_source=next_scan_id,
        during_task=_During(during, failed),
    )
    engine.recorder, engine.failed, engine.ignore_callback_exceptions = recorder, failed, True
    engine.md["versions"]["sonocal"] = __version__
    # Only the main thread can handle signals.
    on_main = threading.current_thread() is threading.main_thread()
    engine.context_managers = [*engine.context_managers, end_after_clean_up] if on_main else []
    return engine
