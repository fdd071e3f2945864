import json
import os
import shutil
import subprocess
import sys
from collections import Counter
from datetime import datetime, timedelta

import pytest

from sonocal import queue_status, run_queue
from sonocal.errors import InputError
from sonocal.store.folder import Store
from support.labs import ROOT
from support.queues import ECHO, incidents, lab_in, queue_file, run_plainly, silence, statuses, tank_twin

TWO = ECHO | {"frequencies": ["5 MHz", "6 MHz"]}


def test_a_second_start_repeats_nothing_but_what_is_new_and_fresh_starts_over(cli, tmp_path):
    file, store = queue_file(tmp_path, ECHO | {"times": 2}), tmp_path / "store"
    first = cli("queue", "run", file, "--store", store, "--json").json
    assert [(item["number"], item["status"]) for item in first["items"]] == [("1.1", "done"), ("1.2", "done")]
    assert first["items"][0]["points"][0]["frequency"] == 5e6
    assert cli("queue", "status", "--store", store, "--json").json == first

    queue_file(tmp_path, ECHO | {"frequencies": "6 MHz"}, ECHO | {"times": 2})
    with lab_in(tmp_path) as lab:
        again = run_plainly(lab, file)
        assert [job.runs for job in again.state.items[1:]] == [item["runs"] for item in first["items"]]
        assert len(lab.store.runs()) == 3
        assert run_plainly(lab, file).ok
        assert len(lab.store.runs()) == 3
        assert run_plainly(lab, queue_file(tmp_path, ECHO), fresh=True).ok
        assert len(lab.store.runs()) == 4
    assert len(json.loads(next(store.glob("queues/*/state-0001.json")).read_text())["items"]) == 3


def test_one_labs_night_does_not_count_for_another(tmp_path):
    for seed in (1, 2):
        with lab_in(tmp_path, seed=seed) as lab:
            run_plainly(lab, queue_file(tmp_path, ECHO))
    assert len(Store(tmp_path / "store").runs()) == 2


@pytest.mark.parametrize(
    ("item", "message"),
    [
        ({"plan": "reflector_eco"}, 'item 2: Unknown plan "reflector_eco". Did you mean'),
        (ECHO | {"on_falure": "stop"}, 'item 2: Unknown key for reflector_echo "on_falure". Did you mean "on_failure"'),
        (ECHO | {"drive": "14 V"}, "item 2: .*above the 10 V limit"),
        (ECHO | {"on_failure": "ignore"}, r"\[items.2.on_failure\]"),
        (ECHO | {"wait": 20}, r"\[items.2.wait\]: 20 has no unit"),
        (ECHO | {"at": "25:00"}, "is not a time"),
        (ECHO | {"times": 1000}, "The most is 1000"),
        (ECHO | {"drive": {"from": "later"}}, 'Unknown earlier item "later"'),
        (ECHO | {"set": {"reflektion": 0.9}}, 'item 2: .*Did you mean "reflection"'),
        ({"plan": "hydrophone_reciprocity", "echo": {"from": "a"}, "frequencies": "6 MHz"}, "no echo at 6 MHz"),
    ],
)
def test_a_wrong_item_is_refused_before_the_first_one_runs(tmp_path, item, message):
    with lab_in(tmp_path) as lab:
        with pytest.raises(InputError, match=message):
            run_queue(lab, queue_file(tmp_path, ECHO | {"name": "a"}, item))
        assert (lab.clock.now(), lab.store.runs()) == (0, [])


def test_items_wait_and_take_earlier_results_and_settings(tmp_path):
    later = datetime.now() + timedelta(hours=5)
    file = queue_file(
        tmp_path,
        ECHO | {"name": "echo", "wait": "20 min"},
        {"plan": "hydrophone_reciprocity", "echo": {"from": "echo"}, "repeats": 1, "set": {"reflection": 0.9}},
        ECHO | {"at": f"{later:%H:%M}"},
    )
    with lab_in(tmp_path) as lab:
        state = run_plainly(lab, file).state
        echo, calibration, last = state.items
        assert lab.archive.start(calibration.runs[0])["echo_run"] == echo.runs[0]
        assert [lab.results(job.runs[0])[0].points[0].inputs["reflection"] for job in state.items] == [
            0.9369,
            0.9,
            0.9369,
        ]
    assert echo.began - state.began == pytest.approx(1200, abs=30)
    assert last.began == pytest.approx(later.replace(second=0, microsecond=0).timestamp(), abs=1)


