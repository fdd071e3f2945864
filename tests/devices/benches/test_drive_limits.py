"""No plan or prompt can drive what is mounted past its limit. The virtual generator itself is the witness."""

import random
from contextlib import suppress

import pytest
from bluesky.plan_stubs import mv

from sonocal.devices import Tone
from sonocal.errors import DriveError, LimitError
from support.labs import edited_profile, unstored_lab

GAIN = 562  # The tank's amplifier: 55 dB.


@pytest.fixture
def lab():
    with unstored_lab(errors="off") as lab:
        yield lab


def virtual(lab, bench="tank"):
    return lab.simulation.lab.twin(bench).generator


def test_a_transducers_max_drive_holds_in_a_stock_plan_and_at_the_prompt(lab):
    generator = lab.tank.generator
    lab.RE(mv(lab.tank.transducer, "E9906"))
    with pytest.raises(DriveError, match="169 V, above the 10 V that max_drive allows for E9906"):
        lab.RE(mv(generator.amplitude, 0.3))
    with pytest.raises(DriveError, match="max_drive"):
        generator.set(Tone(5e6, 0.3, 20)).wait()
    lab.RE(mv(generator, Tone(5e6, 0.017, 20)))
    generator.output.put(True)
    with pytest.raises(DriveError, match="max_drive"):
        generator.amplitude.put(0.02)
    assert virtual(lab).drive.amplitude == 0.017


@pytest.mark.parametrize(
    ("setting", "value"), [("burst", False), ("cycles", 9000), ("period", 5e-6), ("frequency", 2e4)]
)
def test_a_transducer_for_bursts_is_never_driven_continuously(setting, value, lab):
    generator = lab.tank.generator
    lab.RE(mv(lab.tank.transducer, "E9906", generator, Tone(5e6, 0.012, 20)))
    generator.output.put(True)
    with pytest.raises(DriveError, match="takes only bursts"):
        getattr(generator, setting).put(value)
    generator.output.put(False)
    getattr(generator, setting).put(value)
    with pytest.raises(DriveError, match="takes only bursts"):
        lab.RE(mv(generator.output, True))
    assert (virtual(lab).values["output"], lab.sources_on()) == (0, [])


def test_what_was_turned_at_the_front_panel_counts(lab):
    lab.run("reflector_echo", frequencies="5 MHz", repeats=2)
    virtual(lab).receive(b"SOUR1:VOLT:LEV:IMM:AMPL 0.3\n")
    with pytest.raises(DriveError, match="169 V"):
        lab.tank.generator.output.put(True)
    assert lab.sources_on() == []


def test_until_it_is_told_what_is_mounted_the_bench_assumes_the_frailest(lab):
    generator = lab.tank.generator
    lab.RE(mv(generator, Tone(1e6, 0.2, 20)))
    with pytest.raises(DriveError, match=r"for E9906.*RE\(mv\(tank.transducer, NAME\)\)"):
        lab.RE(mv(generator.output, True))
    lab.RE(mv(lab.tank.transducer, "E1025"))
    lab.RE(mv(generator.output, True))
    assert virtual(lab).drive.amplitude == 0.2


def test_a_short_that_a_prompt_could_open_lifts_no_limit(lab):
    lab.RE(mv(lab.tank.transducer, "E9906", lab.tank.short, "in"))
    lab.RE(mv(lab.tank.short.relay, False))
    with pytest.raises(DriveError, match="169 V"):
        lab.RE(mv(lab.tank.generator.amplitude, 0.3))


def test_the_analyser_cannot_sweep_a_transducer_for_bursts(lab):
    lab.RE(mv(lab.tank.transducer, "E9906"))
    with pytest.raises(DriveError, match=r"analyser: .*(takes only bursts|max_drive)"):
        lab.tank.analyser.output.put(True)


def test_one_allowed_tone_may_follow_another_though_a_mixture_of_them_is_refused(lab):
    generator = lab.tank.generator
    lab.RE(mv(lab.tank.transducer, "E9906", generator, Tone(10e6, 0.012, 2000)))
    generator.output.put(True)
    lab.RE(mv(generator, Tone(1e6, 0.012, 20)))
    assert (virtual(lab).drive.frequency, virtual(lab).drive.cycles, virtual(lab).drive.amplitude) == (1e6, 20, 0.012)


@pytest.mark.parametrize(
    ("bench", "switch", "state", "tone", "limit"),
    [
        ("balance", "transducer", "25x1", Tone(1.9e6, 2.5), "max_voltage|max_power"),
        ("pool", "arrangement", "TP", Tone(2e3, 9.0, 10, 0.1), "150 V that max_drive allows"),
        ("shaker", "accelerometer", None, Tone(10, 10.0), "the shaker's limits allow"),
        ("shaker", "accelerometer", None, Tone(160, 0.5, 5, 0.1), "continuous tones only"),
        ("shaker", "accelerometer", None, Tone(0.1, 0.5), "below the shaker's range"),
    ],
)
def test_the_other_benches_keep_their_limits_too(bench, switch, state, tone, limit, tmp_path):
    with unstored_lab(edited_profile(tmp_path, "pool.toml", 'max_amplitude = "6 V"', 'max_amplitude = "10 V"')) as lab:
        generator = lab.bench(bench).generator
        lab.RE(mv(getattr(lab.bench(bench), switch), state))
        with pytest.raises(DriveError, match=limit):
            generator.set(tone).wait()
            generator.output.put(True)
        assert not virtual(lab, bench).values["output"]


@pytest.mark.parametrize("seed", range(5))
def test_no_sequence_of_settings_passes_the_limits_even_for_a_moment(seed, lab, monkeypatch):
    chance, generator, twin, driven = random.Random(seed), lab.tank.generator, virtual(lab), []

    def witness(line, answer=twin.answer):
        reply, drive = answer(line), twin.drive
        if drive.amplitude:
            driven.append((drive.amplitude * GAIN, drive.cycles / drive.frequency / twin.period if drive.cycles else 1))
        return reply

    choices = {
        generator.amplitude: [0.01, 0.017, 0.02, 0.3],
        generator.frequency: [1e5, 1e6, 1e7],
        generator.burst: [True, True, False],
        generator.cycles: [5, 50, 5000],
        generator.period: [1e-4, 1e-2],
        generator.output: [True, True, False],
        generator: [Tone(5e6, 0.015, 20), Tone(5e6, 0.015), Tone(1e6, 0.1, 10)],
    }
    lab.RE(mv(lab.tank.transducer, "E9906"))
    monkeypatch.setattr(twin, "answer", witness)
    for device in chance.choices(list(choices), k=150):
        with suppress(LimitError):
            device.set(chance.choice(choices[device])).wait()
    assert driven
    assert max(volts for volts, _ in driven) <= 10
    assert max(duty for _, duty in driven) <= 0.25
