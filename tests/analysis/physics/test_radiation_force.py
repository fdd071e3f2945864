import math

import numpy as np
import pytest
from scipy.constants import epsilon_0
from scipy.special import j1

from sonocal import disc_conductance
from sonocal.analysis.physics.radiation_force import bowl_factor, least_target_radius, piston_factor
from sonocal.errors import InputError
from sonocal.simulator.physics.radiation_force import forward_share
from support.figures import check_values

DISC = {
    "radius": 12.5e-3,
    "thickness": 1e-3,
    "density": 7750,
    "sound_speed": 4350,
    "relative_permittivity": 830,
    "coupling": 0.49,
}


@pytest.mark.parametrize("row", check_values("piston_factor.csv"))
def test_the_piston_factor_and_the_simulators_own_sum_meet_the_check_values(row):
    assert piston_factor(row["ka"]) == pytest.approx(row["factor"], rel=1e-8)
    assert 1 / forward_share(row["ka"]) == pytest.approx(row["factor"], rel=1e-4)


def test_a_bowl_of_30_degrees_loses_what_its_rays_do():
    assert bowl_factor(1.0, 2.0) == pytest.approx(1 / forward_share(100, math.radians(30)), rel=1e-5)


@pytest.mark.parametrize("ka", [20, 50, 100])
def test_far_away_the_least_target_takes_about_98_percent_of_the_force(ka):
    distance, angle = 1000 * ka, np.linspace(1e-6, math.pi / 2, 200_001)
    edge = math.atan(least_target_radius(1.0, 2 * math.pi / ka, distance) / distance)
    force = j1(ka * np.sin(angle)) ** 2 / np.tan(angle)
    assert force[angle < edge].sum() / force.sum() == pytest.approx(0.98, abs=0.01)


def test_a_ceramic_discs_conductance_peaks_where_and_as_high_as_it_should():
    frequencies = np.linspace(1e6, 3e6, 20_001)
    conductances = disc_conductance(frequencies, **DISC)
    assert frequencies[conductances.argmax()] == pytest.approx(1.940e6, abs=500)
    assert conductances.max() == pytest.approx(0.3433, abs=5e-5)
    e33_squared = 0.49**2 * 7750 * 4350**2 * 830 * epsilon_0
    assert conductances.max() == pytest.approx(4 * math.pi * 12.5**2 * e33_squared / 1.48e6, rel=0.05)
    assert conductances.min() > 0


@pytest.mark.parametrize("wrong", [{"coupling": 1.2}, {"thickness": 0}, {"radius": math.nan}])
def test_an_impossible_disc_is_refused(wrong):
    with pytest.raises(InputError, match=next(iter(wrong))):
        disc_conductance(1e6, **DISC | wrong)
