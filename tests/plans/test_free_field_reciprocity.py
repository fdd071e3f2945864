import copy
import math
from functools import cache

import pytest

from sonocal import replay, validate
from sonocal.errors import InputError, SignalError
from support.labs import edited_profile, unstored_lab
from support.underwater import calibrated, decibels, rows_in_decibels

PLAN = "free_field_reciprocity"
THIRD_OCTAVES = [500, 630, 800, 1000, 1250, 1600, 2000, 2500, 3150, 4000, 5000, 6300, 8000, 10000]
QUICK = {"frequencies": "2 kHz", "channels": "X"}


@cache
def ideal(item, technique):
    lab = {"errors": "off", "item__gain": 2}
    return calibrated(PLAN, lab, item=item, technique=technique, channels="Z" if item == "VR-1" else None)


@pytest.mark.parametrize("item", ["H-1", "VR-1"])
def test_chirps_recover_the_truth_at_every_third_octave_among_strong_echoes(item):
    result, errors = ideal(item, "chirp")
    assert [point.frequency for point in result.points] == THIRD_OCTAVES
    assert max(map(abs, errors)) < 0.05
    assert max(abs(decibels(point.details["unprocessed_ratio"])) for point in result.points) > 3
    assert all(0.7 < decibels(1 + point.U / point.value) < 0.9 for point in result.points)
    assert result.warnings == []


@pytest.mark.parametrize("item", ["H-1", "VR-1"])
def test_bursts_agree_with_chirps_wherever_enough_cycles_fit(item):
    (bursts, _), (chirps, _) = ideal(item, "burst"), ideal(item, "chirp")
    assert [point.frequency for point in bursts.points] == THIRD_OCTAVES[5:]
    assert max(abs(decibels(point.value / chirps.point(point.frequency).value)) for point in bursts.points) < 0.02


@pytest.mark.parametrize(
    ("technique", "own"), [("burst", {"steady_part": 0.20}), ("chirp", {"residual_echoes": 0.17, "smoothing": 0.23})]
)
def test_the_budget_has_the_published_rows(technique, own):
    rows = rows_in_decibels(ideal("H-1", technique)[0].point("4 kHz"))
    rows["distances"] = math.hypot(*(rows[f"distance_{pair}"] for pair in ("ph", "th", "pt")))
    published = {"non_reciprocity": 0.15, "uneven_response": 0.12, "spherical_wave": 0.12, "directivity": 0.10}
    published |= {"depth": 0.10, "loading": 0.06, "digitising": 0.06, "acoustic_noise": 0.06, "current_probe": 0.05}
    published |= {"distances": 0.05, "electrical_noise": 0.05, "density": 0.02, "repeatability": 0.07, **own}
    assert {name: rows[name] for name in published} == pytest.approx(published, abs=0.005)
    assert {"steady_part", "residual_echoes", "smoothing"} & set(rows) == set(own)


def test_only_a_vector_receiver_is_corrected_for_the_near_field():
    kd = 2 * math.pi * 500 / 1485.4 * 0.78
    vector, plain = (ideal(item, "chirp")[0].points[0].inputs["near_field"] for item in ("VR-1", "H-1"))
    assert (vector, plain) == (pytest.approx(math.sqrt(1 + 1 / kd**2), rel=2e-3), 1)


@pytest.mark.parametrize("technique", ["chirp", "burst"])
def test_distances_come_from_the_sound_and_not_from_the_profile(technique):
    lab = {"errors": "off", "pool__misplacement": 0.12, "water__temperature": 12}
    result, (error,) = calibrated(PLAN, lab, technique=technique, **QUICK)
    found = [result.points[0].inputs[f"distance_{pair}"] for pair in ("pt", "ph", "th")]
    assert found == pytest.approx([0.8 + 0.7 * 0.12, 0.8 - 0.12, 0.8 - 0.4 * 0.12], abs=0.005)
    assert abs(error) < 0.05


