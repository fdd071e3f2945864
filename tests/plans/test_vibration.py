import math

import pytest
from bluesky import Msg
from bluesky.utils import RunEngineInterrupted

from sonocal.errors import InputError, LimitError, SonocalError
from sonocal.simulator.benches.shaker import ShakerTwin
from support.labs import edited_profile, unstored_lab

PLANS = ["fringe_counting", "minimum_point", "sine_approximation"]


def calibrate(plan, profile="sim", sim=None, **arguments):
    with unstored_lab(profile, **{"errors": "off", **(sim or {})}) as lab:
        result = lab.run(plan, **{"repeats": 2, **arguments})
        return result, lab.truths(result)


@pytest.fixture
def motions(monkeypatch):
    """The table's true motion, each time that an instrument looks at it while it moves."""
    seen, motion = [], ShakerTwin.motion

    def watched(twin):
        if (now := motion(twin)).rms:
            seen.append(now)
        return now

    monkeypatch.setattr(ShakerTwin, "motion", watched)
    return seen


def row(point, name):
    return next(row for row in point.budget if row.name == name).contribution / point.value


def test_the_reference_point_has_the_published_budget():
    (point,) = calibrate("fringe_counting", sim={"errors": "on"}, frequencies=160, repeats=10)[0].points
    assert len(point.budget) == 12
    assert 100 * point.U / point.value == pytest.approx(0.426, abs=0.005)
    assert point.details["acceleration"] == pytest.approx(100, rel=0.006)


@pytest.mark.parametrize(
    ("plan", "arguments"),
    [
        ("fringe_counting", {"frequencies": [20, 160, 800]}),
        ("fringe_counting", {"frequencies": [20, 800], "acceleration": 20}),
        ("minimum_point", {"frequencies": [800, 10e3]}),
        ("minimum_point", {"frequencies": [4000], "order": 3}),
        ("sine_approximation", {"frequencies": [1, 160, 10e3], "repeats": 1}),
    ],
)
def test_without_errors_each_method_finds_the_truth_across_its_range(plan, arguments):
    result, truths = calibrate(plan, sim={"item.gain": 1.07}, **arguments)
    assert len(result.points) == len(arguments["frequencies"]) * (2 if plan == "sine_approximation" else 1)
    for point, truth in zip(result.points, truths, strict=True):
        allowed = math.radians(0.1) if point.quantity == "phase" else 1e-3 * truth
        assert abs(point.value - truth) < allowed


def test_the_nulls_are_at_their_tabulated_displacements(motions):
    for order, nanometres in ((1, 192.96), (2, 353.29)):
        (point,) = calibrate("minimum_point", frequencies=2000, order=order)[0].points
        assert 1e9 * point.details["displacement"] == pytest.approx(nanometres, abs=0.01)
        assert 1e9 * abs(motions[-1].amplitudes[0]) == pytest.approx(nanometres, rel=0.006)


def test_the_budget_follows_the_operating_point_and_few_fringes_warn():
    result, truths = calibrate("fringe_counting", frequencies=[20, 160, 2000, 2500])
    low, reference, whole, high = result.points
    assert row(high, "count_resolution") == pytest.approx(0.1 / math.sqrt(3) / 5.12, rel=0.02)
    assert row(high, "transverse") == pytest.approx(0.1 * 0.004 / math.sqrt(2))
    assert row(reference, "transverse") == pytest.approx(0.03 * 0.004 / math.sqrt(2))
    assert row(low, "distortion") > 2 * row(reference, "distortion")
    assert all(abs(point.value - truth) < point.U for point, truth in zip(result.points, truths, strict=True))
    assert [warning.split(":")[0] for warning in result.warnings] == ["2 kHz", "2.5 kHz"]
    # 2 kHz asks for 8.005 fringes, which must not be taken for a count that is stuck.
    assert whole.U < high.U
    assert high.details["deviation"] == pytest.approx(truths[3] / truths[1] - 1, abs=1e-3)


def test_a_count_that_no_drift_averages_is_noticed_and_covered():
    result, (truth,) = calibrate("fringe_counting", sim={"laser.drift": 0}, frequencies=2000)
    (point,) = result.points
    assert "U allows for a whole fringe" in result.warnings[0]
    assert 0.005 * truth < abs(point.value - truth) < point.U


def test_the_default_sweep_is_the_third_octaves_that_the_stroke_allows():
    result, _ = calibrate("fringe_counting", acceleration="500 m/s2", repeats=1)
    expected = [40, 50, 63, 80, 100, 125, 160, 200, 250, 315, 400, 500, 630, 800]
    assert [point.frequency for point in result.points] == expected


@pytest.mark.parametrize(
    ("plan", "arguments", "message"),
    [
        ("fringe_counting", {"frequencies": [160, 10]}, "25.3 mm, beyond the shaker's stroke of 8 mm"),
        ("sine_approximation", {"frequencies": 5, "acceleration": 10}, "beyond the shaker's stroke"),
        ("fringe_counting", {"frequencies": 160, "acceleration": 1001}, "above the shaker's limit"),
        ("minimum_point", {"frequencies": 10e3, "order": 2}, "above the shaker's limit"),
        ("sine_approximation", {"frequencies": 20e3}, "outside the shaker's range"),
        ("fringe_counting", {"frequencies": 5000}, "the method needs 3"),
        ("fringe_counting", {"frequencies": 2, "acceleration": 1}, "3 Hz to 300 kHz"),
        ("sine_approximation", {"frequencies": 160, "acceleration": 0.1}, "too low"),
    ],
)
def test_a_level_out_of_reach_is_refused_before_anything_moves(plan, arguments, message):
    with unstored_lab() as lab:
        with pytest.raises(LimitError, match=message):
            lab.run(plan, **arguments)
        assert lab.shaker.clock.now() == 0
        assert lab.shaker.generator.tone is None


