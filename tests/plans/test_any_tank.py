"""The tank's plans on benches that lack things. Expected values are the simulator's hidden truth."""

import math
import shutil

import pytest
from bluesky.plans import count
from scipy.special import j1

from sonocal import open_lab, replay
from sonocal.errors import InputError, LimitError, SignalError
from sonocal.files.profile import load_profile, profile_folder
from sonocal.lab.validation import validate
from sonocal.plans.stubs import while_driven
from support.labs import ROOT, edited_profile, outside_sample, unstored_lab

XYZ = (profile_folder("xyz") / "tank.toml").read_text(encoding="utf-8")
X2, Y2, Z2 = (next(line for line in XYZ.splitlines() if line.startswith(f"{name} = ")) for name in ("x2", "y2", "z2"))
TRANSDUCER_MOVES = (
    *("\nx2 =", "\nx =", "\ny2 =", "\ny ="),
    *(Z2, Z2.replace("z2", "z").replace('"-190 mm"', '"-60 mm"').replace('max = "60 mm"', 'max = "190 mm"')),
)
BY_HAND = (X2, 'x2 = "manual"', Y2, 'y2 = "manual"', Z2, 'z2 = "manual"')
MANUAL_TILTS = (Z2, f'{Z2}\na2 = "manual"\nb2 = "manual"')
# A 1 mm element at 10 MHz loses 6.6 % at a tilt of 2 degrees.
SHARP = ('"2.25 MHz"', '"10 MHz"', '"6.35 mm"', '"3 mm"', '"0.25 mm"', '"0.5 mm"')
WITH_A_REFLECTOR = (
    *(Z2, f'{Z2}\na = "manual"\nb = "manual"'),
    *("hydrophone = 1 ", "hydrophone = 3 ", "0x2A8D::0x1766", "0x0699::0x036A", '"infiniivision"', '"tds2024"'),
    *('gain = "50 dB"', 'gain = "50 dB"\nstability = { limit = "0.5 %" }'),
    "[geometry]",
    '[current_probe]\nsensitivity = { value = "1 V/A", limit = "1 %" }\n[reflector]\nstandoff = "85 mm"\n'
    'reflection = { value = 0.9369, limit = "0.1 %" }\nthickness = "75 mm"\n[geometry]',
)


def tank(folder, *edits, seed=1, **sim):
    return unstored_lab(edited_profile(folder, "tank.toml", *edits, base="xyz"), seed, **sim)


def errors(lab, plan, **arguments):
    result = lab.run(plan, **arguments)
    pairs = zip(result.points, lab.truths(result), strict=True)
    return [point.value / truth - 1 for point, truth in pairs if truth is not None]


def asked(lab, *devices):
    return [state for _, device, state in lab.simulation.lab.steps if device in devices]


def test_the_shipped_profile_is_the_ordinary_tank_as_its_owner_described_it():
    folder = ROOT.parent / "shared" / "profiles" / "ordinary-tank"
    if not folder.exists():
        pytest.skip("the owner's profile is not beside this checkout")
    own, shipped = (load_profile(each).benches["tank"] for each in (folder, "xyz"))
    assert own.model_dump() == shipped.model_dump()


@pytest.mark.parametrize("edits", [(), TRANSDUCER_MOVES], ids=["the hydrophone moves", "the transducer moves"])
def test_three_axes_recover_the_truth(edits, tmp_path):
    with tank(tmp_path, *edits, errors="off") as lab:
        assert errors(lab, "align") == pytest.approx([0], abs=1e-3)
        assert lab.simulation.lab.twin("tank").share_of_peak(2.25e6) > 0.998
        assert errors(lab, "raster_scan", points=9) == pytest.approx([0, 0], abs=3e-3)
        assert errors(lab, "axial_scan", points=21) == pytest.approx([0, 0, 0], abs=3e-3)
        assert errors(lab, "frequency_sweep", step="1 MHz", repeats=1) == pytest.approx([0] * 4, abs=5e-3)
        assert errors(lab, "hydrophone_substitution", repeats=1) == pytest.approx([0] * 4, abs=5e-3)


