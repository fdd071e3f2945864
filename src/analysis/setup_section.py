"""Typed access to a run's `setup`: the bench's profile, in SI units, as the start document holds it."""

import reprlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Integral, Real

from ..errors import InputError
from .uncertainty.inputs import Input, Term, specified


def metadata_key(name: str) -> str:
    """Make a user's name fit to be a key of a start document, which allows no dot or slash in one."""
    return name.replace("%", "%25").replace(".", "%2E").replace("/", "%2F")


@dataclass(frozen=True)
class SetupSection:
    """One table of a run's `setup`, such as [scope], whose entries are read by their type. `Run.section` gives it.

    Names are written as in the profile. An entry that is missing, or of another type, raises an InputError that names
    the `run` and the `place`. `entries` is the table as it is stored, with keys made by `metadata_key`.
    """

    run: str
    place: tuple[str, ...]
    entries: Mapping[str, object] = field(repr=False)

    def has(self, name: str) -> bool:
        """Say whether an entry is given. None and empty text count as not given, but 0 and false are values."""
        entry = self.entries.get(metadata_key(name))
        return entry is not None and not (isinstance(entry, str) and not entry)

    def section(self, *place: str) -> "SetupSection":
        """Give a table within this one: `section("hydrophones", name)`."""
        found = self
        for name in place:
            found = found._as_section(name, found._entry(name))
        return found

    def sections(self, name: str) -> list["SetupSection"]:
        """Give a list of tables, such as the points of a calibration."""
        return [self._as_section(label, entry) for label, entry in self._listed(name)]

    def number(self, name: str) -> float:
        return self._as_number(name, self._entry(name))

    def optional_number(self, name: str) -> float | None:
        return self.number(name) if self.has(name) else None

    def numbers(self, name: str) -> list[float]:
        return [self._as_number(label, entry) for label, entry in self._listed(name)]

    def integer(self, name: str) -> int:
        if isinstance(entry := self._entry(name), bool) or not isinstance(entry, Integral):
            raise self._wrong(name, entry, "an integer")
        return int(entry)

    def text(self, name: str) -> str:
        if not isinstance(entry := self._entry(name), str):
            raise self._wrong(name, entry, "text")
        return entry

    def flag(self, name: str) -> bool:
        if not isinstance(entry := self._entry(name), bool):
            raise self._wrong(name, entry, "true or false")
        return entry

    def tolerance(self, name: str, influence: str) -> Term:
        """Give a tolerance as a type B term. `influence` names its error, as `Run.influence` does."""
        table = self.section(name)
        checked = {"u": table.number("u"), "relative": table.flag("relative")}
        if table.has("correction"):
            checked["correction"] = table.number("correction")
        return specified({**checked, "distribution": table.text("distribution")}, influence)

    def stated(self, name: str, influence: str) -> Input:
        """Give a value with its uncertainty as an input. `influence` names its error."""
        return Input(self.section(name).number("value"), (self.tolerance(name, influence),))

    def _entry(self, name: str) -> object:
        if (entry := self.entries.get(metadata_key(name))) is None:
            raise InputError(
                f"{self._where()}: {name} is missing. Check that the method suits this bench, and that the profile "
                "gave it when the run was made."
            )
        return entry

    def _listed(self, name: str) -> list[tuple[str, object]]:
        if not isinstance(entries := self._entry(name), list | tuple):
            raise self._wrong(name, entries, "a list")
        return [(f"{name}[{index}]", entry) for index, entry in enumerate(entries)]

    def _as_section(self, name: str, entry: object) -> "SetupSection":
        if not isinstance(entry, Mapping):
            raise self._wrong(name, entry, "a table")
        return SetupSection(self.run, (*self.place, name), entry)

    def _as_number(self, name: str, entry: object) -> float:
        # JSON may hold 2.0 as 2.
        if isinstance(entry, bool) or not isinstance(entry, Real):
            raise self._wrong(name, entry, "a number")
        return float(entry)

    def _wrong(self, name: str, entry: object, wanted: str) -> InputError:
        return InputError(
            f"{self._where()}: {name} is {reprlib.repr(entry)}, not {wanted}. Check that the method suits this bench."
        )

    def _where(self) -> str:
        return f"Run {self.run[:8]}, setup" + (f" [{'.'.join(self.place)}]" if self.place else "")
