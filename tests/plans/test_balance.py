import itertools

import pytest
from bluesky import Msg
from bluesky.utils import RunEngineInterrupted

from sonocal import open_lab, replay
from sonocal.analysis.run import Run
from sonocal.errors import ConditionError, InputError, SignalError
from sonocal.plans.stubs.balance.ambient import start_up
from support.labs import disturbed, edited_profile, unstored_lab

BRIEF = {"power": "2 W", "exposure": "15 s"}


@pytest.fixture(scope="module")
def brisk(tmp_path_factory):
    """The simulated bench with no warm-up and less waiting, for tests that are not about those."""
    waits = '[conditions]\nwarm_up = "0 s"\n[exposure]\nbefore = "5 s"\nafter = "14 s"\n[method]'
    return edited_profile(tmp_path_factory.mktemp("brisk"), "balance.toml", "[method]", waits)


def off_by(lab, result):
    return [point.value / truth - 1 for point, truth in zip(result.points, lab.truths(result), strict=True)]


def recorded(lab):
    run = Run()
    lab.RE.subscribe(lambda name, document: run.add(name, document))
    return run


def sounding(lab):
    return bool(lab.simulation.lab.twin("balance").generator.drive.amplitude)


@pytest.mark.parametrize("power", [0.1, 1, 4])
def test_with_no_errors_the_power_at_switch_on_is_within_3_per_mille_while_the_output_sags(power):
    with unstored_lab(errors="off") as lab:
        run = recorded(lab)
        result = lab.run("balance_switch_on", power=power)
        assert abs(off_by(lab, result)[0]) < 0.003
    assert result.points[0].value == pytest.approx(power * 112.4 / 112, rel=0.004)
    assert result.points[0].details["sag"] == pytest.approx(0.05, abs=0.003)
    assert 0.02 < result.points[0].U / result.points[0].value < 0.07
    (row,) = run.rows()
    assert row["switched_off"] - row["switched_on"] == pytest.approx(59.5 if power <= 1 else 24.5, abs=0.5)
    assert row["switched_on"] > 1800


@pytest.mark.parametrize(
    ("edit", "arguments"),
    [
        (("[target]", '[target]\ncone_angle = { value = "30 deg", limit = "1 deg" }'), {}),
        (('"radwag"', '"sartorius"'), {"transducer": "bowl"}),
        (('"radwag"', '"mettler"'), {"transducer": "niobate", "frequency": "19.6 MHz"}),
    ],
)
def test_so_too_for_a_cone_a_bowl_and_a_lossy_path_on_each_balance(brisk, tmp_path, edit, arguments):
    with unstored_lab(edited_profile(tmp_path, "balance.toml", *edit, base=brisk), errors="off", item__gain=0.9) as lab:
        assert abs(off_by(lab, lab.run("balance_switch_on", power="2 W", **arguments))[0]) < 0.003


def test_the_hardware_profiles_twin_takes_its_voltage_from_the_person_at_the_voltmeter():
    with unstored_lab("balance") as lab:
        (point, _) = (result := lab.run("balance_switch_on", voltage="4 V")).points
        assert lab.simulation.lab.steps[-1] == ("balance", "voltmeter", None)
        assert abs(off_by(lab, result)[0]) < 0.07
    (row,) = (row for row in point.budget if row.name == "voltage")
    assert row.contribution / point.value == pytest.approx(2 * 0.02 / 3**0.5, rel=1e-3)


def test_captures_cool_between_them_and_go_on_to_a_target():
    with unstored_lab(bumps=0) as lab:
        run = recorded(lab)
        point = lab.run("ultrasound_power", repeats="2%,4..20", **BRIEF).points[0]
    assert point.details["repeats"] == 4
    assert all(b["switched_on"] - a["switched_off"] >= 180 for a, b in itertools.pairwise(run.rows()))


def test_a_bumped_capture_is_flagged_repeated_and_kept(brisk):
    with unstored_lab(brisk, errors="off") as lab:
        run, pan, listens = recorded(lab), lab.simulation.lab.twin("balance").pan, itertools.count()
        # The third slice of listening with the sound on begins ten seconds into the first capture.
        lab.RE.msg_hook = lambda m: m.command == "checkpoint" and pan.push > 1e-4 and next(listens) == 2 and pan.bump()
        result = lab.run("balance_switch_on", power="2 W")
        assert abs(off_by(lab, result)[0]) < 0.003
    assert [bool(row["spoilt"]) for row in run.rows()] == [True, False]
    assert run.rows("balance")[0]["balance_time"] < run.rows()[0]["switched_on"]
    assert "spoilt, and was repeated. A bump" in result.warnings[0]


