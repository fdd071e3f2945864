import shutil
import subprocess
import sys
from datetime import datetime
from types import SimpleNamespace

import pytest

from sonocal import impact, open_lab, replay, replay_many, report, verify
from sonocal.analysis.result import Result
from sonocal.errors import InputError
from sonocal.store.folder import Store
from support.labs import edited_profile

AT = {"frequencies": "5 MHz", "repeats": 2}


@pytest.fixture(scope="module")
def measured(tmp_path_factory):
    """A chain of three calibrations. The probe that served the first, overdue, is replaced before the others."""
    folder = tmp_path_factory.mktemp("chain")
    overdue = edited_profile(folder, "tank.toml", 'serial = "SIM-P1"', 'serial = "OLD-7"\ndue = 2026-02-01')
    with open_lab(overdue, folder / "store", progress=False) as lab:
        echo = lab.run("reflector_echo", **AT).run
        primary = lab.run("hydrophone_reciprocity", echo=echo, repeats=2).run
    between = datetime.now()
    with open_lab("sim", folder / "store", progress=False) as lab:
        second = lab.run("hydrophone_substitution", item="needle-0.5mm", calibration=primary, **AT).run
        third = lab.run("hydrophone_substitution", item="reference-0.2mm", calibration=second, **AT).run
        certified = lab.run("hydrophone_substitution", item="needle-0.5mm", **AT).run
        search = lab.run("resonance_search", repeats=2).run
    with open_lab(edited_profile(folder, "balance.toml", "SIM-C2", "NEW-C"), folder / "store", progress=False) as lab:
        power = lab.run("ultrasound_power", resonance=search, power="2 W", repeats=2).run
    runs = {"echo": echo, "primary": primary, "second": second, "third": third, "certified": certified}
    return SimpleNamespace(store=folder / "store", between=between, search=search, power=power, **runs)


@pytest.fixture
def chain(measured, tmp_path):
    return SimpleNamespace(**vars(measured) | {"store": shutil.copytree(measured.store, tmp_path / "store")})


def ratios(found, quantity="sensitivity"):
    shifts = [(r.old.run, shift) for r in found.revisions for shift in r.shifts if shift.old.quantity == quantity]
    return {run: shift.new.value / shift.old.value for run, shift in shifts}


def test_runs_are_found_through_chains_and_only_if_they_used_it(chain, cli):
    def using(*words):
        return {
            run["run"]: run for run in cli("runs", "--store", chain.store, "--json", "--using", *words).json["runs"]
        }

    found = using("old-7")
    assert list(found) == [chain.third, chain.second, chain.primary, chain.echo]
    assert (found[chain.third]["places"], found[chain.third]["through"]) == ([], [chain.second])
    assert list(using("OLD-7", "--since", "2999-01-01")) == []
    # The reference stood on the bench during every run of the tank.
    assert list(using("SIM-H3")) == list(using("SIM-C1")) == [chain.certified, chain.third]
    assert using("SIM-C2")[chain.power]["through"] == [chain.search]
    assert using("E1025") == {}
    assert "Did you mean OLD-7" in cli("runs", "--store", chain.store, "--using", "OLD7").err

    for lost in (chain.echo, chain.primary):
        shutil.rmtree(chain.store / "runs" / lost)
    assert list(using("OLD-7")) == [chain.third, chain.second]


def test_a_corrected_value_is_carried_down_the_chain(chain, cli):
    # M goes as 1 / sqrt(I), and I as 1 / the probe's sensitivity. Each substitution is proportional to its reference.
    report(chain.third, out=chain.store.parent / "third.csv", store=chain.store, number="C-3")
    found = impact("OLD-7", {"sensitivity": "1440 mV/A"}, store=chain.store)
    assert [revision.certificates for revision in found.revisions] == [[], [], [], ["SIM-C-3"]]
    assert ratios(found) == pytest.approx(dict.fromkeys([chain.primary, chain.second, chain.third], 1.2))
    assert {chain.primary, chain.second, chain.third} <= set(found.moved)

    small = cli("replay", "--using", "OLD-7", "--correct", "sensitivity=+2%", "--store", chain.store, "--json").json
    last = small["results"][-1]["points"][0]
    assert (small["moved"], last["new"] / last["old"]) == ([], pytest.approx(1.02**0.5))
    shown = cli("replay", "--using", "OLD-7", "--correct", "sensitivity=+44%", "--store", chain.store).out
    assert "MOVED" in shown and "+20.00" in shown and "SIMULATED" in shown
    assert len(Store(chain.store).results(chain.third)) == 1


def test_a_setting_reaches_the_runs_that_used_it_and_is_carried_to_the_rest(chain):
    old = replay(chain.primary, store=chain.store, save=False).points[0].value
    new = replay(chain.primary, store=chain.store, save=False, reflection=0.8).points[0].value
    assert ratios(impact("OLD-7", settings={"reflection": 0.8}, store=chain.store))[chain.third] == pytest.approx(
        new / old
    )


def test_a_reference_that_drifted_moves_what_was_calibrated_against_it_since(chain):
    assert ratios(impact("SIM-H3", {"calibration": "+3 %"}, store=chain.store)) == pytest.approx(
        {chain.third: 1, chain.certified: 1.03}
    )
    found = impact("SIM-H1", {"calibration": "-5 %"}, since=chain.between, store=chain.store)
    assert ratios(found) == pytest.approx({chain.second: 0.95, chain.third: 0.95})
    assert "before the date" in found.revisions[0].notes[0]


