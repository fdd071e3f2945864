"""A certificate as PTB's Digital Calibration Certificate 3.3.0, with D-SI quantities."""

import math
from collections.abc import Iterable, Sequence
from decimal import Context, Decimal
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from ...analysis.figures import Listing
from ...analysis.result import Point
from ...schema.certificate import Party
from ...version import __version__
from .compose import listed
from .conformity import Decision, overruling, worst
from .content import DRAFT, Certificate, coverage
from .document import as_words, printable
from .dsi import dsi
from .measured import EquipmentEntry, Measured
from .results import has_verdicts

UNKNOWN_COUNTRY = "ZZ"  # ISO 3166 leaves it to users.
_NOT_STATED = "not stated"
_ROOT = {"xmlns:dcc": "https://ptb.de/dcc", "xmlns:si": "https://ptb.de/si", "schemaVersion": "3.3.0"}
_STATUS = {"conditional pass": "conditionalPass", "conditional fail": "conditionalFail"}


def as_dcc(certificate: Certificate) -> bytes:
    root = Element("dcc:digitalCalibrationCertificate", _ROOT)
    _administrative(_add(root, "administrativeData"), certificate)
    results = _add(root, "measurementResults")
    for measured in certificate.measured:
        _measurement(_add(results, "measurementResult"), certificate, measured)
    for content in root.iter("dcc:content"):
        content.set("lang", certificate.details.language)
    indent(root)
    return b'<?xml version="1.0" encoding="UTF-8"?>\n' + tostring(root, encoding="unicode").encode() + b"\n"


def _add(parent: Element, path: str, text: object = None, kind: str = "") -> Element:
    """Add nested elements, and give the innermost. `kind` is its refType."""
    for tag in path.split("/"):
        parent = SubElement(parent, tag if ":" in tag else f"dcc:{tag}")
    if text is not None:
        parent.text = printable(str(text)).strip() or _NOT_STATED
    if kind:
        parent.set("refType", kind)
    return parent


def _named(parent: Element, path: str, name: str, kind: str = "") -> Element:
    element = _add(parent, path, kind=kind)
    _add(element, "name/content", name)
    return element


def _software(parent: Element, path: str, release: str) -> None:
    _add(_named(parent, f"{path}/software", "sonocal"), "release", f"v{release}")  # PTB's rules want a letter.


def _identify(parent: Element, entries: Iterable[tuple[str, str, str]]) -> None:
    """Each entry has an issuer, a name and a value. Those with no value are left out."""
    if given := [entry for entry in entries if entry[2]]:
        identifications = _add(parent, "identifications")
        for issuer, name, value in given:
            kind = "basic_serialNo" * (name == "Serial number")
            identification = _add(identifications, "identification", kind=kind)
            _add(identification, "issuer", issuer)
            _add(identification, "value", value)
            _add(identification, "name/content", name)


def _administrative(data: Element, certificate: Certificate) -> None:
    details, (began, ended) = certificate.details, certificate.dates
    _software(data, "dccSoftware", __version__)
    core = _add(data, "coreData")
    _add(core, "countryCodeISO3166_1", details.lab.country or UNKNOWN_COUNTRY)
    _add(core, "usedLangCodeISO639_1", details.language)
    _add(core, "mandatoryLangCodeISO639_1", details.language)
    _add(core, "uniqueIdentifier", certificate.number or DRAFT)
    _identify(core, [("customer", "Order", details.customer.order)])
    if details.item.received:
        _add(core, "receiptDate", details.item.received)
    _add(core, "beginPerformanceDate", began)
    _add(core, "endPerformanceDate", ended)
    _add(core, "performanceLocation", "other" if details.place else "laboratory")
    if certificate.number:
        _add(core, "issueDate", certificate.issued)
    if certificate.replaces:
        change = _add(core, "reportAmendedSubstituted")
        _add(change, "typeOfChange", "substituted")  # The whole of it is issued again, not a supplement.
        _add(change, "replacedUniqueIdentifier", ", ".join(certificate.replaces))
    items = _add(data, "items")
    for index, entry in enumerate(certificate.items, 1):
        item = _named(items, "item", entry.name)
        item.set("id", f"item{index}")
        if details.item.condition:
            _add(item, "description/content", details.item.condition)
        if details.item.manufacturer:
            _named(item, "manufacturer", details.item.manufacturer)
        if entry.model:
            _add(item, "model", entry.model)
        own = ("calibrationLaboratory", "Name", entry.name or _NOT_STATED)
        _identify(item, [("manufacturer", "Serial number", entry.serial), own])
    _contact(data, "calibrationLaboratory/contact", certificate.lab, details.lab)
    people = _add(data, "respPersons")
    for role, name in certificate.signatories:
        person = _add(people, "respPerson")
        _named(person, "person", name)
        _add(person, "role", role)
    _contact(data, "customer", details.customer.name, details.customer)
    _statements(_add(data, "statements"), certificate)


