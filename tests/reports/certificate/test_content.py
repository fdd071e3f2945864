"""What a certificate says of a result's method, which the method itself supplies."""

import sys
from dataclasses import replace
from types import ModuleType

import pytest

from sonocal import report
from sonocal.analysis.method import Findings, Method
from sonocal.analysis.result import Result
from sonocal.store.folder import Store
from support.results import point, stored

OTHER = Method("Made", lambda run, settings: Findings(), standard="ACME 12-3")


@pytest.fixture
def certificate(tmp_path):
    def text_for(method):
        uid = stored(tmp_path / "store")
        points = [point(1.0, {"gain": 0.01})]
        result = Result(uid, "made", method, "Made", "success", True, False, 0.9545, {}, [], points, "")
        Store(tmp_path / "store").save_result(result.to_dict())
        return report(uid, out=tmp_path / "it.html", store=tmp_path / "store").path.read_text(encoding="utf-8")

    return text_for


@pytest.mark.parametrize(
    ("method", "standard"),
    [
        *((method, "IEC 62127-2") for method in ("reciprocity", "substitution")),
        *((method, "IEC 61161") for method in ("radiation_force", "conductance", "power_meter", "attestation")),
        *((method, "ISO 16063-11") for method in ("fringe_counting", "minimum_point", "sine_approximation")),
    ],
)
def test_sonocals_methods_name_their_standards_and_only_an_attestation_is_titled_one(certificate, method, standard):
    text = certificate(method)
    assert f"Made, following the method of {standard}. The procedure" in text
    assert ("Certificate of attestation" in text) == (method == "attestation")


@pytest.mark.parametrize("attestation", [False, True])
def test_another_packages_method_supplies_its_own(certificate, monkeypatch, attestation):
    module = ModuleType("other_lab")
    module.METHOD = replace(OTHER, attestation=attestation)
    monkeypatch.setitem(sys.modules, "other_lab", module)
    text = certificate("other_lab:METHOD")
    assert "Made, following the method of ACME 12-3. The procedure" in text
    assert ("Certificate of attestation" in text) == attestation


@pytest.mark.parametrize("method", ["raster", "uninstalled", "json:loads", "Fringe-Counting"])
def test_a_result_is_certified_with_no_standard_if_no_method_of_that_name_gives_one(certificate, method):
    text = certificate(method)
    assert "Made. The procedure" in text
    assert "Calibration certificate" in text


def test_no_module_is_imported_because_a_result_names_it(certificate, tmp_path, monkeypatch):
    (tmp_path / "unimported_lab.py").write_text("METHOD = None\n")
    monkeypatch.syspath_prepend(tmp_path)
    assert "Made. The procedure" in certificate("unimported_lab:METHOD")
    assert "unimported_lab" not in sys.modules
