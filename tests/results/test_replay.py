import pytest

from sonocal import evaluate, replay
from sonocal.analysis import Run
from sonocal.errors import InputError
from sonocal.store.folder import Store
from support.labs import ROOT

COUNTER = """
class Counter:
    events = 0

    def __call__(self, name, document):
        self.events += name == "event"
        if name == "stop":
            print(self.events)
"""


@pytest.fixture
def runs(tmp_path):
    """Two runs, each of the five rows of one table."""
    return [evaluate("reciprocity", ROOT / "examples" / "hydrophone_2515.csv", store=tmp_path).run for _ in range(2)]


def test_each_run_gets_its_own_instance_of_a_callback_class(cli, runs, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "event_counter.py").write_text(COUNTER)
    words = ("replay", "--plan", "evaluate", "--callback", "event_counter:Counter", "--store", tmp_path)
    assert cli(*words).out.split() == ["5", "5"]
    Store(tmp_path).journal(runs[0]).write_bytes(b"")
    finished = cli(*words)
    assert (finished.status, finished.out.split(), runs[0][:8] in finished.err) == (1, ["5"], True)


def test_a_run_holds_only_the_rows_of_the_latest_start(runs, tmp_path):
    run = Run()
    for uid in runs:
        replay(uid, run.add, store=tmp_path)
        assert (run.uid, len(run.rows())) == (uid, 5)

    outer, inner = (list(Store(tmp_path).documents(uid)) for uid in runs)
    for document in [*outer[:3], *inner[:4], *outer[3:]]:
        run.add(*document)
    assert (run.uid, len(run.rows()), run.status) == (runs[1], 2, "interrupted")
    with pytest.raises(InputError, match="several runs"):
        Run.from_documents(outer + inner)
