"""ophyd's and bluesky's own tools, used on sonocal's devices."""

import queue
import threading

import pytest
from bluesky import RunEngine
from bluesky import plan_stubs as bps
from bluesky import plans as bp
from bluesky.preprocessors import monitor_during_wrapper
from bluesky.utils import RunEngineInterrupted
from ophyd import Component, Device
from ophyd.signal import AttributeSignal
from ophyd.utils import StatusTimeoutError

from sonocal.errors import LimitError
from support.labs import edited_profile, unstored_lab

PATIENCE = 60  # Seconds after which something that should have happened at once is taken never to happen.


@pytest.fixture
def lab():
    with unstored_lab(errors="off") as lab:
        yield lab


def events(engine, plan):
    found = []
    engine(plan, {"event": lambda name, event: found.append(event["data"])})
    return found


def test_an_axis_moves_as_a_positioner_does_and_tells_its_subscribers(lab):
    axis, told, called_back = lab.tank.x2, [], queue.Queue()
    assert axis.position == pytest.approx(0, abs=axis.step)
    for kind in (axis.SUB_START, axis.SUB_READBACK, axis.SUB_DONE):
        axis.subscribe(lambda sub_type, value=None, **_: told.append((sub_type, value)), kind, run=False)
    status = axis.move("2 mm", moved_cb=lambda status, obj: called_back.put(obj))
    assert status.success
    assert called_back.get(timeout=PATIENCE) is axis
    assert not axis.moving
    assert told == [("start_moving", None), ("readback", pytest.approx(0.002, abs=axis.step)), ("done_moving", None)]
    with pytest.raises(LimitError, match="outside its limits"):
        axis.move(axis.high_limit + 0.001)


def test_a_move_that_times_out_is_stopped(lab):
    axis, held, stopped, stop = lab.tank.x2, threading.Event(), threading.Event(), lab.tank.x2.stop

    def stop_and_go_on(**kwargs):
        axis.link.worker.status(stopped.set)
        threading.Timer(0.1, held.set).start()
        return stop(**kwargs)

    axis.stop = stop_and_go_on
    axis.link.worker.status(lambda: held.wait(PATIENCE))
    with pytest.raises(StatusTimeoutError):
        axis.move(0.01, timeout=0.01)
    assert stopped.wait(PATIENCE)
    assert axis.position == pytest.approx(0, abs=axis.step)


def test_a_settings_subscriber_hears_of_each_change_from_a_prompt_or_a_plan(lab):
    frequency, heard = lab.tank.generator.frequency, []
    frequency.put(1e6)
    frequency.subscribe(lambda value, old_value, **_: heard.append((old_value, value)), run=False)
    frequency.put(2e6)
    lab.RE(bps.mv(frequency, 3e6))
    frequency.get()
    assert heard == [(1e6, 2e6), (2e6, 3e6)]


def test_a_subscribed_thermometer_reads_itself_until_it_is_unsubscribed(lab):
    thermometer, readings = lab.tank.thermometer, queue.Queue()
    thermometer.poll_period = 0.01
    token = thermometer.subscribe(lambda value, **_: readings.put(value))
    assert [readings.get(timeout=PATIENCE) for _ in range(3)] == pytest.approx([21] * 3, abs=0.5)
    poller = thermometer._poller
    thermometer.unsubscribe(token)
    poller.join(PATIENCE)
    assert not poller.is_alive()


def test_a_thermometer_that_a_person_reads_can_be_monitored(tmp_path):
    driven = 'driver = "fluke1502a"\naddress = "SIM::thermometer"'
    with unstored_lab(edited_profile(tmp_path, "tank.toml", driven, 'driver = "manual"')) as lab:
        thermometer = lab.tank.thermometer
        found = events(lab.RE, monitor_during_wrapper(bp.count([thermometer], 2), [thermometer]))
    assert [data["thermometer"] for data in found] == pytest.approx([21] * 4, abs=0.5)


@pytest.mark.parametrize("own_engine", [True, False], ids=["the lab's RunEngine", "a plain one"])
def test_an_ordinary_device_and_a_callback_can_read_ours_during_a_plan(lab, own_engine):
    tank, seen = lab.tank, []

    class Bath(Device):
        kelvin = Component(AttributeSignal, attr="in_kelvin")

        @property
        def in_kelvin(self):
            return tank.thermometer.read()["thermometer"]["value"] + 273.15

    engine = lab.RE if own_engine else RunEngine(loop=lab.RE.loop)
    engine.subscribe(lambda name, event: seen.append(tank.x2.read()["x2"]["value"]), "event")
    found = events(engine, bp.scan([Bath(name="bath"), tank.generator], tank.x2, 0.001, 0.002, 2))
    assert [data["bath_kelvin"] for data in found] == pytest.approx([294.15] * 2, abs=0.5)
    assert seen == pytest.approx([0.001, 0.002], abs=tank.x2.step)


def test_subscribers_of_two_instruments_can_read_each_other(lab):
    tank, both_told, read = lab.tank, threading.Barrier(2, timeout=PATIENCE), queue.Queue()

    def reading(other):
        def read_once(obj, **_):
            obj.unsubscribe_all()
            both_told.wait()
            read.put(list(other.read()))

        return read_once

    tank.x2.subscribe(reading(tank.generator.frequency), run=False)
    tank.generator.frequency.subscribe(reading(tank.x2), run=False)
    tank.x2.set(0.001), tank.generator.frequency.set(2e6)
    assert sorted(read.get(timeout=PATIENCE) + read.get(timeout=PATIENCE)) == ["generator_frequency", "x2"]


def test_a_callback_can_read_the_devices_that_are_monitored(lab):
    watched, read = [lab.tank.thermometer, lab.tank.x2], []
    plan = monitor_during_wrapper(lab.plan("hydrophone_reciprocity", frequencies="2 MHz", repeats=2), watched)
    lab.RE(plan, {"event": lambda name, event: read.extend(device.read() for device in watched)})
    assert lab.result.complete
    assert len(read) > 50


def test_a_slow_reading_does_not_hold_up_the_switching_off_at_a_pause(lab):
    thermometer, output, off, was_off = lab.tank.thermometer, lab.tank.generator.output, threading.Event(), []
    measure = thermometer.measure

    def slow_measure():
        thermometer.measure = measure
        output.subscribe(lambda value, **_: value or off.set(), run=False)
        threading.Thread(target=lab.RE.request_pause).start()
        was_off.append(off.wait(PATIENCE))
        return measure()

    def plan():
        yield from bps.mv(output, True)
        yield from bp.count([thermometer])

    thermometer.measure = slow_measure
    with pytest.raises(RunEngineInterrupted):
        lab.RE(plan())
    thermometer.get()
    assert was_off == [True]
