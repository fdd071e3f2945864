import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sonocal import evaluate, replay
from sonocal.analysis.benches.tank.calibration_curve import CalibrationCurve
from sonocal.analysis.signals.deconvolution import Deconvolution, low_pass, minimum_phase
from sonocal.analysis.signals.waveform import Waveform
from sonocal.errors import InputError, SignalError
from support.captures import save_columns
from support.labs import outside_sample
from support.saving import written

DT = 1e-9
TIMES = DT * np.arange(4000)
CALIBRATED = np.arange(0.25e6, 60.1e6, 0.25e6)
# A pulse of two harmonics, with its greatest pressure of 2.5 MPa at 2 us.
PULSE = np.exp(-(((TIMES - 2e-6) / 0.4e-6) ** 2)) * sum(
    size * np.cos(2 * np.pi * frequency * (TIMES - 2e-6)) for size, frequency in ((2e6, 5e6), (0.5e6, 10e6))
)
TRUTH = [PULSE.max(), PULSE.min(), PULSE @ PULSE * DT]


def resonant(frequencies):
    """A hydrophone with a resonance at 12 MHz. Its zeros and poles are stable, so it has the minimum phase."""
    s = 1j * frequencies / 12e6
    return 5e-8 * (s**2 + s + 1) / (s**2 + s / 2 + 1)


def heard(response=resonant):
    return np.fft.irfft(np.fft.rfft(PULSE) * response(np.fft.rfftfreq(len(TIMES), DT)))


def calibration(folder, **more):
    columns = {"frequency (Hz)": CALIBRATED, "sensitivity (V/Pa)": np.abs(resonant(CALIBRATED))}
    columns |= {heading: np.broadcast_to(values, len(CALIBRATED)) for heading, values in more.items()}
    np.savetxt(folder / "hydrophone.csv", np.transpose([*columns.values()]), "%.9g", ",", header=",".join(columns))
    return folder / "hydrophone.csv"


def pressure(folder, volts=None, columns=None, **settings):
    capture = save_columns(folder / "pulse.csv", TIMES, CH1=heard() + 0.01 if volts is None else volts)
    settings = {"calibration": calibration(folder, **columns or {})} | settings
    return evaluate("pressure", capture, store=folder / "store", **settings)


def values(result):
    return [point.value for point in result.points[:3]]


def effect(point, name):
    return next(row.contribution for row in point.budget if row.name == name) / abs(point.value)


@pytest.mark.parametrize(
    ("hydrophone", "band", "peaks", "u"),
    [("MH44", "1MHz,60MHz", [5.62e6, -2.63e6], 0.12e6), ("PA1434", "1MHz,50MHz", [5.33e6, -2.54e6], 0.11e6)],
)
def test_ptbs_peak_pressures_are_met_within_their_standard_uncertainties(cli, tmp_path, hydrophone, band, peaks, u):
    curve = outside_sample("calibration", f"ptb_MW_{hydrophone}ReIm.csv")
    settings = [f"calibration={curve}", "phase=minimum", "lowpass=100MHz", f"band={band}"]
    words = [word for setting in settings for word in ("--set", setting)]
    capture = outside_sample("pulses", f"ptb_M3_{hydrophone}.DAT")
    points = cli("evaluate", "pressure", capture, *words, "--store", tmp_path, "--json").json["points"]
    assert [point["value"] for point in points[:2]] == pytest.approx(peaks, abs=u)


