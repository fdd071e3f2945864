import threading

import pytest

from sonocal.devices.drivers.marlin import MarlinAxis
from sonocal.errors import InputError, InstrumentError
from support.servers import until
from support.wire import Script, lines

HELLO = (
    "M115",
    "start\necho:SD card ok\nok\nFIRMWARE_NAME:Marlin 2.0.9 (Jun  1 2021) PROTOCOL_VERSION:1.0\nCap:X:0\nok",
)
MODES = [
    ("G21", 'echo:Unknown command: "G21"\nok'), ("G90", "ok"), ("M220 S100", "ok"),
    ("M420 S0", "echo:Bed Leveling OFF\nok"), ("M84 S0", "ok N0 P15 B3"),
]  # fmt: skip
DONE = ("M400", "echo:busy: processing\n T:21.3 /0.0 B:21.0 /0.0\nok")


def place(y, mark=7322):
    return "M114", f"X:0.00 Y:{y:.2f} Z:0.00 E:{mark:.2f} Count X:0 Y:{round(80 * y)} Z:0\nok"


def axis(*exchanges, **options):
    script = Script(*lines(HELLO, *MODES, *exchanges))
    given = {"axis": "Y", "limits": (0, 0.1), "step": 12.5e-6} | options
    return MarlinAxis(script.link(MarlinAxis), name="y", **given), script


def test_a_move_goes_in_legs_and_ok_is_not_arrival():
    legs = [("G1 Y12.0000 F300", "ok"), DONE, ("G1 Y14.0125 F300", "ok"), DONE]
    y, script = axis(DONE, place(10), place(10), *legs, place(14.0125))
    y.set("14.0125 mm").wait()
    assert y.last == pytest.approx(14.0125e-3, abs=1e-9)
    assert y.link.clock.now() >= 2
    script.finished()


@pytest.mark.parametrize(
    ("replies", "message"),
    [
        ([("G1 Y11.0000 F300", "ok"), DONE, place(10.5)], "stopped at 10.5 mm"),
        ([("G1 Y11.0000 F300", "echo:Home Y First\nok")], "not been homed"),
        ([("G1 Y11.0000 F300", "ok"), ("M400", "start")], "has been reset"),
        ([("G1 Y11.0000 F300", "Error:Printer halted. kill() called!")], "Printer halted"),
        ([("G1 Y11.0000 F300", "ok"), DONE, place(0, mark=0)], "not been homed"),
        ([("G1 Y11.0000 F300", "ok"), DONE, ("M114", "ok")], "not what it should"),
    ],
)
def test_a_move_that_goes_wrong_is_explained(replies, message):
    y, script = axis(DONE, place(10), place(10), *replies)
    with pytest.raises(InstrumentError, match=message):
        y.set("11 mm").wait()
    script.finished()


@pytest.mark.parametrize("mark", [0, 7321, 7325, 7322.5, 1234.56])
def test_an_axis_that_is_not_marked_as_homed_is_not_moved(mark):
    y, script = axis(DONE, place(0, mark))
    with pytest.raises(InstrumentError, match="not been homed"):
        y.set("11 mm").wait()
    script.finished()


def test_homing_moves_one_axis_and_marks_it_only_once_it_is_over():
    y, script = axis(
        place(5, 7323), ("G92 E7321", "ok"), ("G28 Y R0", "echo:busy: processing\n" + place(0, 7321)[1]),
        *MODES, place(0, 7321), ("G92 E7323", "ok"),
    )  # fmt: skip
    y.home().wait()
    script.finished()


def test_homing_is_stopped_by_the_emergency_stop():
    y, script = axis(place(5, 0), ("G92 E7320", "ok"), "G28 Y R0", "M112")
    write = script.write_raw
    script.write_raw = lambda message: (write(message), message.startswith(b"G28") and y.stop())
    with pytest.raises(InstrumentError, match="Switch it off and on"):
        y.home().wait()
    script.finished()


def test_closing_the_lab_stops_a_homing_at_the_start_of_a_plan():
    y, script = axis(place(5, 0), *MODES, place(5, 0), ("G92 E7320", "ok"), "G28 Y R0", "M112", home_at_start=True)
    write, closing = script.write_raw, threading.Thread(target=y.link.close)

    def write_and_close(message):
        write(message)
        if message.startswith(b"G28"):
            closing.start()
            until(lambda: y.link.closing)

    script.write_raw = write_and_close
    with pytest.raises(InstrumentError, match="stopped on its way home"):
        y.connect().wait()
    closing.join()
    assert y.link.clock.now() < 10
    script.finished()


def test_the_watchdog_stops_it_with_nothing_set_up():
    script = Script(*lines(HELLO, ("M410", "ok")))
    MarlinAxis(script.link(MarlinAxis), name="x", limits=(0, 0.1), step=1e-5).halt().wait()
    script.finished()


@pytest.mark.parametrize("options", [{"axis": "E"}, {"feed": "1 E5"}, {"step": 2.5e-6}, {"home_at_start": "no"}])
def test_an_option_that_it_cannot_keep_is_refused(options):
    with pytest.raises(InputError):
        axis(**options)
