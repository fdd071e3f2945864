"""Lay a certificate out: a cover to sign, the results, their traceability, and the annexes."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import astuple, replace
from typing import Any

from ...schema.certificate import Details, Party
from ...units import show
from ...version import __version__
from .. import tables
from ..monte_carlo_table import monte_carlo_view
from . import results
from .conformity import overruling, worst
from .content import DRAFT, Certificate
from .document import (
    Block,
    Document,
    Fields,
    Paragraph,
    Section,
    Sheet,
    Signatures,
    Table,
    as_words,
    blocks_of,
)
from .measured import Condition, EquipmentEntry, Measured
from .sheets import result_sheets
from .wording import Wording

_DASH = "\u2013"


def compose(certificate: Certificate) -> Document:
    words, measured = certificate.words, certificate.measured
    annexes: dict[str, list[Block]] = {
        "Protocol of the measurements": _each(certificate, [list(_protocol(each, words)) for each in measured]),
        "Uncertainty budgets": _each(certificate, [_budgets(certificate, each) for each in measured]),
        "Record of the runs": [Fields(list(_record(each))) for each in measured],
    }
    filled = [(title, blocks) for title, blocks in annexes.items() if blocks]
    sections = [
        Section("", _cover(certificate)),
        Section("Method", [Paragraph(text) for text in dict.fromkeys(map(certificate.method, measured))], True),
        Section("Conditions", _conditions(certificate)),
        Section("Results", _each(certificate, [list(_results(certificate, each)) for each in measured])),
        Section("Conformity", list(_conformity(certificate))),
        Section("Remarks", [Paragraph(remark) for remark in certificate.remarks]),
        Section("Traceability", list(_traceability(certificate))),
        *(
            Section(f"{words('Annex')} {letter}. {words(title)}", [*blocks], letter == "A")
            for letter, (title, blocks) in zip("ABC", filled, strict=False)
        ),
    ]
    return with_letterhead(
        certificate.details,
        words,
        title=words.say("title"),
        subtitle="; ".join(dict.fromkeys(words(each.result.title) for each in measured)),
        number=f"{words('No.')} {certificate.number}" if certificate.number else "",
        lab=certificate.lab,
        marks=certificate.marks,
        alerts=[certificate.amendment()] if certificate.replaces else [],
        sections=sections,
        sheets=result_sheets([each.result for each in measured], certificate.decisions, certificate.item_of),
    )


def with_letterhead(
    details: Details,
    words: Wording,
    *,
    title: str,
    subtitle: str,
    number: str,
    lab: str,
    marks: Sequence[str],
    alerts: Sequence[str] = (),
    sections: Sequence[Section],
    sheets: list[Sheet],
) -> Document:
    """Put sections under the lab's letterhead, in its own words. Those can add to a mark, and never take it away."""
    shown = [mark if words(mark) in (mark, "") else f"{mark} / {words(mark)}" for mark in marks]
    explained = [f"{text}. {words.say(mark.lower())}".strip() for mark, text in zip(marks, shown, strict=True)]
    return Document(
        title=title,
        subtitle=subtitle,
        number=number,
        lab=lab,
        letterhead=[line for line in (*_contact(details.lab), details.lab.accreditation) if line],
        marks=shown,
        alerts=[*explained, *alerts],
        sections=[
            replace(section, title=words(section.title), blocks=[_worded(block, words) for block in section.blocks])
            for section in sections
            if section.blocks
        ],
        footer=words.say("footer"),
        page=[words("Page"), words("of")],
        language=details.language,
        sheets=sheets,
    )


def _worded(block: Block, words: Wording) -> Block:
    if isinstance(block, Fields):
        return Fields([(words(label), value) for label, value in block.rows])
    if isinstance(block, Table):
        return replace(block, title=words(block.title), columns=[words(column) for column in block.columns])
    if isinstance(block, Paragraph):
        return replace(block, text=words(block.text))
    if isinstance(block, Signatures):
        return replace(block, caption=words(block.caption))

    def draw(axes: Any) -> None:
        block.draw(axes)
        for each in axes.figure.axes:
            each.set(xlabel=words(each.get_xlabel()), ylabel=words(each.get_ylabel()))

    return replace(block, title=words(block.title), draw=draw)


