"""A lab's RunEngine."""

import asyncio
import logging
import signal
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache, partial
from typing import Any

from bluesky import Msg, RunEngine
from bluesky.bundlers import RunBundler
from bluesky.run_engine import TransitionError  # type: ignore[attr-defined]
from bluesky.utils import DuringTask

from ..devices.benches.bench import Bench
from ..devices.worker import Worker
from ..errors import SonocalError
from ..plans.stubs.messages import Plan
from ..plans.stubs.safety import off_after_error
from ..store.folder import Store
from ..version import __version__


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
        return not isinstance(error, SonocalError) and type(error).__name__ not in ("RequestAbort", "PlanHalt")


logging.getLogger("bluesky").addFilter(_Expected())


class _LabRunBundler(RunBundler):
    """A bundler that reads an instrument's configuration on that instrument's own thread."""

    async def read(self, msg: Msg, objs_with_reading: Any) -> None:
        cached = self._current_stream_cache
        for obj, _ in objs_with_reading if self.bundling else ():
            if isinstance(worker := getattr(obj, "read_worker", None), Worker) and obj not in cached.config_desc_cache:
                await worker.awaitable(partial(lambda obj: asyncio.run(cached.ensure_cached(obj)), obj))
        await super().read(msg, objs_with_reading)


class _LabRunEngine(RunEngine):
    """A RunEngine that reads an instrument on that instrument's own thread.

    `read` waits for its answer, as any ophyd device's does. On the RunEngine's loop, a silent instrument or a move on
    the same link would then hold up a pause, and with it the switching off.
    """

    RunBundler = _LabRunBundler

    async def _perform_single_reading(self, obj: Any, *args: Any, **kwargs: Any) -> Any:
        if isinstance(worker := getattr(obj, "read_worker", None), Worker):
            return await worker.awaitable(partial(obj.read, *args, **kwargs))
        return await super()._perform_single_reading(obj, *args, **kwargs)  # type: ignore[no-untyped-call]


def run_engine(
    benches: Callable[[], Iterable[Bench]], store: Store | None, *, simulated: bool, during: DuringTask | None
) -> RunEngine:
    def next_scan_id(md: Any) -> int:
        if "scan_id" not in md and store is not None:
            return 1 + max((run.scan_id for run in store.runs()), default=0)
        return int(md.get("scan_id", 0)) + 1

    def guarded(plan: Plan[Any]) -> Plan[Any]:
        """Switch the sources off when any plan fails or is paused, a stock one too."""
        for bench in benches():
            yield Msg("null", bench.guard)  # The RunEngine pauses only what it has seen.
        rewindable = engine.rewindable
        try:
            return (yield from plan)
        except GeneratorExit:  # A halt: no more messages are taken.
            with ExitStack() as each:  # One that fails keeps no other on.
                for bench in benches():
                    each.callback(bench.guard.make_safe)
            raise
        except Exception:
            yield from off_after_error(benches())
            raise
        finally:
            engine.rewindable = rewindable

    engine = _LabRunEngine(
        {"simulated": simulated},
        loop=_loop(),
        preprocessors=[guarded],
        scan_id_source=next_scan_id,
        during_task=during or DuringTask(),
    )
    engine.md["versions"]["sonocal"] = __version__
    # Only the main thread can handle signals.
    on_main = threading.current_thread() is threading.main_thread()
    engine.context_managers = [*engine.context_managers, _end_on_sigterm] if on_main else []
    return engine


@contextmanager
def _end_on_sigterm(engine: RunEngine) -> Iterator[None]:
    """Left alone, SIGTERM would end a script or a shell at once, with its sources on."""
    with abort_on_signal(engine, (signal.SIGTERM,)) as asked:
        yield
    if asked.is_set():
        signal.raise_signal(signal.SIGTERM)


@contextmanager
def abort_on_signal(
    engine: RunEngine, numbers: tuple[int, ...] = (signal.SIGINT, signal.SIGTERM)
) -> Iterator[threading.Event]:
    """For a command, which has no prompt to resume from: Ctrl-C and SIGTERM abort the plan, with its clean-up."""
    asked = threading.Event()

    def abort() -> None:
        with suppress(TransitionError):
            engine.abort("interrupted")

    def handle(number: int, frame: object) -> None:
        # A second abort would cut the first one's clean-up short.
        if not asked.is_set():
            asked.set()
            threading.Thread(target=abort, daemon=True).start()

    before = {number: signal.signal(number, handle) for number in numbers}
    try:
        yield asked
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