@pytest.mark.parametrize(("frequency", "acceleration"), [(20, 126.3), (160, 1000), (160, 100)])
def test_the_level_is_approached_from_below_and_the_limits_hold(motions, frequency, acceleration):
    calibrate("fringe_counting", sim={"errors": "on"}, frequencies=frequency, acceleration=acceleration)
    levels = [abs(motion.amplitudes[0]) * (2 * math.pi * frequency) ** 2 for motion in motions]
    assert levels[0] < acceleration / 2
    assert 0.97 * acceleration < max(levels) < min(1.005 * acceleration, 1000)
    assert max(abs(end) for motion in motions for end in motion.extremes()) < 8e-3


@pytest.mark.parametrize(
    ("plan", "frequency", "sim", "message"),
    [
        *((plan, 1000, {"laser": "blocked"}, "no signal on channel|no clean fringes") for plan in PLANS),
        *((plan, 1000, {"item.gain": 0}, "gives no signal") for plan in PLANS),
        ("fringe_counting", 20, {"counter.missed": 0.3}, "could pass the shaker's limits"),
        ("fringe_counting", 160, {"shaker.gain": 0.2}, "sees 16 % of the motion"),
        ("fringe_counting", 160, {"shaker.gain": 3}, "Turn the power amplifier down"),
        ("fringe_counting", 160, {"air.temperature": 26}, "air's temperature"),
    ],
)
def test_a_fault_stops_the_run_within_the_stroke_with_the_shaker_off(motions, plan, frequency, sim, message):
    with unstored_lab(**sim) as lab:
        with pytest.raises(SonocalError, match=message):
            lab.run(plan, frequencies=frequency)
        assert not lab.shaker.generator.output.get()
    assert all(abs(motion.amplitudes[0]) < 8e-3 for motion in motions)


@pytest.mark.parametrize("plan", PLANS)
def test_repeats_go_on_until_a_target_is_met(plan):
    counts = [
        calibrate(plan, sim={"errors": "on"}, frequencies=2500, repeats=target)[0].points[0].details["repeats"]
        for target in ("1%,4..6", "0.000001%,4..6")
    ]
    assert counts == [4, 6]


@pytest.mark.parametrize("plan", PLANS)
def test_pauses_all_through_a_run_lose_no_repeat_and_bias_nothing(plan):
    def paused(messages):
        response, saves = None, 0
        while True:
            try:
                message = messages.send(response)
            except StopIteration:
                return
            response = yield message
            saves += message.command in ("save", "trigger")
            if message.command in ("save", "trigger") and saves % 5 == 0:
                yield Msg("pause")

    with unstored_lab(errors="off") as lab:
        pauses, proceed = 0, lambda: lab.RE(paused(lab.plan(plan, frequencies=800, repeats=3)))
        while pauses == 0 or lab.RE.state == "paused":
            try:
                proceed()
                break
            except RunEngineInterrupted:
                assert not lab.shaker.generator.output.get()
                pauses, proceed = pauses + 1, lab.RE.resume
        point = lab.result.points[0]
        assert (pauses > 1, point.details["repeats"]) == (True, 3)
        assert point.value / lab.truths(lab.result)[0] == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize("plan", PLANS)
def test_the_hardware_profiles_twin_runs_with_the_other_counter_and_voltmeter(plan, tmp_path):
    swaps = 'driver = "keysight53220a"', 'driver = "hp53131a"', 'driver = "hp34401a"', 'driver = "keysight34461a"'
    profile = edited_profile(tmp_path, "shaker.toml", *swaps, "inverting = false", "inverting = true", base="shaker")
    result, truths = calibrate(plan, profile, frequencies=800)
    assert result.warnings == []
    assert [point.value / truth for point, truth in zip(result.points, truths, strict=True)] == pytest.approx(
        [1, 1][: len(truths)], abs=1e-3
    )


def test_damp_air_stops_a_run():
    with pytest.raises(SonocalError, match="humidity"):
        calibrate("fringe_counting", "shaker", {"air.humidity": 0.8}, frequencies=160)


def test_swapped_photodetectors_are_warned_of(monkeypatch):
    volts = ShakerTwin.volts
    monkeypatch.setattr(ShakerTwin, "volts", lambda twin, n, times: volts(twin, {1: 2, 2: 1}.get(n, n), times))
    assert "near 180 deg" in calibrate("sine_approximation", frequencies=1000)[0].warnings[0]


def test_a_bench_needs_only_the_instruments_of_its_method(tmp_path):
    counter = '[counter]\ndriver = "keysight53220a"\naddress = "SIM::counter"\nmodel = "53220A"\nserial = "SIM-VC1"\n'
    profile = edited_profile(tmp_path, "shaker.toml", counter, "")
    assert calibrate("sine_approximation", profile, frequencies=1000)[0].complete
    with pytest.raises(InputError, match=r"does not have: a counter"):
        calibrate("fringe_counting", profile)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('up_to = "10 kHz"', 'up_to = "5 kHz"', "must reach the highest frequency"),
        ('"9.3 uV"', '"0.01 %"', "noise cannot be given in %"),
        ('item = "reference-8305"', 'item = "other"', "not among the accelerometers"),
        ("[thermometer]", "[channels]\nsine = 1\n[thermometer]", "cosine and sine are both on channel 1"),
    ],
)
def test_a_profile_that_makes_no_sense_is_refused(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        calibrate("fringe_counting", edited_profile(tmp_path, "shaker.toml", old, new))
