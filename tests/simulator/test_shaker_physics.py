import math

import numpy as np
import pytest

from sonocal.files.profile import load_profile
from sonocal.simulator.physics.vibration import Periodic, sensitivity, table_response


@pytest.fixture(scope="module")
def described():
    return load_profile("sim").benches["shaker"]


def test_the_table_never_moves_more_than_the_profile_allows(described):
    for frequency in np.geomspace(1, 1e4, 100):
        bound = min(6.5e-3, 160 / (2 * math.pi * frequency) ** 2)
        assert bound / 2 < abs(table_response(described.shaker, frequency)) < bound


def test_the_sensitivity_rises_toward_the_mounted_resonance(described):
    low, high = sensitivity("any", described.accelerometers["reference-8305"], np.array([10.0, 10e3]))
    assert abs(high / low) == pytest.approx(1 / (1 - (10 / 40) ** 2), abs=0.005)
    assert np.angle(high) < np.angle(low) < 0


def test_a_second_harmonic_adds_to_the_rms_and_shifts_both_turning_points_alike():
    motion = Periodic(50, np.array([1, 0.02 + 0j]))
    assert motion.rms == pytest.approx(math.sqrt((1 + 0.02**2) / 2))
    assert motion.extremes() == pytest.approx((-0.98, 1.02))
