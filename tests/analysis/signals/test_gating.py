import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sonocal.analysis.signals.gating import Spectrum
from sonocal.errors import InputError

SWEPT = 1e6 + 2e3 * np.arange(501)
WANTED = np.array([1.2e6, 1.50037e6, 1.8e6])


def spectrum(*arrivals):
    return Spectrum(1e6, 2e3, sum(size * np.exp(-2j * np.pi * SWEPT * delay) for size, delay in arrivals))


@given(st.floats(-10e-6, 10e-6), st.floats(40e-6, 450e-6))
def test_a_gate_keeps_what_arrives_in_its_middle_and_drops_what_arrives_outside(near, far):
    gated = spectrum((1j, 100e-6 + near), (1, 100e-6 + far)).gated(WANTED, 100e-6, 40e-6)
    assert gated == pytest.approx(1j * np.exp(-2j * np.pi * WANTED * near), abs=3e-4)


@given(st.floats(95e-6, 105e-6))
def test_the_direct_sound_is_timed_though_an_echo_is_stronger(delay):
    found, amplitude, noise = spectrum((0.3, delay), (1, 200e-6)).strongest(100e-6, 7e-6)
    assert found == pytest.approx(delay, abs=5e-9)
    assert amplitude == pytest.approx(0.3, rel=1e-3)
    assert noise < 1e-3


def test_a_gate_that_needs_more_than_was_swept_is_refused():
    with pytest.raises(InputError, match="Widen the gate"):
        spectrum((1, 100e-6)).gated(WANTED, 100e-6, 5e-6)
