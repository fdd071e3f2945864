import numpy as np
import pytest

from sonocal.devices.drivers.mso import MSO
from sonocal.devices.link import Link
from sonocal.devices.roles import Acquisition
from sonocal.errors import InstrumentError, LimitError
from sonocal.schema.equipment import Oscilloscope
from sonocal.simulator.instruments.mso import VirtualMSO
from sonocal.simulator.port import Port
from sonocal.simulator.world import World
from support.wire import Script, lines

FINE = ("*ESR?", "0")


class Sine:
    """0.7 V at 1 kHz on every channel."""

    period = 0.01

    def trigger_period(self, channel):
        return self.period

    def volts(self, channel, times):
        return 0.7 * np.sin(2e3 * np.pi * times)

    def noise(self, channel):
        return 0.0


def wired(probes=None):
    world = World(1, "bench", {"errors": "off"})
    described = Oscilloscope(driver="mso", address="scope", gain={"u": "0 %"}, probes=probes or {})
    virtual = VirtualMSO(described, world)
    virtual.attach(described, Sine())
    link = Link("scope", MSO.framing, opener=lambda *_: Port(virtual, world.clock), clock=world.clock)
    return MSO(link, name="scope", probes=probes), virtual


def capture(scope, acquisition):
    scope.set(acquisition).wait(5)
    scope.trigger().wait(5)
    trace = scope.traces[1]
    return trace, trace.t0 + trace.dt * np.arange(len(trace.codes)), trace.codes * trace.scale + trace.offset


def applied(command, value, reply):
    return [f"{command} {value}", FINE, (f"{command}?", reply)]


def test_exact_bytes_of_a_capture_whose_data_holds_line_ends():
    plain = ("TER MEG", "PRO:GAIN 1", "COUP DC", "BAN FUL", "INV OFF", "POS 0", "OFFS 0", "DESK 0")
    channels = [line for n in range(1, 5) for line in (f"SEL:CH{n} ON", *(f"CH{n}:{s}" for s in plain), FINE)]
    script = Script(
        *lines(
            ("*IDN?", "TEKTRONIX,MSO4034,C010001,CF:91.1CT FV:v2.68"),
            *("*CLS", "HEAD OFF", "VERB OFF", "DAT:ENC RIB", "DAT:WID 2", "DAT:STAR 1", "HOR:DEL:MOD ON", FINE),
            *channels,
            *applied("CH4:SCA", "1", "1.0000"),
            *("TRIG:B:STATE OFF;:TRIG:A:TYP EDG", "TRIG:A:EDGE:SOU CH4", "TRIG:A:EDGE:COUP DC", "TRIG:A:EDGE:SLO RIS"),
            *("TRIG:A:LEV:CH4 1", "TRIG:A:MOD NORM", "ACQ:STATE STOP", "ACQ:STOPA SEQ", FINE),
            *applied("HOR:RECO", "1000", "1000"),
            *applied("HOR:SCA", "4e-06", "4.0000E-6"),
            *applied("HOR:DEL:TIM", "0", "0.0E+0"),
            *applied("ACQ:MOD", "HIR", "HIRES"),
            *applied("CH1:SCA", "0.1", "100.0000E-3"),
            *(("ACQ:NUMAV?", "16"), "ACQ:STATE RUN", ("BUSY?", "1"), ("BUSY?", "0"), "DAT:STOP 1000", "DAT:SOU CH1"),
            *(("CH1:PRO:GAIN?", "1.0000"), ("WFMO:XIN?", "40.0000E-9"), ("WFMO:XZE?", "-20.0000E-6")),
            *(("WFMO:PT_O?", "0"), ("WFMO:YMU?", "15.6250E-6"), ("WFMO:YZE?", "0.0000"), ("WFMO:YOF?", "6.4000E+3")),
        ),
        (b"CURV?\n", b"#42000" + b"\x0a\x0a\xff\x00" * 500 + b"\n"),
    )
    scope = MSO(script.link(MSO), name="scope")
    _, times, volts = capture(scope, Acquisition({1: 0.4}, -20e-6, 30e-6, points=1000, high_resolution=True))
    script.finished()
    assert volts[:2] == pytest.approx([(2570 - 6400) * 15.625e-6, (-256 - 6400) * 15.625e-6])
    assert times[[0, 500]] == pytest.approx([-20e-6, 0], abs=1e-12)


@pytest.mark.parametrize(
    ("mode", "step"), [({}, 0.2 / 25), ({"high_resolution": True}, 0.2 / 6400), ({"averages": 2}, 0.2 / 6400)]
)
def test_only_high_resolution_and_averaging_use_sixteen_bits(mode, step):
    trace, times, volts = capture(wired()[0], Acquisition({1: 0.8}, 1e-3, 0.03, points=20_000, **mode))
    assert (len(volts), trace.t0, trace.dt) == (100_000, pytest.approx(1e-3), pytest.approx(4e-7))
    assert np.abs(volts - 0.7 * np.sin(2e3 * np.pi * times)).max() == pytest.approx(step / 2, rel=0.05)


def test_high_resolution_is_a_mean_over_each_interval():
    _, _, volts = capture(wired()[0], Acquisition({1: 0.8}, 0, 0.1, points=1000, high_resolution=True))
    assert np.sqrt(2 * np.mean(volts**2)) == pytest.approx(0.7 * np.sinc(0.1), rel=1e-4)


def test_a_probe_factor_is_applied_once_and_clipping_is_told():
    scope, _ = wired({1: 10})
    assert capture(scope, Acquisition({1: 0.8, 2: 0.4}, 0, 0.01))[2].max() == pytest.approx(0.7, abs=0.005)
    reading = scope.read()
    assert [reading[f"scope_ch{n}_clipped"]["value"] for n in (1, 2)] == [False, True]
    assert scope.describe()["scope_ch1"]["shape"] == [10_000]


def test_a_missing_trigger_and_a_turned_knob_are_named():
    scope, virtual = wired()
    capture(scope, Acquisition({1: 0.8}, 0, 0.01))
    virtual.values["scale1"] = 0.5
    with pytest.raises(InstrumentError, match="knob"):
        scope.trigger().wait(5)
    virtual.physics.period = None
    with pytest.raises(InstrumentError, match="no trigger on channel 4"):
        scope.trigger().wait(5)


@pytest.mark.parametrize("wrong", [{"points": 10**7}, {"averages": 3}, {"duration": 0}, {"ranges": {5: 1.0}}])
def test_what_it_cannot_do_is_refused_before_anything_is_sent(wrong):
    with pytest.raises(LimitError):
        MSO(Script().link(MSO), name="scope").set(Acquisition(**{"ranges": {1: 1}, "start": 0, "duration": 1, **wrong}))
