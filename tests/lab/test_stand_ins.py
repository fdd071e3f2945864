"""A driver with no virtual instrument gets a generic one, and its class is never made."""

import re
import shutil
import sys
from contextlib import closing

import pytest

from sonocal import open_lab, rehearse
from sonocal.devices import Acquisition, Tone
from sonocal.errors import DriveError, InputError, LimitError
from sonocal.files.profile import load_profile, profile_folder
from sonocal.lab.simulation import stand_ins_of, virtual_lab
from sonocal.simulator.server import LabServer
from support.labs import ROOT, edited_profile, unstored_lab
from support.plans import quick

PLANS = sorted(path.stem for path in (ROOT / "tests" / "plans" / "quick").glob("*.toml"))
ONE_FOR_EACH_BENCH = ["reflector_echo", "ultrasound_power", "fringe_counting", "water_column", "free_field_reciprocity"]


@pytest.fixture
def foreign(tmp_path, monkeypatch):
    """The profile sim as hardware, with every driver from a module that must not even be imported."""
    (tmp_path / "vendor_library.py").write_text("raise SystemExit('It was imported.')")
    monkeypatch.syspath_prepend(tmp_path)
    folder = shutil.copytree(profile_folder("sim"), tmp_path / "foreign")
    (folder / "lab.toml").write_text("format = 1")
    for path in folder.glob("*.toml"):
        text = re.sub(r'driver = "\w+"', 'driver = "vendor_library:Device"', path.read_text(encoding="utf-8"))
        path.write_text(text, encoding="utf-8")
    yield folder
    assert "vendor_library" not in sys.modules


@pytest.mark.parametrize(
    "plan", [plan if plan in ONE_FOR_EACH_BENCH else pytest.param(plan, marks=pytest.mark.slow) for plan in PLANS]
)
def test_a_plan_recovers_the_truth_with_a_stand_in_for_every_instrument(plan, foreign):
    with unstored_lab(foreign, errors="off") as lab:
        result = lab.run(plan, **quick(plan))
        pairs = [pair for pair in zip(result.points, lab.truths(result), strict=True) if pair[1] is not None]
    assert result.points
    assert [point.quantity for point, truth in pairs if abs(point.value - truth) > point.U > 0] == []


def test_the_user_is_told_and_the_run_keeps_the_users_entries(foreign, cli, tmp_path):
    words = "reflector_echo", "frequencies=2MHz", "repeats=2", "--profile", foreign
    for command in (("run", *words, "--dry-run"), ("validate", *words, "--labs", 1), ("run", *words, "--simulate")):
        finished = cli(*command)
        assert finished.status == 0, finished.err
        assert 'tank.toml: a generic virtual instrument stands in for "vendor_library:Device" in [gen' in finished.err
    with open_lab(foreign, simulate=True, progress=False) as lab:
        start = lab.archive.start("last")
    assert (start["setup"]["scope"]["driver"], start["setup"]["scope"]["address"]) == (
        "vendor_library:Device",
        "SIM::scope",
    )
    assert start["simulated"]


def test_a_real_lab_is_told_of_the_stand_ins_of_its_rehearsal(foreign, tmp_path, capsys):
    (queue := tmp_path / "queue.toml").write_text('[[items]]\nplan = "water_column"\nfrequencies = "100 Hz"')
    with open_lab(foreign) as lab:  # No bench of it is made, and so nothing is opened.
        assert rehearse(lab, queue).ok
    assert "In the rehearsal, column.toml: a generic" in capsys.readouterr().err


def test_stand_ins_refuse_only_what_the_profile_does(foreign):
    text = (foreign / "tank.toml").read_text(encoding="utf-8")
    text = text.replace("[scope]", '[channels]\nhydrophone = 7\n[scope]\ntrigger_channel = "EXT"\nprobes = { 7 = 3 }')
    (foreign / "tank.toml").write_text(text, encoding="utf-8")
    with unstored_lab(foreign) as lab:
        generator, scope = lab.tank.generator, lab.tank.scope
        generator.set(Tone(80e6, 1e-4, cycles=7)).wait()
        scope.set(Acquisition({7: 100.0}, -1e-6, 3e-6, averages=37, points=123_456)).wait()
        scope.trigger().wait()
        assert (generator.tone.frequency, len(scope.traces[7].codes)) == (80e6, 123_456)
        with pytest.raises(LimitError):
            generator.set(Tone(1e6, 0.31, cycles=7))
        generator.set(Tone(1e6, 0.1, cycles=7)).wait()
        with pytest.raises(DriveError):
            generator.output.set(True).wait()
        assert lab.exercise("tank").faults == []


def test_stand_ins_are_served_on_sockets_too(foreign):
    served = closing(LabServer(virtual_lab(load_profile(foreign), 1, {})))
    with served as server, open_lab(foreign, simulate=True, sim={"server": server.port}, progress=False) as lab:
        assert lab.run("reflector_echo", frequencies="2 MHz", repeats=2).points


def test_a_simulated_profile_keeps_its_own_classes_where_they_can_work(tmp_path):
    meter = 'driver = "fluke1502a"\naddress = "SIM::thermometer"', 'driver = "ophyd:Signal"\noptions = { value = 21.0 }'
    scope = '"tds2024"', '"sonocal.devices.drivers.tds2024:TDS2024"'
    profile = edited_profile(tmp_path, "tank.toml", *meter, *scope, '"afg3021"', '"ophyd:Device"')
    assert list(stand_ins_of(load_profile(profile))["tank"]) == ["generator", "scope"]
    with unstored_lab(profile) as lab:
        assert lab.run("align", frequency="2 MHz").points[1].inputs["water_temperature"] == 21


def test_a_mistyped_driver_gets_no_stand_in(tmp_path):
    profile = edited_profile(tmp_path, "tank.toml", '"fluke1502a"', '"fluke1520a"', base="tank")
    with unstored_lab(profile) as lab, pytest.raises(InputError, match=r'\[thermometer\].*Did you mean "fluke1502a"'):
        lab.bench("tank")
