import signal
import socket
import subprocess
import sys
import threading
from contextlib import closing
from pathlib import Path

import psutil
import pytest

from sonocal.devices.operator import Request
from sonocal.files.profile import load_profile
from sonocal.lab.simulation import virtual_lab
from sonocal.plans import PLANS
from sonocal.queues.server.client import USER, Client
from sonocal.queues.server.operator import ServerOperator, attend
from sonocal.queues.server.processes import redis_at
from sonocal.simulator.server import LabServer
from sonocal.store.folder import Store
from support.queues import ECHO, queue_file
from support.servers import PATIENCE, reserved_port, serving, until

NIGHT = """
[[items]]
name = "echo"
plan = "reflector_echo"
frequencies = ["2 MHz"]
repeats = 2

[[items]]
plan = "hydrophone_reciprocity"
echo = { from = "echo" }
repeats = 2
times = 2
wait = "1 h"
set = { reflection = 0.9 }
"""


needs_redis = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no Redis for a server to start")


class Willing:
    def __init__(self):
        self.asked = []

    def ask(self, request, withdrawn):
        self.asked.append(request.text)
        return ""


def written(folder, text):
    (folder / "night.toml").write_text(text)
    return folder / "night.toml"


def queue_server(folder, *more):
    words = ("queue", "serve", "--store", folder / "store", "--port", 0, "--info-port", 0, *more)
    return serving(folder / "serve.log", r"is at (\S+),", *words)


@needs_redis
@pytest.mark.slow
def test_a_night_on_a_real_queue_server_and_its_end_by_sigterm(tmp_path, cli):
    from bluesky_queueserver_api import BPlan
    from bluesky_queueserver_api.zmq import REManagerAPI

    store = Store(tmp_path / "store")
    with queue_server(tmp_path, "--attended") as (process, address):
        family = psutil.Process(process.pid).children(recursive=True)
        listening = {c.laddr.ip for child in family for c in child.net_connections() if c.status == "LISTEN"}
        assert listening == {"127.0.0.1"} and any("redis" in child.name() for child in family)
        qserver = [Path(sys.executable).with_name("qserver"), "--zmq-control-addr", address, "allowed", "plans"]
        listed = subprocess.run(qserver, capture_output=True, text=True, check=True).stdout
        assert not [name for name in PLANS if f"'{name}'" not in listed]

        api = REManagerAPI(zmq_control_addr=address, timeout_recv=60)
        try:
            assert set(PLANS) <= set(api.plans_allowed()["plans_allowed"])
            refused = cli("queue", "submit", written(tmp_path, NIGHT.replace("2 MHz", "2 kg")), "--address", address)
            assert (refused.status, "item 1" in refused.err, api.queue_get()["items"]) == (2, True, [])

            api.queue_mode_set(ignore_failures=True)
            api.item_add(BPlan("reflector_echo", repeats=-1))
            api.item_add(BPlan("count", ["tank_thermometer"], num=2))
            added = cli("queue", "submit", written(tmp_path, NIGHT), "--address", address, "--start", "--json").json
            assert len(added["items"]) == 3 and "queue attend" in added["notes"][0]
            person = Willing()
            attend(Client(address), person)
            assert "needs a person" in person.asked[0] and "E2312" in person.asked[1]
            outcomes = [item["result"] for item in api.history_get(reload=True)["items"]]
            assert [outcome["exit_status"] for outcome in outcomes] == ["failed", *["completed"] * 4]
            echo, last = (outcomes[index]["run_uids"][0] for index in (2, 4))
            assert next(store.documents(last))[1]["echo_run"] == echo
            assert store.results(last)[0]["points"][0]["inputs"]["reflection"] == 0.9
            assert store.results(echo)[0]["points"][0]["inputs"]["reflection"] == 0.9369

            api.item_add(BPlan("reflector_echo", frequencies="2 MHz", repeats=1000))
            api.queue_start()
            until(lambda: (run := store.runs()[0]).status == "running" and run.events > 3)
            api.queue_mode_set(ignore_failures=False)
            skipping = written(tmp_path, NIGHT)
            assert "whole queue" in cli("queue", "submit", skipping, "--address", address, "--no-rehearsal").err
        finally:
            api.close()
    assert (process.returncode, store.runs()[0].status) == (0, "abort")
    assert not living(family)
    assert "Traceback" not in (tmp_path / "serve.log").read_text()


