from itertools import pairwise

import pytest

from sonocal.devices.drivers.grbl import GrblAxis
from sonocal.errors import InputError, InstrumentError
from support.wire import Script

BOOT = [(b"?", b"\r\nGrbl 1.1h ['$' for help]\r\n"), (b"\n", b"ok\r\n")]
SETTINGS = b"$0=10\r\n$10=1\r\n$13=0\r\n$22=1\r\n$100=80.000\r\n$101=400.000\r\nok\r\n"
JOG = b"$J=G21 G90 G53 Y-7.5000 F300\n"


def status(state, y):
    return b"?", f"<{state}|MPos:-1.000,{y:.3f},0.000|FS:0,0|WCO:5.000,5.000,0.000>\r\n".encode()


def axis(*exchanges, settings=SETTINGS, **options):
    script = Script(*BOOT, *[(b"$$\n", settings)] * bool(settings), *exchanges)
    given = {"axis": "Y", "limits": (-0.009, 0.009), "step": 2.5e-6, "zero": -0.01} | options
    return GrblAxis(script.link(GrblAxis), name="y", **given), script


def test_ok_is_not_arrival_and_the_status_is_asked_at_most_five_times_a_second():
    y, script = axis(status("Idle", -10), (JOG, b"ok\r\n"), status("Jog", -9), *[status("Idle", -7.5)] * 2)
    times, write = [], script.write_raw
    script.write_raw = lambda message: (times.append((message, y.link.clock.now())), write(message))
    y.set("2.5 mm").wait()
    assert y.last == pytest.approx(0.0025)
    script.finished()
    assert times[1][1] - times[0][1] >= 2
    assert all(b - a > 0.1999 for a, b in pairwise(time for message, time in times if message == b"?"))


@pytest.mark.parametrize(
    ("replies", "message"),
    [
        ([(JOG, b"error:15\r\n")], "beyond its travel"),
        ([(JOG, b"ok\r\n"), (b"?", b"ALARM:1\r\n")], "met a limit switch"),
        ([(JOG, b"ok\r\n"), status("Door:1", -9)], "state Door"),
        ([(JOG, b"ok\r\n"), (b"?", b"Grbl 1.1h ['$' for help]\r\n" + status("Alarm", 0)[1])], "not been homed"),
        ([(JOG, b"ok\r\n"), (b"?", b"<Idle|WPos:0.000,-7.500,0.000|FS:0,0>\r\n")], "not what it should"),
    ],
)
def test_a_move_that_goes_wrong_is_cancelled_and_explained(replies, message):
    y, script = axis(status("Idle", -10), *replies, (b"\x85", None))
    with pytest.raises(InstrumentError, match=message):
        y.set(0.0025).wait()
    script.finished()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (b"$10=1", b"$10=2", "machine positions"),
        (b"$13=0", b"$13=1", "inches"),
        (b"$22=1", b"$22=0", "without homing"),
        (b"$101=400", b"$101=100", "finest step is 0.01 mm"),
        (b"$22=1", b"", "not what it should"),
    ],
)
def test_settings_that_would_make_positions_wrong_are_refused_and_not_rewritten(old, new, message):
    y, script = axis(settings=SETTINGS.replace(old, new))
    with pytest.raises(InstrumentError, match=message):
        y.set(0.0025).wait()
    script.finished()


def test_homing_resets_it_first_and_never_unlocks_it():
    greeting = b"ok\r\n\r\nGrbl 1.1h ['$' for help]\r\n[MSG:'$H'|'$X' to unlock]\r\n"
    y, script = axis((b"\x18", greeting), (b"$H\n", b"ok\r\n"), status("Idle", -1), settings=None)
    y.home().wait()
    script.finished()


@pytest.mark.parametrize("options", [{"axis": "X1 Y"}, {"axis": ""}, {"feed": "300 X5"}])
def test_an_option_cannot_smuggle_a_command_in(options):
    with pytest.raises(InputError):
        axis(**options)