def _contact(parent: Element, path: str, name: str, party: Party) -> None:
    contact = _named(parent, path, name)
    for tag, value in (("eMail", party.email), ("phone", party.phone)):
        if value:
            _add(contact, tag, value)
    location = _add(contact, "location")
    if party.country:
        _add(location, "countryCode", party.country)
    _add(location, "further/content", party.address)


def _declare(parent: Element, tag: str, name: str, text: str, kind: str = "") -> Element:
    statement = _named(parent, tag, name, kind)
    _add(statement, "declaration/content", text or name)
    return statement


def _statements(statements: Element, certificate: Certificate) -> None:
    words, details = certificate.words, certificate.details
    for mark in certificate.marks:
        _declare(statements, "statement", mark, f"{mark}. {words.say(mark.lower())}", f"sonocal_{mark.lower()}")
    said = [
        ("Amendment", certificate.amendment() if certificate.replaces else ""),
        ("Accreditation", details.lab.accreditation),
        ("Place of calibration", details.place),
        ("Scope", words.say("scope")),
        ("Reproduction", words.say("footer")),
        *details.conditions.items(),
        *(("Remark", remark) for remark in certificate.remarks),
    ]
    for name, text in said:
        if text:
            _declare(statements, "statement", words(name), text)
    if verdict := worst(certificate.decisions):
        text = f"{details.conformity.specification}\n{certificate.rule()}"
        statement = _declare(statements, "statement", words("Conformity"), text, "basic_conformity")
        _add(statement, "conformity", _STATUS.get(verdict, verdict))


def _measurement(parent: Element, certificate: Certificate, measured: Measured) -> None:
    result, words = measured.result, certificate.words
    _add(parent, "name/content", words(result.title))
    methods = _add(parent, "usedMethods")
    _add(_named(methods, "usedMethod", words(result.title)), "description/content", certificate.method(measured))
    uncertainty = _named(methods, "usedMethod", words("Uncertainty"))
    _add(uncertainty, "description/content", certificate.uncertainty(measured))
    _software(parent, "usedSoftware", result.software.removeprefix("sonocal "))
    if entries := certificate.equipment(measured):
        equipments = _add(parent, "measuringEquipments")
        for entry in entries:
            _equipment(equipments, entry)
    if measured.conditions:
        conditions = _add(parent, "influenceConditions")
        for condition in measured.conditions:
            data = _add(_named(conditions, "influenceCondition", words(as_words(condition.name))), "data")
            for name, value in (("Least", condition.low), ("Greatest", condition.high)):
                _real(_named(data, "quantity", words(name)), value, condition.unit)
    groups: dict[tuple[object, ...], list[Point]] = {}
    for point in result.points:
        kind = point.quantity, point.unit, not point.frequency, point.details.get("open_circuit")
        groups.setdefault((*kind, point.item, point.channel), []).append(point)
    results = _add(parent, "results")
    for points in groups.values():
        _result(results, certificate, measured, points)
    chain = (
        ", ".join(filter(None, map(link.get, ("item", "serial", "by", "record", "date"))))
        for link in measured.start.get("chain", [])
    )
    record = [
        ("Run", result.run),
        ("Journal, SHA-256", measured.journal),
        ("Settings, in SI units", listed(result.settings)),
        ("The reference's chain of calibrations", "; ".join(chain)),
        ("Builds on runs", ", ".join(measured.earlier_runs)),
        *(("File, SHA-256", f"{name} {digest}") for name, digest in measured.sources),
        *((each.title, _lines(each, words.say("own_verdicts"))) for each in result.listings if has_verdicts(each)),
    ]
    metadata = _add(parent, "measurementMetaData")
    for name, text in record:
        if text:
            _declare(metadata, "metaData", words(name), text)


def _lines(listing: Listing, rule: str) -> str:
    rows = ("; ".join(f"{key}: {cell}" for key, cell in zip(listing.columns, row, strict=True)) for row in listing.rows)
    return "\n".join((*rows, rule))


