import json
import shutil
import signal
import subprocess
import sys
import time

import pytest

from sonocal import open_lab, replay
from sonocal.store.folder import Store
from support.labs import ROOT, edited_profile

SONOCAL = [sys.executable, "-m", "sonocal"]
QUICK = ["hydrophone_reciprocity", "frequencies=2MHz", "repeats=2"]
posix = pytest.mark.skipif(sys.platform == "win32", reason="it sends POSIX signals")


def without_truth(result):
    return result | {"points": [{k: v for k, v in point.items() if k != "truth"} for point in result["points"]]}


def test_run_prints_the_promised_json_and_a_moved_store_replays_it_exactly_in_a_new_process(cli, tmp_path):
    profile = edited_profile(tmp_path, "tank.toml")
    ran = cli("run", *QUICK, "--json", "--profile", profile, "--store", tmp_path / "here")
    live = ran.json
    assert "left" in ran.err
    assert (live["simulated"], live["warnings"]) == (True, [])
    (point,) = live["points"]
    assert (point["quantity"], point["frequency"], point["unit"]) == ("sensitivity", 2e6, "V/Pa")
    assert abs(point["value"] - point["truth"]) < point["U"] == point["k"] * point["u"]
    assert {"name", "type", "u", "sensitivity", "contribution", "share"} <= point["budget"][0].keys()
    assert sum(row["share"] for row in point["budget"]) == pytest.approx(1)

    shutil.rmtree(profile)
    store = shutil.move(tmp_path / "here", tmp_path / "there")
    again = subprocess.run([*SONOCAL, "replay", "last", "--json", "--store", store], capture_output=True, check=True)
    assert json.loads(again.stdout) == without_truth(live)

    changed = cli(
        "replay", live["run"][:6], "--set", "reflection=0.93", "--probability", 0.99, "--json", "--store", store
    )
    assert changed.json["points"][0]["value"] == pytest.approx(point["value"] * (0.93 / 0.9369) ** 0.5, rel=1e-12)
    assert changed.json["points"][0]["k"] > 2.57
    assert [result["settings"].get("reflection") for result in Store(store).results(live["run"])] == [None, None, 0.93]
    assert len(cli("replay", "--plan", "hydrophone_reciprocity", "--json", "--store", store).json["results"]) == 1
    shown = cli("replay", "last", "--store", store, "--plot", tmp_path / "plot.png")
    assert "[SIMULATED]" in shown.out
    assert "hydrophone_voltage" in shown.out
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")


def test_replay_feeds_a_users_own_callback(cli, tmp_path, monkeypatch):
    cli("evaluate", "reciprocity", ROOT / "examples" / "hydrophone_2515.csv")
    (tmp_path / "own_callback.py").write_text("def show(name, document):\n    print(name)\n")
    monkeypatch.chdir(tmp_path)
    assert cli("replay", "last", "--callback", "own_callback:show").out.split().count("event") == 5
    assert replay("last", lambda name, document: None)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["run", "hydrophone_reciprocty"], 'Did you mean "hydrophone_reciprocity"'),
        (["run", *QUICK, "drive=400V"], "limit of transducer E2312"),
        (["run", *QUICK, "drive", "4V"], "not KEY=VALUE"),
        (["run", *QUICK, "--set", "reflektion=0.9"], 'Did you mean "reflection"'),
        (["run", *QUICK, "--set", "reflection=93"], "reflection must be from 0.1 to 1"),
        (["run", *QUICK, "--set", "attenuation_paths=none"], "one of both, echo"),
        (["run", *QUICK, "--probability", "95"], "such as 0.95"),
        (["run", *QUICK, "--sim", "item.gian=2"], 'Did you mean "item.gain"'),
        (["run", *QUICK, "--plot", "nowhere/plot.png"], "folder that exists"),
        (["run", *QUICK, "--profile", "nowhere"], 'Unknown profile "nowhere"'),
        (["replay", "last"], "There is no run"),
        (["evaluate", "reciprocity", "nothing.csv"], "nothing.csv is not there"),
        (["evaluate", "reciprosity", "nothing.csv"], 'Did you mean "reciprocity"'),
        (["validate", *QUICK, "--labs", "0"], "--labs is from 1"),
    ],
)
def test_bad_input_gets_a_message_and_status_2_and_stores_nothing(cli, tmp_path, words, message):
    finished = cli(*words, "--store", tmp_path / "store", "--json")
    assert (finished.status, finished.out) == (2, "")
    assert message in finished.err
    assert not (tmp_path / "store" / "runs").exists()


def test_runs_can_be_listed_since_any_date(cli):
    cli("run", *QUICK)
    listed = [len(cli("runs", "--since", since, "--json").json["runs"]) for since in ("0001-01-01", "9999-12-31")]
    assert listed == [1, 0]