def _contact(party: Party) -> list[str]:
    return [party.address, " · ".join(filter(None, (party.email, party.phone)))]


def _each(certificate: Certificate, parts: Sequence[Sequence[Block]]) -> list[Block]:
    """Join the runs' blocks, under a heading for each run where there are several."""
    words, blocks = certificate.words, list[Block]()
    for each, part in zip(certificate.measured, parts, strict=True):
        if part and len(parts) > 1:
            marks = "".join(f" [{mark}]" for mark in tables.marks(each.result))
            heading = f"{words(each.result.title)}, {words('run')} {each.result.run[:8]}{marks}"
            blocks.append(Paragraph(heading, "heading"))
        blocks += part
    return blocks


def _cover(certificate: Certificate) -> list[Block]:
    details, words, items = certificate.details, certificate.words, certificate.items
    customer, item, verdict = details.customer, details.item, worst(certificate.decisions)
    if len(items) == 1:
        identity = [("Item", items[0].name), ("Model", items[0].model), ("Serial number", items[0].serial)]
    else:
        lines = (", ".join(filter(None, (each.name, each.model, each.serial))) for each in items)
        identity = [("Items", "\n".join(line or _DASH for line in lines))]
    optional = {
        "Order": customer.order,
        "Manufacturer": item.manufacturer,
        "Condition on receipt": item.condition,
        "Date of receipt": str(item.received or ""),
        "Conformity": f"{words(verdict)} ({words('points judged')}: {_judged(certificate)})" if verdict else "",
    }
    rows = [
        *([] if certificate.lab else [("Laboratory", "")]),
        ("Customer", customer.name),
        ("Address", "\n".join(filter(None, _contact(customer)))),
        ("Order", optional["Order"]),
        *identity,
        *((label, optional[label]) for label in ("Manufacturer", "Condition on receipt", "Date of receipt")),
        ("Place of calibration", details.place or words("At the laboratory")),
        ("Date of calibration", f" {_DASH} ".join(dict.fromkeys(map(str, certificate.dates)))),
        ("Date of issue", str(certificate.issued) if certificate.number else DRAFT),
        ("Conformity", optional["Conformity"]),
    ]
    return [
        Fields([(label, value) for label, value in rows if value or label not in optional]),
        Paragraph(words.say("scope")),
        Signatures(certificate.signatories, "Name, signature and date"),
    ]


def _conditions(certificate: Certificate) -> list[Block]:
    found: dict[tuple[str, str], list[Condition]] = {}
    for condition in (condition for each in certificate.measured for condition in each.conditions):
        found.setdefault((condition.name, condition.unit), []).append(condition)
    rows = []
    for (name, unit), alike in found.items():
        ends = min(each.low for each in alike), max(each.high for each in alike)
        written = (f"{end:.1f} °C" if unit == "degC" else show(end, unit, 3 if unit else 9) for end in ends)
        rows.append((as_words(name), " … ".join(dict.fromkeys(written))))
    blank = [("Temperature", "")] * all(unit != "degC" for _, unit in found)
    return [Fields([*rows, *(certificate.details.conditions.items() or blank)])]


def _results(certificate: Certificate, measured: Measured) -> Iterator[Block]:
    result, words = measured.result, certificate.words
    if verdicts := [listing for listing in result.listings if results.has_verdicts(listing)]:
        yield from (results.listing_table(listing, words) for listing in verdicts)
        yield Paragraph(words.say("own_verdicts"))
    yield from results.value_blocks(result.points, words, with_item=len(certificate.items) > 1)
    notes = [certificate.uncertainty(measured)]
    notes += [words.say("decibels")] * any(point.display.decibels for point in result.points)
    notes += [words.say("open_circuit")] * any(point.details.get("open_circuit") for point in result.points)
    yield Paragraph(" ".join(notes))
    yield from (block for block in blocks_of(monte_carlo_view(result.points)) if isinstance(block, Table))
    if overruled := [tables.label(point) for point in result.points if overruling(point)]:
        yield Paragraph(words.say("monte_carlo", points=", ".join(dict.fromkeys(overruled))))


def _judged(certificate: Certificate) -> str:
    count = len({id(decision.point) for decision in certificate.decisions})
    return f"{count} {certificate.words('of')} {len(certificate.points)}"