def test_a_smaller_pool_starts_higher_and_is_as_right(tmp_path):
    changes = ['"10 m", "6 m", "6 m"', '"6 m", "4 m", "3.5 m"', '"5 m", "3 m", "3 m"', '"2.8 m", "2 m", "1.7 m"']
    profile = edited_profile(tmp_path, "pool.toml", *changes)
    result, errors = calibrated(PLAN, {"profile": profile, "errors": "off"}, item="H-1")
    assert result.points[0].frequency == 1000
    assert max(map(abs, errors)) < 0.05


def test_the_hardware_profiles_long_chirps_work_in_its_twin():
    _, (error,) = calibrated(PLAN, {"profile": "pool", "errors": "off"}, frequencies=500, channels="Y")
    assert abs(error) < 0.05


def test_echo_delays_come_from_the_stated_basin_which_need_not_be_exact():
    documents = []
    with unstored_lab(errors="off") as lab:
        lab.RE.subscribe(lambda name, document: documents.append((name, document)))
        right = lab.run(PLAN, frequencies="500,630,800,1000", item="H-1")

    def shift(factor):
        start = copy.deepcopy(documents[0][1])
        basin = start["setup"]["basin"]
        basin |= {key: [factor * length for length in basin[key]] for key in ("size", "centre")}
        again = replay([("start", start), *documents[1:]])
        return max(abs(decibels(a.value / b.value)) for a, b in zip(again.points, right.points, strict=True))

    assert 0 < shift(1.03) < 0.02
    assert shift(2.5) > 0.1


def test_a_transducer_that_is_not_reciprocal_is_named_and_widens_the_interval():
    result, (error,) = calibrated(PLAN, {"errors": "off", "reversible__gain": 1.3}, **QUICK)
    (point,) = result.points
    assert point.details["reciprocity_ratio"] == pytest.approx(1.3, rel=0.002)
    assert "2 kHz: the reversible transducer or the projector is not reciprocal" in result.warnings[0]
    assert result.listings[0].rows[0][-1] == "no"
    assert 0.9 < error < decibels(1 + point.U / point.value)


def test_repeats_go_on_until_their_own_scatter_meets_the_target():
    result, _ = calibrated(PLAN, technique="burst", repeats="0.5%,4..20", **QUICK)
    (point,) = result.points
    assert 0 < point.u_a / point.value <= 0.005
    assert 4 <= point.details["repeats"] < 20
    assert result.warnings == []


def test_the_intervals_hold_the_truth():
    found = validate(PLAN, {"frequencies": 500, "channels": "X"}, labs=8, processes=1)
    assert found.coverage >= 0.8
    assert 0.5 < found.spread < 1.5


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"frequencies": "1 kHz", "technique": "burst"}, "only 2.3 steady cycles .* Use technique=chirp"),
        ({"frequencies": "400 Hz"}, "outside the band of the pool"),
        ({"technique": "noise"}, "'chirp' or 'burst'"),
    ],
)
def test_what_cannot_be_measured_is_refused_before_the_run(arguments, message):
    with unstored_lab() as lab, pytest.raises(InputError, match=message):
        lab.check(PLAN, **arguments)


@pytest.mark.parametrize(
    ("sim", "message"),
    [
        ({"item__gain": 1e-4}, "pair PH X at 2 kHz is lost in noise"),
        ({"item__gain": 1e4}, "clipped"),
        ({"pool__misplacement": 0.3}, r"pair PT is strongest 1.01 m away, where \[basin\] states 800 mm"),
    ],
)
def test_a_fault_gives_no_number_and_leaves_the_senders_off(sim, message):
    with unstored_lab(**sim) as lab:
        with pytest.raises(SignalError, match=message):
            lab.run(PLAN, **QUICK)
        assert not lab.pool.generator.output.get()


def test_the_generator_is_off_whenever_a_person_handles_the_transducers():
    with unstored_lab() as lab:
        seen = []
        lab.pool.arrangement.before.append(lambda state: seen.append((state, lab.pool.generator.output.get())))
        lab.run(PLAN, technique="burst", **QUICK)
    assert seen == [(state, False) for state in ("PT", "TP", "PH / VR-1 / X", "TH / VR-1 / X")]
