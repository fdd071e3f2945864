"""All that a certificate says, before it is given a form."""

from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

from ... import discovery
from ...analysis.method import Method, find_method
from ...analysis.result import Point
from ...errors import InputError
from ...schema.certificate import Details
from .. import tables
from .conformity import Decision, decide, student
from .measured import EquipmentEntry, Measured
from .wording import Wording

DRAFT = "DRAFT"


def coverage(point: Point) -> float:
    """Give the probability that a point's k stands for. Where a lab fixes k, it is not the result's nominal one."""
    return 2 * student(point.dof, point.k) - 1


def _available_method(name: str) -> Method | None:
    """Give the method that a result names, if it is installed or imported. A result is certified without it too."""
    own = discovery.module_names("analysis.methods")
    if name not in own and discovery.canonical(name) in own:
        # A stored result keeps its certificate, and one that spells sonocal's method otherwise names no standard.
        return None
    try:
        return find_method(name)
    except InputError:
        return None


@dataclass(frozen=True)
class Certificate:
    """The content of one certificate: its results, the lab's details and its amendments. A draft has no `number`."""

    measured: list[Measured]
    details: Details
    number: str | None
    issued: date
    replaces: list[str]
    reason: str
    changes: list[str]

    @cached_property
    def points(self) -> list[Point]:
        return [point for each in self.measured for point in each.result.points]

    @cached_property
    def decisions(self) -> list[Decision]:
        return decide(self.points, self.details.conformity)

    @cached_property
    def words(self) -> Wording:
        methods = (_available_method(each.result.method) for each in self.measured)
        attestation = any(method.attestation for method in methods if method)
        return Wording(self.details, number=self.number or DRAFT, issued=self.issued, attestation=attestation)

    @property
    def marks(self) -> list[str]:
        found = {mark for each in self.measured for mark in tables.marks(each.result)}
        return sorted(found, reverse=True) + [DRAFT] * (self.number is None)

    @property
    def lab(self) -> str:
        recorded = (each.start.get("lab", {}).get("name") for each in self.measured)
        return self.details.lab.name or next(filter(None, recorded), "")

    @property
    def dates(self) -> tuple[date, date]:
        return min(each.began for each in self.measured), max(each.ended for each in self.measured)

    @cached_property
    def items(self) -> list[EquipmentEntry]:
        items, given = list(dict.fromkeys(item for each in self.measured for item in each.items)), self.details.item
        if len(items) == 1:
            (item,) = items
            place = f".{given.name}" if given.name else item.place
            return [replace(item, place=place, model=given.model or item.model, serial=given.serial or item.serial)]
        if given.name or given.model or given.serial:
            names = ", ".join(item.name or "one with no name" for item in items[:10])
            raise InputError(f"These results are of several items ({names}), so no one name, model or serial fits.")
        return items

    def item_of(self, point: Point) -> str:
        return self.items[0].name if len(self.items) == 1 else point.item or ""

    def equipment(self, measured: Measured) -> list[EquipmentEntry]:
        """Give what a run recorded, and what the lab lists itself."""
        listed = [
            EquipmentEntry(
                each.role, each.model, each.serial, each.certificate, str(each.calibrated or ""), str(each.due or "")
            )
            for each in self.details.equipment
        ]
        return [*measured.equipment, *listed]

    @property
    def signatories(self) -> list[tuple[str, str]]:
        named = [(person.role, person.name) for person in self.details.signatories]
        return named or [(self.words("Calibrated by"), ""), (self.words("Authorised by"), "")]

    @property
    def remarks(self) -> list[str]:
        several = len(self.measured) > 1
        warnings = [
            f"{self.words('Run')} {each.result.run[:8]}: " * several + self.words(warning)
            for each in self.measured
            for warning in each.result.warnings
        ]
        return [*self.details.remarks, *warnings]

    def amendment(self) -> str:
        replaces, changes = ", ".join(self.replaces), "; ".join(map(self.words, self.changes))
        return self.words.say("amendment", replaces=replaces, reason=self.words(self.reason), changes=changes)

    def method(self, measured: Measured) -> str:
        result = measured.result
        method = _available_method(result.method)
        standard = method.standard if method else ""
        return self.words.say("method", method=self.words(result.title), standard=standard, software=result.software)

    def uncertainty(self, measured: Measured) -> str:
        result = measured.result
        found = [coverage(point) for point in result.points]
        fixed = any(abs(each - result.probability) > 1e-5 for each in found)
        percent = int(1000 * min(found)) / 10 if fixed else 100 * result.probability
        return self.words.say("uncertainty", fixed=fixed, probability=f"{percent:g}")

    def rule(self) -> str:
        conformity = self.details.conformity
        return self.words.say(conformity.rule.replace("-", "_"), guard=f"{conformity.guard:g}")
