import pytest

from sonocal.devices.drivers.hp34401a import HP34401A
from sonocal.devices.drivers.keysight34461a import Keysight34461A
from sonocal.errors import InstrumentError, LimitError
from support.wire import Script, lines

FINE = ("SYST:ERR?", '+0,"No error"')
SET_UP = ("*CLS", "CONF:VOLT:AC DEF,DEF", FINE)


def band(command, hertz):
    return f"{command} {hertz}", FINE, (f"{command}?", f"+{hertz:.6E}")


@pytest.mark.parametrize(("driver", "command"), [(HP34401A, "DET:BAND"), (Keysight34461A, "VOLT:AC:BAND")])
def test_the_filter_follows_the_frequency(driver, command):
    script = Script(
        *lines(
            *(*SET_UP, *band(command, 3)),
            *(*band(command, 3), ("READ?", "+9.31980000E-02")),
            *(*band(command, 20), ("READ?", "+4.44450000E-03\r")),
        )
    )
    voltmeter = driver(script.link(driver), name="voltmeter")
    for frequency, volts in ((160, 0.093198), (800, 0.0044445)):
        voltmeter.set(frequency).wait()
        voltmeter.trigger().wait()
        assert voltmeter.read()["voltmeter"]["value"] == volts
    script.finished()


def test_a_serial_link_is_put_in_remote_first():
    script = Script(*lines("SYST:REM", *SET_UP, *band("DET:BAND", 3), ("READ?", "+1.0E+00")))
    link = script.link(HP34401A)
    link.address = "ASRL3::INSTR"
    HP34401A(link, name="voltmeter").trigger().wait()
    script.finished()


@pytest.mark.parametrize("reply", ["+9.90000000E+37", "OVLD"])
def test_an_overload_is_no_reading_and_the_last_one_is_not_given_again(reply):
    script = Script(*lines(*SET_UP, *band("DET:BAND", 3), ("READ?", "+1.0E+00"), ("READ?", reply)))
    voltmeter = HP34401A(script.link(HP34401A), name="voltmeter")
    voltmeter.trigger().wait()
    with pytest.raises(InstrumentError, match="voltmeter"):
        voltmeter.trigger().wait()
    with pytest.raises(InstrumentError, match="nothing has been measured"):
        voltmeter.read()


@pytest.mark.parametrize("frequency", [2, 1e6, float("nan")])
def test_a_frequency_that_it_cannot_measure_is_refused_before_anything_is_sent(frequency):
    with pytest.raises(LimitError, match="3 Hz to 300 kHz"):
        HP34401A(Script().link(HP34401A), name="voltmeter").set(frequency)
