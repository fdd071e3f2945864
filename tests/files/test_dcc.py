import math
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from sonocal import open_lab, report
from sonocal.errors import InputError
from sonocal.files.calibration import read_calibration
from sonocal.reports.certificate.dsi import dsi
from support.certificates import pdf_pages
from support.labs import ROOT, unstored_lab
from support.results import point, stored

OWN = ROOT / "tests" / "fixtures" / "certificates-1" / "2515.xml"
FOREIGN = r"""<?xml version="1.0" encoding="UTF-8"?>
<digitalCalibrationCertificate xmlns="https://ptb.de/dcc" xmlns:s="https://ptb.de/si">
<administrativeData><items><item><name><content>Голка</content></name></item></items></administrativeData>
<measurementResults><measurementResult><results><result><data><list>
<quantity><s:realListXMLList><s:valueXMLList>2 1</s:valueXMLList><s:unitXMLList>\mega\hertz</s:unitXMLList>
</s:realListXMLList></quantity>
<quantity><s:hybrid><s:realListXMLList><s:valueXMLList>400 500</s:valueXMLList>
<s:unitXMLList>\milli\volt\per\mega\pascal</s:unitXMLList><s:expandedUncXMLList>
<s:uncertaintyXMLList>40</s:uncertaintyXMLList><s:coverageFactorXMLList>2</s:coverageFactorXMLList>
</s:expandedUncXMLList></s:realListXMLList></s:hybrid></quantity>
<quantity><name><content>Phase</content></name><s:realListXMLList><s:valueXMLList>-90 -45</s:valueXMLList>
<s:unitXMLList>\degree</s:unitXMLList></s:realListXMLList></quantity>
</list></data></result></results></measurementResult></measurementResults></digitalCalibrationCertificate>
"""


def read(folder, text, encoding="utf-8"):
    (folder / "dcc.xml").write_text(text, encoding=encoding)
    return read_calibration(folder / "dcc.xml")


@pytest.mark.parametrize(
    ("unit", "written"),
    [
        ("", r"\one"),
        ("kg", r"\kilogram"),
        ("1/m", r"\metre\tothe{-1}"),
        ("C/(m/s2)", r"\coulomb\metre\tothe{-1}\second\tothe{2}"),
        ("W/(m2 Hz)", r"\watt\metre\tothe{-2}\hertz\tothe{-1}"),
        ("mg/l", r"\milli\gram\litre\tothe{-1}"),
        ("fringes", "|fringes"),
    ],
)
def test_units_are_written_in_dsi(unit, written):
    assert dsi(unit) == written


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1251"])
def test_another_labs_units_and_forms_are_read(tmp_path, encoding):
    curve = read(tmp_path, FOREIGN, encoding)
    assert (curve.item, curve.frequencies.tolist()) == ("Голка", [1e6, 2e6])
    assert curve.magnitude == pytest.approx([5e-7, 4e-7])
    assert curve.relative_u == pytest.approx([0.04, 0.05])
    assert curve.phase == pytest.approx([-math.pi / 4, -math.pi / 2])


def test_a_declared_code_page_is_used(tmp_path):
    assert read(tmp_path, FOREIGN.replace("UTF-8", "GBK").replace("Голка", "水听器"), "gbk").item == "水听器"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("400 500", "400 NaN", '"NaN" in valueXMLList is not a number'),
        ("400 500", "400", "2 frequencies and 1 values"),
        ("2 1<", "1 1<", "two values at 1 MHz"),
        (">2</s:coverageFactor", ">0</s:coverageFactor", "no coverage factor"),
        (r"\milli\volt", r"\coulomb", "no sensitivity"),
        ("</list>", "", "not well-formed"),
        ("?>", '?><!DOCTYPE a [<!ENTITY b "c">]>', "DOCTYPE"),
    ],
)
def test_a_dcc_that_is_unclear_is_refused(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, FOREIGN.replace(old, new, 1))


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.integers(40, len(FOREIGN)), st.integers(0, 9), st.text(r"0123456789eE.-+ <>/\{}&", max_size=6))
def test_any_edit_gives_a_curve_or_a_clear_error(tmp_path, at, cut, put):
    with suppress(InputError):
        assert np.isfinite(read(tmp_path, FOREIGN[:at] + put + FOREIGN[at + cut :]).magnitude).all()


def test_a_certificate_of_format_1_still_reads():
    curve = read_calibration(OWN)
    assert (curve.certificate, curve.calibrated, curve.simulated) == ("2026-0001", "2024-03-05", False)
    assert curve.magnitude[0] == pytest.approx(831.399e-9, abs=1e-12)


def test_phase_and_open_circuit_come_back_and_two_channels_are_refused(tmp_path):
    def issued(*points):
        return report(stored(tmp_path, *points), out=tmp_path / "it.xml", store=tmp_path).path

    magnitude = point(1e-6, {"a": 3e-8}, details={"open_circuit": True})
    curve = read_calibration(issued(magnitude, point(-0.3, {"b": 0.02}, quantity="phase", unit="rad")))
    assert [*curve.relative_u, *curve.phase, *curve.phase_u] == pytest.approx([0.03, -0.3, 0.02])
    assert curve.open_circuit
    with pytest.raises(InputError, match=r"several items or channels \(H1 X; H1 Y\)"):
        read_calibration(issued(*(point(1e-6, {"a": 3e-8}, channel=channel) for channel in "XY")))


def test_a_dcc_serves_as_the_reference_of_a_substitution(tmp_path):
    with open_lab("sim", tmp_path, progress=False) as lab:
        primary = lab.run("hydrophone_reciprocity", frequencies=[2e6], repeats=2)
        issued = report(primary, out=tmp_path / "reference.xml", store=tmp_path)
        given = {"frequencies": [2e6], "repeats": 2, "item": "needle-0.5mm", "reference": "needle-1mm"}
        result = lab.run("hydrophone_substitution", **given, calibration=str(issued.path))
    row = next(row for row in result.points[0].budget if row.name == "reference_sensitivity")
    assert (row.value, row.u) == pytest.approx((primary.points[0].value, primary.points[0].u))
    text = " ".join(pdf_pages(report(result, out=tmp_path / "it.pdf", store=tmp_path).path))
    assert f"needle-1mm SIM-H1 Certificate {issued.number} (reference.xml)" in text
    assert "SIM-H3" not in text
    with unstored_lab() as lab, pytest.raises(InputError, match="simulated calibration"):
        lab.tank.context = replace(lab.tank.context, virtual_lab=None)  # As a real bench has it.
        lab.check("hydrophone_substitution", **given, calibration=str(issued.path))
