import struct

import numpy as np
import pytest

from sonocal.devices.drivers.siglent_sds import SiglentSDS
from sonocal.devices.roles import Acquisition
from sonocal.errors import InstrumentError, LinkError
from support.oscilloscopes import capture
from support.wire import Script, lines

WINDOW = Acquisition({1: 0.4}, 30e-6, 8e-6)
BYTES = np.resize(np.array([10, -50, 35], np.int8), 2500).tobytes()
WORDS = np.resize(np.array([2570, -7680, 16], "<i2"), 2500).tobytes()


def ensured(*settings):
    """Each setting is its command, its value and, where that differs, the reply."""
    split = [setting.split() for setting in settings]
    return [
        line for command, value, *reply in split for line in (f"{command} {value}", (f"{command}?", *reply, value)[:2])
    ]


def older_channel(n):
    plain = ("ATTN 1", "TRA ON", "UNIT V", "CPL D1M", "INVS OFF", "OFST 0 0.00E+00", "SKEW 0 0.00E+00")
    return ensured(*(f"C{n}:{setting}" for setting in plain))


def newer_channel(n, probe):
    plain = ("SWIT ON", "UNIT V", "COUP DC", "IMP ONEM ONEMeg", "BWL FULL", "INV OFF", "OFFS 0", "SKEW 0")
    return ensured(f":CHAN{n}:PROB VAL,{probe} {probe:.2E}", *(f":CHAN{n}:{setting}" for setting in plain))


def older(block, depth="7K"):
    script = Script(
        *lines(
            ("*IDN?", "Siglent Technologies,SDS1202X-E,SDS1E000000001,1.3.27"),
            *(*ensured("CHDR OFF", "XYDS OFF", "ACQW SAMPLING"), *older_channel(1), *older_channel(2)),
            *ensured("BWL C1,OFF,C2,OFF", "TRSE EDGE,SR,EX5,HT,OFF", "EX5:TRCP DC", "EX5:TRSL POS", "EX5:TRLV 1"),
            *("TRMD AUTO", *ensured(f"MSIZ 7K {depth}"), "STOP"),
            *ensured("TDIV 2.00E-06S 2.00E-06", "TRDL 4.40E-05S 44.00000us", "C1:VDIV 1.00E-01V 1.00E-01"),
            *("TRMD SINGLE", ("SAST?", "Ready"), ("SAST?", "Stop"), ("C1:ATTN?", "1"), ("SANU? C1", "7.00E+03pts")),
            *(("SARA?", "250MSa/s"), ("TDIV?", "2.00E-06"), ("TRDL?", "4.40E-05"), ("C1:VDIV?", "1.00E-01")),
            *(("C1:OFST?", "5.00E-02"), "WFSU SP,1,NP,2500,FP,0"),
        ),
        (b"C1:WF? DAT2\n", block),
    )
    trace = capture(SiglentSDS(script.link(SiglentSDS), name="scope", trigger_channel="EXT", points=2500), WINDOW)
    script.finished()
    return trace


def test_exact_bytes_of_the_older_dialect():
    trace = older(b"DAT2,#9000002500" + BYTES + b"\n\n")
    assert trace.volts[:3] == pytest.approx([-0.01, -0.25, 0.09])  # code * 0.1 V / 25 - 0.05 V.
    assert (trace.t0, trace.dt) == pytest.approx((30e-6, 4e-9))


@pytest.mark.parametrize(
    "block", [b"DAT2,#9000002499" + BYTES[1:] + b"\n\n", b"DAT2,#9000002500" + BYTES + b"x\n\n", b"x" * 40]
)
def test_a_block_of_the_wrong_length_is_refused(block):
    with pytest.raises(LinkError, match="not what it should"):
        older(block)


def test_a_setting_that_it_ignored_is_found_by_reading_back():
    with pytest.raises(InstrumentError, match="MSIZ was set to 7K, but reads back as 7M"):
        older(b"", depth="7M")


def newer(stated=b"000005000", per_division=30):
    descriptor = bytearray(b"WAVEDESC".ljust(346, b"\0"))
    for form, at, value in (("h", 32, 1), ("f", 156, 0.01), ("f", 160, 0.002), ("f", 176, 2e-9), ("d", 180, 40e-6)):
        struct.pack_into(f"<{form}", descriptor, at, value)
    struct.pack_into("<f", descriptor, 164, per_division)
    struct.pack_into("<f", descriptor, 328, 10)
    script = Script(
        *lines(
            ("*IDN?", "Siglent Technologies,SDS2102X Plus,SDS2P000000001,1.3.9R6"),
            *("CHDR OFF", ":TIM:REF DEL", ":TIM:REF:POS 50", ":ACQ:MMAN AUTO", ":WAV:BYT LSB"),
            *ensured(":ACQ:MODE YT", ":ACQ:TYPE NORM NORMal", ":ACQ:SEQ OFF", ":TIM:WIND OFF"),
            *(*ensured(":WAV:WIDT WORD", ":WAV:INT 1"), *newer_channel(1, 10), *newer_channel(2, 1)),
            *ensured(":CHAN2:SCAL 1.00E+00", ":TRIG:TYPE EDGE", ":TRIG:EDGE:SOUR C2", ":TRIG:EDGE:COUP DC"),
            *(*ensured(":TRIG:EDGE:SLOP RIS RISing", ":TRIG:EDGE:LEV 1 1.00E+00"), ":TRIG:MODE AUTO"),
            *(*ensured(":ACQ:MDEP 10k"), ":TRIG:STOP"),
            *ensured(":TIM:SCAL 2.00E-06", ":TIM:DEL 4.00E-05", ":CHAN1:SCAL 1.00E-01"),
            *(":TRIG:MODE SING", (":TRIG:STAT?", "Arm"), (":TRIG:STAT?", "Stop")),
            *((":CHAN1:PROB?", "1.00E+01"), ":WAV:SOUR C1"),
        ),
        (b":WAV:PRE?\n", b"#9000000346" + descriptor + b"\n"),
        *lines((":TIM:SCAL?", "2.00E-06"), (":ACQ:POIN?", "1.00E+04"), ":WAV:SOUR C1", ":WAV:STAR 0", ":WAV:POIN 2500"),
        (b":WAV:DATA?\n", b"DAT2,#9" + stated + WORDS + b"\n\n"),
    )
    scope = SiglentSDS(script.link(SiglentSDS), name="scope", trigger_channel=2, probes={1: 10}, points=2500)
    scope.screen_for = lambda *_, **__: (2e-6, 40e-6)
    trace = capture(scope, Acquisition({1: 0.4}, 30e-6, 5e-6))
    script.finished()
    return trace


@pytest.mark.parametrize("stated", [b"000005000", b"000002500"], ids=["in bytes", "in samples"])
def test_exact_bytes_of_the_newer_dialect(stated):
    trace = newer(stated)
    assert trace.volts[:2] == pytest.approx([2570 / 76_800 - 0.02, -0.12])  # The probe scales the offset too.
    assert (trace.t0, trace.dt) == pytest.approx((30e-6, 2e-9))


def test_the_codes_in_a_division_are_those_that_the_descriptor_states():
    assert newer(per_division=7680).volts[1] == pytest.approx(-0.12)
    assert newer(per_division=6400).volts[1] == pytest.approx(-0.14)
    with pytest.raises(LinkError, match="170 codes in a division"):
        newer(per_division=170)
