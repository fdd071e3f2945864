import numpy as np
import pytest

from sonocal.devices.drivers.rigol_ds import RigolDS
from sonocal.devices.roles import Acquisition
from sonocal.errors import LinkError
from support.oscilloscopes import Sine, capture, wired
from support.wire import Script, lines

CLEAN = ("SYST:ERR?", '0,"No error"')
SELECT = [":WAV:SOUR CHAN1", ":WAV:MODE RAW", ":WAV:FORM BYTE"]
PIECE = [*SELECT, ":WAV:STAR 1", ":WAV:STOP 3000", ":WAV:STAR 501"]


def ensured(command, value, reply=None):
    return [f"{command} {value}", CLEAN, (f"{command}?", reply or value)]


def channel(n):
    plain = [("PROB", "1", "1.000000e+00"), ("DISP", "ON", "1"), ("UNIT", "VOLT"), ("COUP", "DC"), ("BWL", "OFF")]
    plain += [("INV", "OFF", "0"), ("OFFS", "0", "0.000000e+00"), ("TCAL", "0", "0.000000e+00")]
    return [line for command, *rest in plain for line in ensured(f":CHAN{n}:{command}", *rest)]


def data(*codes):
    return b":WAV:DATA?\n", b"#9000002500" + np.resize(np.array(codes, np.uint8), 2500).tobytes() + b"\n"


def test_exact_bytes_of_two_sweeps_with_a_stale_stop_and_an_empty_block():
    script = Script(
        *lines(
            *(("*IDN?", "RIGOL TECHNOLOGIES,DS1202Z-E,DS1ZE000000001,00.06.02"), "*CLS"),
            *(*ensured(":TIM:MODE", "MAIN"), *ensured(":TIM:DEL:ENAB", "OFF", "0"), *ensured(":ACQ:TYPE", "NORM")),
            *(*channel(1), *channel(2), *ensured(":TRIG:MODE", "EDGE"), *ensured(":TRIG:COUP", "DC")),
            *(*ensured(":TRIG:EDGE:SOUR", "EXT"), *ensured(":TRIG:EDGE:SLOP", "POS"), *ensured(":TRIG:EDGE:LEV", "1")),
            *(":TRIG:SWE AUTO", ":RUN", CLEAN, *ensured(":ACQ:MDEP", "6000"), ":STOP", CLEAN),
            *(*ensured(":TIM:MAIN:SCAL", "2e-06"), *ensured(":TIM:MAIN:OFFS", "4.2e-05")),
            *ensured(":CHAN1:SCAL", "0.1", "1.000000e-01"),
            *(":SING", "*WAI", *((":TRIG:STAT?", status) for status in ("STOP", "WAIT", "TD", "STOP"))),
            *((":CHAN1:PROB?", "1.000000e+00"), *SELECT, ":WAV:STAR 1"),
            *((":WAV:PRE?", "0,2,1200,1,4.000000e-09,2.950000e-05,0,4.000000e-03,5,122"), *PIECE),
            (":WAV:DATA?", "#9000000000"),
        ),
        data(10, 127, 200),
        *lines(":SING", "*WAI", (":TRIG:STAT?", "WAIT"), (":TRIG:STAT?", "STOP"), *PIECE),
        data(10, 128, 200),
    )
    scope = RigolDS(script.link(RigolDS), name="scope", trigger_channel="EXT", points=2500)
    trace = capture(scope, Acquisition({1: 0.4}, 31.5e-6, 8e-6, averages=2))
    script.finished()
    assert trace.volts[:3] == pytest.approx([-0.468, 0.002, 0.292])  # (code - 5 - 122) * 4 mV.
    assert (trace.t0, trace.dt, trace.clipped) == (pytest.approx(31.5e-6), 4e-9, False)


@pytest.mark.parametrize("model", ["DS1104Z", "DHO804"])
def test_a_long_record_comes_in_pieces_that_join(model):
    with wired("rigol_ds", physics=Sine(1e3), model=model) as (scope, _):
        trace = capture(scope, Acquisition({1: 0.8}, 0, 0.1, points=1_000_000))
    times = trace.t0 + trace.dt * np.arange(1_000_000)
    assert np.abs(trace.volts - 0.7 * np.sin(2e3 * np.pi * times)).max() < 0.005


@pytest.mark.parametrize(
    ("model", "address", "cleared"),
    [("DHO804", "USB0::MOCK", 0), ("DHO804", "TCPIP::MOCK", 1), ("DS1104Z", "USB0::MOCK", 1)],
)
def test_a_dho_on_usb_is_reopened_and_never_cleared(model, address, cleared):
    asked = ("*IDN?", f"RIGOL TECHNOLOGIES,{model},A1,00.01.04")
    script = Script(*lines(asked, "*IDN?", asked))
    scope = RigolDS(script.link(RigolDS), name="scope")
    scope.link.address = address
    scope.identify().wait()
    assert isinstance(scope.identify().exception(), LinkError)
    scope.identify().wait()
    assert (script.opened, script.cleared) == (2, cleared)
