"""Seeded nights of ten mixed items with faults on, each beside the same night without them.

    python benchmarks/nights.py [NIGHTS [FIRST_SEED]]

A night is sound if it ends, leaves no source on, passes no limit and loses no event, and if no result that a fault
moved by more than its U lacks a warning. A full disk stops the queue; room is then made, and it is started again.
"""

import faulthandler
import multiprocessing
import sys
import tempfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from pathlib import Path

from page import put_table

from sonocal import open_lab, rehearse, run_queue

QUEUE = Path(__file__).with_name("night.toml")
RATE = 0.2  # Faults a minute.
HANG = 1800  # Seconds of wall time.
NEVER = ("sources left on", "limits passed", "events lost", "results moved with no flag", "unexpected errors")
COUNTS = (
    *("nights", "faults", "events", "results", *NEVER, "durations off by 10 %", "items"),
    *(f"items {how} {when} faults" for when in ("without", "with") for how in ("done", "flagged")),
)


@cache
def rehearsal():
    with tempfile.TemporaryDirectory() as store, open_lab("sim", store, progress=False) as lab:
        return rehearse(lab, QUEUE)


def watch(lab, tally):
    """Count every move that takes a slide past a limit, and give the list that gathers each event's uid."""
    for slide in lab.simulation.lab.twin("tank").slides.values():

        def move(count, slide=slide, move=slide.move, **how):
            low, high = (slide.count_at(limit) for limit in (slide.described.min, slide.described.max))
            tally["limits passed"] += not low <= count <= high
            move(count, **how)

        slide.move = move
    emitted = []
    lab.RE.subscribe(lambda _, event: emitted.append(event["uid"]), "event")
    return emitted


def play(seed, rate, tally):
    """Give the night's account, its faults, its duration, and the truth behind each of its points."""
    sim = {"faults": rate, "operator": "absent"}
    with tempfile.TemporaryDirectory() as store, open_lab("sim", store, seed=seed, sim=sim, progress=False) as lab:
        emitted, faults = watch(lab, tally), lab.simulation.lab.faults
        while True:
            account = run_queue(lab, QUEUE, rehearsal=rehearsal(), page=False)
            for twin in lab.simulation.lab.twins().values():
                states = (getattr(instrument, "values", {}) for instrument in twin.instruments.values())
                tally["sources left on"] += sum(bool(state.get("output")) for state in states)
            if not faults.disk_full:
                break
            faults.disk_full = False
        kept = {d["uid"] for uid in lab.store.uids() for name, d in lab.store.documents(uid) if name == "event"}
        tally["events lost"] += len(set(emitted) - kept)
        tally["events"] += len(emitted)
        results = [result for job in account.state.items for result in account.of(job)]
        truths = {
            id(point): t for result in results for point, t in zip(result.points, lab.truths(result), strict=True)
        }
        return account, faults.log, lab.clock.now(), truths


def points(account, job):
    return {
        (point.quantity, point.channel, point.frequency if job.plan != "resonance_search" else None): point
        for result in account.of(job)
        for point in result.points
    }


def moved(point, calm, truth):
    """A repeated step has other noise, so the two nights also differ where the calm one is the further off."""
    return abs(point.value - calm.value) > point.U > 0 and (truth is None or abs(point.value - truth) > point.U)


def night(seed):
    tally, notes = Counter(nights=1), []
    clean, _, duration, _ = play(seed, 0, tally)
    faulty, struck, _, truths = play(seed, RATE, tally)
    tally["faults"] = len(struck)
    tally["durations off by 10 %"] += abs(rehearsal().duration / duration - 1) > 0.1
    for calm, job in zip(clean.state.items, faulty.state.items, strict=True):
        tally["items"] += 1
        tally["items done without faults"] += calm.status == "done"
        tally["items flagged without faults"] += bool(clean.warnings(calm))
        tally["items done with faults"] += job.status == "done"
        tally["items flagged with faults"] += bool(faulty.warnings(job))
        tally["unexpected errors"] += job.error.startswith("An unexpected")
        notes += [f"night {seed}, {each.title}: {each.error}" for each in (calm, job) if each.error]
        notes += [f"night {seed}, {calm.title}, no faults: {warning}" for warning in clean.warnings(calm)]
        before = points(clean, calm)
        for key, point in points(faulty, job).items():
            tally["results"] += 1
            if key in before and moved(point, before[key], truths[id(point)]) and not faulty.warnings(job):
                tally["results moved with no flag"] += 1
                notes.append(
                    f"night {seed}, {job.title}: MOVED {key} from {before[key].value} to {point.value}, U {point.U}"
                )
    return tally, notes


def watched_night(seed):
    faulthandler.dump_traceback_later(HANG, exit=True)
    return night(seed)


def sound(tally):
    return (
        not any(tally[key] for key in (*NEVER, "durations off by 10 %"))
        and tally["items done without faults"] == tally["items"]
        and tally["items flagged without faults"] <= 0.05 * tally["items"]
    )


def main(nights=100, first=1):
    total = Counter()
    with ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")) as pool:
        for tally, notes in pool.map(watched_night, range(first, first + nights)):
            total.update(tally)
            print(*notes, sep="\n", end="\n" * bool(notes), file=sys.stderr, flush=True)
    rows = [[key.capitalize(), total[key]] for key in COUNTS]
    print(*(f"{count:8}  {key}" for key, count in rows), sep="\n")
    if (nights, first) == (100, 1):
        put_table("Nights with faults", ["Count of", "In all"], rows)
    return 0 if sound(total) else 1


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
