import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sonocal.analysis.signals.burst import measure_burst, require_sound
from sonocal.analysis.signals.waveform import Waveform
from sonocal.errors import SignalError

F, DT = 2e6, 1e-8
TIMES = DT * np.arange(2500)


def burst(amplitude, arrival, phase=0.0, ringing=0.5e-6, cycles=30):
    t = TIMES - arrival
    envelope = 1 - np.exp(-np.maximum(t, 0) / ringing)
    return amplitude * envelope * (t < cycles / F) * np.sin(2 * np.pi * F * t + phase)


@given(st.floats(1e-3, 10), st.floats(2e-6, 6e-6), st.floats(0, 6.3), st.floats(-0.5, 0.5))
def test_amplitude_and_arrival_are_found_whatever_the_phase_and_offset(amplitude, arrival, phase, offset):
    found = measure_burst(Waveform(burst(amplitude, arrival, phase) + offset * amplitude, 0.0, DT), F, 30)
    assert found.amplitude == pytest.approx(amplitude, rel=1e-4)
    assert abs(found.arrival - arrival) < 0.25 / F


def test_signal_to_noise_is_the_sines_rms_over_the_noises():
    noise = 0.01 * np.random.default_rng(1).standard_normal(2500)
    assert measure_burst(Waveform(burst(2**0.5, 3e-6) + noise, 0.0, DT), F, 30).snr == pytest.approx(40, abs=0.5)


def test_a_stray_echo_after_the_burst_changes_nothing():
    found = measure_burst(Waveform(burst(1, 2e-6) + burst(0.3, 18e-6), 0.0, DT), F, 30)
    assert found.amplitude == pytest.approx(1, rel=1e-4)


def test_clipping_counts_inside_the_steady_part_only():
    codes = np.rint(burst(100, 3e-6))
    codes[:5] = 127
    assert not measure_burst(Waveform.from_codes(codes, 1, 0, 0, DT, 127), F, 30).clipped
    clipped = Waveform.from_codes(np.clip(1.4 * codes, -127, 127), 1, 0, 0, DT, 127)
    with pytest.raises(SignalError, match="The echo is clipped"):
        require_sound(measure_burst(clipped, F, 30), "The echo")


@pytest.mark.parametrize("volts", [np.zeros(2500), np.random.default_rng(2).standard_normal(2500), burst(1, -5e-6)])
def test_a_record_without_the_start_of_a_burst_gives_no_number(volts):
    with pytest.raises(SignalError):
        require_sound(measure_burst(Waveform(volts, 0.0, DT), F, 30), "It")
