import pickle

import event_model
import msgpack
import msgpack_numpy
import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from sonocal.errors import InputError, StoreError
from sonocal.store.folder import Store
from sonocal.store.journal import pack, read_journal
from sonocal.store.recorder import Recorder

reusing_the_folder = settings(suppress_health_check=[HealthCheck.function_scoped_fixture])


def documents(events=3, uid=None):
    run = event_model.compose_run(uid=uid, metadata={"plan_name": "count"})
    stream = run.compose_descriptor("primary", {"trace": {"dtype": "array", "shape": [4], "source": "test"}})
    rows = [stream.compose_event({"trace": np.arange(4, dtype="i1") + n}, {"trace": 0.0}) for n in range(events)]
    events = [("event", row) for row in rows]
    return [("start", run.start_doc), ("descriptor", stream.descriptor_doc), *events, ("stop", run.compose_stop())]


def record(store, pairs):
    recorder = Recorder(store)
    for name, document in pairs:
        recorder(name, document)
    return recorder, pairs[0][1]["uid"]


def test_msgpack_numpy_reads_a_journal_and_its_files_read_as_journals(tmp_path):
    store = Store(tmp_path)
    _, uid = record(store, documents())
    with store.journal(uid).open("rb") as file:
        theirs = list(msgpack.Unpacker(file, object_hook=msgpack_numpy.decode))
    assert theirs[0][1]["journal_format"] == 1
    assert theirs[3][1]["data"]["trace"].tolist() == [1, 2, 3, 4]

    theirs[3][1]["data"]["scalar"] = np.float32(1.5)
    (tmp_path / "theirs.msgpack").write_bytes(b"".join(msgpack.packb(p, default=msgpack_numpy.encode) for p in theirs))
    data = list(read_journal(tmp_path / "theirs.msgpack"))[3][1]["data"]
    assert (data["trace"].tolist(), data["scalar"]) == ([1, 2, 3, 4], 1.5)


def test_an_array_of_objects_is_neither_written_nor_unpickled(tmp_path, monkeypatch):
    objects = {"data": np.array([{}, None])}
    with pytest.raises(StoreError):
        pack("event", objects)
    path = tmp_path / "journal.msgpack"
    path.write_bytes(pack(*documents()[0]) + msgpack.packb(("event", objects), default=msgpack_numpy.encode))
    monkeypatch.setattr(pickle, "loads", lambda data: pytest.fail("it was unpickled"))
    with pytest.raises(StoreError, match="never loaded"):
        list(read_journal(path))


@reusing_the_folder
@given(st.floats(0, 1))
def test_a_journal_cut_anywhere_gives_every_whole_document(tmp_path, fraction):
    packed = [pack(*pair) for pair in documents()]
    ends = np.cumsum([len(piece) for piece in packed])
    cut = int(fraction * ends[-1])
    (tmp_path / "cut").write_bytes(b"".join(packed)[:cut])
    assert len(list(read_journal(tmp_path / "cut"))) == sum(ends <= cut)


@reusing_the_folder
@given(st.binary(max_size=60))
def test_any_bytes_after_the_start_give_the_start_and_at_worst_a_message(tmp_path, junk):
    (tmp_path / "junk").write_bytes(pack(*documents()[0]) + junk)
    names = []
    try:
        names.extend(name for name, _ in read_journal(tmp_path / "junk"))
    except StoreError as error:
        assert "junk" in str(error)
    assert names[0] == "start"


def test_zeros_left_by_a_power_cut_are_the_end_and_other_damage_is_reported(tmp_path):
    store = Store(tmp_path)
    recorder, uid = record(store, documents()[:-1])
    recorder.close()
    (store.folder(uid) / "summary.json").unlink()
    whole = store.journal(uid).read_bytes()
    store.journal(uid).write_bytes(whole + bytes(4096))
    assert (store.runs()[0].status, store.runs()[0].events) == ("interrupted", 3)
    store.journal(uid).write_bytes(whole + b"\xc1junk")
    assert store.runs()[0].status == "damaged"


def test_a_later_format_is_refused_by_name(tmp_path):
    (tmp_path / "new").write_bytes(pack("start", {"uid": "a", "time": 0, "journal_format": 2}))
    with pytest.raises(StoreError, match="later release"):
        list(read_journal(tmp_path / "new"))


def test_a_run_is_listed_as_running_while_its_writer_lives(tmp_path):
    store, pairs = Store(tmp_path), documents()
    recorder, _ = record(store, pairs[:-1])
    assert [(run.status, run.events) for run in Store(tmp_path).runs()] == [("running", 3)]
    recorder(*pairs[-1])
    assert Store(tmp_path).runs()[0].status == "success"


def test_runs_are_found_by_the_beginning_of_their_uid_if_that_is_unambiguous(tmp_path):
    store = Store(tmp_path)
    for uid in ("abc1", "abc2"):
        record(store, documents(uid=uid))
    assert (store.find("last"), store.find("abc1")) == ("abc2", "abc1")
    for reference, message in [("abc", "2 runs begin"), ("x", "no run"), ("", "no run"), ("../abc1", "no run")]:
        with pytest.raises(InputError, match=message):
            store.find(reference)
