import io
import os
import sys
import threading

import pytest

from sonocal.devices.manual import ManualReading, ManualStep
from sonocal.devices.operator import Request, TerminalOperator
from sonocal.errors import OperatorAbsentError
from sonocal.simulator.clock import VirtualClock


class Person:
    def __init__(self, *answers):
        self.answers, self.asked = list(answers), []

    def ask(self, request, withdrawn):
        self.asked.append(request.text)
        return self.answers.pop(0) if self.answers else withdrawn.wait() and None


def test_a_step_is_asked_for_once_and_one_that_is_withdrawn_leaves_the_state_unknown():
    person = Person("")
    step = ManualStep({"in": "Put it in.", "out": "Take it out."}, person, VirtualClock(), bench="tank", name="plate")
    step.set("in").wait()
    step.set("in").wait()
    assert (step.state, person.asked) == ("in", ["Put it in."])
    status = step.set("out")
    step.stop()
    status.wait(5)
    assert step.state is None


def test_a_reading_is_asked_for_again_until_it_has_a_number_and_a_unit():
    person = Person("", "21,5 degC", "21.5", "70.7 degF")
    meter = ManualReading("Read it.", "degC", person, bench="tank", name="water")
    meter.trigger().wait()
    assert meter.read()["water"]["value"] == pytest.approx(21.5)
    assert '"21,5 degC" is not a number' in person.asked[2]


@pytest.mark.skipif(sys.platform == "win32", reason="a pipe stands in for the keyboard")
def test_the_terminal_gives_what_is_typed_and_says_when_nobody_is_there(monkeypatch):
    request, never = Request("tank", "plate", "Put it in.", "in"), threading.Event()
    reading, writing = os.pipe()
    with io.FileIO(writing, "w") as keyboard:
        keyboard.write(b"21 degC\n")
    with os.fdopen(reading) as typed:
        monkeypatch.setattr(sys, "stdin", typed)
        assert TerminalOperator().ask(request, never) == "21 degC"
        with pytest.raises(OperatorAbsentError, match="Put it in"):
            TerminalOperator().ask(request, never)
