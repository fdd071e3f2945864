"""The quantities of `evaluate pressure` beyond its peaks, and the deconvolution that it chooses."""

import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sonocal import evaluate, replay
from sonocal.analysis.benches.tank.calibration_curve import CalibrationCurve
from sonocal.analysis.benches.tank.pulse_choices import trusted_band
from sonocal.errors import InputError
from support.captures import save_columns
from support.labs import outside_sample

TIMES = 2e-9 * np.arange(-2000, 2000)
GAUSSIAN = -1e6 * np.exp(-(TIMES**2) / (2 * 0.5e-6**2)) * np.cos(2 * np.pi * 3e6 * TIMES)
_ENVELOPE = np.exp(-((2e6 * TIMES) ** 2))
SHOCKED = 2e6 * sum((0.97 * _ENVELOPE) ** n / n * np.sin(2 * np.pi * n * 3e6 * TIMES + 0.4) for n in range(1, 21))
CALIBRATED = 0.5e6 * np.arange(1, 161)


def measured(folder, pressure=GAUSSIAN, columns=None, times=TIMES, **settings):
    columns = {"frequency (Hz)": CALIBRATED, "sensitivity (V/Pa)": 5e-8, "standard uncertainty (%)": 4} | (
        columns or {}
    )
    rows = np.transpose(np.broadcast_arrays(*columns.values()))
    np.savetxt(folder / "flat.csv", rows, "%.9g", ",", header=",".join(columns))
    capture = save_columns(folder / "pulse.csv", times, CH1=5e-8 * pressure)
    return evaluate("pressure", capture, calibration=folder / "flat.csv", store=folder / "store", **settings)


def by_name(result):
    return {point.quantity: point for point in result.points}


def told(result):
    return {row[0]: row[1:] for row in result.listings[0].rows}


def test_a_gaussian_pulse_has_the_values_of_its_closed_form(tmp_path):
    result = measured(tmp_path, impedance="1.5e6 Pa s/m", distance="5 cm", repetition_rate="1 kHz")
    left = 10 ** (-0.3 * 3 * 5 / 20)
    expected = {
        "peak_positive_pressure": GAUSSIAN.max(),
        "peak_negative_pressure": -1e6,
        "pulse_integral": 443113.5,
        "pulse_duration": 1.18768e-6,
        "working_frequency": 3e6,
        "pulse_average_intensity": 24.8727e4,
        "temporal_average_intensity": 295.409,
        "derated_peak_positive_pressure": GAUSSIAN.max() * left,
        "derated_peak_negative_pressure": -1e6 * left,
        "derated_pulse_average_intensity": 24.8727e4 * left**2,
        "derated_temporal_average_intensity": 295.409 * left**2,
        "mechanical_index": 0.343906,
    }
    assert list(by_name(result)) == list(expected)
    assert [point.value for point in result.points] == pytest.approx(list(expected.values()), rel=1e-4)
    assert all(point.U > 0 and point.budget for point in result.points)
    assert [chart.leads for chart in result.charts] == [True, False]


def test_a_quantity_comes_only_with_the_conditions_that_it_needs(tmp_path):
    result = measured(tmp_path)
    assert list(by_name(result))[3:] == ["pulse_duration", "working_frequency", "pulse_average_intensity"]
    more = by_name(replay(result.run, store=tmp_path / "store", distance="5 cm"))
    assert "mechanical_index" in more
    assert not any("temporal" in name for name in more)


def test_the_waters_temperature_sets_the_impedance_and_what_is_assumed_without_it_is_said(tmp_path):
    assumed, warm = measured(tmp_path), measured(tmp_path, water_temperature="37 degC")
    assert told(assumed)["water_temperature"] == ["22 degC", "Assumed, within 4 K"]
    # Tables give 997.77 kg/m3 and 1488.3 m/s at 22 degC, and 993.33 kg/m3 and 1523.6 m/s at 37 degC.
    for result, impedance in ((assumed, 997.77 * 1488.3), (warm, 993.33 * 1523.6)):
        assert result.points[5].value == pytest.approx(24.8727e4 * 1.5e6 / impedance, rel=3e-4)


def test_an_error_of_scale_moves_the_intensity_and_the_index_but_not_the_timing(tmp_path):
    result = measured(tmp_path, calibration_magnitude_u="10%", distance="5 cm")
    relative = {name: point.u / abs(point.value) for name, point in by_name(result).items()}
    assert [relative["pulse_average_intensity"], relative["mechanical_index"]] == pytest.approx([0.2, 0.1], rel=0.01)
    assert [point.u for point in result.points[3:5]] == [point.u for point in measured(tmp_path).points[3:5]]


def test_errors_that_differ_from_row_to_row_are_within_the_u_of_the_timing(tmp_path):
    clean = measured(tmp_path, SHOCKED, lowpass="none").points[3:5]
    rough = 5e-8 * (1 + np.random.default_rng(1).normal(0, 0.04, (8, len(CALIBRATED))))
    found = [measured(tmp_path, SHOCKED, {"sensitivity (V/Pa)": each}, lowpass="none").points[3:5] for each in rough]
    scores = [[(p.value - true.value) / p.u for p, true in zip(points, clean, strict=True)] for points in found]
    assert np.sqrt(np.mean(np.square(scores), axis=0)) == pytest.approx([1, 1], abs=0.6)


