"""Damage to any file of a store gives no traceback and no unflagged wrong number, and leaves the other runs alone."""

import json
import shutil
import struct
from random import Random
from types import SimpleNamespace

import pytest
from bluesky import Msg

from sonocal import open_lab, replay, replay_many, report, verify
from sonocal.errors import StoreError
from sonocal.store.folder import Store
from sonocal.store.journal import read_journal
from sonocal.store.outbox import Outbox, Server
from sonocal.store.seal import seal_of
from support.damage import as_first_release, flipped_bit, harms

FILES = ["journal.msgpack", "summary.json", "result-0001.json", "000001.json"]
SEEDS = [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in (1, 2, 3))]


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    """A store of two certified runs."""
    folder = tmp_path_factory.mktemp("sound")
    with open_lab("sim", folder / "store", progress=False) as lab:
        results = [lab.run("reflector_echo", frequencies="2 MHz", repeats=2) for _ in range(2)]
    for result in results:
        report(result, out=folder / "certificate.csv", store=folder / "store")
    return folder / "store", results


@pytest.fixture(params=["this release", "first release"])
def kept(request, sound, tmp_path):
    path, (hit, other) = shutil.copytree(sound[0], tmp_path / "store"), sound[1]
    if old := request.param == "first release":
        as_first_release(path)
    return SimpleNamespace(path=path, store=Store(path), hit=hit, other=other, old=old, out=tmp_path / "out.csv")


def new_run(path):
    with open_lab("sim", path, progress=False) as lab:
        return lab.RE([Msg("open_run"), Msg("close_run")])[0]


def values(points):
    return [(point["value"], point["U"]) for point in points]


def with_another_scale(journal):
    """Flip one bit of the volts for each code of the last trace. Give the journal as it was."""
    whole = journal.read_bytes()
    scale = [doc["data"] for name, doc in read_journal(journal) if "signal" in doc.get("data", ())][-1]["signal_scale"]
    place = whole.rindex(struct.pack(">d", scale)) + 1
    journal.write_bytes(whole[:place] + bytes([whole[place] ^ 4]) + whole[place + 1 :])
    return whole


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(("file", "harm"), [(file, harm) for file in FILES for harm in harms(file)])
def test_a_damaged_file_is_told_of_or_does_no_harm(cli, kept, file, harm, seed):
    hit, other, at = kept.hit.run, kept.other.run, ("--store", kept.path, "--json")
    right, listed = values(kept.hit.to_dict()["points"]), cli("runs", *at).json["runs"]
    path = (kept.path / "certificates" if file == "000001.json" else kept.store.folder(hit)) / file
    path.write_bytes(harm(path.read_bytes(), Random(f"{file} {seed}")))
    # A file of the first release has no checksum, so one changed character in it is found only by a replay.
    blind = kept.old and harm is flipped_bit and file != "journal.msgpack"

    runs = {run["run"]: run for run in cli("runs", *at).json["runs"]}
    assert runs[other] == listed[0]
    assert blind or runs[hit] in (listed[1], listed[1] | {"status": "damaged"})
    assert cli("runs", "--store", kept.path).status == 0
    assert other in [run["run"] for run in cli("runs", "--using", "SIM-S1", *at).json["runs"]]
    assert cli("replay", "--using", "SIM-S1", "--correct", "gain=+1%", *at).status in (0, 1)

    history = cli("history", kept.hit.points[0].item, *at).json
    shown = {run["run"]: (run["value"], run["U"]) for run in history["series"][0]["runs"]}
    assert shown[other] == values(kept.other.to_dict()["points"])[0]
    assert blind or (shown[hit] == right[0] if hit in shown else hit[:8] in str(history["warnings"]))
    assert cli("compare", hit, other, "--store", kept.path).status in (0, 1, 2)

    assert cli("verify", other, *at).json["ok"]
    assert cli("report", other, "--out", kept.out, *at).json["number"].endswith("0002")
    verified, certified = cli("verify", hit, *at), cli("report", hit, "--out", kept.out, *at)
    if file == "summary.json":
        assert (verified.status, certified.status) == (0, 0)
    elif file != "000001.json" and certified.status == 0:
        assert values(kept.store.latest_result(hit)["points"]) == right
    elif not kept.old and certified.status == 0:
        assert certified.json["number"].endswith("0001") or "is damaged" in str(certified.json["warnings"])

    replayed = cli("replay", hit, *at)
    if file == "journal.msgpack":
        assert (replayed.status, verified.status, certified.status) == (1, 1, 1)
        assert "has changed" in replayed.err
    elif not (blind and replayed.status):
        assert values(replayed.json["points"]) == right
    assert values(cli("replay", other, *at).json["points"]) == values(kept.other.to_dict()["points"])
    assert kept.store.summary(new_run(kept.path)).status == "success"


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("harm", harms("journal.msgpack"))
def test_a_damaged_journal_that_was_never_sealed_gives_no_traceback(cli, kept, harm, seed):
    for path in kept.store.folder(kept.hit.run).glob("*.json"):
        path.unlink()
    journal, at = kept.store.journal(kept.hit.run), ("--store", kept.path)
    journal.write_bytes(harm(journal.read_bytes(), Random(seed)))
    assert cli("runs", *at).status == cli("runs", "--using", "SIM-S1", *at).status == 0
    replayed = cli("replay", kept.hit.run, *at)
    assert replayed.status or harm is flipped_bit or "INCOMPLETE" in replayed.out
    assert kept.store.summary(new_run(kept.path)).status == "success"


