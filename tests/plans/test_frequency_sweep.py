import pytest

from sonocal import open_lab, replay
from sonocal.errors import InputError, SignalError
from support.labs import edited_profile, unstored_lab

SHORT = {"start": "7 MHz", "stop": "8 MHz", "step": "0.5 MHz", "repeats": 1}
RELAY = 'relay = { driver = "zaber_output", address = "SIM::motion", options = { device = 1, channel = 2 } }'


@pytest.mark.parametrize(
    ("edit", "techniques"), [((), ["bursts", "tds", "bursts"]), ((RELAY, ""), ["tds", "tds"])], ids=["relay", "by hand"]
)
def test_sweeps_give_the_true_response_and_need_no_person_once_mounted(edit, techniques, tmp_path):
    with unstored_lab(edited_profile(tmp_path, "tank.toml", *edit), errors="off") as lab:
        for technique in techniques:
            result = lab.run("frequency_sweep", **SHORT, technique=technique)
            assert [point.frequency for point in result.points] == [7e6, 7.5e6, 8e6]
            assert [point.value for point in result.points] == pytest.approx(lab.truths(result), rel=0.005)
            lab.simulation.lab.state["operator"] = "absent"


def test_a_sweep_keeps_the_mounted_transducer_and_goes_between_its_listed_frequencies():
    with unstored_lab(errors="off") as lab:
        lab.run("align", frequency="5 MHz")
        lab.simulation.lab.state["operator"] = "absent"
        result = lab.run("frequency_sweep", start="5 MHz", stop="10 MHz", step="1.25 MHz", repeats=1)
        assert [point.value for point in result.points] == pytest.approx(lab.truths(result), rel=0.005)
    assert {point.details["transducer"] for point in result.points} == {"E9906"}


def test_an_unexpected_echo_is_named_and_a_replay_can_gate_it_out(tmp_path, monkeypatch):
    # A wall that the profile does not know of: its echo comes 25 us after the direct sound.
    monkeypatch.setattr("sonocal.simulator.benches.tank._WALL", 0.056)
    with open_lab("sim", tmp_path, sim={"errors": "off"}, progress=False) as lab:
        result = lab.run("frequency_sweep", **SHORT | {"step": "50 kHz"}, technique="tds")
        truths = lab.truths(result)
    assert any("inside the gate" in warning for warning in result.warnings)
    assert [point.value for point in result.points] != pytest.approx(truths, rel=0.03)
    narrow = replay(result.run, store=tmp_path, gate="20 us")
    assert not any("inside the gate" in warning for warning in narrow.warnings)
    assert [point.value for point in narrow.points] == pytest.approx(truths, rel=0.002)
    for gate, message in (("2 us", "Widen the gate"), ("1 ms", "let in the echoes")):
        with pytest.raises(InputError, match=message):
            replay(result.run, store=tmp_path, gate=gate)


def test_a_dead_hydrophone_gives_no_number_and_leaves_the_analyser_off():
    with unstored_lab(item__gain=0) as lab:
        with pytest.raises(SignalError):
            lab.run("frequency_sweep", **SHORT, technique="tds")
        assert (lab.result.points, lab.tank.analyser.output.get()) == ([], False)


@pytest.mark.parametrize(
    ("edit", "arguments", "message"),
    [
        ((), {"stop": "12.52 MHz", "step": "20 kHz"}, "above the 12.5 MHz.*technique=tds"),
        (
            ('max_amplitude = "0.3 V"', 'max_amplitude = "0.3 V"\nmax_burst_frequency = "5 MHz"'),
            {"stop": "10 MHz"},
            "above the 5 MHz",
        ),
        ((), {"stop": "21 MHz", "technique": "tds"}, "No broadband transducer serves at 20.5 MHz"),
        ((), {"stop": "0.5 MHz"}, "below start"),
        ((), {"step": "1 Hz"}, "too fine"),
        ((), {"transducer": "E1025", "stop": "2 MHz"}, "called E1025 serves at 1.5 MHz"),
        ((), {"technique": "tds", "drive": "16 V"}, "above the 15 V that transducer B0120"),
        ((), {"technique": "tds", "drive": "14 V"}, r"level in \[analyser\]"),
        (('max_continuous_drive = "15 V"', ""), {"technique": "tds"}, "bursts only"),
        (('distance = "150 mm"', 'distance = "60 mm"'), {"technique": "tds", "stop": "20 MHz"}, "near field"),
        (('distance = "150 mm"', 'distance = "299 mm"'), {"technique": "tds"}, "limits of z"),
        (('distance = "150 mm"', 'distance = "299 mm"'), {}, "limits of z"),
        (("[geometry]", '[geometry]\nnearest_wall = "30 mm"'), {}, "wall's echo"),
    ],
)
def test_a_sweep_that_cannot_be_done_is_refused_before_it_starts(edit, arguments, message, tmp_path):
    with unstored_lab(edited_profile(tmp_path, "tank.toml", *edit)) as lab, pytest.raises(InputError, match=message):
        lab.check("frequency_sweep", **arguments)
