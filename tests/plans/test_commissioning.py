"""The exercise finds each planted fault by its name, and nothing on a sound bench."""

import json
import os
import re
import threading
import tomllib
from dataclasses import replace
from shutil import copytree

import numpy as np
import pytest
from bluesky import Msg
from bluesky.utils import RunEngineInterrupted
from hypothesis import given
from hypothesis import strategies as st

from sonocal import discovery
from sonocal.devices import Trace
from sonocal.errors import OperatorAbsentError, RunError
from sonocal.files.profile import profile_folder
from sonocal.plans.stubs.commissioning.exercise import exercise
from sonocal.plans.stubs.commissioning.seen_burst import seen_burst
from sonocal.schema.lab import Timing
from support.labs import disturbed, edited_profile, unstored_lab

LABS = int(os.environ.get("SONOCAL_TEST_LABS", "3"))
BENCHES = ["balance", "column", "pool", "shaker", "tank"]
# What is planted, and the only faults that may be named.
WIRING = {
    "probe": ({"wiring.probe": 1}, {("probe factor", "channel 1")}),
    "open terminator": ({"wiring.terminator": "open"}, {("load", "channel 1")}),
    "load setting": ({"generator.load": "16.7 ohm"}, {("load", "channel 1")}),
    "high impedance": ({"generator.load": "1 Mohm"}, {("load", "channel 1")}),
    "inverted": ({"wiring.inverted": 1}, {("polarity", "channel 1")}),
    "swapped": ({"wiring.swapped": "1,2"}, {("channel", "channel 1")}),
    "no sync": ({"wiring.sync": "unplugged"}, {("trigger", "scope")}),
}
MOTION = {
    "reversed": ({"axis.reversed": "x2"}, {("direction", "axes.x2")}),
    "wrong step": ({"axis.wrong_step": "y2"}, {("step", "axes.y2")}),
    "inch screw": ({"axis.wrong_step": "y2", "axis.step_factor": 1.27}, {("step", "axes.y2")}),
}


def exercised(profile="xyz", kind="tank", seed=1, sim=None):
    with unstored_lab(profile, seed, **(sim or {})) as lab:
        found = lab.exercise(kind)
        assert lab.sources_on() == []
        assert not lab.simulation.lab.twin(kind).generator.drive.amplitude
        return found


def faults(found):
    return {(fault.check, fault.subject) for fault in found.faults}


def drivers_with(member):
    every = {
        name: discovery.offered("devices.drivers", name, "DRIVER") for name in discovery.module_names("devices.drivers")
    }
    return [name for name, driver in every.items() if hasattr(driver, member)]


class Answering:
    """The virtual operator, but for the answers that are given here by device, one after the other."""

    def __init__(self, lab, **answers):
        self.virtual, self.asked = lab.operator, []
        self.answers = {f"exercise.{key.replace('__', '.')}": list(value) for key, value in answers.items()}
        lab.operator = self

    def ask(self, request, withdrawn):
        self.asked.append(request)
        usual = self.virtual.ask(request, withdrawn)
        own = self.answers[request.device].pop(0) if self.answers.get(request.device) else None
        if isinstance(own, Exception):
            raise own
        return usual if own is None else own


@pytest.mark.parametrize("kind", BENCHES)
def test_every_check_passes_on_a_sound_bench(kind):
    found = exercised("sim", kind, sim={"wiring.terminator": "none"} if kind == "pool" else {})
    assert {finding.status for finding in found.findings} == {"ok"}
    checks = {finding.check for finding in found.findings}
    assert checks >= {"amplitude", "load", "probe factor", "polarity", "frequency", "burst length", "trigger"}
    assert checks >= {"delayed window", "averaging", "clipping", *["direction", "step", "gap"] * (kind == "tank")}


@pytest.mark.parametrize(("sim", "named"), [*WIRING.values(), *MOTION.values()], ids=[*WIRING, *MOTION])
def test_a_planted_fault_is_named_and_nothing_else_is(sim, named):
    assert faults(exercised(sim=sim)) == named