def test_zeros_from_any_byte_on_give_only_documents_that_are_whole(sound, tmp_path):
    journal = Store(sound[0]).journal(sound[1][0].run)
    whole, documents = journal.read_bytes(), [repr(pair) for pair in read_journal(journal, arrays=False)]
    for count in [*range(20, 700), *Random(0).sample(range(700, len(whole)), 100)]:
        (tmp_path / "journal").write_bytes(whole[:-count] + bytes(count))
        found = [repr(pair) for pair in read_journal(tmp_path / "journal", arrays=False)]
        assert found == documents[: len(found)]
        assert len(documents) - 4 <= len(found) or count > 700


def test_a_flipped_bit_is_refused_on_every_path_and_a_restored_run_is_certified(kept):
    journal = kept.store.journal(kept.hit.run)
    whole = with_another_scale(journal)
    for run, callback in ((kept.hit.run, None), (journal, None), (kept.hit.run, print)):
        with pytest.raises(StoreError, match="has changed"):
            replay(run, callback, store=kept.path)
    assert list(replay_many([kept.hit.run, kept.other.run], store=kept.path).failures) == [kept.hit.run]
    assert len(kept.store.results(kept.hit.run)) == 1
    journal.write_bytes(whole)
    assert report(kept.hit.run, out=kept.out, store=kept.path).number.endswith("0001")


def test_a_result_that_the_first_release_made_from_a_damaged_journal_is_passed_over(kept, tmp_path):
    uid, journal = kept.hit.run, kept.store.journal(kept.hit.run)
    whole = with_another_scale(journal)
    wrong = replay(shutil.copy(journal, tmp_path / "outside.msgpack")).to_dict() | {"journal": seal_of(journal)}
    assert wrong["points"][0]["value"] != pytest.approx(kept.hit.points[0].value, rel=1e-3)
    journal.with_name("result-0002.json").write_text(json.dumps(wrong))
    journal.write_bytes(whole)
    assert kept.store.latest_result(uid)["points"][0]["value"] == kept.hit.points[0].value
    assert "not to be used" in kept.store.results(uid)[1]["warnings"][0]
    assert report(uid, out=kept.out, store=kept.path).number.endswith("0001")
    assert verify(uid, store=kept.path).ok


def test_a_damaged_summary_is_written_again(kept):
    path = kept.store.folder(kept.hit.run) / "summary.json"
    path.write_bytes(bytes(200))
    kept.store.runs()
    assert json.loads(path.read_bytes())["journal"] == seal_of(kept.store.journal(kept.hit.run))


def test_a_changed_digit_in_a_result_is_never_certified_in_silence(cli, kept):
    shutil.rmtree(kept.path / "certificates")
    (path,), value = kept.store.result_files(kept.hit.run), kept.hit.points[0].value
    path.write_text(path.read_text().replace(repr(value), repr(1.1 * value)))
    finished = cli("report", kept.hit.run, "--out", kept.out, "--store", kept.path)
    assert ("does not bear this result out" if kept.old else "is damaged") in finished.err
    replay(kept.hit.run, store=kept.path)
    assert not report(kept.hit.run, out=kept.out, store=kept.path).warnings


def test_the_number_of_a_damaged_certificate_is_not_given_again(kept):
    (kept.path / "certificates" / "000002.json").write_bytes(bytes(100))
    issued = report(kept.hit.run, out=kept.out, store=kept.path, details={"customer": {"name": "Another"}})
    assert (issued.number[-4:], "000002.json is damaged" in issued.warnings[0]) == ("0003", True)


@pytest.mark.parametrize("harm", harms(".json"))
def test_a_damaged_note_of_what_is_published_loses_no_run(kept, harm):
    outbox = Outbox(kept.store, Server("http://127.0.0.1:0"))
    with outbox.lock():
        outbox.note(kept.hit.run, "sent")
    (path,) = kept.path.glob("published/*.json")
    whole = path.read_bytes()
    for seed in range(20):
        path.write_bytes(harm(whole, Random(seed)))
        assert kept.other.run in [run.run for run in outbox.waiting()]
        outbox.note(kept.other.run, "sent")
        assert kept.other.run not in [run.run for run in outbox.waiting()]
