"""Certificates, read with other people's tools."""

import csv
import io
import re
import warnings
from functools import cache

import pytest
from lxml import etree

from sonocal import evaluate, report, verify
from support.labs import ROOT

NAMES = {"dcc": "https://ptb.de/dcc", "si": "https://ptb.de/si"}


@cache
def _schema():
    from dcclib.validation.xsd import SchemaVersion

    return etree.XMLSchema(etree.parse(SchemaVersion.v3_3_0.value, etree.XMLParser(no_network=True)))


def valid_dcc(path):
    """Give a DCC's tree, having checked it against PTB's schema, and its units with PTB's parser."""
    from dsi_unit import DsiUnit

    tree = etree.parse(path)
    _schema().assertValid(tree)
    for unit in set(" ".join(tree.xpath("//si:unit/text() | //si:unitXMLList/text()", namespaces=NAMES)).split()):
        with warnings.catch_warnings():
            warnings.filterwarnings(
                "ignore", "The dsi string contains the token"
            )  # It warns of "per" where there is none.
            parsed = DsiUnit(unit)
        assert (parsed.valid, parsed.non_dsi_unit, parsed.warnings) == (True, False, []), unit
    return tree


def found(tree, path):
    return tree.xpath(path, namespaces=NAMES)


def pdf_pages(path):
    """Give the text of each page, with all white space as single spaces."""
    from pypdf import PdfReader

    return [" ".join(page.extract_text().split()) for page in PdfReader(path).pages]


def csv_rows(path):
    return list(csv.DictReader(io.StringIO(path.read_bytes().decode("utf-8-sig"), newline="")))


def check_certificate(result, store, folder):
    """What holds for the certificate of any simulated result."""
    issued = report(result.run, out=folder / "certificate.xml", store=store)
    tree = valid_dcc(issued.path)
    assert found(tree, "//dcc:statement[@refType='sonocal_simulated']")
    measured = "//dcc:quantity[contains(@refType, 'basic_measuredValue')]"
    stated = (
        map(float, " ".join(found(tree, f"{measured}//si:{tag}XMLList/text()")).split())
        for tag in ("value", "valueExpandedMU", "coverageFactor")
    )
    assert sorted(zip(*stated, strict=True)) == sorted((point.value, point.U, point.k) for point in result.points)

    rows = csv_rows(report(result.run, out=folder / "certificate.csv", store=store).path)
    pages = pdf_pages(report(result.run, out=folder / "certificate.pdf", store=store).path)
    for count, page in enumerate(pages, 1):
        assert "SIMULATED" in page
        assert issued.number in page
        assert f"Page {count} of {len(pages)}" in page
    for row, point in zip(rows, result.points, strict=True):
        assert re.search(f"{re.escape(row['stated value'])} ?{re.escape(row['stated U'])}", " ".join(pages))
        assert float(row["stated U"]) == pytest.approx(point.display.spread(point.value, point.U), rel=0.05)
    assert all(check.ok for check in verify(result.run, store=store).checks)


def evaluated(store, item="2515"):
    """Store the published readings of a hydrophone at 1 and 2 MHz, as those of `item`. They give 831.399 mV/MPa."""
    lines = (ROOT / "examples" / "hydrophone_2515.csv").read_text(encoding="utf-8").splitlines()[2:5]
    quoted = '"' + item.replace('"', '""') + '"'
    table = store.with_name("readings.csv")
    table.write_text("\n".join(re.sub("^2515", lambda _: quoted, line) for line in lines), encoding="utf-8")
    return evaluate("reciprocity", table, store=store, measured="2024-03-05")
