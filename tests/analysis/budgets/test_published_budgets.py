"""Published budgets. The expected values are the publications', or recomputed from their inputs independently."""

import numpy as np
import pytest

from sonocal import budget
from support.budgets import published


@pytest.mark.parametrize(
    ("name", "value", "percent", "place"),
    [
        ("reciprocity_1MHz", 8.29969e-7, 3.82, 0.01),
        ("fringe_counting", 0.129816, 0.213, 0.001),
        ("conductance_400mW", 0.104510, 2.967, 0.001),
    ],
)
def test_the_labs_budgets(name, value, percent, place):
    result = budget(published(f"{name}.toml"))
    point = result.point()
    assert point.value == pytest.approx(value, rel=5e-6)
    assert 100 * point.u / point.value == pytest.approx(percent, abs=place / 2)
    assert result.warnings == []


def test_the_type_b_part_of_reciprocity():
    point = budget(published("reciprocity_1MHz.toml")).point()
    assert 100 * point.u_b / point.value == pytest.approx(2.60, abs=0.005)


def test_the_gums_end_gauge():
    point = budget(published("gum_h1.toml")).point()
    assert point.value == pytest.approx(50000838, abs=0.5)
    assert point.u == pytest.approx(31.664, abs=5e-4)
    assert point.dof == pytest.approx(16.75, abs=5e-3)


def test_the_gums_resistance_and_reactance():
    result = budget(published("gum_h2.toml"), trials=200_000)
    assert [p.value for p in result.points] == pytest.approx([127.732, 219.847, 254.260], abs=5e-4)
    assert [p.u for p in result.points] == pytest.approx([0.07107, 0.29558, 0.23634], abs=5e-6)
    assert [p.dof for p in result.points] == pytest.approx([4, 4, 4])
    above = np.triu_indices(3, 1)
    assert result.correlation()[above] == pytest.approx([-0.588, -0.485, 0.993], abs=5e-4)
    assert np.array(result.monte_carlo_correlation)[above] == pytest.approx([-0.588, -0.485, 0.993], abs=0.02)
    # The model is nearly linear, so each output is Student's t with 4 degrees of freedom.
    for point in result.points:
        assert (point.monte_carlo.high - point.monte_carlo.low) / 2 == pytest.approx(2.869 * point.u, rel=0.015)


def test_the_gums_thermometer_line():
    result = budget(published("gum_h3_line.csv"), origin=20, at=30)
    intercept, slope, predicted = result.points
    assert (intercept.value, predicted.value) == pytest.approx((-0.17120, -0.14938), abs=5e-6)
    assert slope.value == pytest.approx(0.0021827, abs=5e-8)
    assert (intercept.u, slope.u) == pytest.approx((0.002878, 0.000668), abs=5e-7)
    assert predicted.u == pytest.approx(0.00414, abs=5e-6)
    assert predicted.dof == pytest.approx(9)
    assert result.correlation()[0, 1] == pytest.approx(-0.930, abs=5e-4)


def checked(name):
    point = budget(published(f"jcgm101_{name}.toml"), probability=0.95, trials=10**6).point()
    assert point.monte_carlo.conclusive and not point.monte_carlo.agrees
    return point, point.monte_carlo


def test_one_dominant_rectangle():
    point, found = checked("dominant_rectangle")
    assert (point.u, point.U) == pytest.approx((10.149, 19.89), rel=1e-4)
    assert (found.symmetric_low, found.symmetric_high) == pytest.approx((-17.02, 17.02), abs=0.04)
    assert (found.low, found.high) == pytest.approx((-17.02, 17.02), abs=0.1)


def test_the_mass_calibration():
    point, found = checked("mass")
    assert (point.value, point.u) == pytest.approx((1.234, 0.05385), abs=5e-6)
    assert found.u == pytest.approx(0.0755, abs=2e-4)
    assert (found.low, found.high) == pytest.approx((1.0844, 1.3836), abs=1e-3)


def test_the_comparison_loss():
    point, found = checked("comparison_loss")
    assert (point.value, point.u) == pytest.approx((1e-4, 1e-4))
    assert (found.value, found.u) == pytest.approx((1.50e-4, 1.205e-4), rel=4e-3)
    assert (found.low, found.high) == pytest.approx((1.27e-5, 3.975e-4), abs=1.5e-6)
