import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sonocal.analysis.signals.quadrature import Ellipse, null_signal, sine_fit, whole_ellipse
from sonocal.analysis.signals.waveform import Waveform
from sonocal.errors import SignalError

DT = 1e-6
TIMES = DT * np.arange(2000)
TURN = 2 * np.pi * 1000 * TIMES
ANGLES = st.floats(-3, 3)


def trace(volts):
    return Waveform.from_codes(volts, 1.0, 0.0, 0.0, DT, 1000)


def signals(phase, gain=0.8, skew=0.1):
    return trace(1.1 + 0.7 * np.cos(phase)), trace(0.9 + 0.7 * gain * np.sin(phase - skew))


@given(st.floats(0.5, 2), st.floats(-0.6, 0.6), ANGLES)
def test_the_ellipse_gives_back_offsets_gain_and_skew(gain, skew, path):
    found = whole_ellipse(*signals(path + 20 * np.cos(TURN), gain, skew))
    assert (found.x0, found.y0, found.radius, found.gain, found.skew) == pytest.approx(
        (1.1, 0.9, 0.7, gain, skew), abs=1e-8
    )


@given(st.floats(0.05, 300), ANGLES, ANGLES)
def test_a_sine_is_found_under_drift_and_distortion_whether_or_not_it_spans_a_fringe(size, lead, path):
    phase = path + 30 * TIMES + size * (np.cos(TURN + lead) + 0.01 * np.cos(2 * TURN))
    output = trace(0.01 + 0.2 * np.cos(TURN - 1) + 0.02 * np.cos(3 * TURN))
    optical, voltage = sine_fit(*signals(phase), output, 1000, Ellipse(1.1, 0.9, 0.7, 0.8, 0.1))
    assert (optical, voltage) == pytest.approx((size * np.exp(1j * lead), 0.2 * np.exp(-1j)), rel=1e-6)


@given(st.sampled_from([(1, 3.8317), (2, 7.0156), (3, 10.1735)]), ANGLES, ANGLES)
def test_the_null_signal_changes_sign_at_a_tabulated_zero_of_j1_wherever_the_path_is(null, lead, path):
    order, zero = null
    motion = np.cos(TURN + lead)
    below, above = (
        null_signal(*signals(path + size * motion), trace(-motion), 1000, order) for size in (zero - 1e-3, zero + 1e-3)
    )
    assert below * above < 0


@pytest.mark.parametrize(
    "pair",
    [
        [trace(row) for row in np.random.default_rng(1).normal(1, 0.01, (2, 2000))],
        [trace(0 * TIMES)] * 2,
        [signals(20 * np.cos(TURN))[0]] * 2,
        signals(np.cos(TURN)),
    ],
    ids=["noise", "nothing", "one signal twice", "less than a fringe"],
)
def test_signals_with_no_ellipse_are_refused(pair):
    with pytest.raises(SignalError, match="no clean fringes"):
        whole_ellipse(*pair)


def test_fringes_that_are_sampled_too_slowly_are_refused():
    with pytest.raises(SignalError, match="too fast"):
        whole_ellipse(*signals(700 * np.cos(TURN)))
