"""What a lab's RunEngine does for any plan: sources go off, and no display or callback stops the work."""

import errno
import io
import subprocess
import sys
import threading

import pytest
from bluesky import plan_stubs as bps
from bluesky.plans import count
from bluesky.utils import DuringTask, RunEngineInterrupted

from sonocal import Store, open_lab, queue_status, replay
from sonocal.errors import ConditionError, RunError
from support.labs import unstored_lab
from support.sequencers import PATIENCE, SONOCAL, started


@pytest.fixture
def lab(tmp_path):
    with open_lab("sim", tmp_path) as lab:
        yield lab


def fail(*news):
    raise ZeroDivisionError("a mistake")


def test_a_plan_that_made_a_run_switches_off_what_it_switched_on_and_nothing_else():
    with unstored_lab() as lab:
        output, other = lab.tank.generator.output, lab.shaker.generator.output

        def plan():
            yield from bps.mv(output, True)
            yield from count([output])

        lab.RE(bps.mv(other, True))
        seen = []
        lab.RE(plan(), {"event": lambda name, event: seen.append(event["data"][output.name])})
        assert (seen, output.get(), other.get()) == ([True], False, True)
        assert lab.sources_on() == ["shaker.generator"]


def test_the_prompt_shows_a_source_while_it_is_on_and_a_refusal_has_no_traceback(tmp_path):
    typed = """RE(mv(tank.generator.output, True))
RE(mv(tank.generator.output, False))
RE(mv(tank.reflector, "out")); tank.z.move(tank.z.high_limit); RE(mv(tank.reflector, "in"))
"""
    done = subprocess.run([*SONOCAL, "shell", "--store", tmp_path], input=typed, capture_output=True, text=True)
    assert "[tank.generator ON] In [2]" in done.stdout
    assert done.stdout.count(" ON] ") == 1
    assert "LimitError: reflector: the transducer is in its way" in done.stdout
    assert "Traceback" not in done.stdout + done.stderr


@pytest.mark.parametrize("failing", [fail, lambda *news: sys.exit(1)], ids=["an error", "an exit"])
@pytest.mark.parametrize("place", ["subscribed", "on_point", "on_result"])
def test_a_callbacks_failure_is_told_once_and_the_run_goes_on(place, failing, lab, capsys):
    lab.RE.subscribe(failing) if place == "subscribed" else getattr(lab, place).append(failing)
    result = lab.run("reflector_echo", repeats=2)
    assert result.complete
    assert [run.status for run in lab.store.runs()] == ["success"]
    assert capsys.readouterr().err.count("A callback failed, and the work goes on") == 1


def test_a_live_plot_that_fails_stops_nothing(tmp_path, capsys):
    class Plot(DuringTask):
        block = fail

    with open_lab("sim", tmp_path, during=Plot()) as lab:
        assert lab.run("reflector_echo", repeats=2).complete
    assert "ZeroDivisionError in fail" in capsys.readouterr().err


def test_a_mistake_in_the_live_analysis_loses_no_reading(lab, monkeypatch):
    monkeypatch.setattr("sonocal.analysis.callbacks.analyse", fail)
    with pytest.raises(RunError, match="The analysis failed with ZeroDivisionError"):
        lab.run("reflector_echo", repeats=2)
    monkeypatch.undo()
    assert replay("last", store=lab.store.path).complete


def test_a_guard_can_still_end_a_run_on_purpose(lab):
    def guard(name, event):
        raise ConditionError("The door is open.")

    with pytest.raises(ConditionError, match="door"):
        lab.RE(lab.plan("reflector_echo"), {"event": guard})
    assert [run.status for run in lab.store.runs()] == ["fail"]


def test_a_plan_that_exits_is_no_success(lab):
    def plan():
        yield from bps.open_run()
        yield from bps.mv(lab.tank.generator.output, True)
        sys.exit(0)

    with pytest.raises(RunError, match="exit"):
        lab.RE(plan())
    assert ([run.status for run in lab.store.runs()], lab.tank.generator.output.get()) == (["fail"], False)


class Dead(io.StringIO):
    def write(self, text=""):
        raise BrokenPipeError(errno.EPIPE, "Broken pipe")

    flush = write


def test_a_script_whose_output_is_dead_still_pauses_resumes_and_aborts(lab, monkeypatch):
    def pause_soon(name, start):
        threading.Thread(target=lab.RE.request_pause).start()

    with monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", Dead())
        patch.setattr(sys, "stderr", Dead())
        for go_on in (lab.RE.resume, lab.RE.abort):
            with pytest.raises(RunEngineInterrupted):
                lab.RE(lab.plan("reflector_echo", repeats=2), {"start": pause_soon})
            go_on()
        assert isinstance(sys.stdout, Dead)
    assert sorted(run.status for run in lab.store.runs()) == ["abort", "success"]


@pytest.mark.parametrize("queued", [False, True], ids=["run", "queue run"])
def test_a_command_whose_reader_has_gone_finishes_its_work(queued, tmp_path):
    (file := tmp_path / "queue.toml").write_text('[[items]]\nplan = "reflector_echo"\nrepeats = 2\n')
    words = ["queue", "run", file] if queued else ["run", "reflector_echo", "repeats=2", "--plot", tmp_path / "a.png"]
    with started([*SONOCAL, *words, "--store", tmp_path], stdout=subprocess.PIPE) as process:
        process.stdout.readline()
        process.stdout.close()
        assert process.wait(PATIENCE) == 0
    assert [run.status for run in Store(tmp_path).runs()] == ["success"]
    assert replay("last", store=tmp_path).complete
    assert queue_status(tmp_path).ok if queued else (tmp_path / "a.png").exists()


@pytest.mark.skipif(sys.platform != "linux", reason="it needs /dev/full")
def test_output_that_a_full_disk_loses_is_an_error():
    with open("/dev/full", "w") as full:  # noqa: PTH123
        done = subprocess.run([*SONOCAL, "--version"], stdout=full, stderr=subprocess.PIPE, text=True)
    assert done.returncode == 1
    assert done.stderr == "Error: The output could not be written: No space left on device. What was stored is kept.\n"
