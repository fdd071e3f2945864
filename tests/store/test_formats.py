"""What was stored in each released format still opens."""

import shutil

import pytest

from sonocal import open_lab, replay
from sonocal.files.profile import load_profile
from support.labs import ROOT

FORMAT_1 = ROOT / "tests" / "fixtures" / "format-1"


def test_a_store_of_format_1_lists_opens_and_replays(tmp_path):
    shutil.copytree(FORMAT_1 / "store", tmp_path / "store")
    with open_lab("sim", tmp_path / "store", progress=False) as lab:
        runs = lab.store.runs()
        assert sorted(run.plan for run in runs) == ["evaluate", "hydrophone_reciprocity"]
        for run in runs:
            (stored,) = lab.results(run.run)
            again = replay(run.run, store=lab.store.path)
            assert stored.title in repr(stored)
            for key in ("value", "U"):
                assert [getattr(p, key) for p in again.points] == pytest.approx(
                    [getattr(p, key) for p in stored.points], rel=1e-6
                )


def test_a_profile_of_format_1_loads():
    assert load_profile(FORMAT_1 / "profile").benches["tank"].transducers["E9906"].max_drive == 10
