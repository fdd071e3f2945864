"""Commands that only look, against the time that Python takes to import NumPy."""

import subprocess
import sys
import uuid
from pathlib import Path

from sonocal import open_lab, run_queue
from sonocal.store.folder import Store, Summary
from sonocal.store.journal import pack

from .measuring import as_long, require

SONOCAL = Path(sys.executable).with_name("sonocal")
QUEUE = '[[items]]\nplan = "hydrophone_reciprocity"\nfrequencies = ["2 MHz"]\nrepeats = 2\n'


def store_of(setting, runs):
    """Give a store of so many finished runs. A listing reads only their summaries, so they hold no events."""
    store = Store(setting.folder / f"{runs} runs")
    for number in range(len(store.uids()), runs):
        uid = str(uuid.uuid4())
        start = {"uid": uid, "time": 1.7e9 + 600 * number, "plan_name": "count", "scan_id": number + 1}
        store.folder(uid).mkdir(parents=True)
        store.journal(uid).write_bytes(pack("start", start) + pack("stop", {"exit_status": "success"}))
        store.keep_summary(Summary.of(start, "success", 0))
    return store


def command(*words, lines=0):
    def run():
        printed = subprocess.run(words, capture_output=True, check=True).stdout
        require(printed.count(b"\n") >= lines, f"{words} printed too little.")

    return run


def measure(setting):
    night, queue = setting.folder / "night", setting.folder / "night.toml"
    queue.write_text(QUEUE, encoding="utf-8")
    with open_lab("sim", night, progress=False) as lab:
        require(run_queue(lab, queue, rehearsal=False, page=False).ok, "The queue failed.")
    numpy, helping, listing, status = setting.best(
        7,
        command(sys.executable, "-c", "import numpy"),
        command(SONOCAL, "--help", lines=10),
        command(SONOCAL, "runs", "--store", store_of(setting, 1000).path, lines=1001),
        command(SONOCAL, "queue", "status", "--store", night, lines=3),
    )
    yield as_long("`sonocal --help`", helping, "importing NumPy", numpy, 3)
    yield as_long("`sonocal runs` on 1000 runs", listing, "importing NumPy", numpy, 6)
    yield as_long("`sonocal queue status`", status, "importing NumPy", numpy)
