"""The other benches, with what is optional left out. Expected values are the simulator's hidden truth."""

import re
import shutil

import pytest

from sonocal.errors import InputError
from sonocal.files.profile import load_profile, profile_folder
from sonocal.shell.plan_help import runnable
from support.labs import unstored_lab


def without(folder, bench, *tables, replacing=()):
    """Copy one simulated bench, less some of its tables."""
    shutil.copy(profile_folder("sim") / "lab.toml", folder)
    text = (profile_folder("sim") / f"{bench}.toml").read_text(encoding="utf-8")
    for table in tables:
        text, removed = re.subn(rf"^\[{table}[].].*?(?=^\[|\Z)", "", text, flags=re.DOTALL | re.MULTILINE)
        assert removed
    for old, new in replacing:
        assert old in text
        text = text.replace(old, new, 1)
    (folder / f"{bench}.toml").write_text(text, encoding="utf-8")
    return folder


def error(lab, plan, **arguments):
    result = lab.run(plan, **arguments)
    return result.points[0].value / lab.truths(result)[0] - 1


def refused(folder):
    profile = load_profile(folder)
    return {plan.name for plan in runnable(profile).plans if plan.bench in profile.benches and not plan.runnable}


def test_a_balance_needs_no_counter_no_amplifier_and_no_method_table(tmp_path):
    amplitude = re.search('max_amplitude = ".*?"', (profile_folder("sim") / "balance.toml").read_text("utf-8"))[0]
    profile = without(
        tmp_path, "balance", "counter", "amplifier", "method", replacing=[(amplitude, 'max_amplitude = "10 V"')]
    )
    with unstored_lab(profile, errors="off") as lab:
        assert error(lab, "resonance_search", repeats=2) == pytest.approx(0, abs=1e-4)
        assert lab.result.points[0].u / lab.result.points[0].value >= 0.99e-4 / 3**0.5
        assert error(lab, "ultrasound_power", power="50 mW", repeats=1) == pytest.approx(0, abs=0.01)


def test_a_balance_with_no_current_probe_measures_power_but_finds_no_resonance(tmp_path):
    profile = without(
        tmp_path, "balance", "weights", "meters", replacing=[("[counter]", '[channels]\ncurrent = "none"\n[counter]')]
    )
    assert refused(profile) == {"resonance_search", "balance_attestation", "balance_linearity", "power_meter_check"}
    with unstored_lab(profile, errors="off") as lab:
        assert error(lab, "ultrasound_power", power="1 W", repeats=1) == pytest.approx(0, abs=0.01)
        with pytest.raises(InputError, match=r"weights.*current"):
            lab.check("balance_attestation")


@pytest.mark.parametrize(
    ("table", "plans"),
    [
        ("counter", {"fringe_counting"}),
        ("voltmeter", {"fringe_counting", "minimum_point"}),
        ("scope", {"minimum_point", "sine_approximation"}),
    ],
)
def test_a_shaker_says_which_plans_each_instrument_serves(table, plans, tmp_path):
    assert refused(without(tmp_path, "shaker", table)) == plans


def test_a_column_needs_no_preamplifier(tmp_path):
    with unstored_lab(without(tmp_path, "column", "preamplifier"), errors="off") as lab:
        assert error(lab, "water_column", frequencies="100 Hz", item="H-1") == pytest.approx(0, abs=0.01)


def test_a_pool_whose_generator_plays_only_tones_measures_by_bursts(tmp_path):
    profile = without(tmp_path, "pool", "preamplifier", replacing=[('"afg3021"', '"rigol_dg"')])
    with unstored_lab(profile, errors="off") as lab:
        arguments = {"frequencies": "4 kHz", "item": "H-1"}
        with pytest.raises(InputError, match="technique=burst"):
            lab.check("free_field_reciprocity", **arguments)
        assert error(lab, "free_field_reciprocity", technique="burst", **arguments) == pytest.approx(0, abs=0.02)
