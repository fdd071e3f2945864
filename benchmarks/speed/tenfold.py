"""Jobs at their usual size and at ten times that: how the time grows, and how much memory the large one takes."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import sonocal

from .measuring import Figure, apart, as_long, peak_memory

BUDGET = Path(__file__).parents[2] / "examples" / "reciprocity_1MHz.toml"
SLACK = 20e6  # Bytes, for the allocator's and the interpreter's own growth.


@dataclass(frozen=True)
class Job:
    """`make(setting, size)` gives the work, and the bytes of data that it has to hold."""

    what: str
    usual: int
    make: Callable
    turns: int = 3


def recording(setting, events):
    from bluesky.plans import count

    from .recording import Traces

    lab, traces = sonocal.open_lab("sim", setting.folder / "tenfold", progress=False), Traces("int8")
    return lambda: lab.RE(count([traces], events)), 0


def replaying(setting, repeats):
    """The stored calibration's ten repeats, each written over again."""
    from sonocal.store.journal import pack

    from .calibration import stored

    store, uid = stored(setting)
    path = setting.folder / f"{repeats} repeats.msgpack"
    with path.open("wb") as file:
        for name, document in store.documents(uid):
            copies = repeats // 10 if name == "event" and "signal" in document["data"] else 1
            file.write(pack(name, document) * copies)
    return lambda: sonocal.replay(path), path.stat().st_size


def listing(setting, runs):
    from .commands import store_of

    store = store_of(setting, runs)
    return store.runs, 500 * runs


def opening(setting, runs):
    from bluesky.plan_stubs import close_run, open_run

    from .commands import store_of

    lab = sonocal.open_lab("sim", store_of(setting, runs).path, progress=False)

    def first_run():
        lab.RE.md.pop("scan_id", None)
        lab.RE(message for stub in (open_run, close_run) for message in stub())

    return first_run, 500 * runs


def sampling(setting, trials):
    return lambda: sonocal.budget(BUDGET, trials=trials), 8 * trials


def reading_capture(setting, points):
    from sonocal.files.captures import read_capture

    from .captures import capture_of

    path = capture_of(setting, points)
    return lambda: read_capture(path).channel(), 16 * points


def reading_table(setting, rows):
    from sonocal.files.table import read_table

    path = setting.folder / f"{rows} rows.csv"
    with path.open("w") as file:
        file.write("item,frequency (MHz),voltage (mV),power (mW)\n")
        file.writelines(f"disc,{1 + n % 10},{600 + n / 100:.2f},{30 + n / 1000:.3f}\n" for n in range(rows))
    return lambda: read_table(path, {"frequency", "voltage", "power"}.__contains__), 64 * 4 * rows


JOBS = (
    Job("Recording {} events", 500, recording, 2),
    Job("Replaying {} repeats", 10, replaying),
    Job("Listing {} runs", 1000, listing, 5),
    Job("Opening a run beside {} others", 1000, opening, 5),
    Job("Monte Carlo of {} trials", 10**6, sampling),
    Job("Reading a capture of {} points", 10**6, reading_capture, 2),
    Job("Reading a table of {} rows", 10**4, reading_table),
)


def both_sizes(job, setting):
    (usual, _), (large, data) = job.make(setting, job.usual), job.make(setting, 10 * job.usual)
    os.sync()  # Or the system would write out the files just made while a job is timed.
    usual()  # It imports what the job needs.
    before = peak_memory()

    def ten_usual():  # As long a stretch as the large job's, so as likely to be disturbed.
        for _ in range(10):
            usual()

    ten, one = setting.best(job.turns, ten_usual, large)
    return ten / 10, one, peak_memory() - before, data


def measure(setting):
    from .calibration import stored

    stored(setting)  # Here, so that making it adds to no job's peak memory.
    for job in JOBS:
        usual, large, grown, data = apart(both_sizes, job, setting)
        yield as_long(job.what.format(f"{10 * job.usual:,}"), large, f"{job.usual:,}", usual, 12)
        allowed = 2 * data + SLACK
        beside, measured = f"the data that it holds: {data / 1e6:.0f} MB", f"{grown / 1e6:.0f} MB more"
        yield Figure("Its peak memory", beside, measured, f"at most {allowed / 1e6:.0f} MB", grown / allowed)
