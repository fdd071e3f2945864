import signal
import subprocess
import sys
from contextlib import suppress

import numpy as np
import pytest
from bluesky import plan_stubs, plans
from matplotlib import pyplot
from matplotlib.backend_bases import KeyEvent

from sonocal.errors import LimitError, SignalError
from sonocal.plans.stubs.tank.look import Look
from sonocal.shell.hands_on import Jog, burst
from sonocal.shell.units_in_plans import with_units
from sonocal.shell.where import where
from support.labs import edited_profile, unstored_lab


@pytest.fixture
def lab():
    with unstored_lab("xyz", errors="off") as opened:
        yield opened


def test_a_burst_is_in_volts_arrives_after_its_flight_and_leaves_the_source_off(lab):
    amplitude, path = (point.value for point in lab.run("align").points)
    trace = burst(lab.tank, drive="10 V")
    assert trace.peak_to_peak == pytest.approx(amplitude, rel=0.03)  # Twice the amplitude, at half the drive.
    heard = trace.times[np.abs(trace.volts) > 0.1 * amplitude]
    assert (heard[0], heard[-1]) == pytest.approx((path / 1485.4, path / 1485.4 + 20 / 2.25e6), abs=1e-6)
    assert lab.sources_on() == []


def test_a_burst_keeps_the_transducers_and_the_hydrophones_limits(tmp_path):
    with unstored_lab(edited_profile(tmp_path, "tank.toml", '"4 MPa"', '"1 kPa"', base="xyz")) as lab:
        with pytest.raises(LimitError, match="100 V limit"):
            burst(lab.tank, drive="101 V")
        with pytest.raises(SignalError, match="max_pressure"):
            burst(lab.tank, item="reference")
        assert (lab.sources_on(), lab.RE.state) == ([], "idle")


def test_keys_jog_the_axes_within_their_limits_while_the_waveform_is_redrawn(lab, monkeypatch):
    figure, seen = pyplot.figure(), []
    keys = iter(["right", "+", "up", "pagedown", *"++++++", "left", "escape"])

    def wait_for_a_key(seconds):
        seen.append((lab.sources_on(), np.ptp(figure.axes[0].lines[0].get_ydata()), figure.get_supxlabel()))
        figure.canvas.callbacks.process("key_press_event", KeyEvent("key_press_event", figure.canvas, next(keys)))

    monkeypatch.setattr(figure.canvas, "start_event_loop", wait_for_a_key)
    Jog(Look.of(lab.tank, None, None, 20, 16, None, None), 1e-3, figure).run()
    pyplot.close(figure)
    assert [axis.position for axis in lab.tank.axes.values()] == pytest.approx([1e-3, 2e-3, -2e-3])
    sources, sizes, notes = zip(*seen, strict=True)
    assert (all(sources), lab.sources_on()) == (True, [])
    assert sizes[1] != sizes[0]
    assert "outside its limits" in notes[-1]


def test_ctrl_c_ends_a_jog_even_if_the_window_swallows_interrupts(lab, monkeypatch):
    figure, rounds = pyplot.figure(), []

    def draw_as_tk_does(seconds):
        rounds.append(lab.sources_on())
        assert len(rounds) == 1
        with suppress(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(figure.canvas, "start_event_loop", draw_as_tk_does)
    Jog(Look.of(lab.tank, None, None, 20, 16, None, None), 1e-3, figure).run()
    pyplot.close(figure)
    assert (bool(rounds[0]), lab.sources_on()) == (True, [])


def test_one_ctrl_c_during_a_capture_ends_a_jog(lab):
    figure, captures, usual = pyplot.figure(), [], list(lab.RE.context_managers)

    def press(message):
        if message.command == "trigger":
            captures.append(message)
            assert len(captures) < 10
            if len(captures) == 1:
                signal.raise_signal(signal.SIGINT)

    lab.RE.msg_hook = press
    Jog(Look.of(lab.tank, None, None, 20, 16, None, None), 1e-3, figure).run()
    pyplot.close(figure)
    assert (bool(captures), lab.sources_on(), lab.RE.state, lab.RE.context_managers) == (True, [], "idle", usual)


def test_blueskys_stubs_and_scans_take_units(lab):
    x2, places = lab.tank.x2, []
    lab.RE(plan_stubs.mv(x2, "1 mm"))
    lab.RE(plan_stubs.mvr(x2, "-250 um"))
    lab.RE(plan_stubs.rel_set(x2, "0.5 mm", wait=True))
    lab.RE(
        with_units(plans.rel_scan)([], x2, "-1 mm", "1 mm", 3), {"event": lambda _, e: places.append(e["data"]["x2"])}
    )
    assert [*places, x2.position] == pytest.approx([0.25e-3, 1.25e-3, 2.25e-3, 1.25e-3])


def test_where_asks_no_person(tmp_path):
    with unstored_lab(edited_profile(tmp_path, "tank.toml", "[axes]", '[axes]\na2 = "manual"', base="xyz")) as lab:
        lab.tank.z2.move("-30 mm")
        rows = {name: state for name, state, *_ in where(lab.tank).rows}
        assert (rows["tank.z2"], rows["the tank's gap"], rows["tank.a2"]) == ("-30.000 mm", "170.000 mm", "not known")
        assert lab.simulation.lab.steps == []


def test_the_shell_has_blueskys_magics_with_units(tmp_path):
    typed = '%mov tank.x2 1500 microns\n%movr tank.x2 "-0.25 mm" tank.z2 -1e1mm\n'
    typed += "%mov tank.y2 0.002\n%mov tank.x2 3 kg\n%mov x2 1 mm\n%mov tank.z 1 mm\n%wa\nburst(tank)\n%ct\n"
    command = [sys.executable, "-m", "sonocal", "shell", "--profile", "xyz", "--simulate", "--store", tmp_path]
    shown = subprocess.run(
        command, input=typed, capture_output=True, text=True, encoding="utf-8", errors="replace"
    ).stdout
    for words in ("1.250 mm", "2.000 mm", "-10.000 mm", "wrong kind of unit", "peak to peak", "scope_ch1_amplitude"):
        assert words in shown
    assert "Traceback" not in shown
    assert "changeover" not in shown
