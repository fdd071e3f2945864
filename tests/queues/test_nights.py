import importlib

import pytest

from sonocal import run_queue
from support.labs import ROOT
from support.queues import lab_in


@pytest.mark.parametrize("bench", ["tank", "balance"])
@pytest.mark.slow
def test_the_example_nights_finish_with_nobody_there(tmp_path, bench):
    with lab_in(tmp_path, operator="absent") as lab:
        summary = run_queue(lab, ROOT / f"examples/{bench}_night.toml", page=False)
    assert summary.ok, repr(summary)
    assert summary.state.early_steps
    assert summary.state.incidents == []
    assert "not checked" not in repr(summary)


@pytest.mark.slow
def test_a_focused_transducer_is_scanned_with_nobody_there(cli):
    words = "queue", "run", ROOT / "examples/field_night.toml", "--profile", "xyz", "--simulate"
    finished = cli(*words, "--sim", "operator=absent")
    assert finished.status == 0, finished.out + finished.err


@pytest.mark.slow
def test_nights_with_faults_are_sound(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    nights = importlib.import_module("nights")
    for seed in (1, 2):
        tally, notes = nights.night(seed)
        assert nights.sound(tally), (tally, notes)
        assert tally["faults"] > 5
        assert tally["items done with faults"] >= 9
