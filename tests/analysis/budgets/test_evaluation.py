import math

import pytest
from scipy import stats

from sonocal import budget, correlation, error_bounds
from sonocal.errors import InputError
from support.budgets import point_of, published, tables

X = {"value": 3, "u": 0.1, "dof": 7}


def test_an_input_that_stands_twice_is_one_input():
    for model in ("x + x", "2 * x"):
        point = point_of(model, x=X)
        assert (point.value, point.u, point.dof) == pytest.approx((6, 0.2, 7))
    assert point_of("x - x", x=X).u == 0


@pytest.mark.parametrize("model", ["x**2", "cos(x)", "x**3", "abs(x)", "x * z"])
def test_a_stationary_point_gets_a_warning_that_points_to_monte_carlo(model):
    zero = {"value": 0, "u": 0.1}
    result = budget(tables(model, x=zero, z=zero))
    assert result.point().u < 1e-8
    assert "stationary point" in result.warnings[-1] and "--monte-carlo" in result.warnings[-1]


def test_monte_carlo_then_gives_the_uncertainty():
    found = budget(tables("x**2", x={"value": 0, "u": 1}), monte_carlo=True).point().monte_carlo
    assert (found.value, found.u, found.low, found.high) == pytest.approx((1, math.sqrt(2), 0, 4), abs=0.05)
    assert not found.agrees


def test_a_budget_with_nothing_uncertain_has_no_uncertainty():
    for model in ("2 * x", "7"):
        result = budget(tables(model, x=3.5), monte_carlo=True)
        assert (result.point().value, result.point().U, result.point().monte_carlo.agrees) == (7, 0, True)
        assert "7" in repr(result)


@pytest.mark.parametrize(
    ("model", "x"),
    [
        ("sqrt(x)", {"value": 0.1, "half_width": 0.2}),
        ("1 / x", {"value": 0.1, "half_width": 0.37}),
        ("log(x)", {"value": 1, "u": 0.5}),
        ("1 / x", {"value": 0, "u": 1}),
        ("exp(x)", {"value": 800, "u": 1}),
    ],
)
def test_a_model_that_is_not_finite_over_an_inputs_range_names_the_input(model, x):
    with pytest.raises(InputError, match=r"\[outputs.y\].*no finite value at x = "):
        point_of(model, x=x)


def test_an_output_may_use_one_above_it():
    data = {"outputs": {"a": {"model": "2 * x"}, "b": {"model": "a - x"}, "c": {"model": "a * b"}}, "inputs": {"x": X}}
    result = budget(data, trials=20_000)
    assert [(p.value, p.u) for p in result.points] == [pytest.approx(pair) for pair in ((6, 0.2), (3, 0.1), (18, 1.2))]
    assert result.point("c").monte_carlo.value == pytest.approx(18, abs=0.1)


def test_inputs_of_one_name_in_two_budgets_are_not_correlated():
    first, second = budget(tables("x", x=X)), budget(tables("2 * x", x=X))
    assert correlation(first, second, first).tolist() == [[1, 0, 1], [0, 1, 0], [1, 0, 1]]


def test_error_bounds_are_the_root_sum_of_the_limits_and_never_above_their_sum():
    point = budget(published("reciprocity_1MHz.toml")).point()
    limits = [3, 1.5, 1.5, 1.5, 1.75, 1.1, 0.05, 0.05, 0.1, 1]  # Each in per cent, times its exponent in the model.
    for probability, factor in ((0.99, 1.4), (0.95, 1.1)):
        bounds = error_bounds(point, probability)
        assert 100 * bounds.systematic_bound / point.value == pytest.approx(factor * math.hypot(*limits), rel=1e-6)
        assert bounds.standard_deviation / point.value == pytest.approx(0.028)
    assert error_bounds(point_of("x", x={"value": 1, "half_width": 0.2})).systematic_bound == pytest.approx(0.2)
    with pytest.raises(InputError, match=r"0\.95 or 0\.99"):
        error_bounds(point, 0.9)


def test_a_line_matches_scipys():
    x, y = [1, 2.5, 3, 4.5, 7], [2.1, 2.9, 4.2, 4.4, 7.5]
    outputs = {"a": {"model": "f_intercept"}, "b": {"model": "f_slope"}}
    a, b = budget({"outputs": outputs, "lines": {"f": {"x": x, "y": y}}}).points
    peer = stats.linregress(x, y)
    assert (a.value, a.u, b.value, b.u) == pytest.approx(
        (peer.intercept, peer.intercept_stderr, peer.slope, peer.stderr)
    )
