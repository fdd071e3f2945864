"""What a person moves or changes during a pause does not reach the result."""

import math

import pytest
from bluesky import Msg
from bluesky.utils import RunEngineInterrupted

from sonocal.errors import ConditionError
from support.labs import disturbed, unstored_lab
from support.plans import quick


def pause(lab, name, when, **arguments):
    """Run a plan up to a pause, just after the first event for which `when` holds."""
    due = []
    lab.RE.subscribe(lambda _, event: when(event["data"]) and not due and due.append(Msg("pause")), "event")

    def once(message):
        if due and due[0]:
            due[0], first = None, due[0]
            return first

    with pytest.raises(RunEngineInterrupted):
        lab.RE(disturbed(lab.plan(name, **arguments), once))


def error(lab):
    return max(abs(p.value / truth - 1) for p, truth in zip(lab.result.points, lab.truths(lab.result), strict=True))


@pytest.fixture
def lab():
    with unstored_lab(errors="off") as lab:
        lab.heard = []
        lab.on_incident.append(lambda kind, text: lab.heard.append(text))
        yield lab


def pause_a_reciprocity(lab):
    pause(lab, "hydrophone_reciprocity", lambda data: data.get("step") == "hydrophone", frequencies="5 MHz", repeats=4)
    return lab.tank


@pytest.mark.parametrize(
    ("name", "by"), [("a2", math.radians(8)), ("x2", 0.008), ("x", 0.005), ("z", -0.03), ("b", 0.05)]
)
def test_an_axis_that_was_moved_is_put_back(name, by, lab):
    axis = pause_a_reciprocity(lab).axes[name]
    axis.move(axis.position + by)
    lab.RE.resume()
    assert error(lab) < 0.005
    assert [text.split()[0] for text in lab.heard] == [name]


def test_an_axis_that_was_turned_by_its_knob_is_put_back_even_through_a_second_pause(lab):
    tank = pause_a_reciprocity(lab)
    slide = lab.simulation.lab.twin("tank").slides["a2"]
    slide.move(slide.count_at(math.radians(8)))
    tank.a2.read()
    tank.guard.pause()
    lab.RE.resume()
    assert error(lab) < 0.005


def test_a_reflector_in_the_beam_and_the_front_panels_are_put_back(lab):
    tank = pause_a_reciprocity(lab)
    tank.z.move(tank.z.low_limit)
    tank.reflector.set("in").wait()
    twin = lab.simulation.lab.twin("tank")
    twin.generator.receive(b"OUTP1:IMP 1000\n")
    twin.instruments["SIM::scope"].receive(b"CH2:PRO 10\nCH3:PRO 10\nCH1:PRO 10\n")
    lab.RE.resume()
    assert error(lab) < 0.005
    assert [text.split()[0] for text in lab.heard] == ["reflector", "z"]


def test_a_scan_goes_on_with_the_alignment_that_it_began_with():
    values = []
    for turn in (0, math.radians(8)):
        with unstored_lab(errors="off") as lab:
            pause(lab, "raster_scan", lambda data: data.get("row") == 3, **quick("raster_scan"))
            lab.tank.a2.move(lab.tank.a2.position + turn)
            lab.RE.resume()
            values.append([point.value for point in lab.result.points])
    assert values[1] == pytest.approx(values[0], rel=1e-3)


@pytest.mark.parametrize("states", [["E1025"], ["E1025", "E9906"]], ids=["another", "the same again"])
def test_a_run_does_not_go_on_with_a_transducer_that_was_mounted_afresh(states, lab):
    tank = pause_a_reciprocity(lab)
    for state in states:
        tank.transducer.set(state).wait()
    with pytest.raises(ConditionError, match="The transducer was changed during the pause"):
        lab.RE.resume()
    assert not tank.generator.output.get()
    assert lab.run("reflector_echo", repeats=2).complete
