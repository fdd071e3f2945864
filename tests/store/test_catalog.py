import json
import math
import shutil
import struct
from contextlib import contextmanager
from random import Random

import event_model
import numpy as np
import pytest
from bluesky import Msg
from bluesky.plans import count
from bluesky.utils import RunEngineInterrupted

from sonocal import evaluate, open_lab, replay
from sonocal.analysis.run import data_key
from sonocal.errors import ConditionError, StoreError
from sonocal.store.folder import Store
from sonocal.store.progress import counted
from sonocal.store.recorder import Recorder
from support.damage import harms
from support.labs import ROOT
from support.servers import until


@pytest.mark.slow
def test_the_catalog_holds_every_kind_of_run_and_follows_its_store(tmp_path):
    from databroker.queries import Key

    with open_lab("sim", tmp_path / "here", progress=False, sim={"water.temperature": 35}) as lab:
        db = lab.db
        lab.RE(count([lab.tank.thermometer], 3), sample="first")
        assert list(db[-1].table()["thermometer"]) == pytest.approx([35] * 3, abs=0.06)

        with pytest.raises(ConditionError):
            lab.run("align")
        assert (db[-1].stop["exit_status"], len(db[-1].table())) == ("fail", 0)

        evaluated = evaluate("reciprocity", ROOT / "examples" / "hydrophone_2515.csv", store=lab.store.path)
        assert replay(list(db[-1].documents())).points == evaluated.points

        event = [Msg("create", name="primary"), Msg("read", lab.tank.thermometer), Msg("save"), Msg("checkpoint")]
        with pytest.raises(RunEngineInterrupted):
            lab.RE([Msg("open_run"), *event, Msg("pause"), *event, Msg("close_run")])
        assert (db[-1].stop["unfinished"], len(db[-1].table())) == ("running", 1)
        lab.RE.resume()
        assert (db[-1].stop["exit_status"], len(db[-1].table())) == ("success", 2)

        assert [header.start["scan_id"] for header in db(plan_name="count")] == [1]
        assert len(db.search(Key("sample") == "first")) == 1
        assert [name for name, _ in db[1].documents()] == ["start", "descriptor", *["event"] * 3, "stop"]

    shutil.move(tmp_path / "here", tmp_path / "there")
    with open_lab("sim", tmp_path / "there", progress=False) as lab:
        assert list(lab.db[evaluated.run].table()["frequency"]) == [1e6, 2e6, 3e6, 4e6, 5e6]
        lab.store.journal(evaluated.run).unlink()
    assert replay(evaluated.run[:8], store=tmp_path / "there").points == evaluated.points


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    """Three runs, each of three traces that begin with its scan_id."""
    store = Store(tmp_path_factory.mktemp("recorded"))
    recorder = Recorder(store)
    keys = {"trace": data_key(np.zeros(50), None, "test"), "level": data_key(0.0, "V", "test")}
    for number in (1, 2, 3):
        facts = {"plan_name": "count", "scan_id": number, "item": f"probe{number}", "limits": [2**60, math.inf]}
        run = event_model.compose_run(metadata=facts, time=1.7e9 + number)
        stream = run.compose_descriptor("primary", keys)
        rows = [{"trace": number + row * np.arange(50.0), "level": number + row / 8} for row in range(3)]
        events = [("event", stream.compose_event(row, dict.fromkeys(row, 0.0))) for row in rows]
        for pair in [("start", run.start_doc), ("descriptor", stream.descriptor_doc), *events]:
            recorder(*pair)
        recorder("stop", run.compose_stop())
    return store.path


@pytest.fixture
def store(recorded, tmp_path):
    return Store(shutil.copytree(recorded, tmp_path / "store"))


@contextmanager
def opened(store):
    with open_lab("sim", store.path, progress=False) as lab:
        yield lab.db


def check_run(db, number):
    header = db[number]
    assert (header.start["item"], header.stop["exit_status"]) == (f"probe{number}", "success")
    assert header.start["time"] == 1.7e9 + number
    table = header.table()
    assert list(table["level"]) == [number, number + 0.125, number + 0.25]
    assert np.array_equal(np.stack(table["trace"]), number + np.outer(range(3), range(50)))


