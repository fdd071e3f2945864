"""Recording events of four traces: a lab's RunEngine, beside a bare one and two other recorders."""

import contextlib
import functools
import io
import time

import numpy as np
from bluesky import RunEngine
from bluesky.plans import count

from sonocal import open_lab
from sonocal.analysis.run import data_key

from .measuring import as_fast, as_long, require

EVENTS, POINTS = 500, 2500
CHANNELS = ("ch1", "ch2", "ch3", "ch4")


class Traces:
    """The least that bluesky will read, so that no instrument's time hides the recorder's."""

    name, parent = "traces", None

    def __init__(self, dtype):
        noise = np.random.default_rng(1).normal(0, 30, (len(CHANNELS), POINTS))
        self.traces = dict(zip(CHANNELS, noise.astype(dtype), strict=True))

    def read(self):
        return {name: {"value": trace.copy(), "timestamp": time.time()} for name, trace in self.traces.items()}

    def describe(self):
        return {name: data_key(trace, None, "benchmark") for name, trace in self.traces.items()}


def with_tiled(folder, plan):
    from bluesky_tiled_plugins import TiledWriter

    client, engine = open_lab("sim", folder / "tiled").db.v2, RunEngine()
    engine.subscribe(TiledWriter(client))

    def record():
        (uid,) = engine(plan())
        require(client[uid].stop["num_events"] == {"primary": EVENTS}, "TiledWriter did not end the run.")

    return record


def with_qcodes(folder, plan):
    from qcodes.dataset import Measurement, initialise_or_create_database_at, new_experiment

    engine, running, savers = RunEngine(), contextlib.ExitStack(), []

    @functools.cache
    def measurement():  # Made on first use, since SQLite keeps a connection to the thread that opened it.
        initialise_or_create_database_at(folder / "qcodes.db")
        made = Measurement(new_experiment("benchmark", "noise"))
        made.write_period = 1.0  # As durable as the journal after a power cut.
        for name in CHANNELS:
            made.register_custom_parameter(name, paramtype="array")
        return made

    def save(name, document):
        if name == "start":
            savers.append(running.enter_context(measurement().run()))
        elif name == "event":
            savers[-1].add_result(*document["data"].items())
        elif name == "stop":
            running.close()
            require(savers.pop().dataset.number_of_results == EVENTS * len(CHANNELS), "QCoDeS lost traces.")

    def record():
        with contextlib.redirect_stdout(io.StringIO()):
            engine(plan(), save)

    return record


def measure(setting):
    bare = RunEngine()
    for dtype, kind in ((np.int8, "8-bit codes"), (np.float64, "doubles")):
        folder, traces = setting.folder / f"recording {kind}", Traces(dtype)
        what = f"{EVENTS} events of {kind}"

        def plan(traces=traces):
            return count([traces], EVENTS)

        with open_lab("sim", folder / "store", progress=False) as lab:
            ours, alone = setting.best(5, lambda lab=lab: lab.RE(plan()), lambda: bare(plan()))
            require({run.events for run in lab.store.runs()} == {EVENTS}, "The journal lost events.")
        yield as_long(what, ours, "a bare RunEngine", alone, 1.5)
        yield as_fast(what, ours, "TiledWriter", *setting.best(2, with_tiled(folder, plan)), 1)
        yield as_fast(what, ours, "QCoDeS's dataset", *setting.best(3, with_qcodes(folder, plan)), 1)