@pytest.mark.slow
@pytest.mark.parametrize("profile", ["xyz", "sim"])
def test_over_many_labs_every_fault_is_found_with_no_false_alarm(profile):
    for seed in range(1, LABS + 1):
        terminator = {"wiring.terminator": ["fitted", "none"][seed % 2]}
        assert faults(exercised(profile, seed=seed, sim=terminator)) == set(), seed
        for sim, named in (*WIRING.values(), *MOTION.values()):
            if profile == "sim" and named & {("load", "channel 1"), ("channel", "channel 1")}:
                ((check, _),) = named
                named = {(check, f"channel {n}") for n in ((1, 2, 3) if check == "load" else (1, 2))}
            assert faults(exercised(profile, seed=seed, sim=terminator | sim)) == named, (seed, sim)


@pytest.mark.parametrize(
    ("old", "driver"),
    [("infiniivision", name) for name in drivers_with("range_for")]
    + [("keysight33500", name) for name in drivers_with("ranges")],
)
def test_it_works_through_every_oscilloscope_and_generator(old, driver, tmp_path):
    on_2 = 'trigger_channel = "EXT"', "trigger_channel = 2"  # Not every model has that input.
    profile = edited_profile(tmp_path, "tank.toml", f'driver = "{old}"', f'driver = "{driver}"', *on_2, base="xyz")
    assert {finding.status for finding in exercised(profile).findings} == {"ok"}
    assert faults(exercised(profile, sim={"wiring.probe": 1, "wiring.inverted": 1})) == {
        ("probe factor", "channel 1"),
        ("polarity", "channel 1"),
    }


@pytest.mark.parametrize(
    ("driver", "option"),
    [("marlin", 'axis = "X"'), ("grbl", 'axis = "X"'), ("esp301", "axis = 1"), ("zaber", "axis = 1")],
)
def test_it_works_through_every_motion_controller(driver, option, tmp_path):
    old = 'driver = "vxm", address = "ASRL5::INSTR", options = { motor = 1 }', '"60 mm", step = "5 um"'
    new = f'driver = "{driver}", address = "SIM::stage", options = {{ {option} }}', '"60 mm", step = "12.5 um"'
    profile = edited_profile(tmp_path, "tank.toml", old[0], new[0], old[1], new[1], base="xyz")
    assert {finding.status for finding in exercised(profile).findings} == {"ok"}
    spoilt = exercised(profile, sim={"axis.reversed": "x2", "axis.wrong_step": "x2"})
    assert faults(spoilt) == {("direction", "axes.x2"), ("step", "axes.x2")}


def test_a_board_that_homes_at_its_start_is_not_homed_unless_the_person_agrees(tmp_path):
    old = 'driver = "vxm", address = "ASRL5::INSTR", options = { motor = 1 }'
    new = 'driver = "grbl", address = "SIM::stage", options = { axis = "X", home_at_start = true }'
    with unstored_lab(edited_profile(tmp_path, "tank.toml", old, new, base="xyz")) as lab:
        homings, axis = [], lab.tank.axes["x2"]
        real, axis.home = axis.home, lambda: homings.append(1) or real()
        Answering(lab, axes__x2=["skip"])
        assert ([each.subject for each in lab.exercise("tank").findings if each.status != "ok"], homings) == (
            ["axes.x2"],
            [],
        )
        assert (lab.exercise("tank").faults, homings) == ([], [1])


def test_axes_that_a_person_moves_are_left_alone(tmp_path):
    by_hand = re.search(r"z2 = .*", (profile_folder("xyz") / "tank.toml").read_text(encoding="utf-8"))[0]
    manual = 'z2 = { driver = "manual", min = "-190 mm", max = "60 mm", step = "0.1 mm" }'
    found = exercised(edited_profile(tmp_path, "tank.toml", by_hand, manual, base="xyz"))
    assert [(each.check, each.status) for each in found.findings if each.status != "ok"] == [("gap", "skipped")]
    assert "axes.z2" not in [each.subject for each in found.findings]


