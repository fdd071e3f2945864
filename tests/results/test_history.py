import math
from datetime import UTC, datetime, timedelta

import pytest

from sonocal import history, open_lab
from sonocal.errors import InputError
from sonocal.store.folder import Store
from support.labs import ROOT
from support.results import LEVEL, point, stored


def month(n):
    return (datetime(2026, 1, 15, tzinfo=UTC) + n * timedelta(days=365.25 / 12)).isoformat()


def monthly(folder, values, **start):
    """Stored newest first, so that the dates must put them in order."""
    return [
        stored(folder, point(value, {"scope": 5, f"scatter {n}": 0.1}), measured=month(n), **start)
        for n, value in reversed(list(enumerate(values)))
    ][::-1]


def test_a_simulated_hydrophone_that_loses_a_percent_a_month(tmp_path, cli):
    truths = []
    for n in (0, 4, 8, 12):
        with open_lab("sim", tmp_path, sim={"item.gain": 1 - 0.01 * n}, progress=False) as lab:
            result = lab.run("hydrophone_reciprocity", frequencies="2 MHz", repeats=4, md={"measured": month(n)})
            truths += lab.truths(result)
    found = cli("history", "needle-1mm", "--store", tmp_path, "--json").json
    (series,) = found["series"]
    assert (found["simulated"], found["warnings"], series["frequency"]) == (True, [], 2e6)
    assert series["drift"]["per_year"] == pytest.approx(-0.12 * truths[0], abs=series["drift"]["U"])
    assert series["drift"]["significant"]


def test_a_run_outside_the_limits_is_named_drawn_and_can_be_left_out(tmp_path, cli):
    runs = monthly(tmp_path, [100, 100.1, 99.9, 100, 100.7, 100, 99.9, 100.1])
    found = history("H1", store=tmp_path)
    assert found.to_dataframe().run.tolist() == runs
    assert [run.in_control for run in found.series[0].runs] == [n != 4 for n in range(8)]
    assert f"Outside the control limits: run {runs[4][:8]}" in repr(found)
    lines = {line.get_label(): line.get_ydata() for line in found.plot(tmp_path / "h.png").axes[0].lines}
    assert (len(lines["Run"]), list(lines["Out of control"])) == (8, [100.7])
    shown = cli("history", "H1", "--store", tmp_path, "--exclude", runs[4][:8], "--plot", tmp_path / "h.svg").out
    assert "No run is outside" in shown and "Left out as asked" in shown


def test_each_channel_and_frequency_is_a_series_and_a_level_drifts_in_decibels(tmp_path):
    for n in range(4):
        value = 1e-4 * 10 ** (0.6 * n / 12 / 20)
        places = [{"channel": channel, "frequency": f, "display": LEVEL} for channel in "YX" for f in (200, 100)]
        stored(tmp_path, *(point(value, {f"scatter {n}": 2e-7}, **place) for place in places), measured=month(n))
    found = history("H1", store=tmp_path)
    assert [(s.channel, s.frequency) for s in found.series] == [("X", 100), ("X", 200), ("Y", 100), ("Y", 200)]
    chosen = history("H1", store=tmp_path, channel="Y", frequency="0.2 kHz", since="2026-02-01", plan="made")
    assert [len(series.runs) for series in chosen.series] == [3]
    assert "drift 0.60 ± 0.29 dB per year: significant" in chosen.plot(tmp_path / "h.png").axes[0].get_title()


def test_a_phase_does_not_jump_at_the_half_turn(tmp_path):
    for n, angle in enumerate((3.13, 3.14, 3.15 - math.tau)):
        stored(tmp_path, point(angle, {f"scatter {n}": 0.01}, quantity="phase", unit="rad"), measured=month(n))
    assert history("H1", store=tmp_path).series[0].drift.per_year == pytest.approx(0.12)


def test_simulated_and_real_runs_are_never_mixed(tmp_path):
    monthly(tmp_path, [100, 100])
    monthly(tmp_path, [50, 50, 50], simulated=True)
    real, simulated = history("H1", store=tmp_path), history("H1", store=tmp_path, simulated=True)
    assert (real.series[0].mean, real.simulated, simulated.series[0].mean, simulated.simulated) == (
        100,
        False,
        50,
        True,
    )
    assert "Simulated runs are left out (3)" in real.warnings[0]
    assert "SIMULATED" in repr(simulated) and "SIMULATED" not in repr(real)


def test_runs_at_different_levels_are_not_taken_for_drift_in_silence(tmp_path):
    for n, power in enumerate((0.1, 1.0)):
        arguments = {"power": power, "repeats": 4 + n, "frequencies": [1e3, 2e3 + n]}
        stored(tmp_path, point(power, {f"scatter {n}": 0.01}), measured=month(n), plan_args=arguments)
    unlike, short = history("H1", store=tmp_path).warnings
    assert "They differ in power for" in unlike
    assert "U is rough" in short


def test_a_damaged_result_or_a_missing_one_costs_only_its_own_run(tmp_path):
    runs = monthly(tmp_path, [100] * 3)
    Store(tmp_path).result_files(runs[1])[0].write_text("{")
    bare = stored(tmp_path)
    found = history("H1", store=tmp_path)
    assert [run.run for run in found.series[0].runs] == [runs[0], runs[2]]
    assert [runs[1][:8] in found.warnings[0], bare[:8] in found.warnings[1]] == [True, True]


def test_old_readings_take_their_own_date(tmp_path, cli):
    evaluate = ["evaluate", "reciprocity", ROOT / "examples" / "hydrophone_2515.csv", "--store", tmp_path]
    assert "is not a date" in cli(*evaluate, "--measured", "1/2/2024").err
    assert cli(*evaluate, "--measured", "2024-02-01").status == 0
    found = history("2515", store=tmp_path, frequency=1e6)
    assert [f"{run.date:%Y-%m-%d}" for run in found.series[0].runs] == ["2024-02-01"]
    assert "Too few runs" in repr(found)


@pytest.mark.parametrize(
    ("item", "options", "words"),
    [
        ("H11", {}, "H1"),
        ("H1", {"frequency": "5 MHz"}, "There is: sensitivity of H1 at 1 kHz"),
        ("H1", {"simulated": True}, "No simulated result"),
        ("H1", {"since": "last year"}, "not a date"),
        ("H1", {"exclude": "xyz"}, "There is no run"),
        ("H2", {}, "one value from each run"),
    ],
)
def test_what_finds_nothing_gets_a_message(tmp_path, item, options, words):
    stored(tmp_path, point(1, {"own": 1}), *[point(1, {"own": 1}, item="H2")] * 2)
    with pytest.raises(InputError, match=words):
        history(item, store=tmp_path, **options)
