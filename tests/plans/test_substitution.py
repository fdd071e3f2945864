import math

import numpy as np
import pytest

from sonocal import open_lab, replay
from sonocal.analysis.methods.substitution import spatial_averaging
from sonocal.errors import InputError
from sonocal.simulator.physics.piston import mean_pressure
from support.labs import edited_profile, outside_sample, unstored_lab

PLAN = "hydrophone_substitution"
QUICK = {"frequencies": "7 MHz", "repeats": 1, "technique": "tds"}


def errors(lab, result, quantity="sensitivity"):
    """Relative, or for a phase in degrees."""
    pairs = [
        (p.value, truth) for p, truth in zip(result.points, lab.truths(result), strict=True) if p.quantity == quantity
    ]
    values, truths = np.array(pairs).T
    return np.abs(np.degrees(values - truths) if quantity == "phase" else values / truths - 1)


def test_bursts_give_the_truth_though_the_drive_and_the_sound_drift():
    with unstored_lab(errors="off", amplifier__drift=0.1, transducer__drift=0.2) as lab:
        result = lab.run(PLAN, start="3.5 MHz", stop="12.5 MHz", step="3 MHz", repeats=1)
        assert errors(lab, result).max() < 0.005
        assert errors(lab, result, "phase").max() < 0.5
        mounted = [state for _, device, state in lab.simulation.lab.steps if device == "hydrophone"]
    assert mounted == ["reference-0.2mm", "needle-1mm", "reference-0.2mm"]


def test_spectrometry_follows_a_rippled_1_mm_needle_to_20_mhz_through_the_echoes():
    with unstored_lab(errors="off", item__ripple=0.1) as lab:
        lab.analysis.on_point = None
        result = lab.run(PLAN, start="1 MHz", stop="20 MHz", step="190 kHz", repeats=1, technique="tds")
        assert len(errors(lab, result)) == 101
        assert errors(lab, result).max() < 0.005
        assert errors(lab, result, "phase").max() < 0.2
    assert min(row[-1] for row in result.listings[0].rows) > 1
    assert result.points[100].inputs["spatial_averaging"] > 1.03


def test_a_drift_is_corrected_at_the_items_time_and_named(tmp_path):
    slow = edited_profile(tmp_path, "tank.toml", 'level = "0.632 V"', 'level = "0.632 V"\nbandwidth = "30 Hz"')
    with unstored_lab(slow, errors="off", transducer__drift=0.2) as lab:
        result = lab.run(PLAN, **QUICK)
        assert errors(lab, result).max() < 0.003
    assert any("signal changed by +" in warning for warning in result.warnings)
    assert next(row.u for row in result.points[0].budget if row.name == "drift") > 0.005


def test_spatial_averaging_is_that_of_the_simulators_field_summed_over_each_element():
    k, a, z = 8e4, 2.5e-3, 0.15
    expected = abs(mean_pressure(k, a, 1e-4, z) / mean_pressure(k, a, 1e-3, z))
    assert expected > 1.1
    assert spatial_averaging(k, a, 1e-3, 1e-4, z) == pytest.approx(expected, rel=1e-5)


def test_loading_is_taken_out_of_both_hydrophones(tmp_path):
    profile = edited_profile(
        tmp_path,
        "tank.toml",
        *('serial = "SIM-B1"', 'serial = "SIM-B1"\ninput_capacitance = { value = "10 pF", U = "10 %" }'),
        *('serial = "SIM-H1"', 'serial = "SIM-H1"\ncapacitance = { value = "90 pF", U = "5 %" }'),
        *('serial = "SIM-H3"', 'serial = "SIM-H3"\ncapacitance = { value = "30 pF", U = "5 %" }'),
    )
    with unstored_lab(profile, errors="off") as lab:
        result = lab.run(PLAN, **QUICK)
        assert errors(lab, result).max() < 0.003
    (point,) = result.points
    assert (point.inputs["loading"], point.inputs["reference_loading"]) == pytest.approx((0.9, 0.75))
    assert point.details["open_circuit"]


