"""Bench time that costs no wall time."""

import threading
from collections import Counter


class VirtualClock:
    """The clock of a virtual lab. `spent` says what the time went on: "instruments", "operator" or "waiting"."""

    virtual = True

    def __init__(self) -> None:
        self.spent: Counter[str] = Counter()
        self._nanoseconds = 0  # Whole, so that the sum does not depend on the order of the charges.
        self._lock = threading.Lock()

    def now(self) -> float:
        return self._nanoseconds / 1e9

    def sleep(self, seconds: float) -> None:
        self.charge(seconds, "waiting")

    def charge(self, seconds: float, account: str = "instruments") -> None:
        with self._lock:
            self._nanoseconds += round(seconds * 1e9)
            self.spent[account] += seconds  # type: ignore[assignment]
