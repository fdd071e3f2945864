"""The simulator's fields, and the analysis's own formulas for them, each against closed forms."""

import math

import numpy as np
import pytest

from sonocal.analysis.methods.water_column import velocity_ratio
from sonocal.analysis.physics.echoes import echo_delays
from sonocal.simulator.physics import images
from sonocal.simulator.physics.column import column_field
from support.figures import check_values

POOL = images.Pool((10.0, 6.0, 6.0), 0.5, 1480.0)
SOURCE, RECEIVER = (4.6, 3.0, 3.0), (5.4, 3.0, 3.0)


@pytest.mark.parametrize("row", check_values("water_column.csv"), ids=lambda row: f"{row['frequency']:g}Hz")
def test_the_column_matches_its_check_values(row):
    f, density, speed = row["frequency"], row["density"], row["speed"]
    pressure, velocity = column_field(f, density, speed, 0.3, 0.1)
    assert pressure / (1j * velocity) == pytest.approx(row["impedance"], rel=1e-4)
    assert pressure / (2j * math.pi * f) == pytest.approx(row["pressure_per_acceleration"], rel=1e-4)
    assert velocity == pytest.approx(row["velocity_ratio"], rel=1e-4)
    assert density * speed * velocity_ratio(f, speed, speed, 0.1, 0.1) == pytest.approx(abs(row["impedance"]), rel=1e-4)


def test_a_slow_tube_leaves_the_ratio_of_pressure_to_velocity_alone_at_long_wavelengths():
    # The water above the receiver is a mass: p = rho h a, whatever the speed of sound in the tube.
    omega = 2 * math.pi * 50
    assert velocity_ratio(50, 1200, 1480, 0.15, 0.15) == pytest.approx(omega * 0.15 / 1480, rel=2e-3)


def test_the_first_echoes_come_from_the_walls_the_edges_and_the_ends():
    paths = [math.hypot(0.8, 6), math.hypot(0.8, 6, 6), 10]
    assert echo_delays(POOL.size, (5, 3, 3), 0.8, 1480) == pytest.approx([(path - 0.8) / 1480 for path in paths])


def test_each_image_has_its_range_its_sign_and_its_direction():
    ranges, strengths, cosines = POOL.images(SOURCE, RECEIVER)
    sides, ends = (np.isclose(ranges, path) for path in (math.hypot(0.8, 6), 10))
    assert sorted(strengths[sides]) == pytest.approx([-1, *[POOL.reflection] * 3])
    assert cosines[sides] == pytest.approx([0.8 / math.hypot(0.8, 6)] * 4)
    assert sorted(cosines[ends]) == pytest.approx([-1, 1])


def test_the_pool_rings_for_its_reverberation_time():
    response = np.fft.irfft(np.r_[0, images.field(POOL, SOURCE, RECEIVER, 1.0, 8000, velocity=False)])
    energy = (response[:16000] ** 2).reshape(20, -1).sum(axis=1)
    per_second = np.polyfit(0.05 * np.arange(1, 7), 10 * np.log10(energy[1:7]), 1)[0]
    assert -60 / per_second == pytest.approx(0.5, rel=0.15)