def test_a_run_on_three_axes_replays_with_no_profile_and_no_calibration_file(tmp_path):
    profile = shutil.copytree(profile_folder("xyz"), tmp_path / "lab")
    with open_lab(profile, tmp_path / "runs", simulate=True, progress=False) as lab:
        live = lab.run("hydrophone_substitution", frequencies="2 MHz", repeats=2)
    shutil.rmtree(profile)
    again = replay("last", store=tmp_path / "runs")
    assert [(p.value, p.U) for p in again.points] == [(p.value, p.U) for p in live.points]
    assert [warning for warning in again.warnings if "No channel shows the drive" in warning] != []


def test_a_plan_that_the_bench_cannot_run_is_refused_with_all_that_it_lacks(cli):
    refused = cli("run", "hydrophone_reciprocity", "--profile", "xyz", "--simulate")
    assert (refused.status, "a reflector" in refused.err, "a current probe" in refused.err) == (2, True, True)
    plans = {plan["name"]: plan for plan in cli("plans", "--profile", "xyz", "--json").json["plans"]}
    able = {name for name, plan in plans.items() if plan["runnable"]}
    fields = {"find_focus", "field_scan", "drive_sweep", "acoustic_output", "hologram"}
    assert able == {"align", "axial_scan", "frequency_sweep", "hydrophone_substitution", "raster_scan", *fields}
    assert plans["ultrasound_power"]["lacks"] == ["balance.toml"]
    assert "a2 and b2" in cli("plans", "directivity", "--profile", "xyz").out
    assert all(plan["runnable"] for plan in cli("plans", "--profile", "sim", "--json").json["plans"])


@pytest.mark.parametrize(
    ("edits", "plan", "arguments", "message"),
    [
        ((), "align", {"target": "reflector"}, "target=reflector needs.*a reflector"),
        ((), "raster_scan", {"transducer": "bowl"}, "bowl is focused"),
        ((), "align", {"frequency": "500 kHz"}, "Choose from 900 kHz to 4.5 MHz"),
        ((), "hydrophone_substitution", {"frequencies": "6 MHz"}, "flat serves 900 kHz to 4.5 MHz"),
        ((Z2, ""), "align", {}, "an axis for the distance"),
        ((Y2, ""), "frequency_sweep", {}, "two axes across the beam"),
        (BY_HAND, "raster_scan", {}, "two motorised axes"),
    ],
)
def test_a_refusal_comes_before_anyone_is_asked_for_anything(edits, plan, arguments, message, tmp_path):
    with tank(tmp_path, *edits) as lab:
        with pytest.raises(InputError, match=message):
            lab.run(plan, **arguments)
        assert (lab.simulation.lab.steps, lab.clock.now()) == ([], 0)


def test_a_burst_that_the_generators_model_cannot_make_is_refused_before_the_soak(tmp_path):
    with tank(tmp_path, *SHARP, "max_amplitude", 'model = "33220A"\nmax_amplitude') as lab:
        with pytest.raises(LimitError, match=r"flat at 10 MHz.*up to 6 MHz"):
            lab.run("frequency_sweep", start="5 MHz", stop="10 MHz", step="5 MHz")
        assert lab.simulation.lab.steps == []


def test_the_hydrophones_own_axis_keeps_the_minimum_gap(tmp_path):
    with tank(tmp_path, '"200 mm"  #', '"100 mm"  #') as lab:
        with pytest.raises(LimitError, match=r"focused transducer's rim.*above -86\.4"):  # It may be the bowl.
            lab.tank.z2.set("-90 mm")
        lab.tank.transducer.set("flat").wait()
        with pytest.raises(LimitError, match=r"minimum gap of 5 mm to the hydrophone. Stay at or above -95 mm"):
            lab.tank.z2.set("-96 mm")
        lab.tank.z2.move("-94 mm")
        assert lab.tank.gap_at(lab.tank.z2.position) == pytest.approx(6e-3)


def test_a_person_can_be_every_axis(tmp_path):
    with tank(tmp_path, *BY_HAND, errors="off") as lab:
        assert errors(lab, "hydrophone_substitution", frequencies="2 MHz", repeats=2) == pytest.approx([0], abs=5e-3)
        assert asked(lab, "x2")[0] == "0 mm"
        with pytest.raises(LimitError, match="minimum gap"):
            lab.tank.z2.set("-199 mm")


