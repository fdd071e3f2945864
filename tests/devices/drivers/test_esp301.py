import math

import pytest

from sonocal.devices.drivers.esp301 import ESP301Axis
from sonocal.errors import InputError, InstrumentError
from support.wire import Script, lines

FINE = ("TB?", "0, 451322, NO ERROR DETECTED")
ON = ("2MO?", "1")


def axis(*exchanges, code="2", **options):
    script = Script(
        *lines(("TB?", "6, 12, COMMAND DOES NOT EXIST"), FINE, ("2SN?", code), *exchanges, send="\r", receive="\r\n")
    )
    settings = {"axis": 2, "limits": (-0.1, 0.1), "step": 1e-6} | options
    return ESP301Axis(script.link(ESP301Axis), name="x", **settings), script


@pytest.mark.parametrize(
    ("code", "options", "target", "number"),
    [
        ("2", {}, "-2.5 mm", "-2.5000000"),
        ("4", {}, "12.7 mm", "0.5000000"),
        ("7", {"unit": "rad", "step": math.radians(0.001)}, "3 deg", "3.0000000"),
    ],
)
def test_a_move_is_in_the_controllers_unit_and_is_polled_until_done(code, options, target, number):
    move = [f"2PA{number}", FINE, ("2MD?", "0"), ("2MD?", "1"), FINE, ON, ("2TP?", number)]
    x, script = axis(ON, ("2TP?", "0.000"), *move, code=code, **options)
    x.set(target).wait()
    script.finished()


@pytest.mark.parametrize(
    ("replies", "message"),
    [
        ([("TB?", "206, 9, POSITIVE SOFTWARE LIMIT DETECTED"), FINE], "POSITIVE SOFTWARE LIMIT"),
        ([FINE, ("2MD?", "1"), ("TB?", "203, 9, FOLLOWING ERROR THRESHOLD EXCEEDED"), FINE], "FOLLOWING ERROR"),
    ],
)
def test_a_move_that_goes_wrong_is_stopped_and_explained(replies, message):
    x, script = axis(ON, ("2TP?", "0"), "2PA1.0000000", *replies, "2ST")
    with pytest.raises(InstrumentError, match=message.lower()):
        x.set(0.001).wait()
    script.finished()


@pytest.mark.parametrize(
    ("code", "replies", "message"), [("0", [], "code 0"), ("7", [], "code 7"), ("2", [("2MO?", "0")], "motor is off")]
)
def test_it_does_not_move_in_a_wrong_unit_or_from_an_unknown_place(code, replies, message):
    x, script = axis(*replies, code=code)
    with pytest.raises(InstrumentError, match=message):
        x.set(0.001).wait()
    script.finished()


def test_an_option_cannot_smuggle_a_command_in():
    with pytest.raises(InputError, match="whole number"):
        axis(axis="1OR;1")