@pytest.mark.parametrize(
    ("columns", "sign", "phase"),
    [
        ({}, 1, "auto"),
        ({"phase (rad)": np.angle(resonant(CALIBRATED))}, 1, "auto"),
        ({"phase (rad)": np.angle(resonant(CALIBRATED)) + np.pi}, -1, "measured"),
        ({"phase (rad)": np.angle(resonant(CALIBRATED)) + np.pi}, -1, "minimum"),
    ],
    ids=["magnitude alone", "measured phase", "inverting", "inverting, minimum phase"],
)
def test_a_known_pulse_comes_back_through_a_resonant_hydrophone(tmp_path, columns, sign, phase):
    result = pressure(tmp_path, sign * heard(), columns, phase=phase, waveform=tmp_path / "out.csv")
    assert values(result) == pytest.approx(TRUTH, rel=2e-3)
    times, found = np.loadtxt(tmp_path / "out.csv", delimiter=",", skiprows=1).T
    assert times == pytest.approx(TIMES, abs=1e-15)
    assert found == pytest.approx(PULSE, abs=0.01 * PULSE.max())
    assert np.abs(heard() / 5e-8 - PULSE).max() > 0.1 * PULSE.max()


def test_the_minimum_phase_is_that_of_the_closed_form():
    frequencies = np.arange(0.1e6, 200e6, 0.1e6)
    found = minimum_phase(CalibrationCurve(frequencies, np.abs(resonant(frequencies))), CALIBRATED)
    assert found == pytest.approx(np.angle(resonant(CALIBRATED)), abs=2e-3)


def test_the_filter_takes_3_db_at_its_corner_and_delays_nothing():
    gain = low_pass(np.array([1e6, 100e6]), 100e6)
    assert 20 * np.log10(abs(gain[1])) == pytest.approx(-3, abs=0.01)
    assert abs(np.angle(gain[0])) < 1e-6


@given(st.integers(-40, 40))
def test_a_delay_in_the_calibration_only_shifts_the_pulse_even_beyond_the_band(samples):
    frequencies = CALIBRATED[CALIBRATED <= 7e6]
    curve = CalibrationCurve(frequencies, np.ones_like(frequencies), -2 * np.pi * frequencies * samples * DT)
    found = Deconvolution(Waveform(np.roll(PULSE, samples), 0, DT), curve, False, None).pressure()
    assert np.abs(found - PULSE).max() < 1e-6 * PULSE.max()


def test_an_error_of_scale_counts_once_in_a_peak_and_twice_in_the_integral(tmp_path):
    result = pressure(tmp_path, columns={"standard uncertainty (%)": 4}, scope_gain_U="3%")
    assert [effect(p, "calibration_magnitude") for p in result.points[:3]] == pytest.approx(
        [0.04, 0.04, 0.08], rel=0.01
    )
    assert [effect(p, "scope_gain") for p in result.points[:3]] == pytest.approx([0.015, 0.015, 0.03], rel=0.01)


def test_a_calibration_with_no_uncertainty_is_named(tmp_path):
    assert "calibration_magnitude" in " ".join(pressure(tmp_path).warnings)


def assert_within_u_because_of(result, term):
    for point, truth in zip(result.points[:3], TRUTH, strict=True):
        assert 1e-3 < abs(point.value / truth - 1) < point.U / abs(truth)
        assert max(point.budget, key=lambda row: row.share).name == term


def test_what_the_filter_takes_is_within_u(tmp_path):
    assert_within_u_because_of(pressure(tmp_path, lowpass="20MHz"), "filtering")


def test_a_sensitivity_that_falls_beyond_the_band_is_within_u(tmp_path):
    def falling(frequencies):
        return 5e-8 / (1 + 1j * frequencies / 12e6)

    columns = {"sensitivity (V/Pa)": np.abs(falling(CALIBRATED))}
    assert_within_u_because_of(pressure(tmp_path, heard(falling), columns, band="1-7 MHz"), "beyond_band")


def test_a_resonance_beyond_the_band_is_not_within_u_and_a_warning_says_so(tmp_path):
    result = pressure(tmp_path, band="1-7 MHz")
    assert result.points[0].value - TRUTH[0] > result.points[0].U
    assert "U does not allow for a resonance" in result.warnings[0]


