"""Numbers, amendments and verification."""

import json
import shutil
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import date

import pytest

from sonocal import evaluate, replay, report, verify
from sonocal.errors import InputError, StoreError
from sonocal.store.folder import Store
from sonocal.store.journal import pack
from support.certificates import csv_rows, evaluated, found, valid_dcc
from support.labs import ROOT, edited_profile
from support.results import point, stored

FIXTURES = ROOT / "tests" / "fixtures"
FIRST, SECOND, THIRD = (f"{date.today().year}-000{serial}" for serial in (1, 2, 3))


@pytest.fixture
def store(tmp_path):
    return tmp_path / "store"


@pytest.fixture
def issue(store, tmp_path):
    return lambda *runs, out="it.csv", **more: report(*runs, out=tmp_path / out, store=store, **more)


def made(store, **more):
    return stored(store, point(1.0, {"a": 0.1}), **more)


def outcomes(run, store):
    return {check.name: check.ok for check in verify(run, store=store).checks}


def test_each_certificate_has_one_number_in_all_its_formats(store, issue):
    first, second = made(store), made(store)
    assert issue(first, draft=True).number is None
    assert issue(made(store, simulated=True)).number == f"SIM-{FIRST}"
    assert issue(first, details={"customer": {"name": "A clinic"}}).number == FIRST
    assert issue(second).number == SECOND
    again = issue(first, out="it.xml", details={"look": {"colour": "#000000"}})
    assert (again.number, again.replaces) == (FIRST, [])
    assert found(valid_dcc(again.path), "//dcc:customer/dcc:name/dcc:content/text()") == ["A clinic"]
    with pytest.raises(InputError, match="already issued"):
        issue(made(store), number=SECOND)
    assert issue(made(store), details={"numbering": "UA/{{ serial + 100 }}"}).number == "UA/103"


def test_numbers_taken_at_once_differ(store, issue):
    runs = [made(store) for _ in range(6)]
    with ThreadPoolExecutor(6) as pool:
        assert len(set(pool.map(lambda run: issue(run, out=f"{run}.csv").number, runs))) == 6


def test_a_new_analysis_gives_an_amendment_and_a_plain_replay_does_not(store, issue):
    result = evaluated(store)
    issue(result)
    replay(result.run, store=store)
    assert issue(result.run).number == FIRST
    replay(result.run, store=store, reflection=0.93)
    assert "later analysis" in repr(verify(result, store=store))
    amended = issue(result.run, out="it.xml")
    assert (amended.number, amended.replaces) == (SECOND, [FIRST])
    tree = valid_dcc(amended.path)
    assert found(tree, "//dcc:replacedUniqueIdentifier/text()") == [FIRST]
    sentence = f"replaces certificate {FIRST}. The readings were analysed again. Changed: reflection = 0.93."
    assert sentence in issue(result.run, out="it.html").path.read_text(encoding="utf-8")
    assert verify(result, store=store).certificates == [SECOND]
    # A result that is handed in is the one certified, though it is not the latest.
    assert float(csv_rows(issue(result, draft=True).path)[0]["value"]) == result.points[0].value
    renamed = issue(result.run, details={"item": {"name": "Needle"}})
    assert (renamed.number, renamed.replaces, csv_rows(renamed.path)[0]["item"]) == (THIRD, [SECOND], "Needle")


def test_a_certificate_of_two_runs_is_not_replaced_by_one_of_a_part(store, issue):
    result, other = evaluated(store), made(store)
    assert len(valid_dcc(issue(result, other, out="it.xml").path).findall(".//{*}measurementResult")) == 2
    replay(result.run, store=store, reflection=0.93)
    part = issue(result.run)
    assert part.replaces == []
    assert FIRST in part.warnings[0]
    assert issue(made(store), replaces=SECOND).replaces == [SECOND]
    with pytest.raises(InputError, match="already replaced"):
        issue(made(store), replaces=SECOND)
    with pytest.raises(InputError, match="simulated result cannot replace"):
        issue(made(store, simulated=True), replaces=FIRST)


def test_the_profile_gives_the_lab_and_the_command_line_the_rest(cli, store, tmp_path):
    profile = edited_profile(tmp_path, "lab.toml")
    (profile / "certificate.toml").write_text('[lab]\nname = "Вимір"\n[conformity]\nguard = 2', encoding="utf-16")
    made(store)
    words = ["report", "last", "--profile", profile, "--store", store, "--out", tmp_path / "it", "--format", "dcc"]
    assert cli(*words, "--upper", "1.3 V/Pa", "--json").json["conformity"] == "fail"
    assert cli(*words, "--upper", "1.3 V/Pa", "--rule", "simple", "--json").json["conformity"] == "pass"
    assert found(valid_dcc(tmp_path / "it"), "//dcc:calibrationLaboratory//dcc:name/*/text()") == ["Вимір"]


