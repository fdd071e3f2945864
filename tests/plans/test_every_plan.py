"""What holds for every plan. A plan joins by having its quickest arguments in quick/NAME.toml."""

import json
from contextlib import suppress
from dataclasses import asdict
from functools import partial

import pytest
from bluesky import Msg
from bluesky.utils import RunEngineInterrupted

from sonocal import open_lab, replay
from sonocal.plans import PLANS
from sonocal.plans.stubs.arguments import bench_kind
from support.certificates import check_certificate
from support.labs import disturbed, unstored_lab
from support.plans import quick

pytestmark = pytest.mark.parametrize("name", PLANS)


def outputs(lab, name):
    """Ask the instruments themselves."""
    return [source.output.get() for source in lab.bench(bench_kind(PLANS[name])).guard.sources]


def numbers(node):
    if isinstance(node, dict | list):
        for child in node.values() if isinstance(node, dict) else node:
            yield from numbers(child)
    elif isinstance(node, float):
        yield node


@pytest.mark.slow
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
        check_certificate(live, tmp_path, tmp_path)

        assert len(lab.db[live.run].table())
        lab.store.journal(live.run).unlink()
        catalogued = replay(lab.db[live.run])
    assert catalogued.warnings == live.warnings
    for again, point in zip(catalogued.points, live.points, strict=True):
        assert list(numbers(asdict(again))) == pytest.approx(list(numbers(asdict(point))), rel=1e-12, abs=0)


def disturbed_by_kind(lab, name, disturbance):
    """A message's kind is its command, and whether a source is on."""
    sources = lab.bench(bench_kind(PLANS[name])).guard.sources
    return disturbed(
        lab.plan(name, **quick(name)),
        lambda message: disturbance((message.command, any(source.may_be_on for source in sources))),
    )


def within_limits(lab, name):
    slides = getattr(lab.simulation.lab.twin(bench_kind(PLANS[name])), "slides", {}).values()
    return all(each.count_at(each.described.min) <= each.count <= each.count_at(each.described.max) for each in slides)


@pytest.mark.slow
def test_a_pause_or_a_failure_at_each_kind_of_message_leaves_the_bench_safe(name):
    with unstored_lab(errors="off") as lab:
        kinds, pauses = [], 0

        def pause_once(kind):
            if kind not in kinds:
                kinds.append(kind)
                return Msg("pause")

        go = partial(lab.RE, disturbed_by_kind(lab, name, pause_once))
        while True:
            try:
                go()
                break
            except RunEngineInterrupted:
                assert not any(outputs(lab, name)), kinds[-1]
                go, pauses = lab.RE.resume, pauses + 1
        assert lab.result.complete
        assert pauses == len(kinds)
        assert {"set", "wait", "read", "save", "close_run"} <= {command for command, _ in kinds}

        # A kind that comes both with a source on and without fails with it on.
        for kind in [kind for kind in kinds if kind[1] or (kind[0], True) not in kinds]:
            once = {kind: ZeroDivisionError()}
            with suppress(ZeroDivisionError):
                lab.RE(disturbed_by_kind(lab, name, lambda kind, once=once: once.pop(kind, None)))
                assert once, f"a failure at {kind} was swallowed"
            assert not any(outputs(lab, name)), kind
            assert within_limits(lab, name)
            assert lab.RE.state == "idle"