def test_the_advice_gives_the_key_and_the_value_that_mend_the_fault(tmp_path):
    sim = {"wiring.probe": 1, "axis.wrong_step": "x2", "errors": "off"}
    probe, step = exercised(sim=sim).faults
    assert "probes = { 1 = 10 }" in probe.advice
    assert '"10 um", not "5 um"' in step.advice
    assert "hydrophone = 2" in exercised(sim={"wiring.swapped": "1,2"}).faults[0].advice


def test_a_probe_that_the_profile_states_and_the_cable_lacks_is_named(tmp_path):
    with unstored_lab("sim") as lab:
        scope = lab.simulation.lab.twin("balance").instruments["SIM::scope"]
        scope._cables = {}
        (fault,) = lab.exercise("balance").faults
    assert (fault.check, "probes = { 1 = 1 }" in fault.advice) == ("probe factor", True)


def _no_averaging(scope):
    real = scope.set
    scope.set = lambda acquisition: real(replace(acquisition, averages=1))


def _traces_changed(**changes):
    def spoil(scope):
        real = scope.capture

        def capture(acquisition):
            traces = real(acquisition)
            return {n: replace(t, **{key: how(t) for key, how in changes.items()}) for n, t in traces.items()}

        scope.capture = capture

    return spoil


@pytest.mark.parametrize(
    ("spoil", "check"),
    [
        (_no_averaging, "averaging"),
        (_traces_changed(rail=lambda trace: 10**9), "clipping"),
        (_traces_changed(t0=lambda trace: 1.02 * trace.t0), "delayed window"),
        (_traces_changed(dt=lambda trace: 1.01 * trace.dt), "frequency"),
        (_traces_changed(t0=lambda trace: trace.t0 + 5e-6), "trigger"),
        (_traces_changed(scale=lambda trace: 1.41 * trace.scale), "amplitude"),
    ],
)
def test_a_mistake_in_an_oscilloscopes_driver_is_found(spoil, check):
    with unstored_lab("xyz") as lab:
        spoil(lab.tank.scope)
        assert [fault.check for fault in lab.exercise("tank").faults] == [check]


def test_a_generator_that_plays_a_cycle_too_many_is_found():
    with unstored_lab("xyz") as lab:
        real = lab.tank.generator.set
        lab.tank.generator.set = lambda tone: real(replace(tone, cycles=tone.cycles + 1))
        assert "burst length" in [fault.check for fault in lab.exercise("tank").faults]


def test_the_burst_keeps_to_the_limit_of_the_weakest_transducer():
    with unstored_lab("sim") as lab:
        levels, generator = [], lab.simulation.lab.twin("tank").generator
        lab.RE.msg_hook = lambda message: levels.append(generator.drive.amplitude)
        lab.exercise("tank")
    assert 0 < max(levels) * 10 ** (55 / 20) <= 10  # The amplifier's gain, and max_drive of E9906.


def test_the_timing_is_the_benchs_own_and_can_be_pasted_into_lab_toml(cli, tmp_path):
    own = 'format = 1\n[timing]\ncommand = "4 ms"\ntrace = "2 s"\nspeed = "2 mm/s"\n'
    own += 'settle = "1 s"\nturn_per_second = "7 deg"'
    profile = edited_profile(tmp_path, "lab.toml")
    (profile / "lab.toml").write_text(own)
    finished = cli("check", "--exercise", "--bench", "tank", "--simulate", "--profile", profile)
    printed = Timing(**tomllib.loads(re.search(r"\[timing\].*?\n\n", finished.out, re.DOTALL)[0])["timing"])
    stated = Timing(**tomllib.loads(own)["timing"])
    assert dict(printed) == pytest.approx(dict(stated), rel=0.05)


