"""The peak memory of `sonocal history` over 1,000 calibrations of one hydrophone."""

import json
import os
import subprocess
import sys

from .catalog import RUNS, copies
from .commands import SONOCAL
from .measuring import Figure, apart, require, seconds

MOST = 200e6


def command(setting, folder, item):
    began = setting.now()
    with subprocess.Popen([SONOCAL, "history", item, "--store", folder, "--json"], stdout=subprocess.PIPE) as process:
        series = json.load(process.stdout)["series"]
        peak = os.wait4(process.pid, 0)[2].ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    require([len(one["runs"]) for one in series] == [RUNS] * 10, "The history lacks runs.")
    return peak, setting.now() - began


def measure(setting):
    store = copies(setting, RUNS)
    item = store.latest_result(store.find("last"))["points"][0]["item"]
    peak, took = apart(command, setting, store.path, item)
    what = f"`sonocal history` of {RUNS:,} runs at ten frequencies: {seconds(took)}"
    yield Figure(what, "its peak memory", f"{peak / 1e6:.0f} MB", f"under {MOST / 1e6:.0f} MB", peak / MOST)
