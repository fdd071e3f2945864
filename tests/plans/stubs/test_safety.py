"""What a plan's end does to work that is still in hand. Each test holds that work, so no outcome rests on timing."""

import threading

import pytest
from bluesky import Msg
from bluesky import plan_stubs as bps
from bluesky.utils import RunEngineInterrupted
from ophyd.status import StatusBase

from sonocal.errors import InstrumentError
from sonocal.plans.stubs.safety import restartable, then_off
from support.labs import unstored_lab

PATIENCE = 60


@pytest.fixture
def lab():
    with unstored_lab(errors="off") as lab:
        yield lab


def finish(worker):
    worker.wait(lambda: None)


@pytest.mark.parametrize("late", range(1, 6))
def test_an_abort_is_not_blamed_on_the_count_that_it_left_without_a_signal(lab, monkeypatch, late):
    counter, released, cleaning, stops = lab.balance.counter, threading.Event(), [], []
    count, aborting = counter._count, threading.Thread(target=lab.RE.abort)

    def count_through_an_abort():
        aborting.start()
        released.wait(PATIENCE)
        count()

    def let_the_count_fail(message):
        if lab.RE.state == "aborting":
            if len(cleaning) == late:
                finish(lab.balance.guard.worker)
                released.set()
                finish(counter.link.worker)
            cleaning.append(message.command)

    monkeypatch.setattr(counter, "_count", count_through_an_abort)
    lab.RE.msg_hook = let_the_count_fail
    with pytest.raises(RunEngineInterrupted):
        lab.RE(lab.plan("balance_switch_on", power="2 W"), {"stop": lambda name, stop: stops.append(stop)})
    aborting.join()
    assert released.is_set()
    assert counter.value is None
    assert [stop["exit_status"] for stop in stops] == ["abort"]
    assert not lab.balance.generator.output.get()


class Doomed:
    name, parent = "doomed", None

    def set(self, value):
        self.status = StatusBase()
        return self.status


@pytest.mark.parametrize("late", range(4))
def test_a_second_failure_neither_hides_the_first_nor_keeps_a_bench_on(lab, late):
    outputs, doomed, cleaning = [lab.tank.generator.output, lab.shaker.generator.output], Doomed(), []

    def fail_again(message):
        if len(cleaning) == late:
            doomed.status.set_exception(InstrumentError("too"))
        cleaning.append(message.command)

    def plan():
        yield from bps.mv(outputs[0], True, outputs[1], True)
        yield Msg("set", doomed, 1)
        lab.RE.msg_hook = fail_again
        raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError):
        lab.RE(plan())
    assert doomed.status.done
    assert not any(output.get() for output in outputs)


@pytest.mark.parametrize("halted", [False, True])
def test_a_source_that_stays_on_is_named_and_keeps_no_other_bench_on(lab, monkeypatch, halted):
    stuck, other = lab.tank.generator, lab.shaker.generator

    def refuse():
        raise InstrumentError("its output is still on.")

    def plan():
        yield from bps.mv(stuck.output, True, other.output, True)
        monkeypatch.setattr(stuck, "_switch_off", refuse)
        if halted:
            threading.Thread(target=lab.RE.halt).start()
            yield from bps.sleep(PATIENCE)
        raise ZeroDivisionError

    with pytest.raises(InstrumentError, match="generator: its output is still on"):
        lab.RE(plan())
    monkeypatch.undo()
    assert not other.output.get()


def test_a_source_is_switched_off_that_was_still_being_set_up_to_come_on(lab, monkeypatch):
    generator, off_for_now, released = lab.tank.generator, threading.Event(), threading.Event()
    set_up = generator._set_up

    def set_up_slowly():
        set_up()
        off_for_now.set()
        released.wait(PATIENCE)

    def switch_off_and_release(switch_off=generator.switch_off):
        status = switch_off()
        released.set()
        return status

    def plan():
        yield Msg("set", generator.output, True)
        off_for_now.wait(PATIENCE)
        raise ZeroDivisionError

    monkeypatch.setattr(generator, "_set_up", set_up_slowly)
    monkeypatch.setattr(generator, "switch_off", switch_off_and_release)
    with pytest.raises(ZeroDivisionError):
        lab.RE(plan())
    released.set()
    assert not generator.output.get()


def test_an_abort_ends_a_restartable_step_that_cleans_up_after_itself():
    with unstored_lab() as lab:
        tank, begun = lab.tank, []

        def pause_once():
            begun.append(True)
            yield Msg("pause" if len(begun) == 1 else "null")

        with pytest.raises(RunEngineInterrupted):
            lab.RE(restartable(tank, lambda: then_off(tank, pause_once())))
        lab.RE.abort()
        assert (len(begun), lab.RE.state) == (1, "idle")
