"""One certificate in every format, read back with other people's tools."""

import base64
import io
import re
from dataclasses import replace

import openpyxl
import pytest
from PIL import Image
from pypdf import PdfReader

from sonocal import budget, evaluate, report
from sonocal.errors import InputError
from support.browser import chromium
from support.certificates import csv_rows, evaluated, found, pdf_pages, valid_dcc
from support.labs import ROOT
from support.results import point, stored
from support.wine import skip_under_wine

ITEM = '=1+1 <b>#x & "ї"'
UKRAINIAN, SERBIAN = "Лабораторія акустики «Ґрунт» Єє Її", "Ђђ Љљ Њњ Ћћ Џџ čćžšđ"
MARKUP = '{{ 7*7 }} #panic("x") $y$ *z* </style><script>document.title=1</script>'


@pytest.fixture(scope="module")
def issued(tmp_path_factory):
    folder = tmp_path_factory.mktemp("certificate")
    result = evaluated(folder / "store", ITEM)
    Image.new("RGB", (90, 30), "teal").save(folder / "logo.png")
    details = {
        "language": "uk",
        "lab": {"name": UKRAINIAN, "country": "UA"},
        "customer": {"name": MARKUP, "address": SERBIAN},
        "wording": {"title": "Сертифікат </style> {{ lab.country }}"},
        "words": {"customer": "Замовник"},
        "look": {"logo": folder / "logo.png"},
    }
    layers = [ROOT / "examples" / "certificate.toml", details]
    return lambda suffix: report(result, out=folder / f"it.{suffix}", store=folder / "store", details=layers)


def test_the_pdf_has_what_an_assessor_looks_for(issued):
    done = issued("pdf")
    pages = pdf_pages(done.path)
    for words in (UKRAINIAN, f"Замовник {MARKUP}", SERBIAN, ITEM, "Сертифікат </style> UA", "2024-03-05"):
        assert words in pages[0]
    assert "Name, signature and date" in pages[0]
    text = " ".join(pages)
    assert re.search(r"1 MHz 831 6\d mV/MPa \d\.\d 2\.\d\d", text)
    for words in ("IEC 62127-2", "18.4 °C … 18.7 °C", "95.45 %", "guard band of 1 U", "≥ 500", "EX-118", done.runs[0]):
        assert words in text
    assert "echo_voltage B rectangular" in text
    assert "SIMULATED" not in text
    assert all(f"Page {n} of {len(pages)}" in page and done.number in page for n, page in enumerate(pages, 1))
    first = PdfReader(done.path).pages[0]
    assert len(first.images) == 1
    assert all("Libertinus" in font.get_object()["/BaseFont"] for font in first["/Resources"]["/Font"].values())


def test_the_html_in_a_browser_shows_text_as_text_and_prints_its_marks_on_every_page(issued, tmp_path):
    done = issued("html")
    run = stored(tmp_path, *(point(1.0, {"a": 0.1}, frequency=f) for f in (1e3, 2e3)), simulated=True, complete=False)
    marked = report(run, out=tmp_path / "marked.html", store=tmp_path)
    with chromium() as browser:
        browser.get(done.path.as_uri())
        text = browser.execute_script("return document.body.innerText")
        assert all(words in text for words in (ITEM, MARKUP, UKRAINIAN, done.number))
        assert browser.title == f"Сертифікат </style> UA No. {done.number}"
        assert browser.execute_script("return document.querySelectorAll('b, script, link').length") == 0
        pictures = browser.execute_script("return [...document.images].map(i => [i.src.slice(0, 5), i.naturalWidth])")
        assert len(pictures) == 3
        assert all(source == "data:" and width > 0 for source, width in pictures)
        assert browser.execute_script("return document.body.scrollWidth <= document.body.clientWidth")
        assert browser.get_log("browser") == []
        browser.get(marked.path.as_uri())
        pages = pdf_pages(io.BytesIO(base64.b64decode(browser.print_page())))
    assert len(pages) > 1
    for count, page in enumerate(pages, 1):
        assert all(words in page for words in ("SIMULATED", "INCOMPLETE", f"Page {count} of {len(pages)}"))


def test_the_dcc_is_valid_and_holds_text_as_text(issued):
    skip_under_wine("this test, which uses dcclib's native validator, crashes the interpreter")
    from dcclib.validation import SchematronValidator

    done = issued("xml")
    tree = valid_dcc(done.path)
    assert found(tree, "//dcc:item/dcc:name/dcc:content/text()") == [ITEM]
    assert found(tree, "//dcc:customer/dcc:name/dcc:content/text()") == [MARKUP]
    assert found(tree, "//dcc:uniqueIdentifier/text()") == [done.number]
    assert found(tree, "//dcc:result//si:unitXMLList/text()") == [r"\hertz", r"\volt\pascal\tothe{-1}"]
    assert found(tree, "//si:significantDigitXMLList/text()") == ["-9 -9"]
    assert found(tree, "//dcc:statement/dcc:conformity/text()") == ["pass"]
    assert not found(tree, "//*[@refType='sonocal_simulated']")
    checked = SchematronValidator.for_dcc().validate_file(str(done.path))
    assert checked.is_valid, checked


