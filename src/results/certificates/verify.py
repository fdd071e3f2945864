"""Verify that a run's record is what it was, and that it still gives the numbers that were certified."""

import math
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from rich.console import Group, RenderableType

from ...analysis.across_runs.places import describe, listed
from ...analysis.engine.pipeline import AnalysisOptions
from ...analysis.result import Point, Result
from ...errors import InputError, SonocalError, StoreError
from ...files.profile import Location, store_path
from ...reports import tables
from ...reports.view import Shown
from ...store import checked_json, seal
from ...store.folder import Store, read_result
from ...store.register import Entry, Register
from ..replay import as_corrected, probability_asked, replay
from ..stored import StoredResult, kept_results, stored_run

TOLERANCE = 1e-4  # Of U: far below the last printed digit, and above what another machine's arithmetic changes.
_WORDS = {True: "ok", False: "FAILED", None: "not checked"}


@dataclass(frozen=True)
class Check:
    """One check of a verification.

    `name` is "journal", "certificate" or "replay", or for a file that is unsound "result" or "register". `ok` is None
    where there was nothing to check against.
    """

    name: str
    ok: bool | None
    finding: str


@dataclass(frozen=True, repr=False)
class Verification(Shown):
    """The outcome of verifying a run. `certificates` are the numbers of those in force that hold the run."""

    run: str
    simulated: bool
    certificates: list[str]
    checks: list[Check]

    @property
    def ok(self) -> bool:
        return all(check.ok is not False for check in self.checks)

    def to_dict(self) -> dict[str, Any]:
        return asdict(self) | {"ok": self.ok}

    def __rich__(self) -> RenderableType:
        heading = f"Run {self.run[:8]}: {'verified' if self.ok else 'NOT VERIFIED'}"
        rows = [[check.name, _WORDS[check.ok], check.finding] for check in self.checks]
        marks = f"  [{tables.SIMULATED}]" * self.simulated
        return Group(tables.text(heading + marks, "bold"), tables.table(["Check", "Outcome", "Finding"], rows, left=3))


def verify(run: Any = "last", *, profile: Location = "sim", store: Location | None = None) -> Verification:
    """Check a run's journal against its seal, and replay those that are certified, or the latest.

    Nothing is stored. `run` is a result, a run from `lab.db`, or a uid, its beginning or "last".
    """
    holder, uid = stored_run(run, Store(store_path(profile, store)))
    kept = {each.file: each for each in kept_results(holder, uid)}
    register = Register(holder)
    entries = [entry for entry in register.in_force() if uid in entry.digests]
    if not holder.result_files(uid) and not entries:
        raise InputError(f"Run {uid[:8]} has no result to verify. `sonocal replay` makes one, or says why not.")
    files = [result.file for entry in entries for result in entry.results if result.run == uid] or list(kept)[-1:]
    checks = [
        _journal(holder, uid),
        *(_unsound(path) for path in holder.result_files(uid) if path.name not in kept),
        *(Check("register", False if fault in register.faults(uid) else None, fault) for fault in register.faults()),
        *(_certificate(entry, uid, kept) for entry in entries),
        *(_replayed(holder, kept[file]) for file in dict.fromkeys(files) if file in kept),
    ]
    simulated = any(each.result.simulated for each in kept.values())
    return Verification(uid, simulated, [entry.number for entry in entries], checks)


def doubt_about(store: Store, uid: str, file: str) -> str | None:
    """Replay a result that has no checksum to vouch for it, and say so if it does not come out again."""
    path = store.folder(uid) / file
    if f'"{checked_json.KEY}"'.encode() in path.read_bytes():
        return None
    data = read_result(path)
    check = _replayed(store, StoredResult(file, data, Result.from_dict(data)))
    return None if check.ok else f"A replay of run {uid[:8]} does not bear this result out. {check.finding}"


