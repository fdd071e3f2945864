"""The memory that a stored raster takes, against the waveforms that it records: raster_memory.py [POINTS].

It reads the peak resident size from `resource`, which Windows lacks.
"""

import resource
import sys
import tempfile
import weakref

from sonocal import open_lab


def peak():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def main(points="100"):
    with tempfile.TemporaryDirectory() as store, open_lab("sim", store, progress=False) as lab:
        lab.run("raster_scan", frequency="2 MHz", points=9)  # Imports what the analysis needs.
        alive, recorded, most_alive, before = weakref.WeakValueDictionary(), 0, 0, peak()
        scanning = before

        def watch(name, document):
            nonlocal recorded, most_alive, scanning
            if name == "event" and "signal" in document["data"]:
                alive[document["uid"]] = document["data"]["signal"]
                recorded += document["data"]["signal"].nbytes
                most_alive, scanning = max(most_alive, len(alive)), peak()

        lab.RE.subscribe(watch)
        lab.run("raster_scan", frequency="2 MHz", points=points)
    print(f"{points} x {points} points: {recorded / 1e6:.1f} MB of waveforms, at most {most_alive} in memory at once")
    print(f"Peak memory grew by {scanning - before:.1f} MB while scanning, and {peak() - before:.1f} MB with analysis")


if __name__ == "__main__":
    main(*sys.argv[1:])