def _conformity(certificate: Certificate) -> Iterator[Block]:
    decisions, words, conformity = certificate.decisions, certificate.words, certificate.details.conformity
    if not decisions:
        return
    rows = [
        ("Specification", conformity.specification),
        ("Points judged", _judged(certificate)),
        ("Worst verdict", words(worst(decisions) or "")),
    ]
    yield Fields([row for row in rows if row[1]])
    yield Paragraph(f"{certificate.rule()} {words.say('risk')}")
    several, guarded = len(certificate.items) > 1, conformity.rule != "simple"
    yield results.decision_table(decisions, words, with_item=several, guarded=guarded)


def _traceability(certificate: Certificate) -> Iterator[Block]:
    words, measured = certificate.words, certificate.measured
    equipment = list(dict.fromkeys(entry for each in measured for entry in certificate.equipment(each)))
    links = [link for each in measured for link in each.start.get("chain", [])]
    yield Paragraph(words.say("traceability" if equipment or links else "no_equipment"))
    if equipment:
        yield _equipment("Instruments and references", equipment, words)
    if links:
        rows = [
            [link["item"], link["serial"], words(as_words(link["by"])), link["record"], link["date"]] for link in links
        ]
        dashed = [[cell or _DASH for cell in row] for row in dict.fromkeys(map(tuple, rows))]
        yield Table("The reference's chain of calibrations", ["Of", "Serial number", "By", "Record", "Date"], dashed, 5)
    known = {*equipment, *(item for each in measured for item in each.items)}
    behind = dict.fromkeys(EquipmentEntry.of(entry) for link in links for entry in link["equipment"])
    if others := [entry for entry in behind if entry not in known]:
        yield _equipment("Other equipment in that chain", others, words)


def _equipment(title: str, entries: Sequence[EquipmentEntry], words: Wording) -> Table:
    alike: dict[tuple[str, ...], list[str]] = {}
    for entry in entries:
        group, name = entry.place.split(".", 1) if re.match(r"[a-z_]+\.\S", entry.place) else (entry.place, "")
        alike.setdefault((group, *astuple(entry)[1:]), []).append(name)
    rows = [
        [": ".join(filter(None, (words(as_words(group)), ", ".join(names)))), *(cell or _DASH for cell in identity)]
        for (group, *identity), names in alike.items()
    ]
    return Table(title, ["Role", "Model", "Serial number", "Certificate", "Calibrated", "Due"], rows, 6)


def _protocol(measured: Measured, words: Wording) -> Iterator[Block]:
    for listing in measured.result.listings:
        # A method's own listing of the chain would repeat the section on traceability.
        if listing.rows and not results.has_verdicts(listing) and not listing.title.startswith("Traceability"):
            yield results.listing_table(listing, words)
    yield from map(results.chart_plot, measured.result.charts)


def _budgets(certificate: Certificate, measured: Measured) -> list[Block]:
    return list(results.budget_blocks(measured.result, certificate.words, with_item=len(certificate.items) > 1))


def _record(measured: Measured) -> Iterator[tuple[str, str]]:
    result = measured.result
    rows = [
        ("Run", result.run),
        ("Plan", f"{result.plan} ({result.status})"),
        ("Arguments, in SI units", listed(measured.start.get("plan_args", {}))),
        ("Analysis", f"{result.method}, {measured.file}"),
        ("Settings, in SI units", listed(result.settings)),
        ("Software", result.software + f"; sonocal {__version__}" * (result.software != f"sonocal {__version__}")),
        ("Virtual lab", measured.start.get("virtual_lab") or ""),
        ("Journal, SHA-256", measured.journal),
        ("Builds on runs", "\n".join(measured.earlier_runs)),
        *(("File, SHA-256", f"{name}\n{digest}") for name, digest in measured.sources),
    ]
    return (row for row in rows if row[1])


def listed(values: Mapping[str, Any]) -> str:
    def written(value: Any) -> str:
        if isinstance(value, list | tuple):
            more = f", … ({len(value)})" * (len(value) > 30)
            return ", ".join(map(written, value[:30])) + more
        return f"{value:.10g}" if isinstance(value, float) else str(value)

    return "; ".join(f"{key} = {written(value)}" for key, value in values.items() if value not in (None, [], ()))
