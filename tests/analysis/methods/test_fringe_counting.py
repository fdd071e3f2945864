"""Expected values are M. Džoković's, for a Brüel & Kjær 8305, or recomputed from the printed inputs."""

import math

import pytest

from support.labs import ROOT
from support.saving import WAYS, written

HEADER = "frequency (Hz),voltage_rms (mV),amplifier_factor (pC/mV),frequency_ratio,wavelength (nm)\n"
PUBLISHED = "160,93.198,0.1,1270.0,632.82\n"


@pytest.fixture
def evaluate(cli, tmp_path):
    def run(content, *words):
        return cli("evaluate", "fringe-counting", written(tmp_path, content), "--store", tmp_path, "--json", *words)

    return run


def test_the_example_gives_the_published_value_and_budget(evaluate):
    result = evaluate((ROOT / "examples" / "accelerometer_8305.csv").read_bytes()).json
    (point,) = result["points"]
    assert (1e12 * point["value"], point["unit"]) == (pytest.approx(0.129816, abs=5e-7), "C/(m/s2)")
    assert 100 * point["U"] / point["value"] == pytest.approx(0.426, abs=1e-3)
    assert (len(point["budget"]), result["warnings"]) == (12, [])


@pytest.mark.parametrize("way", ["decimal commas", "UTF-16 with tabs", "units in a row", "xlsx"])
def test_bare_readings_give_the_value_and_say_what_u_lacks(evaluate, way):
    result = evaluate(WAYS[way]([line.split(",") for line in (HEADER + PUBLISHED).splitlines()])).json
    assert 1e12 * result["points"][0]["value"] == pytest.approx(0.129816, abs=5e-7)
    assert any("No uncertainty is stated for voltage_rms" in warning for warning in result["warnings"])


def test_a_sweep_has_deviations_and_few_fringes_widen_u_and_warn(evaluate):
    result = evaluate(HEADER + f"2560,{93.198 * 1.02},0.1,{1270 / 256},632.82\n" + PUBLISHED).json
    high, reference = result["points"]
    assert (high["details"]["deviation"], reference["details"]["deviation"]) == pytest.approx((0.02, 0))
    assert high["u"] / high["value"] == pytest.approx(256 / 1270 / math.sqrt(3), rel=1e-4)
    assert sum("quantisation" in warning for warning in result["warnings"]) == 1


def test_a_missing_factor_is_asked_for_and_can_be_set(evaluate):
    table = "frequency (Hz),voltage_rms (mV),frequency_ratio\n160,93.198,1270\n"
    refused = evaluate(table)
    assert (refused.status, "amplifier_factor is missing" in refused.err) == (2, True)
    result = evaluate(table, "--set", "amplifier_factor=0.1 pC/mV").json
    assert 1e12 * result["points"][0]["value"] == pytest.approx(0.129816, abs=5e-7)
    assert any("632.82 nm is assumed" in warning for warning in result["warnings"])


@pytest.mark.parametrize(
    ("old", "new", "name"),
    [("1270.0", "0", "frequency_ratio"), ("160", "-160", "frequency"), ("632.82", "0.63282", "wavelength")],
)
def test_an_impossible_reading_is_refused_with_its_line(evaluate, old, new, name):
    refused = evaluate(HEADER + PUBLISHED.replace(old, new))
    assert refused.status == 2
    assert "line 2" in refused.err
    assert name in refused.err


def test_a_row_of_totals_is_no_point_and_a_pasted_space_splits_no_repeats(evaluate):
    rows = f"BK 8305,{PUBLISHED}BK\u00a08305,{PUBLISHED}Total,320,186.396,0.2,2540,1265.64\n"
    result = evaluate(f"item,{HEADER}{rows}").json
    assert [(point["item"], point["details"]["repeats"]) for point in result["points"]] == [("BK 8305", 2)]
    assert any("line 4 sums up others" in warning for warning in result["warnings"])
