"""What was stored of the column and the pool in each released format still opens."""

import shutil

import pytest

from sonocal import join, replay
from sonocal.files.profile import load_profile
from support.labs import ROOT

FORMAT_1 = ROOT / "tests" / "fixtures" / "underwater-1"


def test_runs_of_format_1_join_and_replay(tmp_path):
    store = shutil.copytree(FORMAT_1 / "store", tmp_path / "store")
    stored = join(store=store).points
    assert [point.frequency for point in stored] == [500, 2000]
    for point in stored:
        (again,) = replay(point.details["run"], store=store).points
        assert (again.value, again.U) == pytest.approx((point.value, point.U), rel=1e-6)


def test_a_profile_of_format_1_loads():
    benches = load_profile(FORMAT_1 / "profile").benches
    assert (benches["column"].tube.filled_to, benches["pool"].basin.size) == (0.3, (10, 6, 6))