@pytest.mark.parametrize(
    ("words", "details", "message"),
    [
        (["--out", "it.doc"], "", "Give --format"),
        (["--out", "it.pdf", "--format", "html"], "", "End it in .html"),
        (["--out", "nowhere/it.pdf"], "", "folder that exists"),
        (["last"], "", "named twice"),
        (["--reason", "None"], "", "replaces no certificate"),
        (["--rule", "simple", "--guard", "2"], "", "no guard band"),
        (["--lower", "1 kg"], "", "Limit 1"),
        ([], "[custmer]", 'Did you mean "customer"'),
        ([], '[wording]\ntitel = "x"', 'Did you mean "title"'),
        ([], '[wording]\ntitle = "{{ lab.nam }}"', "[wording] title"),
        ([], '[lab]\ncountry = "Ukraine"', "ISO 3166"),
        ([], '[look]\nlogo = "job.toml"', "not a PNG"),
        (["--out", "it.pdf"], '[look]\ntypst = "job.toml"\n#nothing', "cannot be set"),
    ],
)
def test_bad_input_is_named_and_spends_no_number(cli, store, tmp_path, monkeypatch, words, details, message):
    monkeypatch.chdir(tmp_path)
    made(store)
    (tmp_path / "job.toml").write_text(details)
    finished = cli("report", "last", "--store", store, "--out", "it.csv", "--details", "job.toml", *words)
    assert (finished.status, message in finished.err) == (2, True), finished.err
    assert not [*tmp_path.glob("it*"), *store.glob("certificates/*.json")]


def test_a_report_never_overwrites_its_source(tmp_path):
    table = shutil.copy(ROOT / "examples" / "comparison_hydrophone.csv", tmp_path)
    with pytest.raises(InputError, match="made from"):
        report(table, out=table)


def test_an_edited_journal_is_neither_replayed_nor_certified(cli, store, issue):
    result = evaluated(store)
    issue(result)
    assert cli("verify", "last", "--store", store, "--json").json["ok"]
    documents = list(Store(store).documents(result.run))
    next(document for name, document in documents if name == "event")["data"]["echo_voltage"] *= 1.001
    Store(store).journal(result.run).write_bytes(b"".join(pack(*pair) for pair in documents))
    with pytest.raises(StoreError, match="has changed"):
        replay(result.run, store=store)
    assert outcomes(result, store) == {"journal": False, "certificate": True, "replay": False}
    assert cli("verify", "last", "--store", store).status == 1
    with pytest.raises(StoreError, match="has changed"):
        issue(result.run)


def test_an_edited_result_is_found(store, issue):
    result = evaluated(store)
    issue(result)
    (path,) = Store(store).result_files(result.run)
    data = json.loads(path.read_bytes())
    data["points"][1]["U"] *= 0.99
    path.write_text(json.dumps(data))
    assert outcomes(result, store) == {"journal": True, "result": False, "certificate": False}
    with pytest.raises(StoreError, match="is damaged"):
        issue(result.run)
    del data["crc32"]
    path.write_text(json.dumps(data))
    assert outcomes(result, store) == {"journal": True, "certificate": False, "replay": False}
    with pytest.raises(StoreError, match="has changed"):
        issue(result.run)


def test_a_run_that_was_analysed_while_it_went_on_still_verifies(store):
    result = evaluated(store)
    journal, (path,) = Store(store).journal(result.run), Store(store).result_files(result.run)
    whole, documents = journal.read_bytes(), list(Store(store).documents(result.run))
    path.unlink()
    path.with_name("summary.json").unlink()
    journal.write_bytes(whole[: -len(pack(*documents[-1]))])
    assert not replay(result.run, store=store).complete
    journal.write_bytes(whole)
    replay(result.run, store=store)
    assert outcomes(result, store) == {"journal": True, "replay": True}


@pytest.mark.parametrize("options", [{}, {"probability": 0.9545}, {"trials": 2000, "seed": 5, "g1_limit": "1 %"}])
def test_verify_repeats_the_options_of_the_analysis(store, tmp_path, options):
    profile = edited_profile(tmp_path, "lab.toml", "seed = 1", "coverage_factor = 2\nseed = 1")
    result = evaluate("reciprocity", ROOT / "examples" / "hydrophone_2515.csv", profile=profile, store=store)
    assert verify(replay(result.run, store=store, **options), store=store).ok


def test_a_result_that_is_not_stored_is_refused(store, issue):
    result = evaluated(store)
    with pytest.raises(InputError, match="not in the store"):
        issue(replace(result, points=result.points[:1]))
    with pytest.raises(InputError, match="no result"):
        issue(stored(store))


def test_results_stored_with_no_hash_are_certified_and_verified(store, issue):
    shutil.copytree(FIXTURES / "format-1" / "store", store)
    for run in Store(store).uids():
        valid_dcc(issue(run, out="it.xml").path)
        assert outcomes(run, store) == {"journal": None, "certificate": True, "replay": True}


def test_a_register_and_details_of_format_1_still_open(store, issue):
    shutil.copytree(FIXTURES / "certificates-1" / "store", store)
    assert outcomes("last", store) == {"journal": True, "certificate": True, "replay": True}
    for details in ((), FIXTURES / "certificates-1" / "certificate.toml"):
        again = issue("last", details=details)
        assert (again.number, again.issued, again.replaces) == ("2026-0002", "2026-12-21", ["2026-0001"])
