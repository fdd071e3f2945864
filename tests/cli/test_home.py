"""Homing from the command line, and at the start of a session. No axis homes unasked."""

from unittest.mock import Mock

import pytest

from sonocal.devices.axis import Axis
from sonocal.errors import InputError, InstrumentError, OperatorAbsentError
from sonocal.lab.simulation import Simulation
from sonocal.simulator.instruments.mechanics import Slide
from support.labs import edited_profile, unstored_lab

REST = 'min = "-25 mm", max = "25 mm", zero = "25 mm", step = "0.047625 um"'
each_board = pytest.mark.parametrize("driver", ["grbl", "marlin"])


def profile_with(driver, folder, first="", second=None):
    edits = []
    for device, axis, more in ((6, "X", first), (7, "Y", first if second is None else second)):
        edits.append(f'driver = "zaber", address = "SIM::motion", options = {{ device = {device} }}, {REST}')
        edits.append(f'driver = "{driver}", address = "SIM::stage", options = {{ axis = "{axis}"{more} }}, {REST}')
        edits[-1] = edits[-1].replace("0.047625", "12.5")
    return edited_profile(folder, "tank.toml", *edits)


@pytest.fixture
def homings(monkeypatch):
    """Every board starts as if opening its port had reset it. This lists each slide that then runs to its switch."""
    homed, prepare, move = [], Simulation.prepare, Slide.move

    def prepare_and_reset(self, bench):
        prepare(self, bench)
        if board := self.lab.twin(bench).instruments.get("SIM::stage"):
            board.restart()

    monkeypatch.setattr(Simulation, "prepare", prepare_and_reset)
    monkeypatch.setattr(Slide, "move", lambda s, to, **how: (homed.extend([s] * (to == 0)), move(s, to, **how)))
    return homed


@each_board
def test_the_command_homes_once_the_operator_has_confirmed(driver, homings, cli, tmp_path):
    words = "home", "x2", "tank.y2", "--profile", profile_with(driver, tmp_path)
    absent = cli(*words, "--sim", "operator=absent")
    assert (absent.status, "way is clear" in absent.err, homings) == (OperatorAbsentError.exit_status, True, [])
    assert cli(*words, "--json").json["positions"] == pytest.approx({"tank.x2": -0.025, "tank.y2": -0.025})


def test_ctrl_c_stops_the_axis(cli, monkeypatch):
    monkeypatch.setattr(Axis, "home", Mock(return_value=Mock(wait=Mock(side_effect=KeyboardInterrupt))))
    monkeypatch.setattr(Axis, "stop", Mock())
    finished = cli("home", "x2", "y2")
    assert (finished.status, Axis.home.call_count, Axis.stop.call_count) == (1, 1, 1)
    assert "tank.x2 was stopped on its way" in finished.err


def test_a_wrong_name_moves_no_axis(homings, cli):
    finished = cli("home", "x2", "x3")
    assert (finished.status, '"x3"' in finished.err, homings) == (2, True, [])


@each_board
def test_a_run_homes_only_if_the_profile_says_so(driver, homings, cli, tmp_path):
    refused = cli("run", "align", "--profile", profile_with(driver, tmp_path))
    assert (refused.status, "home_at_start" in refused.err, homings) == (2, True, [])
    profile = profile_with(driver, tmp_path, ", home_at_start = true")
    assert (cli("check", "--profile", profile).status, homings) == (0, [])
    assert cli("run", "align", "frequency=5MHz", "--profile", profile).status == 0
    assert len(homings) == len(set(homings)) == 2


@each_board
def test_a_reset_later_in_the_session_is_never_answered_by_homing(driver, homings, tmp_path):
    with unstored_lab(profile_with(driver, tmp_path, ", home_at_start = true"), errors="off") as lab:
        with pytest.raises(InstrumentError, match="home"):
            lab.tank.x2.set(0).wait()
        lab.run("align", frequency="5 MHz")
        twin = lab.simulation.lab.twin("tank")
        assert twin.share_of_peak(5e6) > 0.999
        twin.instruments["SIM::stage"].restart()
        with pytest.raises(InputError, match="home"):
            lab.run("align", frequency="5 MHz")
    assert len(homings) == 2


def test_one_axis_cannot_consent_for_another(cli, tmp_path):
    finished = cli("check", "--profile", profile_with("grbl", tmp_path, ", home_at_start = true", ""))
    assert (finished.status, "all on this port" in finished.err) == (2, True)


def test_a_home_outside_the_limits_is_said_to_be(cli):
    assert "outside its limits" in cli("home", "x2", "--profile", "xyz", "--simulate").out
