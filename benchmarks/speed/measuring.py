"""What the rows share: timing in turns, fresh processes, and a figure with its target."""

import gc
import multiprocessing
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Figure:
    what: str
    beside: str
    measured: str
    target: str = ""
    shortfall: float | None = None  # The factor by which it would have to improve to meet the target.

    @property
    def met(self):
        return None if self.shortfall is None else bool(self.shortfall <= 1)

    @property
    def verdict(self):
        return "" if self.met is None else "yes" if self.met else f"**no**, by {100 * (self.shortfall - 1):.1f} %"


@dataclass(frozen=True)
class Setting:
    folder: Path  # For scratch files. The rows of one run share it.
    cpu: bool

    def now(self):
        """CPU time is that of every thread, and of the child processes that have ended."""
        if not self.cpu:
            return time.perf_counter()
        children = resource.getrusage(resource.RUSAGE_CHILDREN)
        return time.process_time() + children.ru_utime + children.ru_stime

    def timed(self, work):
        gc.collect()
        gc.freeze()  # No work pays for searching what the others have imported.
        start = self.now()
        work()
        return self.now() - start

    def best(self, turns, *works):
        """Let the works take turns, so that all meet the same machine, and give each one's shortest time."""
        times = [[self.timed(work) for work in works] for _ in range(turns)]
        return [min(column) for column in zip(*times, strict=True)]


def seconds(value):
    return f"{1000 * value:.3g} ms" if value < 0.9995 else f"{value:.3g} s" if value < 999.5 else f"{value:.0f} s"


def as_long(what, ours, beside, theirs, most=None):
    target, shortfall = (f"at most {most:g}", ours / theirs / most) if most else ("", None)
    measured = f"{ours / theirs:.2f} times as long"
    return Figure(f"{what}: {seconds(ours)}", f"{beside}: {seconds(theirs)}", measured, target, shortfall)


def as_fast(what, ours, beside, theirs, least):
    measured, target = f"{theirs / ours:.3g} times as fast", f"at least {least:g}" if least > 1 else "faster"
    return Figure(f"{what}: {seconds(ours)}", f"{beside}: {seconds(theirs)}", measured, target, least * ours / theirs)


def require(holds, complaint):
    """A time counts only for work that gave the right answer."""
    if not holds:
        raise RuntimeError(complaint)


def peak_memory():
    """Give this process's largest resident size so far, in bytes."""
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def apart(function, *arguments):
    """Call a function in a new process. One that was spawned would start with its parent's peak memory."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("forkserver")) as pool:
        return pool.submit(function, *arguments).result()
