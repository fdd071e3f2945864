import pytest

from sonocal.devices.drivers.zaber import ZaberAxis
from sonocal.devices.drivers.zaber_output import ZaberOutput
from sonocal.errors import InputError, InstrumentError, LimitError
from support.wire import Script, lines


def wire(*exchanges):
    return Script(*lines(*exchanges, receive="\r\n"))


def axis(*exchanges, limits=(-0.01, 0.01)):
    script = wire(("/2 1 get pos", "@02 1 OK IDLE -- 10000"), *exchanges)
    return ZaberAxis(script.link(ZaberAxis), name="x", device=2, limits=limits, step=1e-6, zero=0.01), script


def test_a_move_is_polled_until_idle_and_read_back_past_alerts():
    x, script = axis(
        ("/2 1 move abs 12500", "@02 1 OK BUSY -- 0"),
        ("/2 1", "@02 1 OK BUSY -- 0"),
        ("/2 1", "!02 1 IDLE --\r\n#02 0 note\r\n@02 1 OK IDLE -- 0"),
        ("/2 1 get pos", "@02 1 OK IDLE -- 12500"),
    )
    x.set("2.5 mm").wait()
    assert x.last == pytest.approx(0.0025)
    script.finished()


@pytest.mark.parametrize(
    ("replies", "message"),
    [
        ([("/2 1 move abs 11000", "@02 1 RJ IDLE -- BADDATA")], "BADDATA"),
        ([("/2 1 move abs 11000", "@02 1 RJ IDLE WR BADDATA")], "not been homed"),
        ([("/2 1 move abs 11000", "@02 1 OK BUSY -- 0"), ("/2 1", "@02 1 OK IDLE FS 0")], "stalled"),
        ([("/2 1 move abs 11000", "@03 1 OK BUSY -- 0")], "not what it should"),
    ],
)
def test_a_move_that_goes_wrong_is_stopped_and_explained(replies, message):
    x, script = axis(*replies, ("/2 1 stop", "@02 1 OK IDLE -- 0"))
    with pytest.raises(InstrumentError, match=message):
        x.set(0.001).wait()
    script.finished()


def test_idle_in_the_wrong_place_is_not_arrival():
    replies = [("/2 1", "@02 1 OK IDLE NI 0"), ("/2 1 get pos", "@02 1 OK IDLE NI 10400")]
    x, _ = axis(("/2 1 move abs 11000", "@02 1 OK BUSY -- 0"), *replies)
    with pytest.raises(InstrumentError, match="stopped at 400 um"):
        x.set(0.001).wait()


@pytest.mark.parametrize("target", [0.0101, -1, "3 deg", float("nan")])
def test_a_target_beyond_the_soft_limits_sends_nothing(target):
    x, script = axis()
    with pytest.raises(LimitError if target in (0.0101, -1) else InputError):
        x.set(target)
    assert not script.opened


def test_rounding_to_a_microstep_does_not_pass_a_limit():
    arrival = [("/2 1", "@02 1 OK IDLE -- 0"), ("/2 1 get pos", "@02 1 OK IDLE -- 10001")]
    x, script = axis(("/2 1 move abs 10001", "@02 1 OK BUSY -- 0"), *arrival, limits=(0, 1.7e-6))
    x.set(1.7e-6).wait()
    script.finished()


def test_an_option_cannot_smuggle_a_command_in():
    with pytest.raises(InputError, match="whole number"):
        ZaberAxis(wire().link(ZaberAxis), name="x", device="1 home", limits=(0, 1), step=1e-6)


def test_a_relay_is_switched_and_read_back():
    script = wire(("/1 0 io set do 2 1", "@01 0 OK IDLE -- 0"), ("/1 0 io get do 2", "@01 0 OK IDLE -- 1"))
    ZaberOutput(script.link(ZaberOutput), name="relay", channel=2).set(True).wait()
    script.finished()


def test_a_checksum_is_checked_and_then_left_out():
    # The bytes of "02 1 OK IDLE -- 7" add up to 0x37C, which 0x84 makes a multiple of 256.
    x, _ = axis(("/2 1 get pos", "@02 1 OK IDLE -- 7:84"), ("/2 1 get pos", "@02 1 OK IDLE -- 8:84"))
    assert x.position == pytest.approx(7e-6 - 0.01)
    with pytest.raises(InstrumentError, match="not what it should"):
        x.read()


def test_an_axis_that_was_pushed_while_it_stood_gives_no_position():
    x, _ = axis(("/2 1 get pos", "@02 1 OK IDLE WM 10000"))
    with pytest.raises(InstrumentError, match="pushed out of its place"):
        x.read()