@pytest.mark.parametrize(
    ("sim", "error", "words"),
    [
        ({"balance.load": 0.2}, SignalError, "overloaded"),
        ({"balance.noise": 100}, SignalError, "never settles"),
        ({"balance.response": 8}, SignalError, "never settles"),
        ({"item.gain": 1e-4}, SignalError, "too small for this balance"),
        ({"water.temperature": 25}, ConditionError, "water's temperature"),
        ({"water.oxygen": 8}, ConditionError, "oxygen"),
        ({"air.humidity": "90 %"}, ConditionError, "humidity"),
        ({"air.temperature": 30}, ConditionError, "air's temperature"),
    ],
)
def test_what_cannot_be_measured_gets_a_message_and_no_number(brisk, sim, error, words):
    with unstored_lab(brisk, **sim) as lab:
        with pytest.raises(error, match=words):
            lab.run("balance_switch_on", **BRIEF)
        assert not lab.result.points
        assert not sounding(lab)
        assert error is SignalError or lab.balance.cool_at == 0


@pytest.mark.parametrize(
    ("plan", "arguments", "edit", "words"),
    [
        ("balance_switch_on", {"power": "5 W"}, (), "max_power"),
        ("balance_switch_on", {"power": "1 mW"}, (), "too small for this balance"),
        ("balance_switch_on", {"power": "2 W", "exposure": 40}, (), "exposure limit .* 25 s"),
        ("balance_switch_on", {"transducer": "20x1.4", "voltage": 16}, (), "max_voltage"),
        ("balance_switch_on", {"power": 1, "voltage": 1}, (), "not both"),
        ("balance_switch_on", {"frequency": "5 MHz"}, (), "no resonance near"),
        ("balance_switch_on", {}, ('radius = "50 mm"', 'radius = "18 mm"'), "needs 18.8 mm"),
        ("balance_switch_on", {}, ('value = "10 mm", limit = "0.5 mm"', 'value = "5 mm", u = "0 %"'), "at least 8 mm"),
        ("balance_switch_on", {}, ('value = "10 mm", limit = "0.5 mm"', 'value = "0.4 m", u = "0 %"'), "miss some"),
        ("ultrasound_power", {"transducer": "bowl", "mode": "maintain"}, (), "certified"),
        ("detuning", {"offsets": "1,2"}, (), "at most 20 %"),
        ("balance_linearity", {"weights": "11mg"}, (), 'Did you mean "10mg"'),
        ("power_meter_check", {"meter": "other"}, (), "Unknown power meter"),
    ],
)
def test_a_plan_refuses_before_it_touches_an_instrument(tmp_path, plan, arguments, edit, words):
    with unstored_lab(edited_profile(tmp_path, "balance.toml", *edit) if edit else "sim") as lab:
        with pytest.raises(InputError, match=words):
            lab.run(plan, **arguments)
        assert lab.clock.now() == 0


def disturbed_capture(lab, disturbance, at):
    """Disturb a capture after its message number `at`, counted from the kickoff. It is left alone past its end."""
    count = None

    def disturb(message):
        nonlocal count
        count = count + 1 if count is not None else 0 if message.command == "kickoff" else None
        return disturbance if count == at + 1 else None

    return disturbed(lab.plan("balance_switch_on", **BRIEF), disturb)


@pytest.fixture(scope="module")
def mounted(brisk):
    with unstored_lab(brisk, errors="off") as lab:
        commands = []
        lab.RE.msg_hook = lambda message: commands.append(message.command)
        lab.run("balance_switch_on", **BRIEF)
        lab.RE.msg_hook = None
        yield lab, commands.index("collect") - commands.index("kickoff")


def test_the_sound_is_off_after_a_failure_at_any_message_of_a_capture(mounted):
    lab, messages = mounted
    for at in range(messages):
        with pytest.raises(ZeroDivisionError):
            lab.RE(disturbed_capture(lab, ZeroDivisionError(), at))
        assert not sounding(lab), at


@pytest.mark.parametrize("ending", ["resume", "abort", "halt"])
def test_the_sound_is_off_while_paused_and_a_resumed_plan_repeats_the_capture(mounted, ending):
    lab, messages = mounted
    for at in range(1, messages - 1, 2 if ending == "resume" else 9):
        with pytest.raises(RunEngineInterrupted):
            lab.RE(disturbed_capture(lab, Msg("pause"), at))
        assert not sounding(lab), at
        paused = lab.clock.now()
        getattr(lab.RE, ending)()
        assert not sounding(lab), at
        if ending == "resume":
            assert lab.result.points[1].details["switched_on"] > paused + 30
            assert abs(off_by(lab, lab.result)[1]) < 0.003
        else:
            assert not lab.result.points


