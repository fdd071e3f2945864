"""The same night with the same trouble, under `queue run` and in the queue server's worker."""

import json
from contextlib import suppress

import pytest
from bluesky.utils import RunEngineInterrupted

from sonocal.errors import SonocalError
from sonocal.queues.server import submitting, worker
from sonocal.queues.tasks import Queue
from support.queues import ECHO, lab_in, queue_file, run_plainly, silence, tank_twin

TWO = ECHO | {"frequencies": ["5 MHz", "6 MHz"], "name": "a"}
RETRY = TWO | {"on_failure": "retry", "retries": 2}
LATER = {"plan": "hydrophone_reciprocity", "echo": {"from": "a"}, "repeats": 1}


def silent_for_one_try(lab):
    mend = []
    lab.on_point.append(lambda _: mend or mend.append(silence(lab)))
    lab.on_result.append(lambda _: mend[0]())


def silent_for_good(lab):
    lab.on_point.append(lambda _: silence(lab))


def warm(lab):
    tank_twin(lab).temperature = 35.0


def work_through(names, file):
    queue = Queue.read(file)
    numbers = {task.key: task.number for task in queue.tasks()}
    for task in queue.tasks():
        item = submitting._item(queue, task, 1.0, numbers, None, True)
        with suppress(SonocalError):
            names["RE"](names[item["name"]](**item["kwargs"]), **item["meta"])


def observed(lab, trouble, work):
    heard = []
    lab.bench("tank")
    lab.on_incident.append(lambda kind, text: heard.append(kind))
    trouble(lab)
    work()
    assert tank_twin(lab).generator.values["output"] == 0
    assert lab.tank.context.lab.guards == lab.profile.lab.guards
    runs = [(run.status, lab.store.latest_result(run.run) or {}) for run in reversed(lab.store.runs())]
    measured = [(status, sorted({p["frequency"] / 1e6 for p in result.get("points", [])})) for status, result in runs]
    return measured, [kind for kind in heard if kind != "operator"], lab.clock.now()


@pytest.mark.parametrize(
    ("items", "guards", "trouble", "runs", "incidents"),
    [
        ([RETRY], "", silent_for_one_try, [("fail", [5]), ("success", [6])], ["retry"] * 4),
        ([RETRY, LATER], "retries = 0", silent_for_one_try, [("fail", [5]), *[("success", [5, 6])] * 2], ["retry"]),
        ([RETRY], "retries = 0", silent_for_good, [("fail", [5])], ["retry", "retry", "failure"]),
        ([TWO], "retries = 1", silent_for_one_try, [("fail", [5])], ["retry", "failure"]),
        ([TWO], 'condition_wait = "5 min"', warm, [("fail", [])], ["suspension", "failure"]),
    ],
)
def test_retries_and_guards_do_the_same_on_both(tmp_path, monkeypatch, items, guards, trouble, runs, incidents):
    file = queue_file(tmp_path, *items, head=f"[guards]\n{guards}")
    with lab_in(tmp_path) as lab:
        local = observed(lab, trouble, lambda: run_plainly(lab, file))
    monkeypatch.setenv(worker.OPTIONS_VARIABLE, json.dumps({"progress": False}))
    names = worker.namespace("sim", tmp_path / "served")
    with names["lab"] as lab:
        served = observed(lab, trouble, lambda: work_through(names, file))
    assert local[:2] == served[:2] == (runs, incidents)
    assert served[2] == pytest.approx(local[2], rel=0.02)


def test_a_server_that_was_started_by_other_means_pauses_where_it_should_stop(tmp_path):
    names = worker.namespace("sim", tmp_path / "store")
    with names["lab"] as lab:
        with pytest.raises(RunEngineInterrupted):
            work_through(names, queue_file(tmp_path, ECHO | {"drive": "14 V", "on_failure": "stop"}))
        assert lab.RE.state == "paused"
