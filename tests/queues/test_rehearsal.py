import pytest

from sonocal import open_lab, rehearse, run_queue
from support.labs import edited_profile
from support.queues import ECHO, lab_in, queue_file, silence, statuses

CALIBRATION = {"plan": "hydrophone_reciprocity", "frequencies": ["5 MHz"], "repeats": 2}


def test_it_foretells_other_labs_duration_disk_and_uncertainty(tmp_path):
    file = queue_file(tmp_path, ECHO | {"repeats": 4}, CALIBRATION | {"wait": "10 min"})
    with lab_in(tmp_path) as lab:
        rehearsal = rehearse(lab, file)
        assert lab.clock.now() == 0
    assert not (tmp_path / "store").exists()
    assert [step.device for step in rehearsal.state.early_steps] == ["transducer", "hydrophone"]
    assert rehearsal.attendance() == ["Nobody is needed after the attended start."]
    for seed in (2, 3):
        with lab_in(tmp_path / str(seed), seed=seed, operator="absent") as lab:
            summary = run_queue(lab, file, rehearsal=rehearsal, page=False)
            assert summary.ok
            assert rehearsal.duration == pytest.approx(lab.clock.now(), rel=0.1)
        kept = sum(path.stat().st_size for path in lab.store.path.glob("runs/*/*"))
        assert rehearsal.disk == pytest.approx(kept, rel=0.1)
        expected, found = (each.to_dict()["items"][0]["points"][0] for each in (rehearsal, summary))
        assert expected["U"] == pytest.approx(found["U"], rel=0.3)


def test_the_attended_start_serves_the_most_items_and_one_that_needs_a_person_holds_up_no_other(tmp_path):
    file = queue_file(tmp_path, ECHO | {"frequencies": "2 MHz"}, ECHO, ECHO | {"frequencies": "6 MHz"})
    with lab_in(tmp_path, operator="absent") as lab:
        rehearsal = rehearse(lab, file)
        assert [step.state for step in rehearsal.state.early_steps] == ["E9906"]
        assert "Item 1 (reflector_echo) needs a person:" in rehearsal.attendance()
        summary = run_queue(lab, file, rehearsal=rehearsal, page=False)
    assert statuses(summary) == ["failed", "done", "done"]
    assert summary.state.items[0].ended - summary.state.items[0].began == pytest.approx(600, abs=60)


def test_trouble_on_one_bench_leaves_the_others_their_attended_start(tmp_path):
    file = queue_file(tmp_path, ECHO, {"plan": "fringe_counting", "frequencies": "160 Hz", "repeats": 2})
    with lab_in(tmp_path, operator="absent") as lab:
        silence(lab)
        summary = run_queue(lab, file, page=False)
    assert statuses(summary) == ["failed", "done"]
    assert "could not be done early" in summary.state.incidents[0].text


def test_a_hardware_profile_is_rehearsed_without_its_instruments(cli, tmp_path, monkeypatch):
    monkeypatch.setattr("pyvisa.ResourceManager", lambda *args: pytest.fail("an address was opened"))
    file = queue_file(tmp_path, ECHO | {"drive": "14 V"}, ECHO, ECHO | {"frequencies": "2.5 MHz"})
    finished = cli("queue", "rehearse", file, "--profile", "tank", "--store", tmp_path / "store")
    assert finished.status == 2
    assert "Item 1 (reflector_echo) would fail" in finished.out
    assert "14 V is above the 10 V limit" in finished.err
    assert "2.5 MHz" in finished.err
    found = cli(
        "run", "reflector_echo", "frequencies=5MHz", "repeats=1", "--dry-run", "--profile", "tank", "--json"
    ).json
    steps = [(step["device"], step["state"]) for step in found["steps"]]
    assert steps[0] == ("short", "in")
    assert set(steps[1:]) == {("short", "out"), ("transducer", "E9906"), ("reflector", "in")}
    assert 4 * 120 < found["duration"] < 1200
    assert list(tmp_path.iterdir()) == [file]


def test_a_bench_with_a_class_of_its_own_runs_its_queue(tmp_path):
    meter = 'driver = "fluke1502a"\naddress = "SIM::thermometer"', 'driver = "ophyd:Signal"\noptions = { value = 21.0 }'
    with open_lab(edited_profile(tmp_path, "tank.toml", *meter), tmp_path / "store", progress=False) as lab:
        lab.bench("tank")
        lab.profile.lab.__dict__["simulated"] = False  # As a real lab's twin sees it.
        assert run_queue(lab, queue_file(tmp_path, ECHO), page=False).ok
