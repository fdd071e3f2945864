import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sonocal.analysis.physics import water
from sonocal.analysis.physics.diffraction import diffraction_factor
from sonocal.simulator.physics.piston import mean_pressure
from support.figures import check_values


def test_water_matches_its_tables():
    for row in check_values("water.csv"):
        assert water.sound_speed(row["t"]) == pytest.approx(row["bilaniuk_wong"], rel=1e-5)
        assert water.sound_speed(row["t"]) == pytest.approx(row["speed_iapws"], rel=1e-4)
        assert water.density(row["t"]) == pytest.approx(row["tanaka"], rel=1e-5)
        assert water.density(row["t"]) == pytest.approx(row["density_iapws"], rel=1e-4)
        assert water.attenuation(1e6, row["t"]) == pytest.approx(row["attenuation"] * 1e-3, rel=1e-4)


def test_diffraction_matches_its_table():
    ka, near_fields, ratio, expected = np.array([list(row.values()) for row in check_values("diffraction.csv")]).T
    assert diffraction_factor(ka, 1.0, ratio, near_fields * ka / (2 * np.pi)) == pytest.approx(expected, rel=1e-5)


@given(st.floats(10, 200), st.floats(0.6, 6))
def test_a_point_receiver_gives_the_closed_form_on_the_axis(ka, near_fields):
    d = near_fields * ka / (2 * math.pi)
    assert diffraction_factor(ka, 1.0, 0.0, d) == pytest.approx(2 * abs(math.sin(ka * (math.hypot(d, 1) - d) / 2)))


@given(st.floats(15, 150), st.floats(0.8, 3), st.floats(0.02, 1.3))
def test_it_agrees_with_the_simulators_sum_over_the_receivers_face(ka, near_fields, ratio):
    d = near_fields * ka / (2 * math.pi)
    assert diffraction_factor(ka, 1.0, ratio, d) == pytest.approx(abs(mean_pressure(ka, 1.0, ratio, d)), rel=1e-4)
