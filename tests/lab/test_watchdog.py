"""However a sequencer's process ends, its sources go off and it leaves no process behind."""

import http.server
import json
import os
import random
import signal
import subprocess
import sys
import threading
import time

import psutil
import pytest

from sonocal import Store, open_lab
from sonocal.lab.claims import Claim
from support.labs import edited_profile
from support.sequencers import PATIENCE, SONOCAL, children, ended, seconds_until, served_lab, started

posix = pytest.mark.skipif(sys.platform == "win32", reason="it sends POSIX signals")
LEFT_ON = """
import os, sys
from sonocal import open_lab
lab = open_lab(sys.argv[1], sys.argv[2], sim={"server": sys.argv[3]}, progress=False)
lab.shaker.generator.output.put(True)
lab.tank.generator.output.put(True)
{more}
print(os.getpid(), lab.watchdog.process.pid, flush=True)
sys.stdin.read()
"""


@pytest.fixture
def served():
    with served_lab() as (virtual, port):
        yield virtual, port


def is_on(virtual, bench="tank"):
    return bool(virtual.twin(bench).generator.values["output"])


def sequencer(way, port, folder):
    """Give the command, and what to type, for an echo that would go on for minutes."""
    where = ["--store", folder / "store", "--sim", f"server={port}"]
    if way == "run":
        return [*SONOCAL, "run", "reflector_echo", "repeats=500", *where], ""
    if way == "queue":
        (folder / "queue.toml").write_text('[[items]]\nplan = "reflector_echo"\nrepeats = 500\n')
        return [*SONOCAL, "queue", "run", folder / "queue.toml", "--no-rehearsal", "--fresh", *where], ""
    return [*SONOCAL, "shell", *where], "RE(reflector_echo(tank, repeats=500))\n"


@posix
@pytest.mark.slow
@pytest.mark.parametrize("name", ["SIGHUP", "SIGTERM", "SIGKILL"])
@pytest.mark.parametrize("way", ["run", "queue", "shell"])
def test_a_signal_at_any_moment_leaves_the_generator_off_and_no_process(way, name, served, tmp_path):
    (virtual, port), moments = served, random.Random(f"{way} {name}")
    delays = []
    for _ in range(int(os.environ.get("SONOCAL_TEST_MOMENTS", 2))):
        with started(*sequencer(way, port, tmp_path)) as process:
            seconds_until(lambda: is_on(virtual), process)
            time.sleep(moments.uniform(0, 2))
            (watchdog,) = children(process.pid)
            seconds_until(lambda: is_on(virtual), process)
            process.send_signal(getattr(signal, name))
            delays.append(seconds_until(lambda: not is_on(virtual)))
            process.wait(PATIENCE)
        assert name == "SIGKILL" or (ended(watchdog) and not is_on(virtual))
        seconds_until(lambda watchdog=watchdog: ended(watchdog))
        assert not is_on(virtual)
    print(f"{way}, {name}: off within {max(delays):.2f} s, {len(delays)} times")
    assert {run.status for run in Store(tmp_path / "store").runs()} == {"interrupted" if name == "SIGKILL" else "abort"}


@posix
@pytest.mark.slow
def test_under_nohup_a_hang_up_ends_nothing(served, tmp_path):
    virtual, port = served
    command = [*SONOCAL, "run", "reflector_echo", "repeats=3", "--store", tmp_path, "--sim", f"server={port}"]
    with started(command, preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_IGN)) as process:
        seconds_until(lambda: is_on(virtual), process)
        process.send_signal(signal.SIGHUP)
        assert process.wait(PATIENCE) == 0


def kill_a_script_that_left_sources_on(profile, port, folder, more="", meanwhile=lambda script, watchdog: None):
    command = [sys.executable, "-c", LEFT_ON.replace("{more}", more), profile, folder, port]
    with started(command, stdout=subprocess.PIPE, stderr=None) as process:
        script, watchdog = (psutil.Process(int(word)) for word in process.stdout.readline().split())
        meanwhile(script, watchdog)
        script.kill()
    return watchdog


