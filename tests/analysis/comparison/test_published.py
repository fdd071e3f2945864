"""Published comparisons, through the command line."""

import csv

import pytest

from support.labs import ROOT


def expected(name):
    lines = (ROOT / "tests" / "fixtures" / "comparisons" / f"{name}.csv").read_text(encoding="utf-8").splitlines()
    return list(csv.DictReader(line for line in lines if not line.startswith("#")))


@pytest.fixture
def beside_expected(cli):
    def compared(name, *options):
        points = cli("compare", ROOT / "examples" / f"comparison_{name}.csv", "--json", *options).json["points"]
        return zip(points, expected(name), strict=True)

    return compared


def test_a_hydrophone_at_two_labs(beside_expected):
    for point, row in beside_expected("hydrophone"):
        assert (point["frequency"], point["unit"]) == (float(row["frequency (MHz)"]), "mV/MPa")
        assert point["frequency_hz"] == 1e6 * point["frequency"]
        assert point["reference"] == pytest.approx(float(row["reference (mV/MPa)"]), abs=0.1)
        assert point["u_reference"] == pytest.approx(float(row["u_reference (mV/MPa)"]), abs=0.01)
        assert point["chi2"] == pytest.approx(float(row["chi2"]), abs=0.01)
        assert [lab["En"] for lab in point["labs"]] == pytest.approx([float(row["En"])] * 2, abs=0.01)
        assert (point["consistent"], point["tau"]) == (True, 0)


def test_vector_receivers_in_decibels(beside_expected):
    failed = set()
    for point, row in beside_expected("vector_receivers"):
        place = (point["item"], point["channel"], point["frequency"])
        assert place == (row["item"], row["channel"], float(row["frequency (Hz)"]))
        if place == ("VHS90", "Y", 4000):
            row["d_HAARI (dB)"] = "-0.07"  # The paper drops the sign.
        (pair,) = point["bilateral"]
        found = {"reference": point["reference"], "u_reference": point["u_reference"], "d_bilateral": pair["d"]}
        found |= {f"{key}_{lab['lab']}": lab[key] for lab in point["labs"] for key in "dU"}
        assert found == pytest.approx({key: float(row[f"{key} (dB)"]) for key in found}, abs=0.011), place
        assert pair["U"] == pytest.approx(float(row["U_bilateral (dB)"]), abs=0.03)
        failed |= {place for lab in point["labs"] if not lab["equivalent"]}
    assert failed == {("KGP-10", "Y", 1250)}


@pytest.mark.parametrize("estimator", ["weighted-mean", "dersimonian-laird", "mandel-paule"])
def test_key_comparisons(beside_expected, estimator):
    name = estimator.replace("-", "_")
    for point, row in beside_expected("key", "--estimator", estimator):
        wanted = [float(row.get(key, 0)) for key in (name, f"u_{name}", f"tau_{name}", "chi2")]
        assert [point[key] for key in ("reference", "u_reference", "tau", "chi2")] == pytest.approx(wanted, rel=1e-6)


def test_the_largest_consistent_subsets_of_key_comparisons(beside_expected):
    withdrawn = {"CCQM-K88_Pb_solder": ["INMETRO", "VNIIM", "INTI", "NIST", "NRC"]}
    for point, row in beside_expected("key", "--estimator", "largest-consistent-subset"):
        outside = [lab["lab"] for lab in point["labs"] if not lab["included"]]
        assert outside == row["subset_excludes"].split() + withdrawn.get(point["item"], [])
        wanted = [float(row["subset_mean"]), float(row["u_subset_mean"])]
        assert [point["reference"], point["u_reference"]] == pytest.approx(wanted, rel=1e-6)
        assert point["consistent"]