def _equipment(parent: Element, entry: EquipmentEntry) -> None:
    equipment = _named(parent, "measuringEquipment", entry.place)
    dates = [f"{name}: {day}." for name, day in (("Calibrated", entry.calibrated), ("Due", entry.due)) if day]
    if dates:
        _add(equipment, "description/content", " ".join(dates))
    if entry.model:
        _add(equipment, "model", entry.model)
    _identify(equipment, [("manufacturer", "Serial number", entry.serial), ("other", "Certificate", entry.certificate)])


def _real(quantity: Element, value: float, unit: str) -> None:
    real = _add(quantity, "si:real")
    _add(real, "si:value", repr(float(value)))
    _add(real, "si:unit", dsi(unit))


def _reals(quantity: Element, values: Iterable[float | None], unit: str) -> Element:
    reals = _add(quantity, "si:realListXMLList")
    _add(reals, "si:valueXMLList", _spaced(values))
    _add(reals, "si:unitXMLList", dsi(unit))
    return reals


def _spaced(values: Iterable[float | None]) -> str:
    return " ".join("NaN" if value is None or math.isinf(value) else repr(float(value)) for value in values)


def _result(results: Element, certificate: Certificate, measured: Measured, points: Sequence[Point]) -> None:
    first, words = points[0], certificate.words
    name = words(as_words(first.quantity))
    result = _named(results, "result", ", ".join(filter(None, (name, certificate.item_of(first), first.channel))))
    entry = next(item for item in measured.items if item.name == (first.item or measured.start.get("item") or ""))
    result.set("refId", f"item{certificate.items.index(entry) + 1 if len(certificate.items) > 1 else 1}")
    table = _add(result, "data/list")
    if first.channel:
        _add(table, "name/content", first.channel)
    if first.frequency:
        _reals(_named(table, "quantity", words("Frequency"), "sonocal_frequency"), (p.frequency for p in points), "Hz")
    quantity = _named(table, "quantity", name, f"basic_measuredValue sonocal_{first.quantity}")
    reals = _reals(quantity, (point.value for point in points), first.unit)
    if all(point.U > 0 for point in points):
        # Values keep all their digits. This is the power of ten that people round them to.
        places = (Context(prec=2).plus(Decimal(repr(point.U))).adjusted() - 1 for point in points)
        _add(reals, "si:significantDigitXMLList", " ".join(map(str, places)))
    expanded = _add(reals, "si:measurementUncertaintyUnivariateXMLList/si:expandedMUXMLList")
    _add(expanded, "si:valueExpandedMUXMLList", _spaced(point.U for point in points))
    _add(expanded, "si:coverageFactorXMLList", _spaced(point.k for point in points))
    _add(expanded, "si:coverageProbabilityXMLList", " ".join(f"{coverage(point):.4f}" for point in points))
    metadata = Element("dcc:measurementMetaData")
    if (open_circuit := first.details.get("open_circuit")) is not None:
        _add(
            _named(metadata, "metaData", "Open circuit", "sonocal_openCircuit"),
            "valid",
            str(bool(open_circuit)).lower(),
        )
    for point in points:
        _monte_carlo(metadata, point)
    for decision in certificate.decisions:
        if any(decision.point is point for point in points):
            _decision(metadata, decision)
    if len(metadata):
        quantity.append(metadata)


def _about(statement: Element, point: Point, values: Iterable[tuple[str, str, float]]) -> None:
    """Give a statement its point's frequency, and values in the point's unit, each with a name and a refType."""
    data = _add(statement, "data")
    if point.frequency:
        _real(_named(data, "quantity", "Frequency"), point.frequency, "Hz")
    for name, kind, value in values:
        if math.isfinite(value):
            _real(_named(data, "quantity", name, kind), value, point.unit)


def _monte_carlo(metadata: Element, point: Point) -> None:
    if found := overruling(point):
        text = "U does not give the coverage interval here. This is the shortest one, by Monte Carlo."
        statement = _declare(metadata, "metaData", "Coverage interval", text, "sonocal_monteCarlo")
        _about(statement, point, [("Lower end", "", found.low), ("Upper end", "", found.high)])


def _decision(metadata: Element, decision: Decision) -> None:
    statement = _named(metadata, "metaData", "Conformity", "basic_conformity")
    _add(statement, "conformity", _STATUS.get(decision.verdict, decision.verdict))
    limits = [
        (f"{side} {kind} limit", f"basic_{kind}Limit{side}", end)
        for kind, ends in (("tolerance", decision.limits), ("acceptance", decision.acceptance))
        for side, end in zip(("Lower", "Upper"), ends, strict=True)
    ]
    _about(statement, decision.point, limits)
