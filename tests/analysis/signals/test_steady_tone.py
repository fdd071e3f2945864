import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sonocal.analysis.signals.steady_tone import steady_tone
from sonocal.analysis.signals.waveform import Waveform
from sonocal.errors import SignalError

TIMES = np.arange(1000) * 1e-3


@given(st.floats(3, 100), st.floats(0, 6.3), st.floats(-5, 5))
def test_part_cycles_harmonics_and_an_offset_leave_the_amplitude_alone(frequency, phase, offset):
    angle = 2 * np.pi * frequency * TIMES
    volts = 0.7 * np.sin(angle + phase) + 0.2 * np.cos(3 * angle) + offset
    assert steady_tone(Waveform(volts, 0.0, 1e-3), frequency, harmonics=3).amplitude == pytest.approx(0.7)


def test_its_uncertainty_is_that_of_white_noise():
    volts = np.sin(2 * np.pi * 10 * TIMES) + np.random.default_rng(1).normal(0, 0.1, 1000)
    assert steady_tone(Waveform(volts, 0.0, 1e-3), 10).u == pytest.approx(0.1 * (2 / 1000) ** 0.5, rel=0.05)


def test_clipping_counts_only_inside_the_gate():
    trace = Waveform(np.sin(2 * np.pi * 10 * TIMES), 0.0, 1e-3, TIMES < 0.1)
    assert steady_tone(trace, 10, (0.2, 0.8)).amplitude == pytest.approx(1)
    with pytest.raises(SignalError, match="clipped"):
        steady_tone(trace, 10)