def test_an_instrument_that_read_wrong_is_corrected_where_its_budget_has_it(chain):
    assert ratios(impact("SIM-W1", {"gain": "+2 %"}, store=chain.store), "power") == pytest.approx({chain.power: 1.02})
    # The power at the nominal voltage goes as 1 / V^2.
    scope = impact("SIM-S2", {"gain": "+2 %"}, store=chain.store)
    assert ratios(scope, "power") == pytest.approx({chain.power: 1.02**-2})
    (shift, *_) = impact("SIM-T2", {"accuracy": "-1.5 K"}, store=chain.store).revisions[-1].shifts
    assert shift.new.inputs["water_temperature"] - shift.old.inputs["water_temperature"] == pytest.approx(-1.5)
    found = impact("SIM-C2", {"timebase": "+100 ppm"}, store=chain.store)
    assert ratios(found, "resonance_frequency") == pytest.approx({chain.search: 1.0001}, abs=1e-9)
    assert "no replay can change" in found.revisions[-1].notes[0]


def test_kept_corrections_neither_compound_nor_get_lost(chain):
    store = Store(chain.store)
    impact("OLD-7", {"sensitivity": "+21 %"}, store=chain.store, keep=True)
    first, second = (result["points"][0]["value"] for result in store.results(chain.third))
    assert second / first == pytest.approx(1.1)
    assert "Corrected after the run" in store.results(chain.third)[-1]["warnings"][-1]
    assert verify(chain.primary, store=chain.store).ok and verify(chain.third, store=chain.store).ok
    assert not any(r.changed for r in impact("OLD-7", {"sensitivity": "+21 %"}, store=chain.store).revisions)
    later = impact("SIM-H1", {"calibration": "+3 %"}, since=chain.between, store=chain.store)
    assert ratios(later) == pytest.approx({chain.second: 1.03, chain.third: 1.03})
    assert "this one is not" in replay(chain.third, store=chain.store).warnings[-1]


@pytest.mark.parametrize(
    ("using", "corrections", "words"),
    [
        ("OLD-7", {"sensitivty": "+1 %"}, 'Did you mean "sensitivity"'),
        ("OLD-7", {"sensitivity": "1.02 V"}, "sensitivity=1.02 V"),
        ("OLD-7", {"sensitivity": "2 %"}, "with its sign"),
        ("OLD-7", {"sensitivity": "-100 %"}, "above -100"),
        ("SIM-T1", {"accuracy": "+1 %"}, "with its unit"),
        ("SIM-B1", {"gain": "+1 dB"}, "the new gain, or a change"),
        ("nothing", {}, "No run in"),
    ],
)
def test_a_correction_that_is_unclear_is_refused(measured, using, corrections, words):
    with pytest.raises(InputError, match=words):
        impact(using, corrections, store=measured.store)


def test_an_overdue_calibration_is_flagged_down_the_chain_and_only_if_it_was_used(chain, tmp_path):
    said = Store(chain.store).results(chain.third)[0]["warnings"]
    assert any(f"(OLD-7) was due on 2026-02-01, before run {chain.primary[:8]}" in warning for warning in said)
    profile = edited_profile(tmp_path, "tank.toml", 'serial = "SIM-H3"', 'serial = "SIM-H3"\ndue = 2026-02-01')
    with open_lab(profile, chain.store, progress=False) as lab:
        assert not lab.run("reflector_echo", **AT).warnings
        assert "(SIM-H3) was due on 2026-02-01." in lab.run("hydrophone_substitution", **AT).warnings[0]


def test_many_runs_give_the_same_in_processes_and_on_a_cluster(chain, cli, monkeypatch):
    from distributed import LocalCluster, metrics

    # On Windows, Dask waits for five equal readings of the clock. Wine's clock is too fine ever to give them.
    for clock in (metrics.time.__self__, metrics.monotonic.__self__):
        if hasattr(clock, "base_timer"):
            monkeypatch.setattr(clock, "base_timer", lambda fine=clock.base_timer: round(fine(), 2))

    runs = [chain.echo, chain.primary, chain.second, chain.power]
    live = [Result.from_dict(Store(chain.store).results(run)[0]).to_dict() for run in runs]
    assert [result.to_dict() for result in replay_many(runs, store=chain.store, processes=2).results] == live
    threads = {"n_workers": 1, "threads_per_worker": 2, "processes": False, "protocol": "tcp"}
    loopback = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": None}
    with LocalCluster(**threads, **loopback, scheduler_kwargs={"dashboard_address": "127.0.0.1:0"}) as cluster:
        there = ("--store", chain.store, "--dask", cluster.scheduler_address, "--json")
        assert [r["points"] for r in cli("replay", *runs, *there).json["results"]] == [r["points"] for r in live]
        assert chain.third in cli("replay", "--using", "OLD-7", "--correct", "sensitivity=+44%", *there).json["moved"]
    assert len(Store(chain.store).results(chain.echo)) == 3


def test_one_run_that_cannot_be_replayed_does_not_stop_the_others(chain):
    replays = replay_many([chain.power, chain.primary], store=chain.store, reflection=0.9)
    assert ([result.run for result in replays.results], list(replays.failures)) == ([chain.primary], [chain.power])


def test_a_missing_extra_is_named_with_its_command(measured, cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    refused = cli("replay", "last", "--store", measured.store, "--dask", "tcp://127.0.0.1:0")
    assert (refused.status, 'pip install "sonocal[dask]"' in refused.err) == (2, True)


@pytest.mark.parametrize("words", [[], ["--using", "OLD-7"]])
def test_listing_imports_nothing_slow(measured, words):
    command = [sys.executable, "-X", "importtime", "-m", "sonocal", "runs", "--store", measured.store, *words]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported and not imported & {"numpy", "bluesky", "sonocal.schema"}