@needs_redis
@pytest.mark.slow
def test_ctrl_c_switches_off_a_source_that_was_left_on_and_leaves_a_given_redis_its_queue(tmp_path):
    import redis

    with closing(LabServer(virtual_lab(load_profile("sim"), 1, {}))) as instruments, redis_at(None, tmp_path) as given:

        def output():
            port = int(instruments.addresses["tank"]["SIM::generator"].split("::")[2])
            with socket.create_connection(("127.0.0.1", port)) as wire:
                wire.sendall(b"OUTP1:STAT?\n")
                return int(wire.recv(100))

        with queue_server(tmp_path, "--redis", given, "--sim", f"server={instruments.port}") as (process, address):
            client, plan = Client(address), {"item_type": "plan", "name": "mv", "args": ["tank_generator.output", True]}
            client.ask("queue_item_execute", item=plan, **USER)
            until(lambda: client.ask("status")["items_in_history"])
            assert output() == 1, client.ask("history_get")
            client.ask("queue_item_add", item={"item_type": "plan", "name": "align"}, **USER)
            process.send_signal(signal.SIGINT)
            assert (process.wait(PATIENCE), output()) == (0, 0)
        with redis.Redis.from_url(f"redis://{given}") as kept:
            assert [kept.llen(key) for key in kept.keys("sonocal-*plan_queue")] == [1]


@needs_redis
@pytest.mark.slow
def test_a_failure_or_a_low_disk_stops_the_queue_where_the_file_says_so(tmp_path, cli):
    with queue_server(tmp_path, "--attended") as (_, address):
        client = Client(address)

        def night(*items, head):
            for method in ("queue_clear", "history_clear"):
                client.ask(method)
            file = queue_file(tmp_path, *items, head=f"[guards]\n{head}")
            assert cli("queue", "submit", file, "--address", address, "--start", "--no-rehearsal").status == 0
            until(lambda: (status := client.ask("status"))["items_in_history"] and status["manager_state"] == "idle")
            lists = (client.ask(method)["items"] for method in ("history_get", "queue_get"))
            return ["".join(item["meta"]["queue_item"]["number"] for item in items) for items in lists]

        failing = (ECHO | {"on_failure": way} for way in ("skip", "retry", "stop", "skip"))
        assert night(*failing, head='operator_wait = "0.1 s"') == ["123", "34"]
        assert night(ECHO, ECHO, head='disk_reserve = "1000 PB"') == ["1", "12"]
        assert "Make room" in client.ask("history_get")["items"][0]["result"]["msg"]


def living(processes):
    return [each for each in processes if each.is_running() and each.status() != psutil.STATUS_ZOMBIE]


@needs_redis
@pytest.mark.slow
@pytest.mark.parametrize("victim", ["command", "supervisor"])
def test_after_kill_9_the_source_goes_off_no_child_is_left_and_the_next_server_starts(tmp_path, cli, victim):
    virtual = virtual_lab(load_profile("sim"), 1, {})
    generator = virtual.twin("tank").generator
    with closing(LabServer(virtual)) as instruments:
        more = ("--sim", f"server={instruments.port}")
        with queue_server(tmp_path, *more) as (process, address):
            second = cli("queue", "serve", "--store", tmp_path / "store", "--port", 0, "--info-port", 0, *more)
            assert (second.status, "running already" in second.err) == (2, True)
            cli(
                "queue",
                "submit",
                queue_file(tmp_path, ECHO | {"repeats": 1000}),
                "--address",
                address,
                "--start",
                "--no-rehearsal",
            )
            until(lambda: virtual.steps and generator.values["output"])
            command = psutil.Process(process.pid)
            family = command.children(recursive=True)
            try:
                (command if victim == "command" else command.children()[0]).kill()
                until(lambda: not living([command, *family]), "the children's end")
            finally:
                for child in living(family):
                    child.kill()
        assert generator.values["output"] == 0
        assert Store(tmp_path / "store").runs()[0].status == ("abort" if victim == "command" else "interrupted")
        assert "Traceback" not in (tmp_path / "serve.log").read_text()
        with queue_server(tmp_path, *more) as (_, address):
            assert Client(address).ask("status")["items_in_queue"] == (victim == "command")


def test_a_redis_that_does_not_answer_and_a_missing_extra_are_named(tmp_path, cli, monkeypatch):
    with reserved_port() as port:
        words = ("queue", "serve", "--store", tmp_path, "--port", 0, "--info-port", 0, "--redis", f"127.0.0.1:{port}")
        assert "No Redis answers" in cli(*words).err
        monkeypatch.setitem(sys.modules, "bluesky_queueserver", None)
        assert 'pip install "sonocal[queueserver]"' in cli(*words).err


def test_a_late_answer_confirms_no_later_step():
    operator, answers, tickets = ServerOperator(), [], []
    for in_time in (False, True):
        over = threading.Event()
        asking = threading.Thread(
            target=lambda o=over: answers.append(operator.ask(Request("tank", "short", "Do."), o))
        )
        asking.start()
        tickets.append(until(operator.waiting_step)["ticket"])
        if in_time:
            assert not operator.answer_step(tickets[0], "late") and operator.answer_step(tickets[1], "now")
        else:
            over.set()
        asking.join()
    assert answers == [None, "now"]
