"""Another package's driver, method and plan, built from the manual's page."""

import math
import re
import sys
import tomllib
from importlib import import_module

import pytest

import sonocal.plans
from sonocal import open_lab, rehearse, replay, run_queue
from sonocal.analysis.run import Run
from sonocal.errors import InputError
from sonocal.shell.startup import namespace
from support.labs import ROOT, edited_profile, unstored_lab
from support.wire import Script, lines

PAGE = (ROOT / "docs" / "extending.md").read_text(encoding="utf-8")
MODULE = "\n\n".join(re.findall(r"^```python\n(.*?)^```", PAGE, re.DOTALL | re.MULTILINE))
PROJECT = tomllib.loads(re.search(r"^```toml\n(.*?)^```", PAGE, re.DOTALL | re.MULTILINE)[1])["project"]
SPEED_AT_21 = 1485.36  # By hand, from the page's formula.


def install(site, name, groups):
    info = site / f"{name.replace('-', '_')}-1.0.dist-info"
    info.mkdir()
    (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: 1.0\n")
    rows = [line for group, points in groups.items() for line in (f"[{group}]", *map(" = ".join, points.items()))]
    (info / "entry_points.txt").write_text("\n".join(rows))


@pytest.fixture
def site(tmp_path, monkeypatch):
    site = tmp_path / "site"
    site.mkdir()
    (site / "acme_lab.py").write_text(MODULE, encoding="utf-8")
    install(site, PROJECT["name"], PROJECT["entry-points"])
    monkeypatch.syspath_prepend(site)
    yield site
    sys.modules.pop("acme_lab", None)


@pytest.fixture
def profile(site, tmp_path):
    return edited_profile(tmp_path, "tank.toml", '"tds2024"', '"acme_d200"')


def test_its_oscilloscope_keeps_the_contract_and_not_with_a_line_missing(site):
    import_module("acme_lab").test_acme_d200()
    del sys.modules["acme_lab"]
    (site / "acme_lab.py").write_text(MODULE.replace(', f"CHAN{n}:INV OFF"', ""), encoding="utf-8")
    with pytest.raises(AssertionError, match="volts and times"):
        import_module("acme_lab").test_acme_d200()


@pytest.mark.slow
def test_its_oscilloscope_calibrates_a_hydrophone(profile, cli):
    (point,) = cli(
        "run", "hydrophone_substitution", "frequencies=4MHz", "repeats=2", "--profile", profile, "--json"
    ).json["points"]
    assert abs(point["value"] - point["truth"]) < point["U"]


def test_its_thermometer_reads(site):
    driver = import_module("acme_lab").AcmeT100
    thermometer = driver(Script(*lines(("MEAS:TEMP?", "21.5"))).link(driver), name="bath")
    thermometer.trigger().wait()
    assert [reading["value"] for reading in thermometer.read().values()] == [21.5]


def test_its_plan_runs_on_its_driver_and_replays_with_its_method(profile, cli):
    live = cli("run", "water_speed", "repeats=3", "--profile", profile, "--json").json
    (point,) = live["points"]
    assert (
        abs(point["value"] - SPEED_AT_21)
        < point["U"]
        == pytest.approx(2 * math.hypot(3.02 * 0.05, 0.182) / 3**0.5, rel=0.02)
    )
    assert live["software"].endswith("with acme-lab 1.0")
    run = Run()
    replay("last", run.add)
    assert any(entry["identity"].startswith("ACME,D200") for entry in run.start["equipment"])
    del sys.modules["acme_lab"]
    assert cli("replay", "last", "--json").json["points"][0]["value"] == point["value"]
    changed = cli("replay", "last", "--set", "temperature=20degC", "--json").json
    assert changed["points"][0]["value"] == pytest.approx(1482.3)
    assert cli("verify", "last").status == 0
    for name in ("speed.html", "speed.xml"):
        assert cli("report", "last", "--draft", "--out", profile / name).status == 0
        assert "acme-lab 1.0" in (profile / name).read_text(encoding="utf-8")


def test_its_plan_is_listed_imported_rehearsed_and_queued(profile, cli, tmp_path):
    assert "Give the speed of sound" in cli("plans").out
    assert cli("plans", "water_speed", "--json").json["package"] == "acme-lab 1.0"
    assert sonocal.plans.water_speed.__module__ == "acme_lab"
    names = namespace(profile, progress=False)
    with names["lab"]:
        assert names["water_speed"] is sonocal.plans.water_speed
    night = tmp_path / "night.toml"
    night.write_text('[[items]]\nplan = "water_speed"\n[[items]]\nplan = "acme_lab:water_speed"\n')
    with open_lab(profile, progress=False) as lab:
        assert rehearse(lab, night).ok
        assert run_queue(lab, night, rehearsal=False, page=False).ok


def test_a_stored_run_makes_replay_import_nothing(site, cli, tmp_path):
    (tmp_path / "readings.csv").write_text("temperature (degC),temperature_u (K)\n21,0.1\n")
    made = cli("evaluate", "acme_lab:METHOD", tmp_path / "readings.csv", "--json").json
    assert made["points"][0]["value"] == pytest.approx(SPEED_AT_21)
    del sys.modules["acme_lab"]
    refused = cli("replay", "last")
    assert (refused.status, "--import" in refused.err, "acme_lab" in sys.modules) == (2, True, False)
    assert cli("--import", "acme_lab", "replay", "last", "--json").json["points"] == made["points"]


def test_a_run_cannot_name_any_object_as_its_method():
    with pytest.raises(InputError, match=r"is not a sonocal\.analysis\.Method"):
        replay([("start", {"uid": "1", "time": 0, "method": "json:loads"})])


def test_entry_points_are_not_read_for_sonocals_own_names(monkeypatch):
    monkeypatch.setattr("sonocal.discovery._entry_points", lambda package: pytest.fail(f"read for {package}"))
    with unstored_lab() as lab:
        assert lab.run("reflector_echo", frequencies="2MHz", repeats=1).points


def test_a_class_with_no_link_is_never_built_for_a_twin(site, tmp_path):
    install(site, "plain", {"sonocal.drivers": {"plain": "ophyd:Signal"}})
    hardware = edited_profile(tmp_path, "tank.toml", '"fluke1502a"', '"plain"', base="tank")
    with unstored_lab(hardware) as lab:
        assert type(lab.tank.thermometer).__name__ == "GenericMeter"


@pytest.mark.parametrize(
    ("name", "target", "message"),
    [
        ("water_speed", "json:loads", "acme-lab 1.0 and other 1.0 both offer"),
        ("broken", "no_such_module:plan", "of other 1.0 cannot be imported"),
        ("bare", "json:loads", "@procedure"),
    ],
)
def test_a_faulty_package_gets_a_message_and_spoils_no_other_plan(site, cli, name, target, message):
    install(site, "other", {"sonocal.plans": {name: target, "align": "json:loads"}})
    refused, listed = cli("run", name), cli("plans")
    assert (refused.status, message in refused.err) == (2, True)
    assert (listed.status, message in listed.err, "Find the burst" in listed.out) == (0, True, True)
