"""What the balance stored in each released format still opens."""

import json

import pytest

from sonocal import replay
from sonocal.analysis.across_runs.lineage import earlier_runs
from sonocal.files.profile import load_profile
from sonocal.store.journal import read_journal
from support.labs import ROOT

FORMAT_1 = ROOT / "tests" / "fixtures" / "balance-1"


def test_an_attestation_of_format_1_replays_to_the_values_that_it_gave():
    values = json.loads((FORMAT_1 / "values.json").read_text(encoding="utf-8"))
    result = replay(FORMAT_1 / "attestation.msgpack", save=False)
    assert {point.quantity: point.value for point in result.points} == pytest.approx(values, rel=1e-4)


def test_an_attestation_with_its_own_resonance_search_builds_on_no_run():
    journal = FORMAT_1 / "attestation.msgpack"
    points = replay(journal, save=False).to_dict()["points"]
    assert "this run" in json.dumps(points)
    assert earlier_runs(next(read_journal(journal))[1], points) == []


def test_a_profile_of_format_1_loads():
    assert load_profile(FORMAT_1 / "profile").benches["balance"].transducers["25x1"].max_voltage == 8
