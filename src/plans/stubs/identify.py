"""Is every instrument there, the right one, and in calibration?"""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from typing import Any

from bluesky.utils import FailedStatus

from ...devices.benches.bench import Bench
from ...errors import BenchInUseError, InputError, InstrumentError, LinkError
from ...schema.equipment import Equipment
from .messages import Plan, do


@dataclass(frozen=True)
class Identification:
    """An instrument as the profile describes it, the identity that it gave, and any problem with either."""

    place: str
    model: str
    serial: str
    identity: str
    calibrated: str | None
    due: str | None
    certificate: str
    problem: str = ""

    @property
    def overdue(self) -> bool:
        return self.due is not None and self.due < date.today().isoformat()


def identify(bench: Bench) -> Plan[list[Identification]]:
    """Ask each instrument who it is. Nothing is set or moved."""
    identifications = []
    silent: dict[Any, str] = {}  # A dead link is waited for once, not once for each axis on it.
    for place, entry in bench.description.equipment().items():
        device, problem = bench.instruments.get(place), ""
        link = getattr(device, "link", None)
        if link in silent:
            problem = silent[link]
        elif device is not None and hasattr(device, "identify"):
            try:
                yield from _twice(device.identify)
                problem = _mismatch(device, entry)
            except FailedStatus as failure:
                if isinstance(failure.__cause__, BenchInUseError):
                    raise failure.__cause__ from None
                cause = str(failure.__cause__).removeprefix(f"{device.name}: ")
                problem = f"{cause} Check that it is switched on and connected, and check its address."
                silent |= {link: problem} if link else {}
        identity = "" if problem else getattr(device, "identity", "")
        calibrated, due = (day.isoformat() if day else None for day in (entry.calibrated, entry.due))
        identifications.append(
            Identification(place, entry.model, entry.serial, identity, calibrated, due, entry.certificate, problem)
        )
    return identifications


def _twice(job: Callable[[], Any]) -> Plan[None]:
    """One lost reply does not mean that an instrument is missing."""
    try:
        yield from do(job)
    except FailedStatus as failure:
        if not isinstance(failure.__cause__, LinkError):
            raise
        yield from do(job)


def _mismatch(device: Any, entry: Equipment) -> str:
    fields = [field.strip() for field in device.identity.split(",")]
    models = getattr(device, "models", ())
    if models and not any(model in device.identity.upper() for model in models):
        return f'"{device.identity}" answers here, which this driver does not work. Check the address and the driver.'
    if hasattr(device, "problem") and (problem := device.problem()):
        return str(problem)
    # Older instruments give 0 for their serial number.
    if entry.serial and len(fields) >= 3 and fields[2] not in ("0", entry.serial):
        return (
            f"Serial number {fields[2]} answers here, not {entry.serial}. Connect the right one, or update its entry."
        )
    return ""


def connect(bench: Bench) -> Plan[list[Identification]]:
    """Set every instrument up, or refuse the bench before anything moves."""
    identifications = yield from identify(bench)
    if problems := {p.problem: p.place for p in reversed(identifications) if p.problem}:
        lines = (f"{bench.kind}.toml, [{place}]: {problem}" for problem, place in reversed(problems.items()))
        raise InputError("\n".join(lines))
    for device in (*bench.instruments.values(), *bench.switches):
        if hasattr(device, "connect"):
            try:
                yield from _twice(device.connect)
            except FailedStatus as failure:
                if isinstance(failure.__cause__, InstrumentError):
                    raise InputError(str(failure.__cause__)) from None
                raise
    return identifications