def test_after_a_kill_it_switches_every_bench_off_stops_the_axes_notifies_and_exits(served, tmp_path, monkeypatch):
    (virtual, port), told, heard = served, [], []

    class Service(http.server.BaseHTTPRequestHandler):
        def do_POST(self):
            told.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(200)
            self.end_headers()

    motion = virtual.twin("tank").instruments["SIM::motion"]
    monkeypatch.setattr(motion, "answer", lambda line, answer=motion.answer: (heard.append(line), answer(line))[1])
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with http.server.HTTPServer(("127.0.0.1", 0), Service) as service:
        threading.Thread(target=service.handle_request, daemon=True).start()
        notify = f'notify = ["json://127.0.0.1:{service.server_port}"]\nname ='
        profile = edited_profile(tmp_path, "lab.toml", "name =", notify)
        watchdog = kill_a_script_that_left_sources_on(profile, port, tmp_path)
        seconds_until(lambda: ended(watchdog))
    assert not is_on(virtual, "tank")
    assert not is_on(virtual, "shaker")
    assert len({line for line in heard if line.endswith(" stop")}) == 10  # Nine axes, and the reflector's.
    (notice,) = told
    assert "did not end safely" in notice["title"]
    assert notice["message"].splitlines() == [
        "The shaker bench's sources are now off.",
        "The tank bench's sources are now off, and its axes are stopped.",
    ]


def test_it_leaves_a_bench_that_another_process_has_claimed_since(served, tmp_path):
    virtual, port = served
    watchdog = kill_a_script_that_left_sources_on(
        "sim", port, tmp_path, meanwhile=lambda script, watchdog: watchdog.suspend()
    )
    try:
        command = [sys.executable, "-c", LEFT_ON.replace("{more}", ""), "sim", tmp_path, port]
        with started(command, stdout=subprocess.PIPE, stderr=None) as successor:
            successor.stdout.readline()
            watchdog.resume()
            seconds_until(lambda: ended(watchdog))
            assert is_on(virtual)
            successor.stdin.close()
            assert successor.wait(PATIENCE) == 0
    finally:
        if not ended(watchdog):
            watchdog.kill()
    assert not is_on(virtual)


@posix
def test_a_forked_child_does_not_keep_it_asleep(served, tmp_path):
    virtual, port = served
    fork = "if not os.fork():\n    import time; time.sleep(300)"
    family = []
    watchdog = kill_a_script_that_left_sources_on(
        "sim", port, tmp_path, fork, meanwhile=lambda script, watchdog: family.extend(children(script.pid))
    )
    (fork,) = (process for process in family if process != watchdog)
    try:
        seconds_until(lambda: ended(watchdog))
        assert not is_on(virtual)
    finally:
        fork.kill()


def test_it_starts_with_the_first_instrument_starts_again_if_it_is_ended_and_goes_with_the_lab(served, tmp_path):
    with open_lab("sim", tmp_path, sim={"server": served[1]}, progress=False) as lab:
        tank = lab.tank
        assert lab.watchdog.process is None
        tank.thermometer.read()
        first = lab.watchdog.process
        first.kill()
        first.wait(PATIENCE)
        tank.x2.read()
        second = lab.watchdog.process
        assert second.poll() is None
    assert second.poll() is not None
    assert list(tmp_path.rglob("*.user")) == []


def test_a_lab_that_is_simulated_in_its_own_process_has_none(tmp_path):
    with open_lab("sim", tmp_path, progress=False) as lab:
        lab.run("reflector_echo", repeats=2)
        assert lab.watchdog.process is None


def test_a_claim_is_taken_over_only_from_the_process_that_marked_it(tmp_path):
    paths = [tmp_path / "a.lock", tmp_path / "b.lock"]
    assert not Claim("tank", paths).take_over(os.getpid())
    claim = Claim("tank", paths)
    claim.take()
    claim.release(safe=False)
    assert not claim.take_over(os.getpid() + 1)
    assert claim.take_over(os.getpid())
    claim.release(safe=True)
    assert not claim.abandoned()