def test_no_cell_of_a_spreadsheet_is_a_formula(issued):
    book = openpyxl.load_workbook(issued("xlsx").path)
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert "f" not in {cell.data_type for cell in cells}
    assert {cell.parent.title for cell in cells if cell.value == ITEM} == {"Certificate", "Results", "Budgets"}
    assert book["Results"]["F2"].value == pytest.approx(831.399e-9, abs=1e-12)
    first, _ = csv_rows(issued("csv").path)
    assert (first["item"], first["verdict"], first["stated unit"]) == (f"'{ITEM}", "pass", "mV/MPa")


def test_marks_are_in_every_format_whatever_the_wording_and_the_layout(tmp_path):
    run = stored(tmp_path, point(-0.5, {"a": 0.05}, item="H\x001"), simulated=True, complete=False)
    (tmp_path / "own.typ").write_text('#json("data.json").number #pagebreak() The end.')
    details = {"words": {"simulated": ""}, "wording": {"incomplete": ""}, "look": {"typst": tmp_path / "own.typ"}}

    def made(suffix):
        return report(run, out=tmp_path / f"it.{suffix}", store=tmp_path, details=details).path

    assert [all(mark in page for mark in ("SIMULATED", "INCOMPLETE")) for page in pdf_pages(made("pdf"))] == [True] * 2
    kinds = found(valid_dcc(made("xml")), "//dcc:statement/@refType")
    assert kinds == ["sonocal_simulated", "sonocal_incomplete"]
    (row,) = csv_rows(made("csv"))
    assert (row["marks"], row["stated value"], row["stated U"]) == ("SIMULATED INCOMPLETE", "-0.50", "0.10")
    assert {sheet.oddHeader.center.text for sheet in openpyxl.load_workbook(made("xlsx"))} == {"SIMULATED INCOMPLETE"}


@pytest.mark.parametrize(
    ("template", "message"),
    [
        ("<p>{{ title }}</p>", "leaves out"),
        ("{{ title.__class__.__mro__ }}", "unsafe"),
        ("{% include '../view.py' %}", "cannot be filled in"),
        ("\n{% if %}", "line 2"),
    ],
)
def test_a_labs_html_template_is_sandboxed_and_keeps_the_marks(tmp_path, template, message):
    run = stored(tmp_path, point(1.0, {"a": 0.1}), simulated=True)
    own = tmp_path / "own.html"
    given = {"out": tmp_path / "it.html", "store": tmp_path, "details": {"look": {"html": own}}}
    own.write_text(template)
    with pytest.raises(InputError, match=message):
        report(run, **given)
    own.write_text('{% extends "certificate.html" %}{% block footer %}Our {{ number }}{% endblock %}')
    assert "Our No. SIM-" in report(run, **given).path.read_text(encoding="utf-8")
    assert report(run, **given).number.endswith("0001")


def test_a_fixed_k_is_stated_with_the_probability_that_it_gives(tmp_path):
    run = stored(tmp_path, replace(point(1.0, {"a": 0.1}), dof=4))
    # Student's tables: within 2 standard deviations at 4 degrees of freedom lie 88.39 %.
    tree = valid_dcc(report(run, out=tmp_path / "it.xml", store=tmp_path).path)
    assert found(tree, "//si:coverageProbabilityXMLList/text()") == ["0.8839"]
    assert "at least 88.3 %" in report(run, out=tmp_path / "it.html", store=tmp_path).path.read_text(encoding="utf-8")


def test_a_method_with_no_plan_has_a_valid_dcc(tmp_path):
    captures = ROOT / "examples" / "captures"
    result = evaluate("pressure", captures / "pulse.csv", calibration=captures / "needle.csv", store=tmp_path)
    tree = valid_dcc(report(result, out=tmp_path / "it.xml", store=tmp_path).path)
    assert set(found(tree, "//dcc:result//si:unitXMLList/text()")) == {
        r"\pascal",
        r"\pascal\tothe{2}\second",
        r"\second",
        r"\hertz",
        r"\watt\metre\tothe{-2}",
    }
    assert any(text.startswith("needle.csv ") for text in found(tree, "//dcc:declaration/dcc:content/text()"))


def test_comparisons_and_budgets_are_reports_with_no_number(cli, tmp_path):
    table = ROOT / "examples" / "comparison_hydrophone.csv"
    assert cli("report", table, "--out", tmp_path / "it.pdf", "--json").json["number"] is None
    assert "Every result is equivalent" in pdf_pages(tmp_path / "it.pdf")[0]
    assert "no DCC" in cli("report", table, "--out", tmp_path / "it.xml").err
    runs = [stored(tmp_path, point(value, {lab: 0.1}), simulated=True) for lab, value in (("a", 1.0), ("b", 1.2))]
    assert cli("report", *runs, "--compare", "--store", tmp_path, "--out", tmp_path / "it.csv").status == 0
    rows = csv_rows(tmp_path / "it.csv")
    assert [(float(row["d"]), row["marks"]) for row in rows] == [(pytest.approx(d), "SIMULATED") for d in (-0.1, 0.1)]
    # JCGM 100, H.2.
    rows = csv_rows(report(budget(ROOT / "examples" / "gum_h2.toml"), out=tmp_path / "it.csv").path)
    assert [row["stated value"] for row in rows] == ["127.73", "219.85", "254.26"]
