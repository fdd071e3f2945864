from itertools import groupby

import pytest
from bluesky import Msg
from bluesky.utils import RunEngineInterrupted

from sonocal import open_lab, replay, validate
from sonocal.analysis.run import Run
from sonocal.errors import ConditionError, InputError, NoReplyError, OperatorAbsentError, SignalError
from sonocal.plans import hydrophone_reciprocity
from support.labs import disturbed, edited_profile, unstored_lab

QUICK = {"frequencies": "2 MHz", "repeats": 2}


def errors(lab, result):
    return [point.value / truth - 1 for point, truth in zip(result.points, lab.truths(result), strict=True)]


def twin(lab):
    return lab.simulation.lab.twin("tank")


def recorded(lab):
    run = Run()
    lab.RE.subscribe(run.add)
    return run


@pytest.mark.parametrize(("temperature", "gain"), [(15, 1.0), (28, 1.37)])
def test_it_recovers_the_truth_at_all_ten_frequencies(temperature, gain):
    with unstored_lab(errors="off", water__temperature=temperature, item__gain=gain) as lab:
        run = recorded(lab)
        result = lab.run("hydrophone_reciprocity", repeats=2)
        assert [point.frequency for point in result.points] == [1e6 * n for n in range(1, 11)]
        assert errors(lab, result) == pytest.approx([0] * 10, abs=0.005)
    assert result.point("3 MHz").value == pytest.approx(650e-9 * gain, rel=0.05)
    assert result.warnings == []
    for point in result.points:
        inputs = point.inputs
        near_field = inputs["effective_area"] / 3.14159 * point.frequency / inputs["sound_speed"]
        assert 0.8 < inputs["path_length"] / near_field < 3
        assert inputs["hydrophone_path"] == pytest.approx(inputs["path_length"], rel=0.005)
    first, *_, last = run.rows("progress")
    assert first["remaining"] == pytest.approx(last["elapsed"], rel=0.3)
    assert (last["fraction"], last["remaining"]) == (1, 0)


def test_it_finds_the_beam_from_far_off_with_a_drifting_amplifier_and_a_booster(tmp_path):
    profile = edited_profile(tmp_path, "tank.toml", 'value = "0 dB"', 'value = "20 dB"', '"1 V/A"', '"0.5 V/A"')
    sim = {"misalignment__offset": "3 mm", "misalignment__tilt": "2 deg", "amplifier__drift": 0.03}
    with unstored_lab(profile, errors="off", **sim) as lab:
        result = lab.run("hydrophone_reciprocity", frequencies=[10e6], repeats=2, item="needle-0.5mm")
        assert errors(lab, result) == pytest.approx([0], abs=0.005)
    assert result.points[0].inputs["drive_ratio"] > 1.02


@pytest.mark.slow
def test_a_few_virtual_labs_hold_the_truth_with_an_uncertainty_below_eight_percent():
    found = validate("hydrophone_reciprocity", {"frequencies": "2MHz", "repeats": 4}, labs=8, processes=2)
    assert (found.labs, found.failures) == (8, [])
    assert found.coverage >= 0.75
    assert 0.4 < found.spread < 1.6
    assert 0.04 < found.median_relative_U < 0.08


def test_the_seed_decides_everything():
    def value(seed):
        with unstored_lab(seed=seed) as lab:
            return lab.run("hydrophone_reciprocity", **QUICK).points[0].value

    assert value(5) == value(5) != value(6)


def test_by_hand_each_transducer_is_mounted_once_and_the_reflector_moved_once_for_each():
    with unstored_lab("tank", errors="off") as lab:
        run = recorded(lab)
        result = lab.run("hydrophone_reciprocity", frequencies="5MHz,2MHz,6MHz,1MHz", repeats=1)
        assert errors(lab, result) == pytest.approx([0] * 4, abs=0.005)
        steps = [state for _, _, state in lab.simulation.lab.steps]
        wetted = twin(lab).by_hand["hydrophone"][1]
    assert steps == ["needle-1mm", "in", "out", "E1025", "in", "out", "E2312", "in", "E9906", "out"]
    assert min(row["bench_time"] for row in run.rows(step="hydrophone")) >= wetted + 3600
    assert any("type A" in warning for warning in result.warnings)