def test_with_no_tilt_axes_the_budget_allows_for_the_tilt(tmp_path):
    x = 2 * math.pi * 10e6 / 1485.4 * 0.5e-3 * math.sin(math.radians(2))
    loss = 1 - 2 * j1(x) / x
    with tank(tmp_path, *SHARP, errors="off") as lab:
        (point,) = lab.run("frequency_sweep", start="10 MHz", stop="10 MHz", repeats=1).points
        (row,) = [row for row in point.budget if row.name == "facing"]
        assert (row.value, row.u) == pytest.approx((1 - loss / 2, math.hypot(loss / 12**0.5, 0.1 * loss)), rel=0.01)
        heard = lab.simulation.lab.twin("tank").share_of_peak(10e6)
        assert point.value / lab.truths(lab.result)[0] == pytest.approx(heard / (1 - loss / 2), abs=3e-3)


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_an_axial_scan_allows_for_a_large_hydrophone_that_is_tilted(seed, tmp_path):
    with tank(tmp_path, *SHARP, seed=seed, errors="off") as lab:
        off = errors(lab, "axial_scan", points=21)[0]
        (row,) = [row for row in lab.result.points[0].budget if row.name == "facing"]
    assert abs(off) < 3**0.5 * row.u < 0.004


def test_a_person_is_guided_to_tilt_only_where_that_gains_something(tmp_path):
    with tank(tmp_path, *MANUAL_TILTS, errors="off") as lab:
        lab.run("align")
        assert asked(lab, "a2", "b2") == []
    with tank(tmp_path, *MANUAL_TILTS, *SHARP, errors="off") as lab:
        assert errors(lab, "frequency_sweep", start="10 MHz", stop="10 MHz", repeats=3) == pytest.approx([0], abs=3e-3)
        assert "facing" not in lab.result.points[0].inputs
        assert 6 <= len(asked(lab, "a2", "b2")) <= 30
        assert errors(lab, "directivity", points=9) == pytest.approx([0], abs=0.01)


def test_reciprocity_runs_with_the_transducer_tilted_by_hand_and_the_distance_on_the_hydrophone(tmp_path):
    with tank(tmp_path, *WITH_A_REFLECTOR, errors="off") as lab:
        assert errors(lab, "hydrophone_reciprocity", repeats=1) == pytest.approx([0], abs=5e-3)


def test_a_probe_on_the_transducers_voltage_takes_out_a_drifting_drive(tmp_path):
    watched = (
        "hydrophone = 1 ",
        "voltage = 2\nhydrophone = 1 ",
        'trigger_channel = "',
        'probes = { 2 = 10 }\ntrigger_channel = "',
    )
    arguments = {"start": "2 MHz", "stop": "2 MHz", "repeats": 1}
    with tank(tmp_path, *watched, errors="off", amplifier__drift=0.1) as lab:
        assert errors(lab, "frequency_sweep", **arguments) == pytest.approx([0], abs=5e-3)
        assert (lab.result.points[0].quantity, lab.result.warnings[1:]) == ("transfer_ratio", [])
    with tank(tmp_path, errors="off", amplifier__drift=0.1) as lab:
        assert errors(lab, "frequency_sweep", **arguments)[0] > 0.1
        assert "No channel shows the drive" in " ".join(lab.result.warnings)


def test_a_manual_thermometer_is_not_asked_for_at_every_repeat(tmp_path):
    with tank(tmp_path) as lab:
        lab.run("frequency_sweep", start="2 MHz", stop="2 MHz", repeats=8)
        assert len(asked(lab, "thermometer")) == 2  # Before the soak, and after it.


def test_a_pressure_above_the_hydrophones_limit_ends_the_run_with_the_source_off(tmp_path):
    with tank(tmp_path, '"4 MPa"', '"20 kPa"') as lab:
        with pytest.raises(SignalError, match="above its max_pressure of 20 kPa"):
            lab.run("align", item="reference")
        assert lab.sources_on() == []
        lab.run("align", item="reference", drive="3 V")


@pytest.mark.slow
def test_the_twins_reference_follows_its_file_within_the_files_uncertainty():
    point = {"quantity": "sensitivity", "item": "reference", "frequency": 2e6}
    drawn = []
    for seed in range(200):
        with unstored_lab("xyz", seed) as lab:
            drawn.append(lab.simulation.lab.twin("tank").truth(point) / 380e-9 - 1)
    assert math.sqrt(sum(each**2 for each in drawn) / len(drawn)) == pytest.approx(0.045, rel=0.15)


