import hashlib
import shutil

import numpy as np
import pytest

from sonocal import evaluate, replay
from sonocal.analysis.engine.captured import captures
from sonocal.analysis.run import Run
from sonocal.errors import InputError, SignalError
from sonocal.store.folder import Store
from support.captures import burst, save_columns
from support.saving import written

TIMES = np.arange(-4e-6, 90e-6, 5e-8)
FLIGHT = 60.7e-6
COMMON = {"frequency (MHz)": 2, "effective_area (mm2)": 89.2, "water_temperature (degC)": 20}
CAPTURES = {
    "echo_file": "saved/echo.csv:CH1",
    "drive_file": "saved\\echo.csv:2",
    "short_file": "saved/short.csv",
    "hydrophone_file": "saved/hydrophone.csv",
    "current_probe (mV/mA)": 5,
}
NUMBERS = {
    "echo_voltage (V)": 0.164,
    "drive_current (A)": 0.169,
    "short_current (A)": 1.47,
    "hydrophone_voltage (V)": 0.052,
    "time_of_flight (s)": FLIGHT,
}


@pytest.fixture
def saved(tmp_path):
    """Each receiver also sees the drive, more strongly than the sound. On the echo's channel it is clipped."""
    folder = tmp_path / "saved"
    folder.mkdir()
    noise = np.random.default_rng(1).normal(0, 1e-4, (3, len(TIMES)))
    echo = np.clip(burst(TIMES, 0, 50) + burst(TIMES, FLIGHT, 0.164) + noise[0], -0.25, 0.25)
    save_columns(folder / "echo.csv", TIMES, CH1=echo, CH2=burst(TIMES, 0, 0.169 * 5) + noise[1])
    save_columns(folder / "short.csv", TIMES[:600], "A", CH2=burst(TIMES[:600], 0, 1.47))
    save_columns(folder / "hydrophone.csv", TIMES, CH3=burst(TIMES, 0, 0.1) + burst(TIMES, FLIGHT, 0.052) + noise[2])
    return folder


def result_of(folder, *rows, **settings):
    lines = [rows[0].keys(), *(row.values() for row in rows)]
    table = written(folder.parent, "".join(",".join(map(str, line)) + "\n" for line in lines))
    return evaluate("reciprocity", table, store=folder.parent / "store", **settings)


@pytest.mark.parametrize("more", [{}, {"cycles": 30}])
def test_captures_give_what_their_true_amplitudes_give(saved, more):
    point = result_of(saved, COMMON | CAPTURES | more).point()
    assert point.value == pytest.approx(result_of(saved, COMMON | NUMBERS).point().value, rel=1e-3)
    for heading, value in NUMBERS.items():
        assert point.inputs[heading.split()[0]] == pytest.approx(value, rel=1e-3)


def test_the_run_holds_the_waveforms_and_hashes_and_needs_the_files_no_more(saved):
    result = result_of(saved, COMMON | CAPTURES)
    run = Run.from_documents(Store(saved.parent / "store").documents(result.run))
    hashes = {f"saved/{path.name}": hashlib.sha256(path.read_bytes()).hexdigest() for path in saved.iterdir()}
    assert {source["file"]: source["sha256"] for source in run.start["sources"][1:]} == hashes
    short = next(row for row in captures(run) if row["file"] == "saved/short.csv")
    assert short["samples"] == pytest.approx(burst(TIMES[:600], 0, 1.47), abs=1e-8)
    shutil.rmtree(saved)
    assert replay(result.run, store=saved.parent / "store").point().value == result.point().value
    with pytest.raises(SignalError, match="fewer than 4 steady cycles"):
        replay(result.run, store=saved.parent / "store", settle_cycles=28)


def test_the_run_keeps_the_date_of_its_readings(saved):
    result = result_of(saved, COMMON | NUMBERS, measured="2026-03-01")
    assert (
        Run.from_documents(Store(saved.parent / "store").documents(result.run)).start["measured"][:10] == "2026-03-01"
    )


def test_a_drive_that_changed_is_allowed_for(saved):
    save_columns(saved / "later.csv", TIMES, CH2=burst(TIMES, 0, 0.169 * 5.5), CH3=burst(TIMES, FLIGHT, 0.052 * 1.1))
    later = {"hydrophone_file": "saved/later.csv:CH3", "hydrophone_drive_file": "saved/later.csv:CH2"}
    steady = result_of(saved, COMMON | CAPTURES).point().value
    assert result_of(saved, COMMON | CAPTURES | later).point().value == pytest.approx(steady, rel=1e-3)


def test_rows_are_repeats_unless_they_name_one_capture(saved):
    save_columns(saved / "second.csv", TIMES, CH3=burst(TIMES, FLIGHT, 0.052 * 1.02))
    first = COMMON | CAPTURES
    point = result_of(saved, first, first | {"hydrophone_file": "saved/second.csv"}).point()
    assert point.u_a / point.value == pytest.approx(0.01 / 1.01, rel=0.05)
    assert "no true repeats" in " ".join(result_of(saved, first, first).warnings)


def test_times_that_do_not_count_from_the_trigger_are_noticed(saved):
    save_columns(saved / "hydrophone.csv", TIMES, CH3=burst(TIMES, 30e-6, 0.052))
    assert "count from the trigger" in " ".join(result_of(saved, COMMON | CAPTURES).warnings)


@pytest.mark.parametrize(
    ("volts", "message"),
    [
        (np.clip(burst(TIMES, FLIGHT, 0.052), -0.03, 0.03), "is clipped"),
        (burst(TIMES, FLIGHT, 0.052, frequency=2.1e6), "signal to noise"),
        (burst(TIMES, 0, 0.1), "No burst arrives"),
    ],
    ids=["clipped", "another frequency", "the drive alone"],
)
def test_an_unsound_capture_gives_no_number_and_no_run(saved, volts, message):
    save_columns(saved / "hydrophone.csv", TIMES, CH3=volts)
    with pytest.raises(SignalError, match=f"line 2: The hydrophone in saved/hydrophone.csv:CH3.*{message}"):
        result_of(saved, COMMON | CAPTURES)
    assert Store(saved.parent / "store").runs() == []


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"echo_file": "saved/lost.csv"}, 'line 2, column "echo_file": .*lost.csv is not there'),
        ({"echo_file": "saved/echo.csv"}, "has the channels CH1, CH2. Name one"),
        ({"echo_file": "saved/echo.csv:CH4"}, 'Unknown channel "CH4"'),
        ({"echo_file": "saved/short.csv"}, 'is in "A", where V is needed'),
        ({"echo_voltage (V)": 0.2}, "echo_voltage is given too"),
        ({"drive_file": ""}, "the drive current's capture"),
        ({"current_probe (mV/mA)": ""}, "is a current in volts"),
        ({"current_probe_limit (%)": 3}, "is not used"),
    ],
)
def test_a_wrong_list_is_refused(saved, change, message):
    with pytest.raises(InputError, match=message):
        result_of(saved, COMMON | CAPTURES | change)
