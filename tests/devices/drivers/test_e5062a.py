import struct

import pytest

from sonocal.devices.analyser import Sweep
from sonocal.devices.drivers.e5062a import E5062A
from sonocal.errors import InstrumentError, LimitError
from support.wire import Script, lines

FINE = ("SYST:ERR?", '+0,"No error"')
SWEEP = Sweep(start=19_123_457, step=1977, points=2, level=0.632, bandwidth=3e3, duration=0.5)
OFF = ("OUTP OFF", ("OUTP?", "0"))
SET_UP = (
    *(*OFF, "*CLS", "CALC1:PAR1:DEF S21", "CALC1:PAR1:SEL", "SENS1:SWE:TYPE LIN", "SENS1:SWE:TIME:AUTO OFF"),
    *("SENS1:AVER OFF", "TRIG:SOUR BUS", "INIT1:CONT ON", "FORM:DATA REAL", "FORM:BORD SWAP", FINE),
    # It was left above the profile's level.
    *(("SOUR1:POW?", "+1.0E+001"), "SOUR1:POW -5", FINE, ("SOUR1:POW?", "-5.0E+000")),
)
SETTINGS = {
    "SOUR1:POW": "0",
    "SENS1:FREQ:STAR": "19123457",
    "SENS1:FREQ:STOP": "19125434",
    "SENS1:SWE:POIN": "2",
    "SENS1:BAND": "3000",
    "SENS1:SWE:TIME": "0.5",
}
TRIGGER = (("SENS1:SWE:POIN?", "+2"), ("SENS1:SWE:TIME?", "0.5"), "TRIG:SING", ("*OPC?", "+1"))


def configured():
    settings = [line for key, value in SETTINGS.items() for line in (f"{key} {value}", FINE, (f"{key}?", value))]
    script = Script(*lines(*SET_UP, *settings))
    analyser = E5062A(script.link(E5062A), name="analyser", max_level=0.632)
    analyser.set(SWEEP).wait()
    script.finished()
    return analyser, script


def block(*numbers):
    data = struct.pack(f"<{len(numbers)}d", *numbers)
    return b"CALC1:DATA:SDAT?\n", b"#6%06d" % len(data) + data + b"\n"


def test_a_sweep_sends_exactly_these_commands_and_reads_a_block_that_holds_a_newline():
    analyser, script = configured()
    assert b"\n" in struct.pack("<d", 3.25)
    ends = [(f"{key}?", SETTINGS[key]) for key in ("SENS1:FREQ:STAR", "SENS1:FREQ:STOP")]
    script.expect(*lines(*TRIGGER, FINE), block(3.25, -1, 0.5, 2), *lines(*ends, *OFF))
    analyser.trigger().wait()
    analyser.switch_off().wait()
    script.finished()
    assert analyser.transmission.tolist() == [3.25 - 1j, 0.5 + 2j]
    assert analyser.read().keys() == analyser.describe().keys()


@pytest.mark.parametrize(
    ("answers", "message"),
    [
        (lines(("SYST:ERR?", '-211,"Trigger ignored"'), FINE), "did not sweep"),
        ([*lines(FINE), block(1, 2)], "16 bytes for 2 points"),
        ([*lines(FINE), block(1, 2, 9.91e37, 0)], "no value"),
    ],
)
def test_a_bad_sweep_is_an_error_and_leaves_no_reading(answers, message):
    analyser, script = configured()
    script.expect(*lines(*TRIGGER), *answers)
    with pytest.raises(InstrumentError, match=message):
        analyser.trigger().wait()
    with pytest.raises(InstrumentError, match="nothing has been swept"):
        analyser.read()


@pytest.mark.parametrize("change", [{"level": 0.7}, {"level": 0.1}, {"start": 1e5}, {"points": 1602}])
def test_a_sweep_out_of_range_is_refused_before_anything_is_sent(change):
    analyser = E5062A(Script().link(E5062A), name="analyser", max_level=0.632)
    with pytest.raises(LimitError, match="analyser"):
        analyser.set(Sweep(**vars(SWEEP) | change))
