import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sonocal.analysis.signals import moving_average
from sonocal.analysis.signals.chirp import chirp, response
from sonocal.analysis.signals.waveform import Waveform

F = np.arange(1, 2400) * 5.0
ECHOES = (3.5e-3, 5.2e-3, 6.2e-3)


def delayed(delay):
    return np.exp(-2j * np.pi * F * delay)


@given(st.floats(3e-4, 8e-4), st.floats(-1, 2), st.lists(st.floats(-0.3, 0.3), min_size=3, max_size=3))
def test_three_echoes_are_cancelled_whatever_the_slope(delay, power, sizes):
    direct = (F / 1e3) ** power * delayed(delay)
    heard = direct * (1 + sum(size * delayed(echo) for size, echo in zip(sizes, ECHOES, strict=True)))
    upper = F > 3e3
    found = moving_average.strongest_delay(F[upper], heard[upper], 2e-3)
    assert found == pytest.approx(delay, abs=1e-7)
    averaged = moving_average.average(F, heard, found, ECHOES)
    for frequency in (500, 2000, 10_000):
        assert averaged.at(frequency) == pytest.approx((frequency / 1e3) ** power, rel=2e-3)


def test_a_pair_of_chirps_gives_the_response_and_the_size_of_its_own_noise():
    sent, random = np.pad(chirp(0.16, 14e3, 700), (64, 2496)), np.random.default_rng(1)
    inputs = [Waveform(part, 0.0, 1 / 64e3) for part in (sent.real, sent.imag)]
    values, stated = [], []
    for _ in range(60):
        outputs = [
            Waveform(0.5 * np.roll(given.volts, 32) + random.normal(0, 2e-3, len(sent)), 0.0, given.dt)
            for given in inputs
        ]
        found = response(outputs, inputs, 11.9e3)
        averaged = moving_average.average(found.frequencies, found.values, 5e-4, ECHOES)
        values.append(averaged.at(4000))
        stated.append(averaged.noise(4000, found.scatter))
    assert np.mean(values) == pytest.approx(0.5, rel=0.003)
    assert np.mean(stated) == pytest.approx(np.std(values, ddof=1), rel=0.25)