def test_the_noise_term_is_the_size_of_the_errors_that_noise_makes(tmp_path):
    errors = []
    for seed in range(8):
        volts = heard() + np.random.default_rng(seed).normal(0, 1e-3, len(TIMES))
        points = pressure(tmp_path, volts, lowpass="none").points[:3]
        errors += [(p.value / truth - 1) / effect(p, "noise") for p, truth in zip(points, TRUTH, strict=True)]
    assert 0.5 < np.sqrt(np.mean(np.square(errors))) < 1.3


def test_an_integral_that_noise_swells_is_warned_of(tmp_path):
    result = pressure(tmp_path, heard() + np.random.default_rng(1).normal(0, 6e-3, len(TIMES)), lowpass="none")
    assert result.points[2].value > 1.02 * TRUTH[2]
    assert "Set a window" in " ".join(result.warnings)


def test_ondas_preamplifier_is_applied(tmp_path):
    header = "ELECTRICAL_LOAD OpenCircuit\nDATA_FIELD FREQ_MHZ\nDATA_FIELD {}\nDATA_FIELD CAP_PF\nHEADER_END\n"
    files = {
        "calibration": written(tmp_path, header.format("SENS_VPERPA") + "1 1e-8 12\n20 1e-8 12\n", "bare.txt"),
        "preamplifier": written(tmp_path, header.format("GAIN_DB") + "1 20 3\n20 20 3\n", "amplifier.txt"),
    }
    volts = PULSE * 1e-8 * 10 * 12 / (12 + 3 + 1)
    assert values(pressure(tmp_path, volts, **files, connector_capacitance="1pF")) == pytest.approx(TRUTH, rel=1e-6)


def test_a_replay_needs_no_file_and_takes_new_settings_but_no_new_calibration(tmp_path):
    result = pressure(tmp_path)
    for path in tmp_path.glob("*.csv"):
        path.unlink()
    assert values(replay(result.run, store=tmp_path / "store")) == values(result)
    halved = replay(result.run, store=tmp_path / "store", extra_gain=2, window=(0.5e-6, 3.5e-6))
    assert values(halved) == pytest.approx(np.divide(TRUTH, [2, 2, 4]), rel=2e-3)
    assert "does not begin and end in quiet" in replay(result.run, store=tmp_path / "store", window="2-4us").warnings[0]
    with pytest.raises(InputError, match="calibration was fixed"):
        replay(result.run, store=tmp_path / "store", calibration="other.csv")


def test_a_clipped_pulse_or_noise_alone_gives_no_number(tmp_path):
    clipped = np.minimum(heard(), 0.08)
    with pytest.raises(SignalError, match="is clipped"):
        pressure(tmp_path, clipped)
    assert "clipping=ignore" in " ".join(pressure(tmp_path, clipped, clipping="ignore").warnings)
    for volts in (np.zeros(len(TIMES)), np.random.default_rng(1).normal(0, 1e-3, len(TIMES))):
        with pytest.raises(SignalError, match="holds no pulse"):
            pressure(tmp_path, volts)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"calibration": "none"}, "--set calibration=FILE"),
        ({"phase": "measured"}, "has no phase"),
        ({"band": "1MHz,80MHz"}, "beyond the calibration's, 250 kHz to 60 MHz"),
        ({"band": "20MHz"}, "Give its two ends"),
        ({"band": "20MHz,1MHz"}, "must be below"),
        ({"lowpass": "100"}, "with its unit"),
        ({"window": "-2us,-1us"}, "gives 0 samples"),
        ({"channel": "CH3"}, "Unknown channel"),
        ({"extra_gain": 0}, "cannot be 0"),
    ],
)
def test_a_wrong_setting_is_refused(tmp_path, settings, message):
    with pytest.raises(InputError, match=message):
        pressure(tmp_path, **settings)


def test_the_waveform_never_replaces_a_file(tmp_path):
    with pytest.raises(InputError, match="is there already"):
        pressure(tmp_path, waveform=tmp_path / "pulse.csv")
