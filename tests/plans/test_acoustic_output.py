"""`find_focus` and `acoustic_output` through the whole bench. Expected values are the simulator's hidden truth."""

import pytest

from sonocal import open_lab, replay, report
from sonocal.errors import InputError, SignalError
from sonocal.files.profile import load_profile
from sonocal.lab.session import Lab
from sonocal.lab.simulation import Simulation
from support.labs import edited_profile, unstored_lab

SMALL_BOWL = ('"32 mm"', '"9.5 mm"', '"64 mm"', '"38 mm"', '"500 kHz"', '"5 MHz"')
SELF_DRIVEN = (*SMALL_BOWL, 'drive = "10 V"', 'self_driven = { repetition = { value = "1 ms", U = "1 %" } }')
OF_THE_FOCUS = ("peak_positive_pressure", "peak_negative_pressure", "focal_distance", "beam_width", "focal_length")
slow = pytest.mark.slow


def xyz(folder, *edits):
    return edited_profile(folder, "tank.toml", *edits, base="xyz")


def twin(lab):
    return lab.simulation.lab.twin("tank")


def errors(lab, result, quantities=None):
    pairs = zip(result.points, lab.truths(result), strict=True)
    return {
        (p.quantity, p.channel): p.value / truth - 1 for p, truth in pairs if not quantities or p.quantity in quantities
    }


@pytest.mark.parametrize(
    ("edits", "transducer", "frequency", "depth", "seed"),
    [
        ((), "bowl", 5e5, "-12.8 mm", 1),
        ((), "bowl", 5e5, "12.8 mm", 2),
        (SMALL_BOWL, "bowl", 5e6, "-7.6 mm", 3),
        (SMALL_BOWL, "bowl", 5e6, "7.6 mm", 2),
        ((), "flat", 2.25e6, "-11 mm", 7),
    ],
)
def test_the_focus_is_found_from_far_off(edits, transducer, frequency, depth, seed, tmp_path):
    off = {"misalignment.offset": "5 mm", "misalignment.depth": depth}
    with unstored_lab(xyz(tmp_path, *edits), seed, **off) as lab:
        result = lab.run("find_focus", transducer=transducer)
        assert twin(lab).pressure_share(frequency, 20) > 0.99
        assert result.points[0].value == pytest.approx(lab.truths(result)[0], abs=1.5 * result.points[0].U)
        assert not lab.sources_on()


@pytest.mark.parametrize("edit", [('"38 mm"', '"30.4 mm"'), ('"38 mm"', '"45.6 mm"'), ('"9.5 mm"', '"4.75 mm"')])
@pytest.mark.slow
def test_the_focus_is_found_where_the_profile_has_its_size_wrong(edit, tmp_path):
    true = load_profile(xyz(tmp_path / "true", *SMALL_BOWL))
    told = load_profile(xyz(tmp_path / "told", *SMALL_BOWL, *edit))
    with Lab(told, None, Simulation(true, 2, {"misalignment.offset": "5 mm"})) as lab:
        lab.run("find_focus")
        assert twin(lab).pressure_share(5e6, 20) > 0.99


@pytest.mark.parametrize("gain", [0.5, 3])
def test_a_hydrophones_limit_is_never_passed(gain, tmp_path):
    with unstored_lab(xyz(tmp_path, '"4 MPa"', '"0.3 MPa"'), **{"source.gain": gain}) as lab:
        with pytest.raises(SignalError, match="could pass the max_pressure"):
            lab.run("acoustic_output", drive="60 V")
        assert 0.15e6 < twin(lab).greatest_pressure < 0.3e6
        assert not lab.sources_on()


@pytest.mark.parametrize(
    ("edits", "drive", "within"),
    [
        ((), "10 V", 0.02),
        pytest.param(SMALL_BOWL, "1 V", 0.02, marks=slow),
        pytest.param(('"0.1 mm"', '"1.22 mm"'), "10 V", 0.03, marks=slow),  # The element is 0.6 of the beam's width.
        pytest.param((*SMALL_BOWL, '"0.1 mm"', '"0.25 mm"'), "1 V", 0.03, marks=slow),
        pytest.param(SMALL_BOWL, "10 V", 0.03, marks=slow),  # The wave is steep.
    ],
)
def test_a_bowls_peak_place_width_and_length(edits, drive, within, tmp_path):
    with unstored_lab(xyz(tmp_path, *edits), errors="off") as lab:
        found = errors(lab, lab.run("acoustic_output", drive=drive, points=9), OF_THE_FOCUS)
    assert len(found) == 6
    assert found == pytest.approx(dict.fromkeys(found, 0), abs=within)


@slow
@pytest.mark.parametrize(
    ("edits", "arguments"),
    [
        ((), {"cycles": 2}),
        ((), {"cycles": 5000, "repetition": "0.1 s"}),
        ((), {"transducer": "flat"}),
        (SELF_DRIVEN, {}),
    ],
)
def test_every_quantity_of_every_kind_of_source(edits, arguments, tmp_path):
    with unstored_lab(xyz(tmp_path, *edits), errors="off") as lab:
        found = errors(lab, lab.run("acoustic_output", **arguments))
    found.pop(("mechanical_index", "beyond 1.5 diameters"), None)  # It is on a steep slope, and its U shows that.
    assert len(found) == 16
    assert found == pytest.approx(dict.fromkeys(found, 0), abs=0.03)


