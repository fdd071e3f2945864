import pytest

from sonocal import open_lab
from sonocal.errors import InputError
from sonocal.files.profile import load_profile, shipped
from support.labs import edited_profile, unstored_lab


@pytest.mark.parametrize("name", sorted(path.parent.name for path in shipped("profiles").glob("*/lab.toml")))
def test_every_shipped_profile_loads_and_has_a_twin(name):
    with unstored_lab(name) as lab:
        assert [lab.bench(kind).kind for kind in lab.profile.benches] == list(lab.profile.benches) != []


def test_uncertainties_become_standard_ones_in_si_units():
    tank = load_profile("sim").benches["tank"]
    area = tank.transducers["E1025"].areas[0].area
    assert (area.value, area.u, area.relative) == (pytest.approx(366.58e-6), 0.0175, True)
    assert (tank.thermometer.accuracy.u, tank.thermometer.accuracy.relative) == (pytest.approx(0.05 / 3**0.5), False)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("max_amplitude", "max_amplitud", r'tank.toml, \[generator\]: Unknown key "max_amplitud". Did you mean'),
        ('"12.5 mm"', "12.5", r"\[transducers.E1025.radius\]: 12.5 has no unit"),
        ('"12.5 mm"', '"12.5 MHz"', "wrong kind of unit"),
        ('"366.58 mm2"', '"366.58 cm2"', "does not fit a radius of 12.5 mm"),
        ('drive = "7 V"', 'drive = "14 V"', "14 V is above the 10 V limit of transducer E9906"),
        ('limit = "3 %"', 'limit = "-3 %"', "cannot be negative"),
        ('limit = "3 %"', 'limit = "3 %", U = "2 %"', "exactly one of"),
        ('item = "needle-1mm"', 'item = "other"', "not among the hydrophones"),
        ('item = "needle-1mm"', "item = needle", r"not valid TOML.*line \d"),
        ('driver = "tds2024"', 'driver = "tds2042"', "tds2024"),
        ('driver = "tds2024"', 'driver = "fluke1502a"', r"\[scope\]|thermometer"),
        ('driver = "fluke1502a"', 'driver = "nowhere:Meter"', r"\[thermometer\]: .*cannot be imported"),
        ("device = 2 }", "device = 1 }", r"\[axes.y\]: It has the same address and options as \[axes.x\]"),
        ("device = 2 }", "devise = 2 }", r"\[axes.y\].*devise"),
    ],
)
def test_a_mistake_is_named_with_its_place(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message), open_lab(edited_profile(tmp_path, "tank.toml", old, new)) as lab:
        lab.bench("tank")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_profile_reads_the_same_however_it_was_saved(tmp_path, encoding):
    path = edited_profile(tmp_path, "tank.toml", '"14 degC"', '"14 °C"') / "tank.toml"
    path.write_bytes(path.read_text(encoding="utf-8").replace("\n", "\r\n").encode(encoding))
    assert load_profile(path.parent).benches["tank"] == load_profile("sim").benches["tank"]


def test_any_ophyd_class_or_a_person_can_fill_a_role(tmp_path):
    meter = 'driver = "fluke1502a"\naddress = "SIM::thermometer"'
    x = 'x = { driver = "zaber", address = "SIM::motion", options = { device = 1 }'
    own = 'x = { driver = "ophyd:SoftPositioner", options = { init_pos = 0.0 }'
    for stand_in in ('driver = "manual"', 'driver = "ophyd:Signal"\noptions = { value = 21.0 }'):
        with unstored_lab(edited_profile(tmp_path, "tank.toml", meter, stand_in, x, own), errors="off") as lab:
            assert lab.run("align", frequency="2 MHz").points[1].inputs["water_temperature"] == 21
            lab.tank.x.set(0.001).wait()
            assert lab.tank.x.positioner.position == pytest.approx(0.001 + lab.tank.x.zero, abs=1e-7)


def test_an_overdue_calibration_and_a_fixed_coverage_factor_reach_the_result(tmp_path):
    profile = edited_profile(tmp_path, "tank.toml", "2099-01-01", "2026-02-01")
    with (profile / "lab.toml").open("a") as file:
        file.write("coverage_factor = 2\n")
    with unstored_lab(profile) as lab:
        result = lab.run("reflector_echo", frequencies="2 MHz", repeats=2)
    assert result.warnings == ["The calibration of scope (SIM-S1) was due on 2026-02-01."]
    assert result.points[0].k == 2
