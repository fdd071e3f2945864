"""Each positioner's driver against its virtual instrument, in the tank."""

import re

import pytest

from sonocal.errors import InputError, InstrumentError
from support.labs import edited_profile, unstored_lab

OPTIONS = {"vxm": ("motor = 1", "motor = 2"), "esp301": ("axis = 1", "axis = 2"), "grbl": ('axis = "X"', 'axis = "Y"')}
REST = 'min = "-25 mm", max = "25 mm", zero = "25 mm", step = "0.047625 um"'
each_driver = pytest.mark.parametrize("driver", OPTIONS)


def lab_with(driver, folder, more="", **sim):
    edits = []
    for device, options in zip((6, 7), OPTIONS[driver], strict=True):
        edits.append(f'driver = "zaber", address = "SIM::motion", options = {{ device = {device} }}, {REST}')
        edits.append(f'driver = "{driver}", address = "SIM::stage", options = {{ {options} }}, {more}')
        edits[-1] += REST.replace("0.047625", "2.5")
    return unstored_lab(edited_profile(folder, "tank.toml", *edits), errors="off", **sim)


def twin(lab):
    return lab.simulation.lab.twin("tank")


@each_driver
def test_it_carries_the_hydrophone_to_the_beam(driver, tmp_path):
    with lab_with(driver, tmp_path) as lab:
        lab.run("align", frequency="5 MHz")
        assert twin(lab).share_of_peak(5e6) > 0.999


@each_driver
def test_after_a_restart_no_axis_moves_until_it_is_homed(driver, tmp_path):
    with lab_with(driver, tmp_path) as lab:
        x2, slide = lab.tank.x2, twin(lab).slides["x2"]
        x2.set("3 mm").wait()
        twin(lab).instruments["SIM::stage"].restart()
        for _ in range(2):
            with pytest.raises(InstrumentError, match=r"[Hh]ome|not idle|not enabled"):
                x2.set("4 mm").wait()
        with pytest.raises(InputError, match="not been homed"):
            lab.run("align")
        assert slide.position == pytest.approx(0.003)
        x2.home().wait()
        x2.set("4 mm").wait()
        assert slide.position == pytest.approx(0.004)


@each_driver
def test_a_limit_switch_on_the_way_is_an_error_and_homing_recovers(driver, tmp_path):
    with lab_with(driver, tmp_path) as lab:
        x2, slide = lab.tank.x2, twin(lab).slides["x2"]
        motor = next(iter(twin(lab).instruments["SIM::stage"].motors.values()))
        motor.switches = motor.switches[0], slide.count_at(0.005)
        with pytest.raises(InstrumentError, match="limit"):
            x2.set("8 mm").wait()
        x2.home().wait()
        x2.set("-1 mm").wait()
        assert slide.position == pytest.approx(-0.001)


@each_driver
def test_a_move_can_be_stopped_on_its_way_and_the_place_is_still_known(driver, tmp_path):
    with lab_with(driver, tmp_path) as lab:
        x2, slide = lab.tank.x2, twin(lab).slides["x2"]
        move = slide.move
        slide.move = lambda *args, **kwargs: (move(*args, **kwargs), x2.stop())
        x2.set("20 mm").wait()
        assert x2.position == pytest.approx(slide.position) == pytest.approx(0.01)


@pytest.mark.parametrize(("driver", "halt"), [("esp301", b"ST"), ("vxm", b"D"), ("grbl", b"\x18")])
def test_homing_can_be_stopped_on_its_way(driver, halt, tmp_path, monkeypatch):
    with lab_with(driver, tmp_path) as lab:
        x2, stage, sent = lab.tank.x2, twin(lab).instruments["SIM::stage"], []
        x2.set("20 mm").wait()

        def receive(data, receive=stage.receive):
            sent.append(data.strip())
            if not re.search(rb"OR|M-0|\$H", data):
                return receive(data)
            sent.clear()
            assert x2.moving
            x2.stop()
            return b"" if driver == "grbl" else receive(data)  # GRBL says nothing until it is home.

        monkeypatch.setattr(stage, "receive", receive)
        with pytest.raises(InstrumentError, match="stopped on its way home"):
            x2.home().wait()
        assert any(data.endswith(halt) for data in sent)
        assert not x2.moving


@pytest.mark.parametrize(("more", "apart"), [("", 2e-4), ('backlash = "0.3 mm", ', 0)])
def test_backlash_parts_the_two_ways_of_arriving_unless_the_profile_allows_for_it(more, apart, tmp_path):
    with lab_with("esp301", tmp_path, more, backlash="0.2 mm") as lab:
        x2, slide, places = lab.tank.x2, twin(lab).slides["x2"], []
        for start in ("-5 mm", "5 mm"):
            x2.set(start).wait()
            x2.set("1 mm").wait()
            places.append(slide.position)
        assert places[1] - places[0] == pytest.approx(apart, abs=1e-9)
        counts, move = [], slide.move
        slide.move = lambda count, **kwargs: (counts.append(count), move(count, **kwargs))
        x2.set("-24.9 mm").wait()
        assert min(counts) >= slide.count_at(-0.025)