@pytest.mark.parametrize("sizes", [(0.4, 0, 1), (1, 0.5, 0), (0.15, 1, 0.15)])
def test_pickup_or_an_echo_gets_a_warning_whose_window_leaves_it_out(tmp_path, sizes):
    record = np.concatenate([size * GAUSSIAN for size in sizes]) + np.random.default_rng(1).normal(0, 2e3, 12000)
    whole = measured(tmp_path, record, times=2e-9 * np.arange(-100, 11900))
    (window,) = re.findall(r"more than one pulse.* window=(\S+us,\S+us)", " ".join(whole.warnings))
    alone = replay(whole.run, store=tmp_path / "store", window=window)
    assert [point.value for point in alone.points[2:4]] == pytest.approx([443113.5, 1.18768e-6], rel=2e-3)
    assert "more than one" not in " ".join(alone.warnings)


@pytest.mark.parametrize("every", [25, 40, 50])
def test_a_record_with_few_samples_says_so_and_keeps_its_duration_within_u(tmp_path, every):
    result = measured(tmp_path, GAUSSIAN[20::every], times=TIMES[20::every])
    assert result.points[3].value == pytest.approx(1.18768e-6, abs=result.points[3].U)
    assert f"has {1 / (3e6 * 2e-9 * every):.1f} samples a cycle" in " ".join(result.warnings)


def test_a_drifting_baseline_that_takes_over_the_working_frequency_is_named(tmp_path):
    assert "drifting baseline" in " ".join(measured(tmp_path, GAUSSIAN + 6e10 * TIMES).warnings)
    assert all(warning.startswith("No uncertainty") for warning in measured(tmp_path, SHOCKED).warnings)


def test_a_burst_that_reaches_into_every_tenth_of_the_record_is_not_taken_for_noise(tmp_path):
    burst = 1e6 * np.sin(2 * np.pi * 5e6 * TIMES) * np.clip((3.4e-6 - np.abs(TIMES)) / 0.6e-6, 0, 1)
    result = measured(tmp_path, burst + np.random.default_rng(1).normal(0, 1e3, len(TIMES)), lowpass="none")
    (noise,) = (row for row in result.points[0].budget if row.name == "noise")
    assert 1e-3 < noise.u < 3e-3


def test_pulses_that_would_overlap_are_refused(tmp_path):
    with pytest.raises(InputError, match="too long for it"):
        measured(tmp_path, repetition_rate="2 MHz")


@given(st.integers(0, 30), st.integers(0, 30), st.integers(5, 30))
def test_the_band_ends_where_the_calibration_is_poor_but_not_at_one_poor_row(below, above, odd):
    u = np.full(100, 0.05)
    u[:below], u[100 - above :], u[35 + odd] = 0.3, 0.3, 0.9
    curve = CalibrationCurve(np.arange(1.0, 101), np.ones(100), relative_u=u)
    assert trusted_band(curve) == (below + 1, 100 - above)


def test_a_clean_record_is_not_filtered_and_a_noisy_one_comes_nearer_to_the_truth(tmp_path):
    assert measured(tmp_path).points[0].details["lowpass"] is None
    noisy = GAUSSIAN + np.random.default_rng(1).normal(0, 5e4, len(TIMES))
    chosen, bare = measured(tmp_path, noisy), measured(tmp_path, noisy, lowpass="none")
    assert "working frequency" in told(chosen)["lowpass"][1]
    assert told(bare)["lowpass"] == ["none", "As set"]
    assert abs(chosen.points[1].value + 1e6) < min(chosen.points[1].U, abs(bare.points[1].value + 1e6) / 2)


def test_a_calibration_that_ends_near_the_pulse_does_not_make_the_filter_take_it_away(tmp_path):
    result = measured(tmp_path, columns={"standard uncertainty (%)": np.where(CALIBRATED > 5e6, 50, 4)})
    assert result.points[1].details["band"] == [0.5e6, 5e6]
    assert result.points[1].value == pytest.approx(-1e6, rel=0.011)


def test_a_measured_phase_is_taken_unless_it_rings_and_auto_takes_it_even_then(tmp_path):
    delay = {"phase (rad)": -2 * np.pi * CALIBRATED * 4e-9}
    assert measured(tmp_path, SHOCKED, delay).points[1].details["phase"] == "measured"
    wrong = {"phase (rad)": 1.2 * (1 - np.exp(-((CALIBRATED / 10e6) ** 2)))}
    chosen, auto = measured(tmp_path, SHOCKED, wrong), measured(tmp_path, SHOCKED, wrong, phase="auto")
    assert "rings" in told(chosen)["phase"][1]
    assert chosen.points[1].value == pytest.approx(SHOCKED.min(), rel=0.01)
    assert auto.points[1].details["phase"] == "measured"
    assert auto.points[1].value < 1.2 * SHOCKED.min()


@pytest.mark.parametrize(
    ("hydrophone", "curve", "peaks", "timing"),
    [
        ("MH44", "MH44", [5.62e6, -2.63e6], [0.2234e-6, 2.893e6]),
        ("PA1434", "PA1434", [5.33e6, -2.54e6], []),
        ("ON1704", "ONDA1704_SEC", [5.30e6, -2.57e6], [0.2303e-6, 2.828e6]),
    ],
)
def test_ptbs_pulses_are_met_with_no_settings(tmp_path, hydrophone, curve, peaks, timing):
    capture = outside_sample("pulses", f"ptb_M3_{hydrophone}.DAT")
    calibration = outside_sample("calibration", f"ptb_MW_{curve}ReIm.csv")
    points = evaluate("pressure", capture, calibration=calibration, store=tmp_path).points
    for point, peak in zip(points, peaks, strict=False):
        assert abs(point.value - peak) < min(0.08 * abs(peak), point.U)
    assert [point.value for point in points[3 : 3 + len(timing)]] == pytest.approx(timing, rel=0.01)
