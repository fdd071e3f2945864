import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sonocal.analysis.signals.burst import measure_burst
from sonocal.analysis.signals.onset import onset_time
from sonocal.analysis.signals.waveform import Waveform


@given(st.floats(4, 5), st.floats(0, 6.3), st.sampled_from([1e-6, 0.3, 1.0, 2.0]))
def test_a_bursts_start_is_found_whatever_its_phase_and_ring_up(start, phase, ringing):
    t = np.arange(2500) / 50 - start
    volts = 0.1 - np.expm1(-np.maximum(t, 0) / ringing) * (t < 30) * np.sin(2 * np.pi * t + phase)
    waveform = Waveform(volts, 0.0, 0.02)
    assert onset_time(waveform, 1.0, measure_burst(waveform, 1.0, 30)) == pytest.approx(start, abs=0.04)


@given(st.floats(4, 5), st.floats(0, 6.3), st.sampled_from([0.3, 1.0, 1.5]))
def test_an_echo_that_rang_up_twice_is_timed_from_its_true_start(start, phase, ringing):
    t = np.arange(2500) / 50 - start
    kernel = np.exp(-np.arange(1000) / 50 / ringing)
    once = -np.expm1(-np.maximum(t, 0) / ringing)
    twice = np.convolve(once, kernel / kernel.sum())[: len(t)]
    waveform = Waveform(twice * (t < 40) * np.sin(2 * np.pi * t + phase), 0.0, 0.02)
    found = onset_time(waveform, 1.0, measure_burst(waveform, 1.0, 40), echo=True)
    assert found == pytest.approx(start, abs=0.05)
