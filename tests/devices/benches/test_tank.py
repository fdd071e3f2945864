import asyncio
import threading

import pytest
from bluesky import Msg
from bluesky import plan_stubs as bps
from bluesky.plans import count, grid_scan, rel_scan, scan
from bluesky.utils import FailedStatus, RunEngineInterrupted

from sonocal.analysis.run import Run
from sonocal.devices.roles import Acquisition
from sonocal.errors import LimitError
from sonocal.plans.stubs.safety import while_driven
from sonocal.simulator.port import Port
from support.labs import unstored_lab


@pytest.fixture
def lab():
    with unstored_lab(errors="off") as lab:
        yield lab


def rows(lab, plan):
    run = Run()
    lab.RE(plan, run.add)
    return run.rows()


def test_stock_count_reads_every_device(lab):
    tank = lab.tank
    devices = [tank.scope, tank.thermometer, tank.generator, tank.hydrophone_carriage, tank.z, tank.reflector]
    first, _ = rows(lab, count(devices, 2))
    assert (first["thermometer"], first["generator_output"], len(first["scope_ch3"])) == (21.0, False, 2500)


def test_stock_scans_move_axes_and_settings(lab):
    tank = lab.tank
    assert [row["x2"] for row in rows(lab, scan([tank.scope], tank.x2, -1e-3, 1e-3, 3))] == pytest.approx(
        [-1e-3, 0, 1e-3], abs=1e-7
    )
    grid = rows(lab, grid_scan([tank.thermometer], tank.a, 0, 0.01, 2, tank.generator.frequency, 1e6, 3e6, 3))
    assert [row["generator_frequency"] for row in grid] == [1e6, 2e6, 3e6] * 2
    rows(lab, rel_scan([tank.thermometer], tank.x2, 1e-3, 2e-3, 2))
    assert tank.x2.position == pytest.approx(1e-3, abs=1e-7)


def test_a_stock_plan_sees_the_beam_that_align_left(lab):
    tank = lab.tank
    lab.run("align", frequency="2 MHz")
    tank.scope.set(Acquisition({3: 0.08}, 35e-6, 25e-6)).wait()
    across = rows(lab, while_driven(tank, tank.generator, rel_scan([tank.scope], tank.x2, -4e-3, 4e-3, 3)))
    left, middle, right = (row["scope_ch3_amplitude"] for row in across)
    assert middle > 2 * max(left, right)
    assert not tank.generator.output.get()


def test_the_carriages_keep_their_gap_and_assume_the_reflector_is_in_until_it_is_known(lab):
    tank = lab.tank
    with pytest.raises(LimitError, match="minimum gap of 5 mm to the reflector"):
        lab.RE(bps.mv(tank.z, 0.211))
    lab.RE(bps.mv(tank.reflector, "out"))
    lab.RE(bps.mv(tank.z, 0.28))
    with pytest.raises(LimitError, match="outside its limits"):
        lab.RE(bps.mv(tank.z, 0.291))
    with pytest.raises(FailedStatus) as failure:
        lab.RE(bps.mv(tank.reflector, "in"))
    assert "the transducer is in its way" in str(failure.value.__cause__)
    assert (tank.reflector.state, tank.reflector.axis.position) == ("out", 0)


def test_the_reflector_and_the_transducer_cannot_race_each_other(lab):
    tank = lab.tank
    lab.RE(bps.mv(tank.reflector, "out"))
    for order in ((tank.z, 0.28, tank.reflector, "in"), (tank.reflector, "in", tank.z, 0.28)):
        with pytest.raises((LimitError, FailedStatus)):
            lab.RE(bps.mv(*order))
        tank.reflector.worker.wait(lambda: None)
        assert tank.z.position < 0.21 or tank.reflector.axis.position == 0
        tank.z.set(0).wait()
        tank.reflector.set("out").wait()


def test_a_stock_plan_that_fails_or_pauses_has_its_source_switched_off(lab):
    output = lab.tank.generator.output

    def plan(message):
        yield from bps.mv(output, True)
        yield from bps.checkpoint()
        yield message
        assert (yield from bps.rd(output))
        raise ZeroDivisionError

    with pytest.raises(RunEngineInterrupted):
        lab.RE(plan(Msg("pause")))
    assert not output.get()
    with pytest.raises(ZeroDivisionError):
        lab.RE.resume()
    assert not output.get()


def test_closing_the_lab_switches_off_what_was_left_on(lab):
    lab.tank.generator.output.put(True)
    lab.close()
    assert lab.simulation.lab.twin("tank").generator.values["output"] == 0


def test_no_instrument_is_spoken_to_on_the_run_engines_loop(lab, monkeypatch):
    write, served = Port.write_raw, []

    def write_if_the_loop_is_free(port, message):
        # This would never return if the loop were this thread, or were waiting for it.
        served.append(asyncio.run_coroutine_threadsafe(asyncio.sleep(0, True), lab.RE.loop).result(20))
        assert threading.current_thread() is not threading.main_thread()
        write(port, message)

    monkeypatch.setattr(Port, "write_raw", write_if_the_loop_is_free)
    tank = lab.tank
    lab.RE(rel_scan([tank.scope, tank.thermometer, tank.generator, tank.transducer_carriage], tank.x2, 0, 1e-3, 2))
    lab.run("align", frequency="2 MHz")
    assert len(served) > 500


def test_the_reflectors_own_axis_keeps_the_gap_too(lab):
    tank = lab.tank
    tank.reflector.set("out").wait()
    tank.z.move(0.28)
    with pytest.raises(LimitError, match="the transducer is in its way"):
        tank.reflector.axis.move(0.1)
    assert tank.reflector.state == "out"
    tank.z.move(0.0)
    tank.reflector.axis.move(0.1)
    with pytest.raises(LimitError, match=r"gap of .* to the reflector"):
        tank.z.move(0.28)
