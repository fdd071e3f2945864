import numpy as np
import pytest

from sonocal.devices.drivers.infiniivision import InfiniiVision
from sonocal.devices.link import Link
from sonocal.devices.roles import Acquisition
from sonocal.errors import InstrumentError, LimitError
from support.oscilloscopes import capture, wired
from support.wire import Script, lines

CLEAN = ("SYST:ERR?", '+0,"No error"')
WORDS = np.resize([0x800A, 0x0A0A, 0xA000, 0x8010], 5000)
PREAMBLE = "+1,+2,+5000,+1,+4.00000000E-09,+3.00000000E-05,+0,+1.5E-05,+1.0E-03,+32768"


def ensured(command, value, reply):
    return [f"{command} {value}", CLEAN, (f"{command}?", reply)]


def channel(n, probe):
    plain = ("DISP 1", "UNIT VOLT", "IMP ONEM", "COUP DC", "BWL 0", "INV 0", "OFFS 0", "PROB:SKEW 0")
    return [*(f":CHAN{n}:{each}" for each in plain), CLEAN, *ensured(f":CHAN{n}:PROB", probe, f"+{probe}.0E+00")]


def averaged(words=WORDS, preamble=PREAMBLE):
    asked = [":WAV:SOUR CHAN1", ":WAV:POIN 10000"]
    script = Script(
        *lines(
            ("*IDN?", "AGILENT TECHNOLOGIES,DSO-X 2022A,MY00000001,02.43"),
            *("*CLS", ":TIM:MODE MAIN", ":TIM:REF CENT", ":ACQ:MODE RTIM", ":ACQ:COMP 100", CLEAN),
            *(":WAV:FORM WORD", ":WAV:UNS 1", ":WAV:BYT MSBF", CLEAN, *channel(1, 10), *channel(2, 1)),
            *(":EXT:PROB 1", CLEAN, ":TRIG:MODE EDGE", ":TRIG:SWE NORM", ":TRIG:HFR 0", ":TRIG:EDGE:SOUR EXT"),
            *(":TRIG:EDGE:COUP DC", ":TRIG:EDGE:REJ OFF", ":TRIG:EDGE:SLOP POS", ":TRIG:EDGE:LEV 1", ":STOP", CLEAN),
            *ensured(":TIM:SCAL", "2e-06", "+2.0E-06"),
            *ensured(":TIM:POS", "4e-05", "+40.0E-06"),
            *ensured(":CHAN1:SCAL", "0.1", "+100E-03"),
            *ensured(":ACQ:TYPE", "AVER", "AVER"),
            *ensured(":WAV:POIN:MODE", "NORM", "NORM"),
            *ensured(":ACQ:COUN", "16", "+16"),
            *(":SING", (":OPER:COND?", "+4136"), (":OPER:COND?", "+4128"), ":DIG", ("*OPC?", "1")),
            *(*asked, (":WAV:PRE?", "+0"), (":WAV:PRE?", preamble)),
            *((":CHAN1:PROB?", "+10.0E+00"), *asked, (":WAV:PRE?", preamble), ":WAV:SOUR CHAN1"),
        ),
        (b":WAV:DATA?\n", b"#800010000" + words.astype(">u2").tobytes() + b"\n"),
    )
    scope = InfiniiVision(script.link(InfiniiVision), name="scope", trigger_channel="EXT", probes={1: 10}, points=2500)
    trace = capture(scope, Acquisition({1: 0.3}, 30e-6, 8e-6, averages=16))
    script.finished()
    return trace


def test_exact_bytes_of_an_average_on_a_two_channel_model():
    trace = averaged()
    assert (len(trace.codes), trace.t0, trace.dt, trace.clipped) == (2500, 30e-6, 4e-9, False)
    assert trace.volts[:4] == pytest.approx(np.array([10, -30198, 8192, 16]) * 1.5e-5 + 1e-3)


@pytest.mark.parametrize("code", [0x0001, 0x0100, 0xFF00, 0xFFFF])
def test_each_code_for_clipping_is_known(code):
    assert averaged(np.where(np.arange(5000) == 7, code, WORDS)).clipped


def test_a_hole_and_peak_detect_give_no_trace():
    with pytest.raises(InstrumentError, match="holes"):
        averaged(np.where(np.arange(5000) == 7, 0, WORDS))
    with pytest.raises(InstrumentError, match="peak detect"):
        averaged(preamble=PREAMBLE.replace("+2,", "+1,", 1))


@pytest.mark.parametrize(("model", "sweeps"), [("DSO-X 3034T", 16), ("DSO6014A", 1)])
def test_it_averages_by_itself_unless_that_record_is_too_short(model, sweeps):
    with wired("infiniivision", model=model) as (scope, virtual):
        assert len(capture(scope, Acquisition({1: 1.0}, 0, 20e-6, averages=16)).codes) == 5000
        assert virtual.captured["sweeps"] == sweeps


def test_the_telnet_port_is_refused():
    with pytest.raises(LimitError, match="5025"):
        InfiniiVision(Link("TCPIP::scope::5024::SOCKET", InfiniiVision.framing, opener=None), name="scope")