@pytest.mark.slow
def test_a_search_loads_no_run_and_every_way_into_a_run_loads_that_one(store):
    from tiled.queries import Key

    third, second, first = (run.run for run in store.runs())
    with opened(store) as db:
        assert [header.start["scan_id"] for header in db(plan_name="count")] == [1, 2, 3]
        assert [header.uid for header in db("probe2")] == [second]
        assert len(db.search(Key("stop.exit_status") == "success")) == 3
        start = dict(db[-1].start)
        assert store.catalogued() == []
        assert [name for name, _ in db[-1].documents()] == ["start", "descriptor", *["event"] * 3, "stop"]
        assert (store.catalogued(), dict(db[-1].start)) == ([third], start)
        assert db.v2.search(Key("item") == "probe1").values().first()["primary"].read()["level"][0] == 1
        assert store.catalogued() == [third, first]
        assert list(db.v3) == [first, second, third]
        assert len(db.v2.search_deep(Key("data_keys.level.units") == "V")) == 3
        check_run(db, 2)


@pytest.mark.slow
def test_a_catalog_that_the_first_release_indexed_opens_with_the_runs_that_only_it_holds(store):
    import tiled
    from tiled.client import Context, from_context

    from sonocal.store.indexing import write_run
    from sonocal.store.tiled_tree import tiled_app

    runs = store.runs()[::-1]
    with Context.from_app(tiled_app(store.path / "catalog")) as context:
        for run in runs:
            write_run(from_context(context), store, run)
        start = from_context(context)[runs[1].run].start
    indexed = {run.run: [store.journal(run.run).stat().st_size, "success"] for run in runs}
    made_for = {"path": str(store.path), "tiled": tiled.__version__}
    (store.path / "catalog" / "index.json").write_text(json.dumps({"made_for": made_for, "runs": indexed}))
    shutil.rmtree(store.folder(runs[0].run))
    with opened(store) as db:
        assert db.v2[2].start == start
        for number in (1, 2, 3):
            check_run(db, number)


@pytest.mark.slow
def test_a_damaged_journal_is_flagged_and_a_sound_copy_in_the_catalog_is_kept(store):
    third, second, _ = (store.journal(run.run) for run in store.runs())
    with opened(store) as db:
        check_run(db, 2)
    whole = third.read_bytes()
    for journal in (second, third):
        journal.write_bytes(journal.read_bytes().replace(b"probe", b"qrobe"))
    with pytest.warns(RuntimeWarning, match="has changed"), opened(store) as db:
        check_run(db, 1)
        check_run(db, 2)
        with pytest.raises(StoreError, match="has changed"):
            db[-1].table()
        third.write_bytes(whole)
        check_run(db, 3)


@pytest.mark.slow
@pytest.mark.parametrize("file", ["index.json", "catalog.sqlite", "tables.sqlite", "arrays"])
def test_a_damaged_file_of_the_catalog_is_rebuilt(store, tmp_path, file):
    def check():
        with opened(store) as db:
            assert [header.start["scan_id"] for header in db("count")] == [1, 2, 3]
            for number in (1, 2):
                check_run(db, number)

    def changed_numbers(data, random):
        """Most flipped bits fall where nothing is kept. These do not."""
        data = data.replace(struct.pack(">d", 1.125), struct.pack(">d", 1.625))
        return data.replace(b":1700000001.", b":1700000009.")

    check()
    folder, sound = store.path / "catalog", shutil.copytree(store.path / "catalog", tmp_path / "sound")
    for seed, harm in enumerate([*harms(file), *[changed_numbers] * file.endswith(".sqlite")]):
        shutil.rmtree(folder)
        shutil.copytree(sound, folder)
        random = Random(f"{file} {seed}")
        path = random.choice([p for p in sorted([folder / file, *(folder / file).rglob("*")]) if p.is_file()])
        whole = path.read_bytes()
        path.write_bytes(harm(whole, random))
        assert harm is not changed_numbers or path.read_bytes() != whole
        check()


def test_work_shows_its_progress_only_once_it_has_taken_long(monkeypatch, capsys):
    assert (list(counted([1, 2], "Counting")), capsys.readouterr().err) == ([1, 2], "")
    monkeypatch.setattr("sonocal.store.progress.PATIENCE", 0.01)
    for number in counted([1, 2], "Counting"):
        until(lambda done=number - 1: f"Counting: {done} of 2" in capsys.readouterr().err)
