"""What holds for every plan. A plan joins by having its quickest arguments in quick/NAME.toml."""

import json
import tomllib
from dataclasses import asdict
from pathlib import Path

import pytest
from bluesky import Msg
from bluesky.utils import RunEngineInterrupted

from sonocal import open_lab, replay
from sonocal.plans import PLANS
from sonocal.plans.stubs.arguments import bench_kind
from support.labs import unstored_lab

pytestmark = pytest.mark.parametrize("name", PLANS)


def quick(name):
    return tomllib.loads((Path(__file__).parent / "quick" / f"{name}.toml").read_text(encoding="utf-8"))


def outputs(lab, name):
    """Ask the instruments themselves."""
    return [source.output.get() for source in lab.bench(bench_kind(PLANS[name])).guard.sources]


def numbers(node):
    if isinstance(node, dict | list):
        for child in node.values() if isinstance(node, dict) else node:
            yield from numbers(child)
    elif isinstance(node, float):
        yield node


def test_replay_gives_the_live_numbers_from_the_journal_and_from_the_catalog_alone(name, tmp_path):
    with open_lab("sim", tmp_path, progress=False) as lab:
        live = lab.run(name, **quick(name))
        assert live.points
        assert live.complete
        assert live.simulated
        assert not any(outputs(lab, name))
        assert replay(live.run, store=tmp_path, save=False).to_dict() == live.to_dict()
        assert "truth" not in json.dumps(next(lab.store.documents(live.run))[1], default=str)
        live.plot(tmp_path / "plot.png")
        assert "SIMULATED" in repr(live)

        assert len(lab.db[live.run].table())
        lab.store.journal(live.run).unlink()
        catalogued = replay(lab.db[live.run])
    assert catalogued.warnings == live.warnings
    for again, point in zip(catalogued.points, live.points, strict=True):
        assert list(numbers(asdict(again))) == pytest.approx(list(numbers(asdict(point))), rel=1e-12, abs=0)


def once_driven(lab, name, disturbance):
    """Run the plan with something put in a few messages after a source is first switched on."""
    plan, since, response = lab.plan(name, **quick(name)), 0, None
    sources = lab.bench(bench_kind(PLANS[name])).guard.sources
    while True:
        since += bool(since) or any(source.may_be_on for source in sources)
        try:
            if since == 4 and isinstance(disturbance, Exception):
                message = plan.throw(disturbance)
            else:
                if since == 4:
                    yield disturbance
                message = plan.send(response)
        except StopIteration:
            if not since:
                pytest.skip("this plan drives no source")
            return
        response = yield message


def test_a_failure_while_driving_leaves_the_sources_off(name):
    with unstored_lab() as lab:
        with pytest.raises(ZeroDivisionError):
            lab.RE(once_driven(lab, name, ZeroDivisionError()))
        assert not any(outputs(lab, name))


def test_a_pause_switches_the_sources_off_and_the_plan_resumes(name):
    with unstored_lab(errors="off") as lab:
        with pytest.raises(RunEngineInterrupted):
            lab.RE(once_driven(lab, name, Msg("pause")))
        assert not any(outputs(lab, name))
        lab.RE.resume()
        assert lab.result.complete
        assert not any(outputs(lab, name))