def _journal(store: Store, uid: str) -> Check:
    try:
        store.check(uid)
    except StoreError as error:
        return Check("journal", False, str(error))
    if not (sealed := store.seals(uid)):
        return Check("journal", None, "No result has a hash of it. `sonocal replay` stores one for the future.")
    return Check("journal", True, f"It has the SHA-256 that is kept in {listed(sealed)}.")


def _unsound(path: Path) -> Check:
    try:
        Result.from_dict(read_result(path))
    except StoreError as error:
        return Check("result", False, str(error))
    return Check("result", None, f"{path.name} was made from a damaged journal, and is passed over.")


def _certificate(entry: Entry, uid: str, kept: dict[str, StoredResult]) -> Check:
    file = next(result.file for result in entry.results if result.run == uid)
    if file not in kept or seal.digest_of(kept[file].data) != entry.digests[uid]:
        how = "has changed" if file in kept else "is gone or damaged"
        return Check("certificate", False, f"{file} {how} since {entry.number} was issued. Restore it from a backup.")
    latest = list(kept.values())[-1]
    later = f" A later analysis, {latest.file}, is not on it." * (seal.digest_of(latest.data) != entry.digests[uid])
    return Check("certificate", True, f"{entry.number} of {entry.issued} holds {file}, which is unchanged.{later}")


def _replayed(store: Store, kept: StoredResult) -> Check:
    stored, differences = kept.result, []
    try:
        for options in _options(stored, probability_asked(stored, store.start(stored.run))):
            again = replay(as_corrected(store.documents(stored.run), kept.data), save=False, options=options)
            if not (differences := list(_differences(stored, again))):
                return Check("replay", True, f"It gives every value, U and k of {kept.file} again.")
    except SonocalError as error:
        return Check("replay", False, f"It gives no result: {error}")
    except (KeyError, TypeError, ValueError, IndexError) as error:
        # A journal that was never sealed can hold anything.
        return Check("replay", False, f"It cannot analyse the journal as it now is ({error!r}).")
    return Check("replay", False, f"It differs from {kept.file} ({stored.software}): {listed(differences)}.")


def _options(result: Result, probability: float | None) -> Iterator[AnalysisOptions]:
    """Give the options that can have made a result. It does not say whether its count of trials was fixed."""
    if not (checked := [point.monte_carlo for point in result.points if point.monte_carlo]):
        yield AnalysisOptions(result.settings, probability)
        return
    if len({found.trials for found in checked}) == 1:
        yield AnalysisOptions(result.settings, probability, True, checked[0].trials, checked[0].seed)
    yield AnalysisOptions(result.settings, probability, True, None, checked[0].seed)


def _differences(stored: Result, again: Result) -> Iterator[str]:
    if tables.marks(stored) != tables.marks(again):
        yield f"it is marked {' and '.join(tables.marks(again)) or 'with nothing'}"
    if len(stored.points) != len(again.points):
        yield f"it has {len(again.points)} points, not {len(stored.points)}"
        return
    for old, new in zip(stored.points, again.points, strict=True):
        if (describe(old), old.unit, old.display) != (describe(new), new.unit, new.display):
            yield f"it has {describe(new)} in {new.display.unit} for {describe(old)} in {old.display.unit}"
        elif not all(
            math.isclose(a, b, rel_tol=1e-12, abs_tol=TOLERANCE * old.U)
            for a, b in zip(_figures(old), _figures(new), strict=True)
        ) or not math.isclose(old.k, new.k, rel_tol=TOLERANCE):
            now, then = (f"{p.value:.7g} +- {p.U:.5g} {p.unit} (k = {p.k:.3f})" for p in (new, old))
            yield f"{describe(old)} is {now}, not {then}" if now != then else f"{describe(old)} has another interval"


def _figures(point: Point) -> tuple[float, ...]:
    found = point.monte_carlo
    return point.value, point.U, *((found.low, found.high) if found else (0.0, 0.0))
