from types import SimpleNamespace

import pytest

from sonocal.devices.drivers.keysight53220a import Counting, Keysight53220A
from sonocal.devices.link import Link
from sonocal.errors import LimitError, SignalError
from sonocal.schema.counter import Counter
from sonocal.simulator.instruments.keysight53220a import VirtualKeysight53220A
from sonocal.simulator.port import Port
from sonocal.simulator.world import World
from support.wire import Script, lines

FINE = ("SYST:ERR?", '+0,"No error"')


def test_the_gate_is_set_after_conf_which_resets_it():
    script = Script(
        *lines(
            *("*CLS", "FORM:DATA ASC", FINE, "CONF:FREQ:RAT 1,1E-9,(@1),(@2)", FINE),
            *("SENS:FREQ:GATE:TIME 2", FINE, ("SENS:FREQ:GATE:TIME?", "+2.00000000000000E+000")),
            *("INP1:COUP DC", "INP1:LEV 0.1", "INP2:COUP DC", "INP2:LEV 0.1", FINE),
            *("SYST:TIM 4", FINE, ("READ?", "+1.25100000000000E+002")),
            *("CONF:FREQ 5000000,DEF,(@1)", FINE, "SENS:FREQ:GATE:TIME 0.1", FINE, ("SENS:FREQ:GATE:TIME?", "+1E-001")),
            *("SYST:TIM 2.1", FINE, ("READ?", "+4.99998458333282E+006")),
        )
    )
    counter = Keysight53220A(script.link(Keysight53220A), name="counter")
    for counting, value in ((Counting(2, over=2, level=0.1), 125.1), (Counting(expected=5e6), 4999984.58333282)):
        counter.set(counting).wait()
        counter.trigger().wait()
        assert counter.read()["counter"]["value"] == value
    script.finished()


def virtual(signals):
    world = World(1, "bench", {})
    described = Counter(driver="keysight53220a", address="SIM", timebase={"limit": "1 %"})
    instrument = VirtualKeysight53220A(described, world)
    instrument.attach(described, SimpleNamespace(frequency=lambda channel, gate: signals.get(channel)))
    link = Link("SIM", Keysight53220A.framing, opener=lambda *_: Port(instrument, world.clock), clock=world.clock)
    return Keysight53220A(link, name="counter")


def test_the_timebase_errs_in_a_frequency_and_cancels_in_a_ratio():
    counter = virtual({1: 2e6, 2: 160.0})
    counter.trigger().wait()
    assert 1e-6 < abs(counter.value / 2e6 - 1) < 0.0102
    counter.set(Counting(gate=10, over=2)).wait()
    counter.trigger().wait()
    assert counter.value == pytest.approx(12500, rel=1e-9)
    assert counter.link.clock.now() > 10


def test_no_signal_is_an_error_and_the_next_reading_works():
    signals = {}
    counter = virtual(signals)
    with pytest.raises(SignalError, match="no signal on channel 1"):
        counter.trigger().wait()
    signals[2] = 1e3
    counter.set(Counting(channel=2)).wait()
    counter.trigger().wait()
    assert counter.value == pytest.approx(1e3, rel=0.011)


@pytest.mark.parametrize("counting", [Counting(gate=0), Counting(channel=3), Counting(over=1), Counting(level=9)])
def test_a_counting_out_of_range_is_refused_before_anything_is_sent(counting):
    with pytest.raises(LimitError, match="counter"):
        Keysight53220A(Script().link(Keysight53220A), name="counter").set(counting)
