"""The watchdog's own process. It waits for its sequencer's end, and makes safe each bench that was left claimed."""

import json
import os
import signal
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

from ..clock import WallClock
from ..devices.link import open_visa
from ..notifications import Notifier
from ..signal_handlers import ENDING
from .claims import Claim
from .drivers import Drivers, Entry

_TIMEOUT = 2.0  # A silent instrument is tried again soon, and not waited for as long as a measurement would.
_LONGEST = 180.0
_TRIES, _BETWEEN_TRIES = 5, 0.5


def main() -> None:
    for number in (signal.SIGINT, *ENDING):  # Whatever ends every process of sonocal's must leave this one time to act.
        signal.signal(number, signal.SIG_IGN)
    lines = (json.loads(line) for line in sys.stdin.buffer if line.endswith(b"\n"))
    if (lab := next(lines, None)) is None:
        return
    sys.path[:] = lab["path"]
    import_module("pyvisa")  # Now, while there is time.
    benches = list(lines)
    # Whatever hangs from here on, it must not keep the benches claimed for ever.
    last_resort = threading.Timer(_LONGEST, os._exit, [1])
    last_resort.daemon = True
    last_resort.start()
    with ThreadPoolExecutor(max(len(benches), 1)) as pool:
        reports = [report for report in pool.map(partial(rescue, lab), benches) if report]
    if reports:
        title = f"sonocal: {lab['lab']}: process {lab['process']} did not end safely"
        Notifier(lab["notify"]).send(title, "\n".join(reports))


def rescue(lab: dict[str, Any], bench: dict[str, Any]) -> str:
    """Switch a bench's sources off and stop its axes, if it is still the dead process's. Say what came of it."""
    claim = Claim(bench["kind"], map(Path, bench["locks"]))
    if not claim.take_over(lab["process"]):
        return ""
    drivers = Drivers(partial(open_visa, library=lab["visa_library"]), WallClock())
    left = [Entry(**entry) for entry in (*bench["sources"], *bench["axes"])]
    devices: dict[str, Any] = {}
    for attempt in range(_TRIES):
        time.sleep(_BETWEEN_TRIES if attempt else 0)
        failures = _try_all(drivers, left, devices)
        if not (left := [entry for entry in left if entry.name in failures]):
            break
    for device in devices.values():
        with suppress(Exception):  # The next process must find the ports free.
            device.link.close()
    claim.release(safe=all(entry.is_axis for entry in left))
    if not left:
        return f"The {bench['kind']} bench's sources are now off{', and its axes are stopped' * bool(bench['axes'])}."
    return " ".join([f"The {bench['kind']} bench could not be made safe. Go to it.", *failures.values()])


def _try_all(drivers: Drivers, entries: list[Entry], devices: dict[str, Any]) -> dict[str, str]:
    """Work every link at once, and give each failure by its device's name. A lab's own class may raise anything."""
    statuses, failures = {}, {}
    for entry in entries:
        try:
            if entry.name not in devices:
                devices[entry.name] = drivers.make(replace(entry, timeout=min(entry.timeout, _TIMEOUT)))
                if link := getattr(devices[entry.name], "link", None):
                    link.clear_before_next_use()  # The sequencer may have died in the middle of an exchange.
            device = devices[entry.name]
            statuses[entry.name] = device.halt() if entry.is_axis else device.switch_off()
        except Exception as error:
            failures[entry.name] = f"{entry.name}: {error}"
    for name, status in statuses.items():
        try:
            status.wait(20)
        except Exception as error:
            failures[name] = str(error)
    return failures


if __name__ == "__main__":
    main()
