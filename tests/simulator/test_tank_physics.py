import math

import numpy as np
import pytest
from scipy.special import j1

from sonocal.schema.fields import Tolerance
from sonocal.simulator.physics import water
from sonocal.simulator.physics.piston import mean_pressure
from sonocal.simulator.world import World
from support.figures import check_values
from support.labs import unstored_lab


def test_its_water_matches_the_tables():
    for row in check_values("water.csv"):
        assert water.sound_speed(row["t"]) == pytest.approx(row["marczak"], rel=1e-6)
        assert water.density(row["t"]) == pytest.approx(row["kell"], rel=1e-6)
        assert water.attenuation(1e6, row["t"]) == pytest.approx(row["attenuation"] * 1e-3, rel=4e-3)


def test_its_field_matches_the_diffraction_table():
    for ka, near_fields, ratio, expected in (row.values() for row in check_values("diffraction.csv")):
        assert abs(mean_pressure(ka, 1.0, ratio, near_fields * ka / (2 * math.pi))) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("x", [1.0, 2.215, 5.136])
def test_far_away_offset_and_tilt_follow_a_pistons_directivity(x):
    ka, far = 50.0, 5000.0
    on_axis, angle = abs(mean_pressure(ka, 1.0, 1.0, far)), math.asin(x / ka)
    offset = mean_pressure(ka, 1.0, 1.0, far * math.cos(angle), (0.0, far * math.sin(angle)), (0.0, angle))
    tilted = mean_pressure(ka, 1.0, 1.0, far, (0.0, 0.0), (angle, 0.0))
    assert [abs(offset) / on_axis, abs(tilted) / on_axis] == pytest.approx([abs(2 * j1(x) / x)] * 2, abs=1e-3)


@pytest.mark.parametrize(("distribution", "limit"), [("rectangular", 3), ("triangular", 6), ("arcsine", 2)])
def test_hidden_errors_fill_their_specification(distribution, limit):
    tolerance = Tolerance(u=0.01, relative=True, distribution=distribution)
    errors = np.array([World(seed, "tank", {}).error("gain", tolerance, 200) for seed in range(2000)])
    assert errors.std() == pytest.approx(2, rel=0.04)
    assert 0.9 < abs(errors).max() / (2 * limit**0.5) <= 1
    assert World(1, "tank", {"errors": "off"}).error("gain", tolerance) == 0


def test_the_clock_charges_moves_and_operator_steps():
    with unstored_lab() as lab:
        lab.tank.z.set(0.05).wait()
        assert lab.clock.now() == pytest.approx(10.3, abs=0.1)
        lab.tank.transducer.set("E2312").wait()
        assert lab.clock.now() == pytest.approx(130.3, abs=0.1)
