"""The memory that a stored scan takes, against the waveforms that it records: raster_memory.py [POINTS] [PLAN].

POINTS are along each side, and PLAN is raster_scan or field_scan. It reads the peak resident size from `resource`,
which Windows lacks.
"""

import resource
import sys
import tempfile
import weakref

from sonocal import open_lab, replay

# Each plan's profile, and its arguments for so many points a side.
SCANS = {
    "raster_scan": ("sim", lambda points: {"frequency": "2 MHz", "points": points}),
    "field_scan": (
        "xyz",
        lambda points: (
            {"transducer": "flat", "step": (step := 50e-6 * (320 // points or 1))}
            | dict.fromkeys("xy", step * (points - 1))
        ),
    ),
}


def peak():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def main(points="100", plan="raster_scan"):
    profile, arguments = SCANS[plan]
    with tempfile.TemporaryDirectory() as store, open_lab(profile, store, simulate=True, progress=False) as lab:
        replay(lab.run(plan, **arguments(9)).run, store=store)  # Imports what the analysis needs.
        alive, recorded, most_alive, before = weakref.WeakValueDictionary(), 0, 0, peak()
        scanning = before

        def watch(name, document):
            nonlocal recorded, most_alive, scanning
            if name == "event" and "signal" in document["data"]:
                alive[document["uid"]] = document["data"]["signal"]
                recorded += document["data"]["signal"].nbytes
                most_alive, scanning = max(most_alive, len(alive)), peak()

        lab.RE.subscribe(watch)
        run = lab.run(plan, **arguments(int(points))).run
        analysed = peak()
        replay(run, store=store)
        result = lab.store.result_files(run)[-1].stat().st_size
    print(f"{points} x {points} points: {recorded / 1e6:.1f} MB of waveforms, at most {most_alive} in memory at once")
    print(
        f"Peak memory grew by {scanning - before:.1f} MB while scanning, and {analysed - before:.1f} MB with analysis"
    )
    print(f"With a replay it grew by {peak() - before:.1f} MB. The stored result has {result / 1e3:.0f} kB")


if __name__ == "__main__":
    main(*sys.argv[1:])
