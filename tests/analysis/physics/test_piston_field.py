import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import j1

from sonocal.analysis.benches.tank.beam_shape import radiating_area, width
from sonocal.analysis.physics.piston_field import cross_section
from sonocal.simulator.physics.piston import mean_pressure


@settings(max_examples=25)
@given(st.floats(25, 120), st.floats(0.4, 4), st.floats(0, 0.2), st.floats(0, 3))
def test_the_sum_of_plane_waves_agrees_with_the_simulators_edge_wave(ka, near_fields, receiver, offset):
    a = 5e-3
    k, z = ka / a, near_fields * ka * a / (2 * np.pi)
    expected = abs(mean_pressure(k, a, receiver * a, z, (offset * a, 0.0)))
    assert abs(cross_section(k, a, receiver * a, z, 3 * a)(offset * a)) == pytest.approx(expected, abs=2e-3)


def test_far_away_it_is_the_airy_pattern():
    k, a, z = 2e4, 3e-3, 3.0
    x = np.linspace(0.1, 6, 20)
    offsets = z * np.tan(np.arcsin(x / (k * a)))
    field = np.abs(cross_section(k, a, 0.0, z, offsets[-1])(offsets))
    assert field == pytest.approx(np.abs(k * a**2 * j1(x) / x / np.hypot(z, offsets)), abs=2e-4)


def test_a_gaussian_beam_has_its_known_area_and_width():
    places, step = np.linspace(-4, 4, 161, retstep=True)
    powers = np.exp(-np.add.outer(places**2, places**2)).ravel()
    assert radiating_area(powers, step**2) == pytest.approx(1.333 * np.pi * np.log(4), rel=1e-3)
    assert width(lambda x: np.exp(-(x**2)), -3, 2, 0.5) == pytest.approx(2 * np.sqrt(np.log(2)), rel=1e-4)
    assert width(lambda x: np.exp(-(x**2)), -3, 0.5, 0.5) is None