def test_once_started_up_the_night_needs_nobody_and_drives_at_the_resonance_found(brisk, tmp_path):
    sim = {"resonance.shift": -0.03, "errors": "off", "sag": 0}
    with open_lab(brisk, tmp_path, sim=sim, progress=False) as lab:
        lab.RE(start_up(lab.balance))
        lab.simulation.lab.state["operator"] = "absent"
        search = lab.run("resonance_search", repeats=2)
        assert search.points[0].value == pytest.approx(0.97 * 1.94e6, rel=1e-4)
        detuning = lab.run("detuning", offsets="-4%,4%", repeats=2, **BRIEF)
        assert off_by(lab, detuning) == pytest.approx([0, 0], abs=0.003)
        assert float(detuning.listings[0].rows[0][2]) == pytest.approx(0.5, abs=0.03)
        assert not detuning.warnings
    with open_lab(brisk, tmp_path, sim=sim, progress=False) as lab:
        point = lab.run("radiation_conductance", powers="1.5 W,3 W", repeats=2, resonance="last").points[0]
        assert point.value == pytest.approx(0.1124, rel=0.003)
        assert (point.frequency, point.details["resonance_run"]) == (1.94e6, search.run)
        with pytest.raises(InputError, match="did not find that of bowl"):
            lab.check("ultrasound_power", transducer="bowl", resonance=search.run)


def test_a_transducer_that_is_stronger_than_its_entry_is_named_for_passing_the_exposure_limit(brisk):
    with unstored_lab(brisk, item__gain=2) as lab:
        assert "more than the profile allows" in lab.run("balance_switch_on", power="1 W", exposure=30).warnings[0]


def test_readings_by_hand_that_have_grown_old_count_as_not_checked(brisk):
    with unstored_lab(brisk) as lab:
        lab.RE(start_up(lab.balance))
        lab.clock.sleep(25 * 3600)
        warnings = lab.run("balance_switch_on", **BRIEF).warnings
    assert "not checked: the air's humidity, the air's pressure, the oxygen" in warnings[0]


def test_a_search_finds_a_crystals_harmonic_and_says_when_it_is_beyond_the_span(brisk):
    with unstored_lab(brisk, resonance__shift=0.02) as lab:
        result = lab.run("resonance_search", transducer="niobate", frequency="12.5 MHz", repeats=3)
        assert abs(off_by(lab, result)[0]) < 1e-4
        assert result.points[0].details["quality"] == pytest.approx(22, rel=0.03)
        with pytest.raises(SignalError, match="no peak within 1 %"):
            lab.run("resonance_search", span="1 %")


def test_maintaining_finds_a_transducer_that_has_left_its_certificate_and_the_verdict_follows_a_replay(brisk, tmp_path):
    with open_lab(brisk, tmp_path, sim={"errors": "off", "item.gain": 0.9}, progress=False) as lab:
        result = lab.run("ultrasound_power", mode="maintain", repeats=2, voltage="4 V")
    power, maintained, ratio = result.points
    assert (maintained.value, ratio.value) == (pytest.approx(0.1124 * 16), pytest.approx(0.9, rel=0.004))
    assert result.listings[0].rows[0][-1] == "disagrees"
    # Two readings, each within 2 % and correlated by 0.8, enter as the square of their ratio.
    voltages = sum(row.share for row in power.budget if "voltage" in row.name) * (power.u / power.value) ** 2
    assert voltages == pytest.approx(4 * 0.02**2 / 3 * 2 * (1 - 0.8), rel=1e-3)
    assert replay(result.run, store=tmp_path, certified_conductance="101 mS").listings[0].rows[0][-1] == "agrees"


def test_a_meter_is_set_against_the_power_as_it_had_sagged_and_is_judged():
    with unstored_lab(errors="off") as lab:
        result = lab.run("ultrasound_power", mode="transfer", power="2 W", repeats=1)
    assert result.points[0].value == pytest.approx(1, abs=0.003)
    assert result.listings[0].rows[0][-1] == "passes"


def test_the_attestation_sums_up_every_procedure_and_names_what_fails(brisk):
    with unstored_lab(brisk, errors="off", item__gain=1.2) as lab:
        quick = {"powers": "2 W", "repeats": 1, "weights": "100mg", "offsets": "2%", "readings": 1}
        result = lab.run("balance_attestation", **quick)
    assert result.complete
    assert [row[-1] for row in result.listings[0].rows] == ["passes", *["measured"] * 4, *["fails at 1 of 1"] * 2]
    assert result.points[-1].value == pytest.approx(0, abs=1e-8)
