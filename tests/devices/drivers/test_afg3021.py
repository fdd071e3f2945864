import pytest

from sonocal.devices.drivers.afg3021 import AFG3021
from sonocal.devices.roles import Tone
from sonocal.errors import InstrumentError, LimitError
from support.wire import Script, lines

CLEAN = ("SYST:ERR?", '0,"No error"')
SET_UP = lines(
    "OUTP1:STAT OFF", ("OUTP1:STAT?", "0"), "*CLS",
    "SOUR1:AM:STAT OFF;:SOUR1:FM:STAT OFF;:SOUR1:PM:STAT OFF;:SOUR1:FSK:STAT OFF;:SOUR1:PWM:STAT OFF",
    'SOUR1:FUNC:SHAP SIN;:SOUR1:FREQ:MODE CW;:SOUR1:PHAS:ADJ 0;:SOUR1:COMB:FEED "";:OUTP1:POL NORM',
    "SOUR1:VOLT:LIM:HIGH MAX;:SOUR1:VOLT:LIM:LOW MIN;:SOUR1:VOLT:LEV:IMM:OFFS 0",
    "SOUR1:BURS:MODE TRIG;:SOUR1:BURS:TDEL 0;:TRIG:SEQ:SOUR TIM", CLEAN,
    "OUTP1:IMP 50", CLEAN, ("OUTP1:IMP?", "5.0E+1"),
    "SOUR1:VOLT:UNIT VPP", CLEAN, ("SOUR1:VOLT:UNIT?", "VPP"),
    ("SOUR1:VOLT:LEV:IMM:AMPL?", "1.000E-1"),
    "SOUR1:VOLT:LIM:HIGH 0.151;:SOUR1:VOLT:LIM:LOW -0.151", CLEAN,
)  # fmt: skip


def connected(*exchanges):
    script = Script(*SET_UP, *lines(*exchanges))
    return AFG3021(script.link(AFG3021), name="generator", max_amplitude=0.3), script


def test_a_burst_is_set_and_read_back():
    generator, script = connected(
        "SOUR1:VOLT:LEV:IMM:AMPL 0.07113VPP", CLEAN, ("SOUR1:VOLT:LEV:IMM:AMPL?", "7.110E-2"),
        "SOUR1:FREQ:FIX 2000000", CLEAN, ("SOUR1:FREQ:FIX?", "2.00000000000E+6"),
        "SOUR1:BURS:NCYC 30", CLEAN, ("SOUR1:BURS:NCYC?", "3.0E+1"),
        "TRIG:SEQ:TIM 0.002", CLEAN, ("TRIG:SEQ:TIM?", "2.000E-3"),
        "SOUR1:BURS:STAT ON", ("SYST:ERR?", '+0,"No events to report"'), ("SOUR1:BURS:STAT?", "1"),
    )  # fmt: skip
    generator.set(Tone(2e6, 0.07113, 30, 0.002)).wait()
    assert generator.tone == Tone(2e6, 0.0711, 30, 0.002)
    script.finished()


def test_the_whole_error_queue_is_drained_and_reported():
    errors = [("SYST:ERR?", '-113,"Undefined header"'), ("SYST:ERR?", '-222,"Data out of range"')]
    generator, script = connected("SOUR1:FREQ:FIX 1000", *errors, CLEAN)
    with pytest.raises(InstrumentError, match=r"generator: refused .*-113.*-222"):
        generator.frequency.put(1000)
    script.finished()


def test_a_setting_that_the_instrument_clamped_is_an_error():
    generator, _ = connected("SOUR1:FREQ:FIX 20000000", CLEAN, ("SOUR1:FREQ:FIX?", "1.25E+7"))
    with pytest.raises(InstrumentError, match="reads back as 12500000"):
        generator.frequency.put(2e7)


@pytest.mark.parametrize("tone", [Tone(1e6, 0.31), Tone(13e6, 0.1, 30), Tone(1e3, 0.1, 30), Tone(float("nan"), 0.1)])
def test_a_tone_beyond_a_limit_sends_nothing(tone):
    script = Script()
    with pytest.raises(LimitError):
        AFG3021(script.link(AFG3021), name="generator", max_amplitude=0.3).set(tone)
    assert not script.opened


def test_switching_off_is_read_back_and_tried_again_on_a_fresh_link():
    script = Script(*lines("OUTP1:STAT OFF", "OUTP1:STAT?", "OUTP1:STAT OFF", ("OUTP1:STAT?", "0")))
    AFG3021(script.link(AFG3021), name="generator").switch_off().wait()
    assert (script.opened, script.cleared) == (2, 1)
    script.finished()


def test_an_output_that_stays_on_is_reported():
    script = Script(*lines(*["OUTP1:STAT OFF", ("OUTP1:STAT?", "1")] * 2))
    with pytest.raises(InstrumentError, match="still on"):
        AFG3021(script.link(AFG3021), name="generator").switch_off().wait()