def test_a_stored_echo_is_reused_and_the_new_run_stands_alone(tmp_path):
    with open_lab("sim", tmp_path, progress=False) as lab:
        echo = lab.run("reflector_echo", **QUICK)
        moves = twin(lab).slides["a"].reversals
        result = lab.run("hydrophone_reciprocity", echo=echo.run[:8], repeats=2)
        assert twin(lab).slides["a"].reversals == moves
        assert abs(errors(lab, result)[0]) < result.points[0].U / result.points[0].value
        with pytest.raises(InputError, match="no echo at 3 MHz"):
            lab.run("hydrophone_reciprocity", echo=echo.run, frequencies="3 MHz")
    assert result.points[0].inputs["echo_voltage"] == echo.points[0].inputs["echo_voltage"]
    scatter = [{c.id for c in r.points[0].influences if c.type == "A"} for r in (echo, result)]
    assert scatter[0] < scatter[1]

    recalibrated = edited_profile(tmp_path, "tank.toml", "2026-01-01", "2026-06-01")
    for profile, options, message in [
        ("sim", {"seed": 2}, "virtual lab 1, which is not this one"),
        (recalibrated, {}, r"calibrated in \[scope\] has changed"),
        ("sim", {"sim": {"water.temperature": 25}}, "K apart"),
    ]:
        refused = pytest.raises((InputError, ConditionError), match=message)
        with open_lab(profile, tmp_path, progress=False, **options) as other, refused:
            other.run("hydrophone_reciprocity", echo=echo.run)
    lab.store.journal(echo.run).unlink()
    assert replay(result.run, store=tmp_path).points == result.points


def test_an_echo_that_was_stored_without_the_amplitude_for_live_plots_is_reused(tmp_path):
    def without_amplitude(message):
        if message.command == "read":
            getattr(message.obj, "_values", {}).pop("signal_amplitude", None)

    with open_lab("sim", tmp_path, progress=False) as lab:
        (uid,) = lab.RE(disturbed(lab.plan("reflector_echo", **QUICK), without_amplitude))
        assert "signal_amplitude" not in Run.from_documents(lab.store.documents(uid)).rows()[0]
        result = lab.run("hydrophone_reciprocity", echo=uid, repeats=2)
        assert abs(errors(lab, result)[0]) < result.points[0].U / result.points[0].value


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"frequencies": "2.5 MHz"}, "No transducer has an effective area at 2.5 MHz. Choose from 1 MHz"),
        ({"frequencies": "2 mm"}, "wrong kind of unit"),
        ({"frequencies": [2e6, "2 MHz"]}, "listed twice"),
        ({"frequencies": []}, "frequencies"),
        ({"frequencies": "5 MHz", "drive": "14 V"}, "14 V is above the 10 V limit of transducer E9906"),
        ({"frequencies": "5 MHz", "drive": "1 V"}, "outside the range"),
        ({"repeats": 0}, "repeats"),
        ({"repeets": 3}, 'Did you mean "repeats"'),
        ({"item": "needle"}, 'Unknown hydrophone "needle"'),
    ],
)
def test_bad_arguments_are_refused_before_any_instrument_hears_of_them(arguments, message):
    with unstored_lab() as lab:
        with pytest.raises(InputError, match=message):
            lab.RE(hydrophone_reciprocity(lab.tank, **arguments))
        assert lab.clock.now() == 0


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        (lambda scope: setattr(scope, "answer", lambda line: None), r"\[scope\]: .*did not answer .*switched on"),
        (lambda scope: scope.on("*IDN?", lambda _: "TEKTRONIX,TDS 2024B,C1,v1"), "C1 answers here, not SIM-S1"),
        (lambda scope: scope.on("*IDN?", lambda _: "RIGOL,DS1054Z,SIM-S1,1"), "this driver does not work"),
    ],
)
def test_a_silent_or_wrong_instrument_is_refused_before_anything_moves(fault, message):
    with unstored_lab() as lab:
        run = recorded(lab)
        fault(twin(lab).instruments["SIM::scope"])
        with pytest.raises(InputError, match=message):
            lab.run("hydrophone_reciprocity", **QUICK)
        assert (run.start, lab.simulation.lab.steps, twin(lab).slides["z"].position) == ({}, [], 0)


