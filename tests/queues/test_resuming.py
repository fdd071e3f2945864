import json
import random
import re
import shutil
import time
from datetime import datetime, timedelta
from itertools import chain

import pytest

from sonocal import queue_status, rehearse, run_queue
from sonocal.errors import InputError, StoreError
from support.labs import ROOT, edited_profile
from support.queues import ECHO, lab_in, queue_file, run_plainly, statuses

FIRST, SECOND = ECHO | {"name": "sensor 1111"}, ECHO | {"name": "sensor 2222"}
VIBRATION = {"plan": "fringe_counting", "frequencies": "160 Hz", "repeats": 2}


def runs_by_name(summary):
    return {job.name: job.runs for job in summary.state.items}


@pytest.mark.parametrize("then", [(SECOND, FIRST), (SECOND,), (ECHO, FIRST), (ECHO,)])
def test_a_finished_run_keeps_its_name_and_counts_for_no_other(tmp_path, then):
    with lab_in(tmp_path) as lab:
        (uid,) = run_plainly(lab, queue_file(tmp_path, FIRST)).state.items[0].runs
        again = run_plainly(lab, queue_file(tmp_path, *then))
        assert (again.ok, len(lab.store.runs())) == (True, 2)
        for name, (run,) in runs_by_name(again).items():
            assert (run == uid) == (name == "sensor 1111")
            assert lab.store.start(run)["queue_item"]["name"] == name


def test_a_released_state_gives_each_run_to_the_item_of_its_name(tmp_path):
    """Its two sensors had the same arguments, and so had the two items that build on them."""
    shutil.copytree(ROOT / "tests/fixtures/queue_of_like_items", tmp_path, dirs_exist_ok=True)
    before, file = runs_by_name(queue_status(tmp_path / "store")), tmp_path / "night.toml"
    first, second, *later = ("[[items]]" + text for text in file.read_text().split("[[items]]")[1:])
    file.write_text("".join([first.replace("1111", "3333"), second, first, *reversed(later)]))
    with lab_in(tmp_path) as lab:
        for _ in range(2):
            after = runs_by_name(run_plainly(lab, file))
            assert after == before | {"sensor 3333": lab.store.uids()}


@pytest.mark.parametrize(
    ("old", "new", "runs"),
    [
        (["SIM-V8305"], ["another"], 2),
        (['"reference-8305"', ".reference-8305"], ['"other"', ".other"], 2),
        (["SIM-VT1"], ["another"], 1),
    ],
)
def test_a_run_does_not_count_once_the_profile_has_another_item_under_test(tmp_path, old, new, runs):
    file = queue_file(tmp_path, VIBRATION)
    with lab_in(tmp_path) as lab:
        run_plainly(lab, file)
    with lab_in(tmp_path, edited_profile(tmp_path, "shaker.toml", *chain(*zip(old, new, strict=True)))) as lab:
        for _ in range(2):
            assert (run_plainly(lab, file).state.items[0].runs, len(lab.store.runs())) == (
                [lab.store.find("last")],
                runs,
            )


def in_hours(hours):
    return (datetime.now() + timedelta(hours=hours)).replace(second=0, microsecond=0)


def begun_days_ago(monkeypatch, lab, file):
    with monkeypatch.context() as patch:
        patch.setattr(time, "time", lambda real=time.time: real() - 2 * 86400)
        return run_plainly(lab, file)


def test_new_work_in_a_finished_file_waits_for_its_time_of_day(tmp_path, monkeypatch):
    at = in_hours(5)
    with lab_in(tmp_path) as lab:
        begun_days_ago(monkeypatch, lab, queue_file(tmp_path, FIRST))
        summary = run_plainly(lab, queue_file(tmp_path, FIRST, SECOND | {"at": f"{at:%H:%M}"}))
    assert summary.state.items[1].began == pytest.approx(at.timestamp(), abs=1)


@pytest.mark.parametrize("changed", [False, True])
def test_a_restart_waits_for_a_time_that_has_passed_only_if_it_is_new_and_so_does_its_rehearsal(
    tmp_path, monkeypatch, changed
):
    at, full = in_hours(5), '[guards]\ndisk_reserve = "1000 PB"'
    with lab_in(tmp_path) as lab:
        file = queue_file(tmp_path, ECHO | {"at": f"{at - timedelta(hours=changed):%H:%M}"}, head=full)
        assert begun_days_ago(monkeypatch, lab, file).state.status == "stopped"
        said = []
        lab.say = lambda text, style="": said.append(text)
        (job,) = run_queue(lab, queue_file(tmp_path, ECHO | {"at": f"{at:%H:%M}"}), page=False).state.items
    assert job.began == pytest.approx(at.timestamp() if changed else time.time(), abs=600)
    assert (" h " in next(text for text in said if "It takes about" in text)) == changed


def test_a_time_a_year_ahead_is_rehearsed_in_one_step_and_shown_with_its_date(tmp_path, monkeypatch):
    at, waits = in_hours(365 * 24), []
    monkeypatch.setattr("sonocal.plans.stubs.messages.checkpoint", lambda: iter(waits.append(1) or ()))
    with lab_in(tmp_path) as lab:
        rehearsal = rehearse(lab, queue_file(tmp_path, ECHO | {"at": f"{at:%Y-%m-%d %H:%M}"}))
    assert (rehearsal.ok, len(waits) < 100) == (True, True)
    assert rehearsal.state.items[0].began == pytest.approx(at.timestamp(), abs=1)
    assert re.search(r"until \d{4}-", rehearsal.outlook())


