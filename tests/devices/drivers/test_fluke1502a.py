import pytest

from sonocal.devices.drivers.fluke1502a import Fluke1502A
from sonocal.errors import InstrumentError
from support.wire import Script, lines


def read(reply):
    # It starts out echoing, and has sent a reading unasked.
    set_up = [("SA=0", "t:   20.001 C\r\nSA=0"), ("DU=H", "DU=H"), ("*IDN?", "HART,1502A,A1234,1.10")]
    script = Script(*lines(*set_up, ("T", reply), send="\r", receive="\r\n"))
    value = Fluke1502A(script.link(Fluke1502A), name="water").read()["water"]["value"]
    script.finished()
    return value


@pytest.mark.parametrize(
    "reply", ["t:   25.587 C", "t:   25.587 C 14:03:59", "t:   78.057 F", "t:  298.737 K", "T\r\nt:   25.587 C"]
)
def test_every_scale_reads_as_celsius(reply):
    assert read(reply) == pytest.approx(25.587, abs=1e-3)


@pytest.mark.parametrize(
    ("reply", "message"), [("t:  109.970 O", "ohms"), ("t: ........ C", "not what"), (None, "did not")]
)
def test_what_is_not_a_temperature_never_becomes_one(reply, message):
    with pytest.raises(InstrumentError, match=message):
        read(reply)
