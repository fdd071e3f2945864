import math
from dataclasses import astuple, replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import lfilter

from sonocal.analysis.signals.correlated_fit import correlated_fit
from sonocal.analysis.signals.markers import Capture, SpoiltError, exposures
from sonocal.analysis.signals.switch_on import extrapolate
from sonocal.analysis.uncertainty.first_order import coverage_factor
from sonocal.errors import SignalError

MG = 1e-6
DIGIT = 0.01 * MG


def noise(seed, count, correlation=0.8):
    white = np.random.default_rng(seed).standard_normal(count + 100)
    return lfilter([math.sqrt(1 - correlation**2)], [1, -correlation], white)[100:]


def capture(mass, *, seed=0, sigma=0.015 * MG, lag=0.4, drift=-1.5e-9, exposure=60.0, known=True):
    """A sag of 5 %, through a filter of the first order, in closed form."""
    times = np.arange(0.1, 40 + exposure, 0.25)

    def response(since, start):
        since, left = np.clip(since, 0, None), 0.058 * math.exp(-start / 30)
        sagging = (np.exp(-since / 30) - np.exp(-since / lag)) / (1 - lag / 30)
        return (1 - 0.058) * (1 - np.exp(-since / lag)) + left * sagging

    push = mass * (response(times - 20, 0) - response(times - 20 - exposure, exposure))
    readings = 0.03 + drift * times - push + sigma * noise(seed, len(times))
    return Capture(times, DIGIT * np.round(readings / DIGIT), DIGIT, (20.0, 20 + exposure) if known else None)


@settings(max_examples=25)
@given(
    milligrams=st.floats(7, 300),
    sign=st.sampled_from([-1, 1]),
    lag=st.floats(0.02, 0.8),
    drift=st.floats(-2e-8, 2e-8),
    known=st.booleans(),
)
def test_it_finds_the_step_whatever_its_sign_the_drift_and_the_filter(milligrams, sign, lag, drift, known):
    fit = extrapolate(capture(sign * milligrams * MG, sigma=0, lag=lag, drift=drift, known=known))
    assert fit.mass == pytest.approx(milligrams * MG, rel=0.003)
    assert fit.sag == pytest.approx(0.05, abs=0.005)
    assert fit.drift == pytest.approx(drift, abs=5e-10)
    assert list(astuple(fit.markers)) == sorted(astuple(fit.markers))
    assert (fit.markers.on, fit.markers.off) == pytest.approx((20, 80), abs=1.5)


def test_its_intervals_hold_the_truth_in_noise_that_is_correlated():
    fits = [extrapolate(capture(0.34 * MG, seed=seed)) for seed in range(200)]
    scores = np.array([(fit.mass - 0.34 * MG) / (fit.u_noise * coverage_factor(fit.dof) / 2) for fit in fits])
    assert 0.91 <= np.mean(np.abs(scores) <= 2) <= 0.99
    assert 0.85 <= np.sqrt(np.mean(scores**2)) <= 1.15
    assert np.mean([fit.correlation for fit in fits]) == pytest.approx(0.8, abs=0.02)


def test_the_fit_is_generalised_least_squares_on_uneven_times():
    times = np.delete(np.arange(120.0), [5, 40, 41, 42, 90])
    design, values = np.vander(times / 120, 3), np.delete(noise(3, 120), [5, 40, 41, 42, 90])
    fit = correlated_fit(times, values, design, 0.0)
    inverse = np.linalg.inv(fit.correlation ** np.abs(times[:, None] - times))
    normal = np.linalg.inv(design.T @ inverse @ design)
    assert fit.coefficients == pytest.approx(normal @ design.T @ inverse @ values)
    assert fit.covariance == pytest.approx(fit.noise**2 * normal)


@pytest.mark.parametrize("when", [8, 30, 55, 92])
def test_a_bump_anywhere_spoils_it(when):
    clean = capture(7 * MG)
    bumped = replace(clean, masses=clean.masses + 0.4 * MG * np.exp(-(((clean.times - when) / 0.6) ** 2)))
    with pytest.raises(SpoiltError, match=f"bump .* {abs(when - 20)} s"):
        extrapolate(bumped)


def test_a_reading_that_wanders_with_the_sound_spoils_it():
    clean = capture(7 * MG)
    wander = 0.3 * MG * np.sin(clean.times) * ((clean.times > 25) & (clean.times < 80))
    with pytest.raises(SpoiltError, match="wanders"):
        extrapolate(replace(clean, masses=clean.masses + wander))


@pytest.mark.parametrize("known", [True, False])
def test_a_slow_balance_and_a_small_power_give_no_number(known):
    with pytest.raises(SignalError, match="never settles"):
        extrapolate(capture(70 * MG, lag=5, known=known))
    with pytest.raises(SignalError, match="too small for this balance"):
        extrapolate(capture(0.05 * MG, drift=0, known=known))


def test_a_log_with_two_exposures_is_cut_between_them():
    first, second = capture(70 * MG, drift=0), capture(50 * MG, seed=1, drift=0)
    log = Capture(np.append(first.times, second.times + 100), np.append(first.masses, second.masses), DIGIT)
    assert [extrapolate(one).mass for one in exposures(log)] == pytest.approx([70 * MG, 50 * MG], rel=0.003)


def test_a_log_that_ends_with_the_sound_on_is_refused():
    whole = capture(70 * MG)
    with pytest.raises(SignalError, match="quiet stretch"):
        exposures(Capture(whole.times[:250], whole.masses[:250], DIGIT))
