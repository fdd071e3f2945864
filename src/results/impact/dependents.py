"""Find every run that depends on a piece of equipment, through chains of calibrations too."""

from dataclasses import dataclass, field
from datetime import datetime
from difflib import get_close_matches

from ...analysis.across_runs.lineage import Entry, earlier_runs, in_use, serial_of
from ...errors import InputError, StoreError
from ...store.folder import Store, Summary
from ...store.progress import counted


@dataclass(frozen=True)
class Use:
    """One run's dependence on the equipment: at `places` of its own bench, or `through` earlier runs, or both."""

    summary: Summary
    places: list[str]
    through: list[str]

    @property
    def how(self) -> str:
        through = f"through {', '.join(uid[:8] for uid in self.through)}" if self.through else ""
        return "; ".join(filter(None, [", ".join(self.places), through]))


@dataclass
class Dependents:
    """The runs that depend on a piece of equipment, with any warnings from the search for them."""

    uses: list[Use] = field(default_factory=list)  # Oldest first, so each comes after those that it rests on.
    warnings: list[str] = field(default_factory=list)


def dependents(store: Store, equipment: str, since: datetime | None = None) -> Dependents:
    """`equipment` is a serial number, a certificate's number, or a name or a place in the profile, in any case."""
    wanted, found = equipment.strip().casefold(), Dependents()
    if not wanted:
        raise InputError("Name the equipment, by its serial number or its name in the profile.")
    affected: set[str] = set()
    seen: set[str] = set()
    for summary in counted(store.runs()[::-1], "Searching runs"):
        try:
            store.check(summary.run)
            start, points = store.start(summary.run), (store.latest_result(summary.run) or {}).get("points", [])
            links = start.get("chain", [])
            listed = [*start.get("equipment", []), *(entry for link in links for entry in link["equipment"])]
            seen.update(name for entry in listed for name in _names(entry))
            places = [entry["place"] for entry in in_use(start, points) if _is(entry, wanted)]
            through = [uid for uid in earlier_runs(start, points) if uid in affected]
            # The chain still tells of a run that is in another store.
            chained = [link["run"] for link in links if any(_is(entry, wanted) for entry in link["equipment"])]
        except (StoreError, LookupError, TypeError, AttributeError) as error:  # One with no seal can hold anything.
            cause = error if isinstance(error, StoreError) else f"Its records may be damaged ({error!r})."
            found.warnings.append(f"Run {summary.run[:8]} could not be searched: {cause}")
            continue
        if places or through or chained:
            affected.add(summary.run)
            if summary.began_since(since):
                found.uses.append(Use(summary, places, through or chained))
    if wanted not in {name.casefold() for name in seen}:
        near = get_close_matches(equipment[:100], seen, n=3)
        hint = f" Did you mean {' or '.join(near)}?" if near else ""
        found.warnings.append(f'No run in {store.path} lists "{equipment[:100]}" on its bench.{hint}')
    return found


def _names(entry: Entry) -> set[str]:
    return {serial_of(entry), entry["certificate"], entry["place"], entry["place"].partition(".")[2]} - {""}


def _is(entry: Entry, wanted: str) -> bool:
    return any(name.casefold() == wanted for name in _names(entry))