def test_a_chain_keeps_its_influences_its_runs_and_its_serial_numbers(tmp_path):
    with open_lab("sim", tmp_path, sim={"errors": "off"}, progress=False) as lab:
        echo = lab.run("reflector_echo", frequencies="7 MHz", repeats=2)
        primary = lab.run("hydrophone_reciprocity", echo="last", repeats=2, item="needle-0.5mm")
        second = lab.run(PLAN, calibration="last", repeats=1, transducer="E9906")
        third = lab.run(PLAN, **QUICK, calibration=second.run[:8], item="reference-0.2mm")
        assert errors(lab, third).max() < 0.01
        start = next(lab.store.documents(third.run))[1]
        with pytest.raises(InputError, match=r"calibration of needle-0\.5mm, not of needle-1mm"):
            lab.check(PLAN, calibration=primary.run, reference="needle-1mm", item="needle-0.5mm")
        with pytest.raises(InputError, match="holds no hydrophone's sensitivity"):
            lab.check(PLAN, calibration=echo.run)
    assert start["chain_runs"] == [second.run, primary.run, echo.run]
    assert [link["serial"] for link in start["chain"][:2]] == ["SIM-H1", "SIM-H2"]
    assert {"SIM-H1", "SIM-H2", "SIM-S1", "SIM-P1"} <= set(start["chain_serials"])
    assert not {"SIM-H3", "SIM-N1"} & set(start["chain_serials"])

    places = [entry["place"] for entry in start["chain"][1]["equipment"]]
    assert [place for place in places if place.startswith("transducers")] == ["transducers.E9906"]

    first, last = ({c.id: c.component / p.value for c in p.influences} for (p,) in (primary.points, third.points))
    assert first.keys() <= last.keys()
    gain = next(name for name in first if "channel 3" in name)
    assert last[gain] == pytest.approx(first[gain], rel=1e-6)

    with open_lab("sim", tmp_path, seed=2, progress=False) as other, pytest.raises(InputError, match="not in this one"):
        other.check(PLAN, calibration=primary.run)
    changed = edited_profile(tmp_path, "tank.toml", "SIM-H2", "SIM-H9")
    with open_lab(changed, tmp_path, progress=False) as other, pytest.raises(InputError, match="is now SIM-H9"):
        other.check(PLAN, calibration=primary.run)


def test_a_vendors_table_is_copied_into_the_run(tmp_path):
    table = tmp_path / "vendor.csv"
    table.write_text("frequency (MHz),sensitivity (mV/MPa),U (%)\n6,927.0,10\n7,937.6,10\n8,945.4,10\n")
    with open_lab("sim", tmp_path, sim={"errors": "off"}, progress=False) as lab:
        result = lab.run(PLAN, **QUICK, calibration=str(table))
        # The table claims twice the simulated reference's sensitivity.
        assert result.points[0].value == pytest.approx(2 * lab.truths(result)[0], rel=0.003)
    table.unlink()
    (point,) = replay(result.run, store=tmp_path).points
    assert point.u / point.value == pytest.approx(math.hypot(0.05, 0.01 / math.sqrt(3)), rel=0.01)
    assert result.listings[-1].rows[0][1:3] == ["file", "vendor.csv"]


def test_ondas_open_circuit_file_needs_its_preamplifiers():
    bare = outside_sample("calibration", "onda_HGL0200-2322_20200929.txt")
    with unstored_lab() as lab:
        with pytest.raises(InputError, match="open-circuit"):
            lab.check(PLAN, calibration=bare)
        result = lab.run(
            PLAN, **QUICK, calibration=bare, preamplifier=bare.with_name("onda_AH-2020-20-100-1238_200929.txt")
        )
    assert any("serial number of reference-0.2mm is SIM-H3" in warning for warning in result.warnings)
    assert any("No uncertainty is stated for reference_sensitivity" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"frequencies": "0.9 MHz"}, r"outside the calibration of reference-0.2mm \(1 MHz to 20 MHz\)"),
        ({"frequencies": "13 MHz"}, "above the 12.5 MHz"),
        ({"item": "reference-0.2mm"}, "both the item and the reference"),
        ({"reference": "needle-0.5mm"}, "has no calibration"),
        ({"frequencies": "2 MHz", "step": "1 MHz"}, "either frequencies"),
        ({"calibration": "absent.csv"}, "absent.csv"),
        ({"preamplifier": "amplifier.txt"}, "goes with"),
    ],
)
def test_a_substitution_that_cannot_be_done_is_refused_before_it_starts(arguments, message):
    with unstored_lab() as lab, pytest.raises(InputError, match=message):
        lab.check(PLAN, **arguments)


def test_validate_runs_a_chain_in_each_lab(cli):
    first = "hydrophone_substitution frequencies=7MHz repeats=1 technique=tds"
    chain = ("validate", PLAN, "calibration=last", "item=needle-0.5mm", "technique=tds", "repeats=1", "--labs", 1)
    found = cli(*chain, "--after", first, "--sim", "errors=off", "--json").json
    assert found["intervals"] == 1
    assert found["spread"] < 0.1
    refused = cli(*chain, "--after", "raster_scan pints=9")
    assert (refused.status, "pints" in refused.err) == (2, True)