def test_a_person_may_confirm_skip_or_correct_an_answer():
    with unstored_lab("xyz") as lab:
        person = Answering(
            lab,
            cable=["skip"],
            axes__x2=["", "YES"],
            axes__y2=["skip"],
            axes__z2=["", "", "5", "-0.5 cm"],
            gap=["190 mm"],
        )
        found = lab.exercise("tank")
    assert [(f.check, f.subject, f.status) for f in found.findings] == [
        ("signals", "generator", "skipped"),
        ("direction", "axes.x2", "ok"),
        ("step", "axes.x2", "ok"),
        ("direction", "axes.y2", "skipped"),
        ("direction", "axes.z2", "fault"),
        ("step", "axes.z2", "ok"),
        ("gap", "geometry", "fault"),
    ]
    assert 'gap_at_zero = "190 mm"' in found.faults[-1].advice
    assert [sum(why in request.text for request in person.asked) for why in ("not a number", "unit")] == [1, 1]


def test_an_axis_near_a_collision_is_not_moved():
    with unstored_lab("xyz") as lab:
        lab.tank.axes["z2"].limits = (-0.198, 0.06)
        lab.tank.axes["z2"].move("-184.4 mm")  # 2 mm short of the least gap from the bowl's rim.
        (finding,) = [each for each in lab.exercise("tank").findings if each.subject == "axes.z2"]
    assert (finding.status, "minimum gap" in finding.seen) == ("skipped", True)


@pytest.mark.parametrize(("sim", "named"), [({}, set()), ({"axis.reversed": "x2"}, {("direction", "axes.x2")})])
def test_an_axis_at_its_upper_limit_is_moved_downward(sim, named):
    with unstored_lab("xyz", **sim) as lab:
        lab.tank.axes["x2"].move("50 mm")
        person = Answering(lab)
        assert faults(lab.exercise("tank")) == named
        assert "Has x2 moved 5 mm toward -x?" in [request.text for request in person.asked]
        assert lab.tank.axes["x2"].position == pytest.approx(0.05)


def places(lab):
    return {name: slide.count for name, slide in lab.simulation.lab.twin("tank").slides.items()}


@pytest.mark.parametrize("trouble", [OperatorAbsentError("gone"), "nonsense"])
def test_an_axis_is_put_back_when_no_answer_comes(trouble):
    with unstored_lab("xyz") as lab:
        began = places(lab)
        Answering(lab, axes__y2=["", *[trouble] * 5])
        with pytest.raises(RunError):
            lab.exercise("tank")
        assert places(lab) == began


@pytest.mark.parametrize("ending", ["abort", "resume"])
def test_after_a_pause_at_any_kind_of_step_the_source_is_off_and_the_axes_are_back(ending):
    with unstored_lab("xyz") as lab:
        messages = []
        lab.RE.msg_hook = messages.append
        lab.exercise("tank")
        began, lab.RE.msg_hook = places(lab), None
        waits = [n for n, each in enumerate(messages) if each.command in ("set", "trigger")]
        for at in waits[:: int(os.environ.get("SONOCAL_TEST_EVERY", "5"))]:
            count, found = iter(range(10**6)), []

            def plan(found=found):
                found.append((yield from exercise(lab.tank)))

            with pytest.raises(RunEngineInterrupted):
                lab.RE(disturbed(plan(), lambda _, at=at, count=count: Msg("pause") if next(count) == at else None))
            assert lab.sources_on() == []
            getattr(lab.RE, ending)()
            assert (lab.sources_on(), places(lab)) == ([], began)
            assert [each.faults for each in found] == [[]] * (ending == "resume")


