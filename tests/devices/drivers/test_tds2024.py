import numpy as np
import pytest

from sonocal.devices.drivers.tds2024 import TDS2024
from sonocal.devices.roles import Acquisition
from sonocal.errors import InstrumentError
from support.wire import Script, lines

CLEAN = ("*ESR?", "0")
CODES = np.resize(np.array([10, 13, -128, 127, 10, 35], dtype=np.int8), 2500)  # 10 is a line feed.
BLOCK = (b"CURV?\n", b"#42500" + CODES.tobytes() + b"\n")
WINDOW = Acquisition({3: 0.3}, start=30e-6, duration=20e-6, averages=16)


def channel(n, probe):
    commands = [f"SEL:CH{n} ON", f"CH{n}:PRO {probe}", f"CH{n}:COUP DC;:CH{n}:INV OFF", f"CH{n}:BAN OFF"]
    return [*commands, f"CH{n}:POS 0", CLEAN, (f"CH{n}:PRO?", str(probe))]


def preamble(point_format="Y", scale="4.0E-3"):
    name = '"Ch3, DC coupling, 1.0E-1 V/div, 2.5E-6 s/div, 2500 points, Average mode"'
    return f'1;8;BIN;RI;MSB;2500;{name};{point_format};1.0E-8;0;3.0E-5;"s";{scale};1.0E-3;5.0E0;"Volts"'


SET_UP = [
    ("*IDN?", "TEKTRONIX,TDS 2024B,C010001,CF:91.1CT FV:v22.01"),
    "*CLS", "HEAD OFF", "VERB OFF", "DAT:ENC RIB", "DAT:WID 1", "DAT:STAR 1", "DAT:STOP 2500", CLEAN,
    *channel(1, 1), *channel(2, 1), *channel(3, 10), *channel(4, 1),
    "CH4:SCA 1", CLEAN, ("CH4:SCA?", "1.0E0"),
    "DIS:FORM YT;:HOR:VIEW MAI;:TRIG:MAI:TYP EDGE;:TRIG:MAI:EDGE:SOU CH4",
    "TRIG:MAI:EDGE:COUP DC;:TRIG:MAI:EDGE:SLO RIS", "TRIG:MAI:LEV 1", "TRIG:MAI:MOD NORM",
    "ACQ:STATE STOP", "ACQ:STOPA SEQ", CLEAN,
]  # fmt: skip
CONFIGURE = [
    "HOR:MAI:SCA 2.5e-06", CLEAN, ("HOR:MAI:SCA?", "2.5E-6"),
    "HOR:MAI:POS 4.25e-05", CLEAN, ("HOR:MAI:POS?", "4.25E-5"),
    "ACQ:MOD AVE", CLEAN, ("ACQ:MOD?", "AVERAGE"),
    "ACQ:NUMAV 16", CLEAN, ("ACQ:NUMAV?", "16"),
    "CH3:SCA 0.1", CLEAN, ("CH3:SCA?", "1.0E-1"),
]  # fmt: skip
ACQUIRE = ["ACQ:STATE RUN", ("BUSY?", "1"), ("BUSY?", "0"), "DAT:SOU CH3"]


def configured(*exchanges):
    script = Script(*lines(*SET_UP, *CONFIGURE, *exchanges))
    scope = TDS2024(script.link(TDS2024), name="scope", probes={3: 10})
    scope.set(WINDOW).wait()
    return scope, script


def test_a_delayed_averaged_capture_is_read_by_length_and_scaled_once():
    scope, script = configured(*ACQUIRE, ("CH3:PRO?", "10"), ("WFMP?", preamble()))
    script.expect(BLOCK)
    scope.trigger().wait()
    reading = {key: entry["value"] for key, entry in scope.read().items()}
    assert reading["scope_ch3"] == pytest.approx((CODES.astype(float) - 5) * 4e-3 + 1e-3)
    assert (reading["scope_t0"], reading["scope_dt"], reading["scope_ch3_clipped"]) == (3e-5, 1e-8, True)
    assert reading.keys() == scope.describe().keys()

    script.expect(*lines(*ACQUIRE), BLOCK)  # Neither the settings nor the slow preamble are asked for again.
    scope.set(WINDOW).wait()
    scope.trigger().wait()
    script.finished()


@pytest.mark.parametrize(
    ("replies", "message"),
    [
        ([("CH3:PRO?", "10"), ("WFMP?", preamble("ENV"))], "peak detect"),
        ([("CH3:PRO?", "10"), ("WFMP?", preamble(scale="0.0E0"))], "not at the scale"),
        ([("CH3:PRO?", "10"), ("WFMP?", ":WFMPRE:BYT_NR " + preamble())], "not what it should"),
        ([("CH3:PRO?", "1")], "probe factor of 1, not 10"),
        ([("CH3:PRO?", "10"), ("WFMP?", preamble()), ("CURV?", "#42500short")], "whole reply"),
    ],
)
def test_a_capture_that_cannot_be_trusted_gives_no_trace(replies, message):
    scope, _ = configured(*ACQUIRE, *replies)
    with pytest.raises(InstrumentError, match=message):
        scope.trigger().wait()
    assert not scope.traces


def test_a_missing_trigger_is_called_that():
    scope, script = configured("ACQ:STATE RUN", *[("BUSY?", "1")] * 18, "ACQ:STATE STOP")
    scope.link.timeout = 0.01  # With 16 sweeps of 10 ms, twice over, that is 0.33 s: 18 polls.
    with pytest.raises(InstrumentError, match="no trigger on channel 4"):
        scope.trigger().wait()
    script.finished()


def test_events_are_asked_for_after_the_status_register():
    events = ("ALLE?", '113,"Undefined header; unrecognized command, ACQ:MOD",401,"Power on"')
    scope, script = configured("ACQ:MOD SAM", ("*ESR?", "32"), events)
    with pytest.raises(InstrumentError, match=r"113 Undefined header; unrecognized command, ACQ:MOD$"):
        scope.mode.put("SAM")
    script.finished()
