import json
import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import closing
from http.server import BaseHTTPRequestHandler, HTTPServer

import psutil
import pytest

from sonocal import open_lab, queue_status
from sonocal.devices.operator import Request
from sonocal.errors import InputError, NobodyCameError, OperatorAbsentError
from sonocal.files.profile import load_profile
from sonocal.lab.simulation import virtual_lab
from sonocal.queues.operator import QueueOperator
from sonocal.simulator.faults import WIRE
from sonocal.simulator.server import LabServer
from support.labs import edited_profile, unstored_lab
from support.queues import ECHO, incidents, lab_in, queue_file, run_plainly, statuses, tank_twin

posix = pytest.mark.skipif(os.name != "posix", reason="it sends signals")


def warm_spell(lab, seconds):
    """After the first reading the water is too warm for a while. Give the generator's state at each look at it."""
    twin, began, looks = tank_twin(lab), [], []

    def follow(message):
        if began:
            twin.temperature = 35.0 if lab.clock.now() < began[0] + seconds else 21.0
            if message.command == "read" and message.obj is lab.tank.thermometer:
                looks.append((twin.temperature, twin.generator.values["output"]))
        elif message.command == "read" and message.obj.name == "primary":
            began.append(lab.clock.now())

    lab.RE.msg_hook = follow
    return looks


def test_conditions_out_of_range_suspend_the_work_until_they_have_settled(tmp_path):
    with lab_in(tmp_path, errors="off") as lab:
        looks, commands = warm_spell(lab, 1800), []
        lab.RE.state_hook = lambda new, old: commands.append(new)
        summary = run_plainly(lab, queue_file(tmp_path, ECHO | {"repeats": 2}))
        (result,) = summary.of(summary.state.items[0])
        assert result.points[0].value == pytest.approx(lab.truths(result)[0], rel=0.005)
    assert "suspending" in commands
    assert (statuses(summary), incidents(summary)) == (["done"], ["suspension", "resumption"])
    *_, suspended, resumed = summary.state.incidents
    assert resumed.time - suspended.time == pytest.approx(1800 + 600, abs=150)
    assert not any(output for temperature, output in looks[1:] if temperature == 35)
    assert result.points[0].details["repeats"] == 2


def test_conditions_that_stay_out_of_range_fail_the_item_and_the_next_one_runs(tmp_path):
    with lab_in(tmp_path) as lab:
        warm_spell(lab, 900)
        file = queue_file(tmp_path, ECHO | {"repeats": 2}, ECHO, head='[guards]\ncondition_wait = "10 min"')
        summary = run_plainly(lab, file)
    assert statuses(summary) == ["failed", "done"]
    assert "30 degC. It was not back in range after 11 min" in summary.state.items[0].error


@pytest.mark.parametrize("kind", WIRE)
def test_a_fault_on_the_wire_costs_a_step_and_changes_no_number(kind):
    with unstored_lab(errors="off", faults=0.3, faults__only=kind) as lab:
        retries = []
        lab.on_incident.append(lambda *incident: retries.append(incident))
        result = lab.run("reflector_echo", frequencies="5 MHz", repeats=12)
        assert result.points[0].value == pytest.approx(lab.truths(result)[0], rel=0.005)
        assert {kind for _, kind in lab.simulation.lab.faults.log} == {kind}
        assert retries
        assert tank_twin(lab).generator.values["output"] == 0


def test_low_disk_stops_the_queue_with_its_run_closed_and_it_goes_on_later(tmp_path):
    file = queue_file(tmp_path, ECHO | {"frequencies": ["5 MHz", "6 MHz"]}, ECHO)
    with lab_in(tmp_path) as lab:
        faults = lab.simulation.lab.faults
        lab.on_point.append(lambda _: setattr(faults, "disk_full", True))
        summary = run_plainly(lab, file)
        assert (summary.state.status, statuses(summary)) == ("stopped", ["interrupted", "pending"])
        assert "Make room" in summary.headline
        assert ([run.status for run in lab.store.runs()], tank_twin(lab).generator.values["output"]) == (["fail"], 0)
        lab.on_point.clear()
        faults.disk_full = False
        summary = run_plainly(lab, file)
    assert summary.ok
    assert [len(result.points) for result in summary.of(summary.state.items[0])] == [1, 1]


def test_the_real_disk_is_watched(tmp_path):
    with lab_in(tmp_path) as lab:
        summary = run_plainly(lab, queue_file(tmp_path, ECHO, head='[guards]\ndisk_reserve = "1000 PB"'))
        assert (summary.state.status, lab.store.runs()) == ("stopped", [])


class Person:
    def __init__(self, answers):
        self.answers, self.asked = answers, []

    def ask(self, request, withdrawn):
        self.asked.append(request.text)
        return "" if len(self.asked) <= self.answers or not withdrawn.wait(60) else None


