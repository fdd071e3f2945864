"""What a newcomer meets with a profile of their own, slips included."""

import pytest

from sonocal.errors import InputError, LimitError
from sonocal.files.profile import load_profile
from support.labs import edited_profile, unstored_lab


def xyz(folder, *edits):
    return edited_profile(folder, "tank.toml", *edits, base="xyz")


def test_an_axis_whose_home_is_at_the_transducer_is_homed_only_with_the_hydrophone_out(cli):
    with unstored_lab("xyz") as lab:
        with pytest.raises(LimitError, match="gap of 0 m"):
            lab.tank.z2.home()
        lab.tank.x2.home().wait()
    assert (
        "TAKE THE HYDROPHONE OUT" in cli("home", "z2", "--profile", "xyz", "--simulate", "--sim", "operator=absent").err
    )
    finished = cli("home", "z2", "--profile", "xyz", "--simulate", "--json")
    assert finished.json["positions"] == pytest.approx({"tank.z2": 0}, abs=1e-5)


@pytest.mark.parametrize(("gain", "doubted"), [("50", True), ('"50"', True), ('"50 V/V"', False), ('"34 dB"', False)])
def test_a_gain_with_no_unit_is_a_ratio_and_is_doubted(gain, doubted, cli, tmp_path):
    profile = xyz(tmp_path, 'gain = "50 dB"', f"gain = {gain}")
    assert load_profile(profile).benches["tank"].drive_gain == pytest.approx(50, rel=0.01)
    for command in (["plans"], ["check", "--simulate"]):
        assert ("taken as 50 times" in cli(*command, "--profile", profile).err) == doubted


def test_unknown_drivers_are_named_with_the_other_errors(cli, tmp_path):
    slips = '"infiniivision"', '"infinivision"', '"keysight33500"', '"keysight3350"'
    profile = xyz(tmp_path / "a", *slips)
    assert not any(plan["runnable"] for plan in cli("plans", "--profile", profile, "--json").json["plans"])
    finished = cli("check", "--profile", profile, "--simulate")
    assert (finished.status, "[generator]" in finished.err, "[scope]" in finished.err) == (2, True, True)
    with pytest.raises(InputError, match=r"(?s)minimum_gap.*infinivision"):
        load_profile(xyz(tmp_path / "b", *slips, '"5 mm" ', "5 "))


def test_a_file_with_no_uncertainty_takes_the_profiles(tmp_path):
    def result(folder, more):
        (folder / "bare.csv").parent.mkdir()
        (folder / "bare.csv").write_text("frequency (MHz),sensitivity (mV/MPa)\n1,400\n2,400\n3,400\n")
        profile = xyz(folder, 'calibration = "reference.csv"', f'{more}\ncalibration = "../bare.csv"')
        with unstored_lab(profile, errors="off") as lab:
            return lab.run("hydrophone_substitution", frequencies=["2 MHz"], repeats=2)

    without, stated = result(tmp_path / "a", ""), result(tmp_path / "b", 'calibration_accuracy = { U = "40 %" }')
    assert [any("calibration_accuracy" in w for w in each.warnings) for each in (without, stated)] == [True, False]
    before, after = (each.points[0].u / each.points[0].value for each in (without, stated))
    assert after**2 - before**2 == pytest.approx(0.2**2, rel=0.01)
    with pytest.raises(InputError, match="states its own"):
        load_profile(xyz(tmp_path / "c", "max_pressure", 'calibration_accuracy = { U = "9 %" }\nmax_pressure'))


def test_check_finds_a_calibration_that_no_plan_could_use(cli, tmp_path):
    finished = cli("check", "--simulate", "--profile", xyz(tmp_path, '"reference.csv"', '"abcdef12"'))
    assert (finished.status, "[hydrophones.reference.calibration]" in finished.err) == (1, True)


@pytest.mark.parametrize("driver", ["rigol_ds", "siglent_sds"])
def test_a_twin_of_no_named_model_has_the_trigger_input_that_the_profile_uses(driver, tmp_path):
    with unstored_lab(xyz(tmp_path, '"infiniivision"', f'"{driver}"'), errors="off") as lab:
        lab.run("align")
        assert lab.simulation.lab.twin("tank").share_of_peak(2.25e6) > 0.99


@pytest.mark.parametrize(
    ("plan", "arguments", "words"),
    [
        ("hydrophone_substitution", {"technique": "tds"}, r"\[analyser\]"),
        ("frequency_sweep", {"technique": "tds"}, r"\[analyser\]"),
        ("raster_scan", {"frequency": "500 kHz"}, "field_scan"),
    ],
)
def test_a_refusal_names_its_first_cause(plan, arguments, words):
    with unstored_lab("xyz") as lab, pytest.raises(InputError, match=words):
        lab.check(plan, **arguments)


def test_a_setting_takes_its_unit():
    with unstored_lab("xyz") as lab:
        lab.tank.generator.frequency.put("2.5 MHz")
        assert lab.tank.generator.frequency.get() == 2.5e6
