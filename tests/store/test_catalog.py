import shutil

import pytest
from bluesky import Msg
from bluesky.plans import count
from bluesky.utils import RunEngineInterrupted

from sonocal import evaluate, open_lab, replay
from sonocal.errors import ConditionError
from support.labs import ROOT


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