@pytest.mark.parametrize(("answers", "error"), [(0, NobodyCameError), (1, OperatorAbsentError), (2, None)])
def test_a_person_is_called_first_and_waited_for_only_so_long(answers, error):
    person, calls = Person(answers), []
    operator = QueueOperator(person, 0.05, on_call=calls.append, on_step=lambda request: None)
    try:
        outcome = operator.ask(Request("tank", "transducer", "Mount it.", "E1025"), threading.Event())
    except OperatorAbsentError as raised:
        outcome = type(raised)
    assert (outcome, "Mount it." in person.asked) == (error or "", answers > 0)
    assert calls == ["A step needs a person within 0 s: Mount it."]


def test_notifications_go_through_apprise(tmp_path):
    received = []

    class Inbox(BaseHTTPRequestHandler):
        def do_POST(self):
            received.append(json.loads(self.rfile.read(int(self.headers["Content-Length"])))["message"])
            self.send_response(200)
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Inbox) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        notify = f'format = 1\nnotify = ["json://127.0.0.1:{server.server_port}"]'
        with lab_in(tmp_path, edited_profile(tmp_path, "lab.toml", "format = 1", notify), operator="absent") as lab:
            run_plainly(lab, queue_file(tmp_path, ECHO))
        server.shutdown()
    assert len(received) == 3
    assert any("needs a person within 10 min: Mount transducer E9906" in message for message in received)
    assert "Finished: 0 of 1 items done, 1 failed." in received

    wrong = edited_profile(tmp_path, "lab.toml", "format = 1", 'format = 1\nnotify = ["secret"]')
    with lab_in(tmp_path, wrong) as lab, pytest.raises(InputError, match="entry 1 is not a URL") as refused:
        run_plainly(lab, queue_file(tmp_path, ECHO))
    assert "secret" not in str(refused.value)


@posix
@pytest.mark.parametrize("name", ["SIGTERM", "SIGKILL"])
def test_a_bench_in_use_is_refused_and_is_safe_after_its_queue_is_ended(tmp_path, monkeypatch, name):
    number = getattr(signal, name)
    monkeypatch.setattr("platformdirs.user_data_path", lambda *args, **kwargs: tmp_path / "data" / "sonocal")
    virtual = virtual_lab(load_profile("sim"), 1, {})
    generator, file = virtual.twin("tank").generator, queue_file(tmp_path, ECHO | {"repeats": 500})
    with closing(LabServer(virtual)) as server:
        command = [sys.executable, "-m", "sonocal", "queue", "run", file, "--store", tmp_path / "store"]
        command += ["--no-rehearsal", "--sim", f"server={server.port}"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) as queue:
            try:
                while not (virtual.steps and generator.values["output"]):
                    assert queue.poll() is None
                    time.sleep(0.02)
                with open_lab("sim", tmp_path / "other", sim={"server": server.port}, progress=False) as other:
                    refused = pytest.raises(InputError, match=f"tank bench is in use by process {queue.pid}")
                    with refused:
                        other.run("reflector_echo")
                assert queue_status(tmp_path / "store").state.status == "running"
                if number == signal.SIGKILL:  # With its watchdog gone too, the next process must switch off.
                    (process := psutil.Process(queue.pid)).suspend()
                    for child in process.children():
                        child.kill()
                queue.send_signal(number)
                said = queue.communicate(timeout=120)[0]
            finally:
                queue.kill()
        assert "Traceback" not in said
        assert statuses(queue_status(tmp_path / "store")) == ["interrupted"]
        assert (queue.returncode, generator.values["output"]) == ((1, 0) if number == signal.SIGTERM else (-9, 1))
        with open_lab("sim", tmp_path / "other", sim={"server": server.port}, progress=False) as lab:
            heard = []
            lab.on_incident.append(lambda kind, text: heard.append(kind))
            lab.recover()
            assert (generator.values["output"], heard) == (0, ["recovery"] * (number == signal.SIGKILL))


@posix
def test_sigterm_ends_a_script_only_once_its_source_is_off(tmp_path):
    script = """
import os, signal, sys
from sonocal import open_lab
lab = open_lab("sim", sys.argv[1], progress=False)
generator = lab.simulation.lab.twin("tank").generator
lab.RE.subscribe(lambda *_: generator.values["output"] and os.kill(os.getpid(), signal.SIGTERM), "event")
lab.RE.subscribe(lambda _, stop: print(stop["exit_status"], generator.values["output"], flush=True), "stop")
lab.run("reflector_echo", repeats=100)
"""
    ended = subprocess.run([sys.executable, "-c", script, tmp_path], capture_output=True, text=True, check=False)
    assert (ended.returncode, ended.stdout.splitlines()[-1]) == (-signal.SIGTERM, "abort 0")
