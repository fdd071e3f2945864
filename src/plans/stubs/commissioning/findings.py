"""What an exercise finds."""

from collections.abc import Callable
from dataclasses import dataclass, field
from statistics import median
from typing import Literal, TypeVar

from ....errors import InstrumentError, LimitError
from ..identify import Identification
from ..messages import Plan
from ..safety import unwrap_failed_status

T = TypeVar("T")


@dataclass(frozen=True)
class Finding:
    """The outcome of one `check` of a `subject`, such as the polarity of channel 1.

    `seen` says what was found. For a fault, `advice` gives the likely cause and what to change. `measured` and
    `expected` are in `unit`, which is SI.
    """

    check: str
    subject: str
    status: Literal["ok", "fault", "skipped"]
    seen: str
    advice: str = ""
    measured: float | None = None
    expected: float | None = None
    unit: str = ""


@dataclass
class Exercise:
    """All that the exercise of one bench found. `timings` holds each measurement of a key of `[timing]`."""

    bench: str
    instruments: list[Identification] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    timings: dict[str, list[float]] = field(default_factory=dict)

    @property
    def faults(self) -> list[Finding]:
        return [finding for finding in self.findings if finding.status == "fault"]

    @property
    def timing(self) -> dict[str, float]:
        """The keys of lab.toml's `[timing]` that were measured, in SI units."""
        return {key: median(values) for key, values in self.timings.items()}

    def judge(
        self,
        check: str,
        subject: str,
        ok: bool,
        seen: str,
        advice: str,
        figures: tuple[float, float, str] | None = None,
    ) -> bool:
        """Add a finding, and give `ok`. The `figures` are what was measured, what was expected, and their unit."""
        numbers = (float(figures[0]), float(figures[1]), figures[2]) if figures else (None, None, "")
        self.findings.append(Finding(check, subject, "ok" if ok else "fault", seen, "" if ok else advice, *numbers))
        return ok

    def skip(self, check: str, subject: str, why: str) -> None:
        self.findings.append(Finding(check, subject, "skipped", why))

    def timed(self, key: str, value: float) -> None:
        self.timings.setdefault(key, []).append(float(value))

    def attempt(self, check: str, subject: str, step: Callable[[], Plan[T]], advice: str = "") -> Plan[T | None]:
        """Do a step. If an instrument fails or refuses, that is the check's fault, and the exercise goes on."""
        try:
            return (yield from unwrap_failed_status(step()))
        except (InstrumentError, LimitError) as error:
            self.judge(check, subject, False, str(error), advice or DRIVER_AT_FAULT)
            return None


DRIVER_AT_FAULT = "If nothing at the bench explains it, the driver may be at fault: do this again with --wire-log."