@pytest.mark.parametrize(
    ("sim", "error", "message"),
    [
        ({"water__temperature": 35}, ConditionError, "outside the required 14 degC to 30 degC"),
        ({"operator": "absent"}, OperatorAbsentError, "Mount hydrophone"),
        ({"item__gain": 0}, SignalError, "No burst was found"),
        ({"item__gain": 0.02}, SignalError, "signal to noise|too noisy"),
        ({"item__gain": 5000}, SignalError, "clipped"),
    ],
)
def test_a_run_that_cannot_give_a_sound_number_gives_none(sim, error, message):
    with unstored_lab(**sim) as lab:
        run = recorded(lab)
        with pytest.raises(error, match=message):
            lab.run("hydrophone_reciprocity", **QUICK)
        assert (run.status, lab.result.points, twin(lab).generator.values["output"]) == ("fail", [], 0)


def test_an_instrument_that_dies_in_mid_run_leaves_the_generator_off_and_the_finished_points():
    with unstored_lab() as lab:
        lab.on_point.append(lambda _: setattr(twin(lab).instruments["SIM::scope"], "answer", lambda line: None))
        with pytest.raises(NoReplyError, match="scope: "):
            lab.run("hydrophone_reciprocity", frequencies="3MHz,4MHz", repeats=2)
        assert twin(lab).generator.values["output"] == 0
        assert (len(lab.result.points), lab.result.complete, lab.RE.rewindable) == (1, False, True)
        assert "1 of 2 points are finished" in lab.result.warnings[0]


def test_pauses_that_cut_any_kind_of_message_short_lose_and_repeat_no_event():
    with unstored_lab(errors="off") as lab:
        run, cut, seen = recorded(lab), set(), iter(range(10**9))

        def pause_within(message):
            kind = message.command, type(message.obj).__name__, len(run.rows())
            if run.start and next(seen) > 3 and kind not in cut and len(cut) < 60:
                cut.add(kind)
                lab.RE.loop.create_task(lab.RE._request_pause_coro())

        lab.RE.msg_hook = pause_within
        go, pauses = lambda: lab.RE(lab.plan("hydrophone_reciprocity", **QUICK)), 0
        while True:
            try:
                go()
                break
            except RunEngineInterrupted:
                assert twin(lab).generator.values["output"] == 0
                go, pauses = lab.RE.resume, pauses + 1
        assert pauses > 30
        assert errors(lab, lab.result) == pytest.approx([0], abs=0.005)
    readings = [(row["step"], row["repeat"]) for row in (*run.rows("short"), *run.rows())]
    assert [(step, [n for _, n in group]) for step, group in groupby(readings, lambda r: r[0])] == [
        ("short", [1, 2, 3, 4]),
        ("echo", [1, 2]),
        ("hydrophone", [1, 2]),
    ]


@pytest.mark.parametrize("ending", ["resume", "abort", "stop", "halt"])
def test_after_a_pause_the_bench_settles_and_however_it_ends_the_generator_is_off(ending):
    with unstored_lab() as lab:
        run = recorded(lab)

        def pausing(plan, paused=False):
            response = None
            while True:
                if len(run.rows()) == 1 and not paused:
                    paused = True
                    yield Msg("pause")
                try:
                    response = yield plan.send(response)
                except StopIteration:
                    return

        with pytest.raises(RunEngineInterrupted):
            lab.RE(pausing(lab.plan("hydrophone_reciprocity", **QUICK)))
        getattr(lab.RE, ending)()
        assert twin(lab).generator.values["output"] == 0
        assert (lab.result.complete, lab.RE.rewindable) == (ending == "resume", True)
    if ending == "resume":
        first, second = run.rows(step="echo")
        assert second["bench_time"] - first["bench_time"] > 30
