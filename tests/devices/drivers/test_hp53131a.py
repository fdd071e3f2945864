import pytest

from sonocal.devices.drivers.hp53131a import HP53131A
from sonocal.devices.roles import Counting
from sonocal.errors import NoReplyError
from support.wire import Script, lines

FINE = ("SYST:ERR?", '+0,"No error"')
SET_UP = ("*CLS", ":FORM ASC", ":INIT:CONT OFF", ":CALC:MATH:STAT OFF", FINE)


def armed(function, gate):
    arming = f":FUNC '{function}'", ":FREQ:ARM:STAR:SOUR IMM", ":FREQ:ARM:STOP:SOUR TIM", FINE
    return *arming, f":FREQ:ARM:STOP:TIM {gate}", FINE, (":FREQ:ARM:STOP:TIM?", f"+{gate:.5E}")


def test_a_ratio_is_armed_by_time_with_fixed_thresholds():
    script = Script(
        *lines(
            *SET_UP,
            *armed("FREQ:RAT 1,2", 10),
            *(":INP1:COUP DC", ":EVEN1:LEV:AUTO OFF", ":EVEN1:LEV 1.5", FINE),
            *(":INP2:COUP DC", ":EVEN2:LEV:AUTO OFF", ":EVEN2:LEV 1.5", FINE),
            ("READ?", "+1.27000E+003"),
        )
    )
    counter = HP53131A(script.link(HP53131A), name="counter")
    counter.set(Counting(10, over=2, level=1.5)).wait()
    counter.trigger().wait()
    assert counter.read()["counter"]["value"] == 1270
    script.finished()


def test_silence_is_blamed_on_the_signal_and_the_link_is_cleared():
    script = Script(*lines(*SET_UP, *armed("FREQ 1", 0.1), ":EVEN1:LEV:AUTO ON", FINE, "READ?"))
    counter = HP53131A(script.link(HP53131A), name="counter")
    with pytest.raises(NoReplyError, match="no signal"):
        counter.trigger().wait()
    script.expect(*lines(*SET_UP, *armed("FREQ 1", 0.1), ":EVEN1:LEV:AUTO ON", FINE, ("READ?", "+1.6E+002")))
    counter.trigger().wait()
    assert counter.value == 160
    assert script.cleared