def test_an_abort_withdraws_the_question_and_puts_the_axis_back():
    with unstored_lab("xyz") as lab:
        began, virtual = places(lab), lab.operator

        class Away:
            def ask(self, request, withdrawn):
                if request.unit != "m":
                    return virtual.ask(request, withdrawn)
                threading.Thread(target=lab.RE.abort).start()
                assert withdrawn.wait(30)
                return None

        lab.operator = Away()
        with pytest.raises(RunEngineInterrupted):
            lab.exercise("tank")
        assert places(lab) == began


def test_the_wrong_instrument_is_not_driven(cli, tmp_path):
    with unstored_lab("sim") as lab:
        generator = lab.simulation.lab.twin("column").generator
        generator.on("*IDN?", lambda _: "ACME,OVEN,1,1")
        before = dict(generator.values)
        assert [finding.status for finding in lab.exercise("column").findings] == ["skipped"]
        assert generator.values == before


def test_the_command_gives_json_and_its_exit_status(cli):
    words = "check", "--exercise", "--profile", "xyz", "--simulate", "--json"
    sound = cli(*words).json
    assert (sound["ok"], set(sound["timing"])) == (True, {"command", "trace", "speed", "settle"})
    faulty = cli(*words, "--sim", "axis.reversed=z2", "--sim", "errors=off")
    (fault,) = [each for each in json.loads(faulty.out)["findings"] if each["status"] == "fault"]
    assert (faulty.status, fault["measured"], fault["expected"], fault["unit"]) == (1, -0.005, 0.005, "m")
    assert (cli(*words, "--sim", "operator=absent").status, cli(*words, "--bench", "pool").status) == (1, 2)
    for bad in ("axis.reversed=q", "wiring.swapped=1,1", "wiring.probe=ten"):
        assert cli(*words, "--sim", bad).status == 2


def test_a_fault_in_the_cables_spoils_a_measurement_too():
    def echo(**sim):
        with unstored_lab(errors="off", **sim) as lab:
            return lab.run("reflector_echo", frequencies="2 MHz", repeats=1).points[0].inputs["short_current"]

    assert echo(wiring__probe=2) == pytest.approx(echo() / 10, rel=0.01)


@given(st.floats(0, 3), st.integers(4, 12), st.sampled_from([-1, 1]), st.floats(3, 100), st.floats(0.7, 1.4))
def test_a_burst_is_measured_whatever_its_start_sign_size_and_frequency(start, cycles, sign, size, frequency):
    times = np.arange(2500) * 0.01
    phase = (times - start) * frequency
    codes = sign * size * np.sin(2 * np.pi * phase) * (phase >= 0) * (phase < cycles)
    codes = np.rint(codes + 2 + 0.5 * np.random.default_rng(1).standard_normal(2500)).astype(int)
    burst = seen_burst(Trace(codes, 1.0, 0.0, 0.0, 0.01, 127))
    assert (burst.cycles, burst.rises_first) == (cycles, sign > 0)
    assert (burst.amplitude, burst.frequency) == pytest.approx((2 * size, frequency), rel=0.04)
    assert burst.start == pytest.approx(start, abs=0.05)


def test_noise_or_a_flat_line_is_no_burst():
    for seed in range(200):
        codes = np.rint(seed % 4 * np.random.default_rng(seed).standard_normal(2500)).astype(int)
        assert seen_burst(Trace(codes, 1.0, 0.0, 0.0, 0.01, 127)) is None


def test_a_cable_with_no_probe_serves_the_check_of_clipping(tmp_path):
    text = (profile_folder("xyz") / "tank.toml").read_text(encoding="utf-8")
    copytree(profile_folder("xyz"), tmp_path / "probed")
    text = text.replace("[scope]\n", "[scope]\nprobes = { 2 = 100 }\n").replace(
        "[channels]\n", "[channels]\nvoltage = 2\n"
    )
    (tmp_path / "probed" / "tank.toml").write_text(text, encoding="utf-8")
    found = exercised(tmp_path / "probed").findings
    assert {finding.status for finding in found} == {"ok"}
    assert {"channel 1", "channel 2"} <= {finding.subject for finding in found}
