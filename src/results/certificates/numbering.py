"""Which number a certificate gets, and which ones it replaces."""

from collections.abc import Iterator
from datetime import date
from typing import Any

from ...errors import InputError, unknown
from ...reports.certificate.wording import filled
from ...schema.certificate import Details
from ...store.register import Certified, Entry, Register

_LONGEST = 60


def given_before(register: Register, results: list[Certified]) -> dict[str, Any]:
    """Give the details that came with the certificate in force for these runs."""
    runs = {result.run for result in results}
    return next((entry.given for entry in reversed(register.in_force()) if entry.digests.keys() == runs), {})


def entry_for(
    register: Register,
    results: list[Certified],
    details: Details,
    given: dict[str, Any],
    *,
    simulated: bool,
    number: str | None,
    replaces: str | None,
    reason: str | None,
) -> tuple[Entry, list[str]]:
    """Give the entry in force that says the same, or else a new one that is not yet kept; and any warnings."""
    said = details.model_dump(mode="json", exclude={"look", "numbering"}, exclude_defaults=True)
    digests, in_force = {result.run: result.digest for result in results}, register.in_force()
    for entry in in_force:
        asked = number in (None, entry.number, entry.number.removeprefix("SIM-")) and replaces in (
            None,
            *entry.replaces,
        )
        if (entry.digests, entry.details) == (digests, said) and asked and reason in (None, entry.reason):
            return entry, []
    outdated = [e for e in in_force if any(digests.get(run, kept) != kept for run, kept in e.digests.items())]
    replaced = [
        entry
        for entry in in_force
        if entry.digests.keys() == digests.keys() or (entry in outdated and entry.digests.keys() < digests.keys())
    ]
    if replaces is not None:
        named = _named(register, replaces, simulated)
        replaced += [named] * (named not in replaced)
    if reason and not replaced:
        raise InputError("A reason goes with an amendment, and this replaces no certificate. Name one with --replaces.")
    warnings = [
        f"Certificate {entry.number} holds an earlier result, and is still in force. Amend it with "
        f"`sonocal report {' '.join(run[:8] for run in entry.digests)}`."
        for entry in outdated
        if entry not in replaced
    ]
    issued, entries = date.today(), register.entries()
    serial = register.next_serial(simulated)
    if number is None:
        number = filled(details.numbering, "numbering", {"year": issued.year, "serial": serial, "issued": issued})
    if not (0 < len(number := number.strip()) <= _LONGEST and number.isprintable()):
        raise InputError(f"A certificate's number is one line of 1 to {_LONGEST} characters, not {number[:80]!r}.")
    number = "SIM-" * (simulated and not number.startswith("SIM-")) + number
    if any(entry.number.casefold() == number.casefold() for entry in entries):
        raise InputError(f"Certificate {number} is already issued, and says something else. Give another --number.")
    cause, numbers = reason or _cause(replaced, outdated, digests), [entry.number for entry in replaced]
    changes = list(dict.fromkeys(change for entry in replaced for change in _changes(entry, results, said)))
    return Entry(number, serial, str(issued), simulated, results, said, given, numbers, cause, changes), warnings


def _changes(entry: Entry, results: list[Certified], said: dict[str, Any]) -> Iterator[str]:
    earlier = {result.run: result.settings for result in entry.results}
    for result in results:
        old, new = earlier.get(result.run, result.settings), result.settings
        for key in old | new:
            if old.get(key) != new.get(key):
                yield f"{key} = {new[key]}" if key in new else f"{key} is no longer set"
    yield from (key for key in entry.details | said if entry.details.get(key) != said.get(key))


def _named(register: Register, number: str, simulated: bool) -> Entry:
    entries = {entry.number: entry for entry in register.entries()}
    if number not in entries:
        raise InputError(unknown("certificate", number, list(entries)[-20:]))
    if later := [entry.number for entry in entries.values() if number in entry.replaces]:
        raise InputError(f"Certificate {number} is already replaced, by {later[0]}.")
    if simulated and not entries[number].simulated:
        raise InputError(f"A simulated result cannot replace certificate {number}, which is of a real one.")
    return entries[number]


def _cause(replaced: list[Entry], outdated: list[Entry], digests: dict[str, str]) -> str:
    if any(entry in outdated for entry in replaced):
        return "The readings were analysed again."
    if any(entry.digests != digests for entry in replaced):
        return "It gives the results of other runs."
    return "Its details were changed; the results are the same." * bool(replaced)