def test_a_run_that_fails_has_status_1_and_is_listed(cli):
    assert cli("run", *QUICK, "--sim", "operator=absent").status == 1
    assert [(run["plan"], run["status"]) for run in cli("runs", "--json").json["runs"]] == [(QUICK[0], "fail")]
    assert "SIMULATED" in cli("runs").out


def test_init_makes_a_profile_that_checks_and_never_overwrites_one(cli, tmp_path):
    assert cli("init", tmp_path / "mine").status == 0
    assert cli("check", "--profile", tmp_path / "mine", "--json").json["ok"]
    assert cli("init", tmp_path / "mine").status == 2
    overdue = cli("check", "--profile", edited_profile(tmp_path, "tank.toml", "2099-01-01", "2026-02-01"))
    assert (overdue.status, "OVERDUE" in overdue.out) == (1, True)


def test_the_demo_ends_with_the_calibration_its_plot_and_the_published_values(cli, tmp_path):
    out = cli("demo", "--plot", tmp_path / "demo.png").out
    assert out.index("10 MHz") < out.index("Budget at 1 MHz") < out.index("827.4") < out.index("831.4")
    assert (tmp_path / "demo.png").stat().st_size > 20_000


def test_the_shell_does_what_its_banner_says(tmp_path):
    typed = 'RE(hydrophone_reciprocity(tank, frequencies=["2 MHz"], repeats=2))\nprint(replay("last").budget())\n'
    typed += "RE(bps.pause())\n"
    shell = subprocess.run([*SONOCAL, "shell", "--store", tmp_path], input=typed, capture_output=True, text=True)
    assert "RE(hydrophone_reciprocity(tank" in shell.stdout
    assert "Budget at 2 MHz" in shell.stdout, shell.stderr
    assert ("Resume the plan" in shell.stdout, "Traceback" in shell.stdout) == (True, False)


@pytest.fixture
def simulator():
    command = [*SONOCAL, "simulate", "--json", "--sim", "errors=off"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as server:
        try:
            yield json.loads(server.stdout.readline())
        finally:
            server.terminate()


def ask(address, question):
    import pyvisa

    with pyvisa.ResourceManager("@py").open_resource(address, read_termination="\n", write_termination="\n") as visa:
        return visa.query(question)


def test_the_same_plan_passes_through_pyvisa_and_loopback_sockets(cli, simulator):
    assert all(a.startswith("TCPIP::127.0.0.1::") for bench in simulator["addresses"].values() for a in bench.values())
    (remote,) = cli("run", *QUICK, "--json", "--sim", f"server={simulator['port']}").json["points"]
    (local,) = cli("run", *QUICK, "--json", "--sim", "errors=off").json["points"]
    assert (remote["value"], remote["truth"]) == (local["value"], local["truth"])


@posix
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_ctrl_c_leaves_the_generator_off_and_the_run_aborted(simulator, tmp_path, number):
    generator = simulator["addresses"]["tank"]["SIM::generator"]
    command = [*SONOCAL, "run", QUICK[0], "--store", tmp_path, "--sim", f"server={simulator['port']}"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as run:
        while ask(generator, "OUTP1:STAT?") != "1":
            assert run.poll() is None
            time.sleep(0.02)
        run.send_signal(number)
        said = run.stderr.read()
    assert (run.returncode, ask(generator, "OUTP1:STAT?")) == (1, "0")
    assert "Traceback" not in said
    assert Store(tmp_path).runs()[0].status == "abort"


KILLED = """
import os, signal, sys
from sonocal import open_lab
lab = open_lab("sim", sys.argv[1], progress=False)
points = []
lab.on_point.append(points.append)
def die(name, event):
    print(event["uid"], flush=True)
    if points:
        print(points[0].points[0].value, flush=True)
        os.kill(os.getpid(), signal.SIGKILL)
lab.RE.subscribe(die, "event")
lab.run("hydrophone_reciprocity", frequencies="3MHz,4MHz", repeats=2)
"""


@posix
@pytest.mark.slow
def test_after_kill_9_every_event_is_there_and_the_finished_points_replay(cli, tmp_path):
    killed = subprocess.run([sys.executable, "-c", KILLED, tmp_path], capture_output=True, text=True)
    *emitted, value = killed.stdout.split()
    assert killed.returncode == -signal.SIGKILL
    (run,) = cli("runs", "--json", "--store", tmp_path).json["runs"]
    assert (run["status"], run["events"]) == ("interrupted", len(emitted))
    assert [doc["uid"] for name, doc in Store(tmp_path).documents(run["run"]) if name == "event"] == emitted
    result = cli("replay", "last", "--json", "--store", tmp_path).json
    assert ([point["value"] for point in result["points"]], result["complete"]) == ([float(value)], False)
    with open_lab("sim", tmp_path) as lab:
        assert len(lab.db[-1].table()) == 6
        assert replay(list(lab.db[-1].documents())).status == "interrupted"