def test_a_stored_run_can_be_the_calibration_in_the_profile(tmp_path):
    from sonocal import evaluate

    table = ROOT / "examples" / "hydrophone_2515.csv"
    earlier = evaluate("reciprocity", table, store=tmp_path / "runs")
    named = (
        '"reference.csv"',
        f'"{earlier.run[:8]}"',
        "[hydrophones.reference]",
        '[hydrophones.reference]\nserial = "2515"',
    )
    profile = edited_profile(tmp_path, "tank.toml", *named, base="xyz")
    with open_lab(profile, tmp_path / "runs", simulate=True, sim={"errors": "off"}, progress=False) as lab:
        assert errors(lab, "hydrophone_substitution", frequencies="2 MHz", repeats=1) == pytest.approx([0], abs=5e-3)
        assert lab.archive.start(lab.result.run)["chain_runs"] == [earlier.run]
    arguments = {"frequencies": "2 MHz", "repeats": 2}
    assert validate("hydrophone_substitution", arguments, labs=1, profile=profile, store=tmp_path / "runs").intervals
    with open_lab(profile, tmp_path / "elsewhere", simulate=True) as lab:
        lab.check("align")
        with pytest.raises(InputError, match=r"\[hydrophones.reference.calibration\]"):
            lab.check("hydrophone_substitution")


@pytest.mark.parametrize(("profile", "key"), [("xyz", "scope_ch1"), ("sim", "scope_ch3")])
def test_a_count_after_an_alignment_records_the_hydrophones_burst(profile, key):
    with unstored_lab(profile, errors="off") as lab:
        aligned, events = lab.run("align", frequency="2 MHz").points[0].value, []
        lab.RE(
            while_driven(lab.tank, lab.tank.generator, count([lab.tank.scope])),
            {"event": lambda _, e: events.append(e)},
        )
    assert events[0]["data"][f"{key}_amplitude"] == pytest.approx(aligned, rel=0.03)


@pytest.mark.parametrize(("gap", "low", "high"), [(0, 0, 250), (-50, 60, 300)])
def test_the_distance_axis_may_count_from_the_transducers_face_or_behind_it(gap, low, high, tmp_path):
    z2 = Z2.replace('"-190 mm"', f'"{low} mm"').replace('max = "60 mm"', f'max = "{high} mm"')
    with tank(tmp_path, Z2, z2, 'gap_at_zero = "200 mm"', f'gap_at_zero = "{gap} mm"', errors="off") as lab:
        assert errors(lab, "align") == pytest.approx([0], abs=1e-3)
        with pytest.raises(LimitError):
            lab.tank.z2.check_value((4 - gap) / 1000)


def test_a_substitution_leaves_out_by_default_what_the_bench_cannot_reach(tmp_path):
    # The reference is calibrated at 250 kHz too, where the stem's echo would come within the burst.
    with tank(tmp_path, '"2.25 MHz"', '"500 kHz"', '"6.35 mm"', '"12.7 mm"', errors="off") as lab:
        assert [point.frequency for point in lab.run("hydrophone_substitution", repeats=1).points] == [0.5e6, 1e6]
        with pytest.raises(LimitError, match=r"stem in \[hydrophones"):
            lab.check("hydrophone_substitution", frequencies="250 kHz")


@pytest.mark.parametrize(("picofarads", "warned"), [(9.8, False), (98, True)])
def test_a_capacitance_that_the_vendors_file_contradicts_gets_a_warning(picofarads, warned, tmp_path):
    file = next(outside_sample("calibration").glob("*HGL*"))
    named = f'''\'{file}\'\ncapacitance = {{ value = "{picofarads} pF", U = "5 %" }}'''
    load = '[preamplifier]\ngain = { value = "20 dB", U = "2 %" }\ninput_capacitance = { value = "7 pF", U = "5 %" }'
    with tank(tmp_path, '"reference.csv"', named, "[geometry]", f"{load}\n[geometry]") as lab:
        warnings = lab.run("hydrophone_substitution", frequencies="2 MHz", repeats=1).warnings
    assert any("has a capacitance of" in warning for warning in warnings) == warned


def test_sideways_axes_with_a_coarse_step_align_as_well_as_they_can(tmp_path):
    coarse = ('zero = "60 mm", step = "5 um"', 'zero = "60 mm", step = "0.5 mm"') * 2
    with unstored_lab(edited_profile(tmp_path, "tank.toml", *coarse, base="xyz"), errors="off") as lab:
        lab.run("align")
        _, offset, _ = lab.simulation.lab.twin("tank")._place("flat", "customer")
    assert offset == pytest.approx((0, 0), abs=0.26e-3)