@slow
def test_a_physiotherapy_head_has_a_pistons_area_and_ratio(tmp_path):
    head = '"6.35 mm"', '"12.5 mm"', '"2.25 MHz"', '"1 MHz"', '"5 mm" ', '"2 mm" ', '"-190 mm"', '"-198 mm"'
    with unstored_lab(xyz(tmp_path, *head), errors="off") as lab:
        result = lab.run("acoustic_output", transducer="flat", physiotherapy=True)
        points, found = {p.quantity: p for p in result.points}, errors(lab, result)
        area = twin(lab).transducers["flat"].area(1e6)
    # The true area is the whole plane's. A sharp rim's grazing waves pass beyond the scan, so it reads low, within U.
    for name in ("radiating_area", "non_uniformity_ratio"):
        assert 0 < -found[name, None] < points[name].U / points[name].value < 0.15
    # A piston's axis reaches twice the face's pressure, and so four times its intensity.
    assert points["radiating_area"].value == pytest.approx(area, rel=0.2)
    assert points["non_uniformity_ratio"].value == pytest.approx(4 * points["radiating_area"].value / area, rel=0.05)


@pytest.mark.slow
def test_a_run_replays_and_a_certificate_judges_its_index(tmp_path):
    with open_lab("xyz", tmp_path, simulate=True, progress=False) as lab:
        live = lab.run("acoustic_output", points=9)
    assert [p.value for p in replay(live.run, store=tmp_path).points] == [p.value for p in live.points]
    limits = [{"quantity": "mechanical_index", "upper": 0.1}]
    made = report(
        live.run, out=tmp_path / "output.html", details={"conformity": {"limits": limits}}, store=tmp_path, draft=True
    )
    assert "fail" in made.path.read_text(encoding="utf-8")
    unsigned = {"conformity": {"limits": [{"quantity": "peak_negative_pressure", "upper": "0.1 MPa"}]}}
    with pytest.raises(InputError, match="negative lower limit"):
        report(live.run, out=tmp_path / "other.html", details=unsigned, store=tmp_path, draft=True)


def test_an_old_reading_of_the_thermometer_serves_and_costs_uncertainty():
    def row(result):
        return next(row.u for row in result.points[0].budget if row.name == "water_temperature")

    with unstored_lab("xyz") as lab:
        first, asked = lab.run("find_focus"), len(lab.simulation.lab.steps)
        lab.clock.sleep(8 * 3600)
        assert row(first) < 0.4 < 3 / 3**0.5 < row(lab.run("find_focus")) < 1.75
        assert len(lab.simulation.lab.steps) == asked


@pytest.mark.parametrize(
    ("edits", "arguments", "words"),
    [
        ((), {"item": "customer"}, "no calibration"),
        ((), {"physiotherapy": True}, "flat head"),
        ((), {"cycles": 5000}, "do not fit"),
        ((), {"frequency": "40 MHz"}, "No transducer serves"),
        (SELF_DRIVEN, {"drive": "1 V"}, "drives itself"),
    ],
)
def test_what_cannot_be_measured_is_refused_before_the_soak(edits, arguments, words, tmp_path):
    with unstored_lab(xyz(tmp_path, *edits)) as lab, pytest.raises(InputError, match=words):
        lab.check("acoustic_output", **arguments)


@pytest.mark.parametrize(
    ("edit", "named"),
    [
        ((), []),
        (('"9.5 mm"', '"4.75 mm"'), ["focal distance", "beam width"]),  # By O'Neil, that bowl's focus is at 30.8 mm.
        (('"38 mm"', '"47 mm"'), ["focal distance"]),
    ],
)
@slow
def test_an_entry_that_the_beam_contradicts_is_named(edit, named, tmp_path):
    true = load_profile(xyz(tmp_path / "true", *SMALL_BOWL))
    with Lab(load_profile(xyz(tmp_path / "told", *SMALL_BOWL, *edit)), None, Simulation(true, 1, {})) as lab:
        warnings = [each for each in lab.run("acoustic_output", drive="1 V", points=9).warnings if "implies" in each]
    assert [each.removeprefix("The ").partition(" is ")[0] for each in warnings] == named


@pytest.mark.parametrize(
    ("plan", "arguments"), [("field_scan", {"x": "2 mm", "step": "1 mm"}), ("drive_sweep", {"points": 3})]
)
def test_a_pressure_on_a_steep_slope_allows_for_the_error_in_its_distance(plan, arguments):
    with unstored_lab("xyz") as lab:
        result = lab.run(plan, distance="44 mm", **arguments)
        point, truth = result.points[0], lab.truths(result)[0]
    assert 0.2 * truth < abs(point.value - truth) < 1.5 * point.U
    assert max(point.budget, key=lambda row: row.share).name == "position"


@pytest.mark.parametrize(
    ("edits", "arguments", "gain"), [(SMALL_BOWL, {"drive": "60 V"}, 30), (SELF_DRIVEN, {}, 20)], ids=["driven", "own"]
)
def test_a_source_that_is_too_loud_from_the_start_never_meets_the_hydrophone(edits, arguments, gain, tmp_path):
    with unstored_lab(xyz(tmp_path, *edits), **{"source.gain": gain}) as lab:
        if arguments:
            lab.run("find_focus", **arguments)
            assert twin(lab).pressure_share(5e6, 20) > 0.99
        else:
            with pytest.raises(SignalError, match=r"the focus may have .* above its max_pressure"):
                lab.run("find_focus")
        assert twin(lab).greatest_pressure < 4e6


@slow
def test_a_single_cycle_from_a_flat_source_is_within_its_uncertainties():
    with unstored_lab("xyz", 2) as lab:
        result = lab.run("acoustic_output", transducer="flat", cycles=1, points=9)
        pairs = zip(result.points, lab.truths(result), strict=True)
        assert [point.quantity for point, truth in pairs if abs(point.value - truth) > point.U] == []
    assert not [warning for warning in result.warnings if "implies" in warning]
