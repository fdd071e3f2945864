import pytest

from sonocal import open_lab
from sonocal.errors import InputError
from sonocal.files.profile import load_profile, shipped
from sonocal.files.text import read_toml
from support.labs import edited_profile, outside_sample, unstored_lab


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
        ("options = { device = 2 }, ", "", r"\[axes.y\]: .* as \[axes.x\]. Both are device 1, axis 1"),
        ('item = "needle-1mm"', "", 'Above the first table, write item = "NAME"'),
        ('["14 degC", ', '"14 degC"\n#', "It should be a list in square brackets"),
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


def test_every_error_of_every_file_is_shown_at_once(tmp_path):
    mistakes = [
        *("max_amplitude", "max_amplitud", "[conditions]", "[condition]", 'limit = "2 %"', 'limit = "-2 %"'),
        *('"6.35 mm"', "6.35", '"32 mm"', '"32 MHz"', '"reference.csv"', '"lost.csv"', '"EXT"  ', '"AUX"  '),
        *('\nminimum_gap = "5 mm"', "\ncolour = 1\n#"),
    ]
    profile = edited_profile(tmp_path, "tank.toml", *mistakes, base="xyz")
    (profile / "lab.toml").write_text("nmae = 1", encoding="utf-8")
    with pytest.raises(InputError) as refusal:
        load_profile(profile)
    assert sorted(line.partition(":")[0] for line in str(refusal.value).splitlines()) == [
        "lab.toml",
        "tank.toml",
        "tank.toml, [generator]",
        "tank.toml, [geometry.minimum_gap]",
        "tank.toml, [geometry]",
        "tank.toml, [hydrophones.reference]",
        "tank.toml, [scope.gain]",
        "tank.toml, [scope.trigger_channel]",
        "tank.toml, [transducers.bowl.radius]",
        "tank.toml, [transducers.flat.radius]",
    ]


def test_every_contradiction_between_tables_is_shown_at_once(tmp_path):
    mistakes = ('item = "customer"', 'item = "x"', '"EXT"  ', "1 ", '"20 V"', '"120 V"', '= "reference"', '= "y"')
    with pytest.raises(InputError) as refusal:
        load_profile(edited_profile(tmp_path, "tank.toml", *mistakes, base="xyz"))
    assert len(str(refusal.value).splitlines()) == 4


def test_a_transducer_with_only_its_size_and_band_gets_a_bare_generators_drive(tmp_path):
    edits = (
        '\ndrive = "20 V"',
        "\n#",
        '\nmax_drive = "100 V"',
        "\n#",
        'frequency = "2.25 MHz"',
        'band = ["1 MHz", "4 MHz"]',
    )
    tank = load_profile(edited_profile(tmp_path, "tank.toml", *edits, base="xyz")).benches["tank"]
    flat = tank.transducers["flat"]
    assert (tank.drive_of("flat"), flat.max_drive, flat.served, flat.own_frequencies) == (10, 10, (1e6, 4e6), [2e6])


def test_a_calibration_and_its_preamplifiers_may_be_vendors_files(tmp_path):
    folder = outside_sample("calibration")
    hydrophone, preamplifier = (next(folder.rglob(pattern)) for pattern in ("*HGL*", "*AH*"))
    named = f"'{hydrophone}'\npreamplifier = '{preamplifier}'"
    tank = load_profile(edited_profile(tmp_path, "tank.toml", '"reference.csv"', named, base="xyz")).benches["tank"]
    assert [source["file"] for source in tank.hydrophones["reference"].curve["sources"]] == [
        hydrophone.name,
        preamplifier.name,
    ]


def xyz(folder, *edits):
    return load_profile(edited_profile(folder, "tank.toml", *edits, base="xyz"))


PREAMPLIFIER = "[preamplifier]\ngain = {{ value = {}, U = {} }}\n[geometry]"


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('limit = "2 %"', "limit = 2", "[scope.gain]: limit = 2 has no unit, and is taken as 200 %"),
        ('U = "20 %"', 'U = "20 mm"', "[hydrophones.reference.radius]: U = 20 mm is more than the value"),
        ("[geometry]", PREAMPLIFIER.format(20, '"2 %"'), "[preamplifier]: gain has no unit, and is taken as 20 times"),
        ('min = "-50 mm"', 'min = "0 mm"', "[axes.x2]: the beam is looked for around 0"),
        ("[hydrophones.customer]", '[hydrophones.customer]\nmax_pressure = "1 MPa"', "max_pressure protects nothing"),
    ],
)
def test_what_is_allowed_but_more_likely_a_slip_gets_a_warning(tmp_path, old, new, words):
    (doubt,) = xyz(tmp_path, old, new).doubts
    assert words in doubt


@pytest.mark.parametrize("name", sorted(path.parent.name for path in shipped("profiles").glob("*/lab.toml")))
def test_no_shipped_profile_gets_a_warning(name):
    assert load_profile(name).doubts == []


def test_a_bare_relative_uncertainty_is_a_fraction_and_not_volts(tmp_path):
    with unstored_lab(xyz(tmp_path, 'limit = "2 %"', "limit = 0.02").folder, errors="off") as lab:
        amplitude = lab.run("align").points[0]
    assert amplitude.u / amplitude.value == pytest.approx(0.02 / 3**0.5, rel=0.02)


def test_the_uncertainty_of_a_gain_may_be_in_decibels(tmp_path):
    gain = xyz(tmp_path, "[geometry]", PREAMPLIFIER.format('"20 dB"', '"0.1 dB"')).benches["tank"].preamplifier.gain
    assert (gain.value, 2 * gain.u, gain.relative) == (10, pytest.approx(10**0.005 - 1, rel=0.01), True)


@pytest.mark.parametrize("path", [r'"C:\Users\me\needle.csv"', r'"files\needle.csv"', r'"my\own.csv"'])
def test_a_windows_path_in_double_quotes_is_explained(tmp_path, path):
    with pytest.raises(InputError, match="single quotes"):
        xyz(tmp_path, '"reference.csv"', path)


def test_all_that_the_drivers_refuse_is_shown_at_once(tmp_path):
    profile = xyz(tmp_path, "motor = 1", "motor = 7", "motor = 3", "motor = 2, speed = 100").folder
    with pytest.raises(InputError) as refusal, unstored_lab(profile) as lab:
        lab.bench("tank")
    places = [line.partition(":")[0] for line in str(refusal.value).splitlines()]
    assert places == ["tank.toml, [axes.x2]", "tank.toml, [axes.z2]"]


@pytest.mark.parametrize(("kind", "table"), [("shaker", "accelerometers"), ("pool", "receivers")])
def test_a_lone_item_need_not_be_named_on_any_bench(kind, table):
    described = load_profile(kind).benches[kind]
    data = read_toml(shipped("profiles") / kind / f"{kind}.toml")
    item = data.pop("item")
    assert type(described).model_validate(data | {table: {item: data[table][item]}}).item == item