@pytest.mark.parametrize("at", ["0001-01-01 00:00", "9999-12-31 23:59", "0001-01-01T00:00+14:00", "2999-01-01"])
def test_a_date_that_cannot_be_meant_is_refused(tmp_path, at):
    with lab_in(tmp_path) as lab, pytest.raises(InputError, match=r"\[items.1.at\]: .* Check the year"):
        rehearse(lab, queue_file(tmp_path, ECHO | {"at": at}))


def damaged(data, rng):
    """Give a file cut, with a tail of zeros, with a flipped bit, or with a JSON value of another type."""
    place, kind = rng.randrange(len(data) - 1), rng.randrange(4)
    if kind < 2:
        return data[:place].ljust(kind * len(data), b"\0")
    if kind == 2:
        return data[:place] + bytes([data[place] ^ 1 << rng.randrange(8)]) + data[place + 1 :]
    whole = json.loads(data)
    table = rng.choice([whole, *whole["items"], *whole["incidents"]])
    table[rng.choice(list(table))] = rng.choice([None, "1", 1e300, -1, [], [1], {}, True])
    return json.dumps(whole).encode()


def test_a_damaged_state_is_rebuilt_from_its_copy(tmp_path):
    file, rng = queue_file(tmp_path, FIRST, SECOND), random.Random(1)
    with lab_in(tmp_path) as lab:
        sound = run_plainly(lab, file).state.items
        kept = {path: path.read_bytes() for path in lab.store.path.glob("queues/*/*.json")}
        assert len(kept) == 2
        for _ in range(150):
            for path, data in kept.items():
                path.write_bytes(data)
            path = rng.choice(sorted(kept))
            path.write_bytes(damaged(kept[path], rng))
            assert queue_status(lab.store.path, file).state.items == sound
            assert run_plainly(lab, file).state.items == sound
        assert len(lab.store.runs()) == 2


def test_a_damaged_released_state_gives_a_message_or_the_right_runs(tmp_path):
    shutil.copytree(ROOT / "tests/fixtures/queue_of_like_items", tmp_path, dirs_exist_ok=True)
    path, rng = next(tmp_path.glob("store/queues/*/state.json")), random.Random(2)
    data, sound, refused = path.read_bytes(), runs_by_name(queue_status(tmp_path / "store")), 0
    for _ in range(400):
        path.write_bytes(damaged(data, rng))
        try:
            summary = queue_status(tmp_path / "store")
        except StoreError as error:
            refused += str(path) in str(error)
            continue
        json.dumps([repr(summary), summary.to_dict()], allow_nan=False)
        assert all(runs in ([], sound.get(name, runs)) for name, runs in runs_by_name(summary).items())
    assert refused > 300


def test_a_state_that_cannot_be_rebuilt_blocks_no_other_queue(tmp_path):
    (tmp_path / "other").mkdir()
    other, file = queue_file(tmp_path / "other", SECOND), queue_file(tmp_path, FIRST)
    with lab_in(tmp_path) as lab:
        run_plainly(lab, other)
        for path in run_plainly(lab, file).page.parent.glob("*.json"):
            path.write_bytes(b"\0" * 100)
        assert queue_status(lab.store.path, other).ok
        for blocked in (lambda: queue_status(lab.store.path, file), lambda: run_plainly(lab, file)):
            with pytest.raises(StoreError, match=r"is damaged.*--fresh"):
                blocked()
        assert run_plainly(lab, file, fresh=True).ok


def test_a_damaged_run_costs_only_the_items_that_need_it(tmp_path):
    later = {"plan": "hydrophone_reciprocity", "echo": {"from": "sensor 1111"}, "repeats": 1}
    with lab_in(tmp_path) as lab:
        (uid,) = run_plainly(lab, queue_file(tmp_path, FIRST)).state.items[0].runs
        for path in (lab.store.journal(uid), *lab.store.result_files(uid)):
            path.write_bytes(b"\xc1" * 100)
        summary = run_plainly(lab, queue_file(tmp_path, FIRST, later, SECOND), page=True)
    assert statuses(summary) == ["done", "failed", "done"]
    assert f"Run {uid[:8]} has no result that can be read" in summary.warnings(summary.state.items[0])[0]


@pytest.mark.parametrize(
    "broken", ["reports.plots.drawing.draw", "reports.queue_page.queue_page", "notifications.Notifier.send"]
)
@pytest.mark.filterwarnings("error::pytest.PytestUnhandledThreadExceptionWarning")
def test_no_failure_of_a_plot_the_page_or_a_notification_stops_the_work(tmp_path, monkeypatch, broken):
    monkeypatch.setattr(f"sonocal.{broken}", lambda *args: 1 / 0)
    with lab_in(tmp_path) as lab:
        summary = run_plainly(lab, queue_file(tmp_path, ECHO), page=True)
    assert (summary.ok, summary.page.exists()) == (True, "page" not in broken)
