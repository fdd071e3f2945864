import numpy as np
import pytest

from sonocal.devices.drivers.afg3021 import AFG3021
from sonocal.devices.link import Link
from sonocal.devices.roles import Tone, Waveform
from sonocal.errors import LimitError
from sonocal.schema.equipment import Instrument
from sonocal.simulator.instruments.afg3021 import VirtualAFG3021
from sonocal.simulator.port import Port
from sonocal.simulator.world import World


@pytest.fixture
def wired():
    world = World(1, "bench", {})
    virtual = VirtualAFG3021(Instrument(driver="afg3021", address="generator"), world)
    sent = []

    class Tapped(Port):
        def write_raw(self, message):
            sent.append(message)
            super().write_raw(message)

    link = Link("generator", AFG3021.framing, opener=lambda *_: Tapped(virtual, world.clock), clock=world.clock)
    return AFG3021(link, name="generator", max_amplitude=2), virtual, sent


def test_exact_bytes_of_an_upload(wired):
    generator, _, sent = wired
    generator.connect().wait(5)
    sent.clear()
    generator.set(Waveform(np.array([0, 1, -1, 2570 / 8191 - 1]), 2, 1.5, 3)).wait(5)
    assert [message for message in sent if not message.endswith((b"?\n", b"? EMEM\n"))] == [
        b"DATA:DEF EMEM,4\n",
        b"DATA:DATA EMEM,#18\x1f\xff\x3f\xfe\x00\x00\x0a\x0a\n",
        b"SOUR1:FREQ:FIX 0.5\n",
        b"SOUR1:FUNC:SHAP EMEM\n",
        b"SOUR1:VOLT:LEV:IMM:AMPL 1.5VPP\n",
        b"SOUR1:BURS:NCYC 1\n",
        b"TRIG:SEQ:TIM 3\n",
        b"SOUR1:BURS:STAT ON\n",
    ]


def test_a_long_waveform_is_played_once_a_trigger_and_a_tone_follows_it(wired):
    generator, virtual, _ = wired
    samples = np.sin(1e-6 * np.arange(131_072) ** 2)
    generator.output.put(True)
    generator.set(Waveform(samples, 2, 1.5, 3)).wait(5)
    drive = virtual.drive
    assert (drive.frequency, drive.amplitude, drive.cycles, virtual.period) == (0.5, 1.5, 1, 3)
    assert np.abs(drive.samples - samples).max() <= 0.5 / 8191
    assert np.allclose(generator.waveform.samples, drive.samples)
    generator.set(Tone(1e3, 1)).wait(5)
    assert (virtual.drive.samples, virtual.drive.cycles, generator.waveform) == (None, None, None)


def test_a_block_may_arrive_a_byte_at_a_time(wired):
    virtual = wired[1]
    message = b"*CLS\nTRACE:DATA EMEMORY,#210" + b"\x0a\x0d" * 5 + b"\nDATA:POIN? EMEM\nSYST:ERR?\n"
    assert b"".join(virtual.receive(bytes([byte])) for byte in message) == b'5\n0,"No error"\n'


@pytest.mark.parametrize(
    ("samples", "duration", "amplitude"),
    [([1, 0], 1, 1), ([0, 1.1], 1, 1), ([0, np.nan], 1, 1), ([0], 1, 1), ([0, 1], 3, 1), ([0, 1], 1, 2.1)],
)
def test_a_waveform_beyond_its_limits_is_refused_unsent(wired, samples, duration, amplitude):
    generator, _, sent = wired
    with pytest.raises(LimitError):
        generator.set(Waveform(np.array(samples, float), duration, amplitude, 3))
    assert not sent