@pytest.mark.parametrize(
    ("on_failure", "after", "attempts"),
    [
        ("skip", ["failed", "failed", "done"], 1),
        ("stop", ["failed", "pending", "pending"], 1),
        ("retry", ["done"] * 3, 2),
    ],
)
def test_what_a_failure_means_and_that_finished_points_are_kept(tmp_path, on_failure, after, attempts):
    second = (
        ECHO | {"repeats": 2} if on_failure != "skip" else {"plan": "hydrophone_reciprocity", "echo": {"from": "a"}}
    )
    file = queue_file(tmp_path, TWO | {"name": "a", "on_failure": on_failure}, second, ECHO)
    with lab_in(tmp_path) as lab:
        mend = []
        lab.on_point.append(lambda _: mend or mend.append(silence(lab)))
        lab.on_result.append(lambda _: mend[0]())
        summary = run_plainly(lab, file)
        assert tank_twin(lab).generator.values["output"] == 0
    first = summary.state.items[0]
    assert (statuses(summary), first.attempts, summary.ok) == (after, attempts, on_failure == "retry")
    assert incidents(summary)[:4] == ["retry"] * 3 + ["retry" if on_failure == "retry" else "failure"]
    assert "scope: SIM::scope did not answer" in summary.state.incidents[4].text
    frequencies = [[point.frequency for point in result.points] for result in summary.of(first)]
    assert frequencies == [[5e6], [6e6]][:attempts]
    if on_failure == "skip":
        assert summary.state.items[1].error == "It needs the result of item 1, which is not done."


def test_the_exit_status_is_1_if_an_item_failed_and_the_summary_says_why(cli, tmp_path):
    name = '=1+1 <b>#x & "ї"'
    file = queue_file(tmp_path, ECHO | {"name": name}, ECHO | {"frequencies": "2 MHz"}, ECHO | {"repeats": 2})
    finished = cli("queue", "run", file, "--store", tmp_path / "store", "--sim", "operator=absent")
    assert finished.status == 1
    assert "Item 2 (reflector_echo) needs a person" in finished.err
    summary = queue_status(tmp_path / "store", file)
    assert statuses(summary) == ["done", "failed", "done"]
    page = summary.page.read_text(encoding="utf-8")
    for said in (finished.out, page):
        assert "2 of 3 items done, 1 failed" in said
        assert "nobody came" in said
        assert "SIMULATED" in said
    assert name in finished.out
    assert "=1+1 &lt;b&gt;#x &amp; &#34;ї&#34;" in page
    assert "<b>" not in page


def test_status_shows_a_queue_while_it_runs(tmp_path):
    seen = []
    with lab_in(tmp_path) as lab:
        lab.on_point.append(lambda _: seen.append(queue_status(tmp_path / "store")))
        run_plainly(lab, queue_file(tmp_path, ECHO | {"times": 2}))
    assert [(each.state.status, statuses(each)) for each in seen] == [
        ("running", ["running", "pending"]),
        ("running", ["done", "running"]),
    ]


def test_a_queue_of_format_1_goes_on_from_its_record(tmp_path):
    shutil.copytree(ROOT / "tests/fixtures/queue_format_1", tmp_path, dirs_exist_ok=True)
    assert statuses(queue_status(tmp_path / "store")) == ["done", "interrupted"]
    with lab_in(tmp_path) as lab:
        summary = run_plainly(lab, tmp_path / "night.toml")
        assert len(lab.store.runs()) == 1
    assert [job.attempts for job in summary.state.items] == [1, 2]
    assert summary.ok


KILLER = """
import os, random, signal, sys, threading, time
import sonocal.queues.running, sonocal.lab.benches.tank, sonocal.simulator.benches.tank
import sonocal.analysis.methods.reflector_echo
from sonocal import open_lab, run_queue
from sonocal.units import quantity

def run(kill_after):
    def kill():
        while time.process_time() < kill_after:
            time.sleep(0.001)
        os.kill(os.getpid(), signal.SIGKILL)
    if (child := os.fork()) == 0:
        threading.Thread(target=kill, daemon=True).start()
        with open_lab("sim", sys.argv[2], progress=False) as lab:
            ok = run_queue(lab, sys.argv[1], rehearsal=False, page=False).ok
        os._exit(0 if ok else 1)
    _, status, usage = os.wait4(child, 0)
    return os.waitstatus_to_exitcode(status), usage.ru_utime + usage.ru_stime

quantity("1 mm", "m")
file, sys.argv[1] = sys.argv[1], sys.argv[3]
_, one_item = run(1e9)
sys.argv[1] = file
random.seed(7)
print(*(run(random.uniform(0, 1.1 * one_item))[0] for _ in range(20)), run(1e9)[0])
"""


@pytest.mark.skipif(os.name != "posix", reason="it forks")
@pytest.mark.slow
def test_after_kill_9_at_20_random_moments_every_point_is_done_exactly_once(tmp_path):
    (tmp_path / "timing").mkdir()
    file, timing = queue_file(tmp_path, TWO | {"times": 16}), queue_file(tmp_path / "timing", TWO)
    command = [sys.executable, "-c", KILLER, file, tmp_path / "store", timing]
    assert subprocess.run(command, capture_output=True, text=True, check=True).stdout.split() == ["-9"] * 20 + ["0"]
    summary, store = queue_status(tmp_path / "store", file), Store(tmp_path / "store")
    assert statuses(summary) == ["done"] * 16
    for job in summary.state.items:
        assert [point.frequency for result in summary.of(job) for point in result.points] == [5e6, 6e6]
    assert sum(run.status == "interrupted" for run in store.runs()) >= 3
    measured = Counter()
    for uid in store.uids():
        documents = list(store.documents(uid))
        finished = [document["uid"] for _, document in documents if document.get("name") == "finished"]
        measured.update(d["data"]["frequency"] for _, d in documents if d.get("descriptor") in finished)
    assert measured == {5e6: 17, 6e6: 17}
