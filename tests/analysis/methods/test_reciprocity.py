"""The published calibration of hydrophone 2515 (O. Shpak and D. Duviriak, 2024), and independent recomputations."""

import csv

import pytest

from sonocal import evaluate, replay
from sonocal.errors import InputError
from support.labs import ROOT

READINGS = ROOT / "examples" / "hydrophone_2515.csv"
BOTH_PATHS = [831.399, 699.077, 648.329, 641.685, 634.238]


def values(result):
    return [point.value * 1e9 for point in result.points]


def rewritten(folder, *, without=(), change=lambda rows: rows):
    rows = list(csv.DictReader(line for line in READINGS.read_text().splitlines() if not line.startswith("#")))
    rows = change([{key: value for key, value in row.items() if key.split(" ")[0] not in without} for row in rows])
    with (folder / "readings.csv").open("w", newline="") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader()
        writer.writerows(rows)
    return folder / "readings.csv"


def test_the_loss_on_both_paths_is_the_default():
    result = evaluate("reciprocity", READINGS)
    assert values(result) == pytest.approx(BOTH_PATHS, rel=1e-4)
    assert result.settings["attenuation_paths"] == "both"
    assert not result.simulated


def test_the_echo_path_alone_gives_the_published_values_and_type_b():
    result = evaluate("reciprocity", READINGS, attenuation_paths="echo")
    assert values(result) == pytest.approx([829.969, 692.435, 626.66, 591.572, 609.404], rel=1e-4)
    assert values(result) == pytest.approx([827.4, 692.4, 623.1, 590.4, 609], rel=7e-3)
    assert [100 * p.u_b / p.value for p in result.points] == pytest.approx([2.6, 2.65, 2.69, 2.71, 2.63], abs=0.01)
    assert 200 * result.points[0].u / result.points[0].value == pytest.approx(7.64, abs=0.01)
    assert replay(result.run).to_dict() == result.to_dict()


def test_supplied_diffraction_factors_that_belong_to_another_distance_are_used_and_named():
    warnings = evaluate("reciprocity", READINGS).warnings
    assert any("2 MHz: g2 = 1.4065 is used as given" in warning and "+13 %" in warning for warning in warnings)


def test_inputs_with_no_stated_uncertainty_are_named(tmp_path):
    result = evaluate("reciprocity", rewritten(tmp_path, without=["echo_voltage_limit"]))
    (warning,) = [warning for warning in result.warnings if warning.startswith("No uncertainty is stated")]
    assert "echo_voltage" in warning
    assert "hydrophone_voltage" not in warning


def test_absent_water_columns_are_computed(tmp_path):
    result = evaluate("reciprocity", rewritten(tmp_path, without=["density", "sound_speed", "attenuation"]))
    assert values(result) == pytest.approx(BOTH_PATHS, rel=2e-3)


def test_absent_diffraction_factors_are_computed_and_carry_the_areas_uncertainty(tmp_path):
    result = evaluate("reciprocity", rewritten(tmp_path, without=["g1", "g2"]), hydrophone_radius="0.5 mm")
    inputs = [point.inputs for point in result.points]
    assert [i["g1"] for i in inputs] == pytest.approx([0.807376, 0.762599, 0.760061, 0.759647, 0.76226], rel=1e-4)
    assert [i["g2"] for i in inputs] == pytest.approx([1.88491, 1.24312, 1.30904, 1.31341, 1.23041], rel=1e-4)
    # At 2.33 N a point's g2 goes as A^0.84, against the A^0.5 of the formula itself.
    point = result.point("2 MHz")
    (area,) = [row for row in point.budget if row.name == "effective_area"]
    assert area.sensitivity * area.value / point.value == pytest.approx(0.5 - 0.84, abs=0.04)


def test_a_changed_input_moves_the_result_as_the_formula_says():
    changed = evaluate("reciprocity", READINGS, reflection=0.93)
    assert values(changed) == pytest.approx([v * (0.93 / 0.9369) ** 0.5 for v in BOTH_PATHS], rel=1e-4)


def test_a_changed_uncertainty_replaces_the_stated_one():
    point = evaluate("reciprocity", READINGS, hydrophone_voltage_U="1 %").points[0]
    assert next(row.u / row.value for row in point.budget if row.name == "hydrophone_voltage") == pytest.approx(0.005)


def test_rows_that_share_a_frequency_are_repeats(tmp_path):
    def repeats(rows):
        return [rows[0] | {"hydrophone_voltage (V)": 0.0781 * factor} for factor in (0.98, 1.0, 1.02)]

    (point,) = evaluate("reciprocity", rewritten(tmp_path, without=["repeatability"], change=repeats)).points
    assert point.value * 1e9 == pytest.approx(BOTH_PATHS[0], rel=1e-4)
    assert point.u_a / point.value == pytest.approx(0.02 / 3**0.5)


def test_a_missing_reading_is_named_and_nothing_is_stored(tmp_path):
    with pytest.raises(InputError, match=r"readings\.csv, line 2: .*echo_voltage is missing"):
        evaluate("reciprocity", rewritten(tmp_path, without=["echo_voltage"]), store=tmp_path / "store")
    assert not (tmp_path / "store").exists()
