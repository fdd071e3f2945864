"""The first answer of `lab.db` in a store of 1,000 runs that was never indexed, against that in a store of one."""

import json
import shutil
import uuid
from dataclasses import replace

from sonocal import open_lab
from sonocal.store.folder import Store
from sonocal.store.journal import pack
from sonocal.store.seal import seal_of

from .calibration import stored
from .measuring import apart, as_long, require

RUNS, ITEMS = 1000, 10


def copies(setting, runs):
    """Give a store of so many copies of the stored calibration, a day apart, each with its own uid.

    The copies are shared out among ten items. The newest is of "item 0".
    """
    store = Store(setting.folder / f"{runs} calibrations")
    if store.uids():
        return store
    source, original = stored(setting)
    start, summary = source.start(original), source.summary(original)
    rest = source.journal(original).read_bytes()[len(pack("start", start)) :]
    result = json.dumps(source.results(original)[0])
    for age in range(runs):
        uid, own = str(uuid.uuid4()), {"time": start["time"] - 86400 * age, "item": f"item {age % ITEMS}"}
        store.folder(uid).mkdir(parents=True)
        journal = pack("start", start | own | {"uid": uid}) + rest.replace(original.encode(), uid.encode())
        store.journal(uid).write_bytes(journal)
        store.keep_summary(replace(summary, run=uid, **own), seal_of(store.journal(uid)))
        store.save_result(json.loads(result.replace(original, uid).replace(original[:8], uid[:8])))
    return store


def table(db, runs):
    require(db[-1].start["item"] == "item 0" and len(db[-1].table()) >= 100, "The table lacks its readings.")


def by_plan(db, runs):
    found = next(iter(db(plan_name="hydrophone_reciprocity")))
    require(found.start["item"] == f"item {(runs - 1) % ITEMS}", "The search did not begin with the oldest run.")


def by_item(db, runs):
    require([run.start["item"] for run in db(item="item 0")] == ["item 0"] * -(-runs // ITEMS), "Runs were missed.")


def first(setting, ask, runs):
    import sonocal.store.broker
    import sonocal.store.catalog  # noqa: F401

    store = copies(setting, runs)
    shutil.rmtree(store.path / "catalog", ignore_errors=True)
    with open_lab("sim", store.path, progress=False) as lab:
        return setting.timed(lambda: ask(lab.db, runs))


def measure(setting):
    for what, ask, most in (
        ("`db[-1].table()`", table, 2),
        ("search by plan", by_plan, 4),
        ("search by item", by_item, 4),
    ):
        times = [[apart(first, setting, ask, runs) for runs in (RUNS, 1)] for _ in range(3)]
        many, one = map(min, zip(*times, strict=True))
        yield as_long(f"The first {what} among {RUNS:,} runs", many, "in a store of one", one, most)
