import math

import numpy as np
import pytest
from scipy import stats

from sonocal import budget
from sonocal.analysis.uncertainty.inputs import Influence, Input, Term
from sonocal.analysis.uncertainty.model import Model, Variable
from sonocal.analysis.uncertainty.monte_carlo import numerical_tolerance, propagate
from sonocal.errors import InputError
from sonocal.files.budgets.budget import read_budget
from sonocal.files.text import read_toml
from support.budgets import published, tables

NORMAL = {"value": 0, "u": 1}


def monte_carlo(model, options, /, **inputs):
    return budget(tables(model, **inputs), probability=0.95, **options).point().monte_carlo


@pytest.mark.parametrize(
    ("x", "peer"),
    [
        (NORMAL, stats.norm()),
        ({"value": 0, "half_width": 1}, stats.uniform(-1, 2)),
        ({"value": 0, "half_width": 1, "distribution": "triangular"}, stats.triang(0.5, -1, 2)),
        ({"value": 0, "half_width": 1, "distribution": "arcsine"}, stats.arcsine(-1, 2)),
        ({"value": 0, "u": 1, "dof": 12}, stats.t(12)),
    ],
    ids=["normal", "rectangular", "triangular", "arcsine", "t"],
)
@pytest.mark.parametrize("r", [0, 0.5], ids=["alone", "in a copula"])
def test_each_distribution_is_drawn_as_scipy_has_it(x, peer, r):
    data = tables("x + 0 * z", x=x, z=NORMAL) | {"correlations": [{"between": ["x", "z"], "r": r}]}
    found = budget(data, probability=0.95, trials=200_000).point().monte_carlo
    assert (found.value, found.skewness) == pytest.approx((0, 0), abs=0.03)
    assert found.u == pytest.approx(peer.std(), rel=0.006)
    assert found.excess_kurtosis == pytest.approx(peer.stats("k"), abs=0.1)
    assert (found.symmetric_low, found.symmetric_high) == pytest.approx(peer.interval(0.95), rel=0.012)
    drawn = found.histogram
    edges = np.linspace(drawn.left, drawn.right, len(drawn.shares) + 1)
    assert drawn.below + np.cumsum(drawn.shares) == pytest.approx(peer.cdf(edges[1:]), abs=0.004)


@pytest.mark.parametrize(("value", "u"), [(1e9, 1e-3), (1e-60, 1e-61), (1e60, 1e59)])
def test_what_single_precision_cannot_hold_is_as_right_as_the_rest(value, u):
    found = monte_carlo("x", {"trials": 50_000}, x={"value": value, "u": u})
    scaled = (found.u / u, (found.value - value) / u, (found.symmetric_high - value) / u)
    assert scaled == pytest.approx((1, 0, 1.96), abs=0.03)


def test_the_shortest_interval_of_a_skewed_result():
    found, peer = monte_carlo("exp(x / 2)", {"trials": 400_000}, x=NORMAL), stats.lognorm(0.5)
    below = np.linspace(0, 0.05, 5001)[:-1]
    best = below[np.argmin(peer.ppf(below + 0.95) - peer.ppf(below))]
    assert (found.low, found.high) == pytest.approx(peer.ppf([best, best + 0.95]), abs=0.012)
    assert found.skewness == pytest.approx(peer.stats("s"), rel=0.05)


@pytest.mark.parametrize("r", [-0.8, 0.6, 1])
def test_correlated_rectangles_have_the_stated_correlation(r):
    side = {"value": 0, "half_width": math.sqrt(3)}
    data = tables("a + b", a=side, b=side) | {"correlations": [{"between": ["a", "b"], "r": r}]}
    point = budget(data, trials=200_000).point()
    assert point.u == pytest.approx(math.sqrt(2 + 2 * r))
    assert point.monte_carlo.u == pytest.approx(point.u, rel=0.005)


@pytest.mark.parametrize("trials", [None, 100_001])
def test_a_seed_gives_the_same_numbers_on_any_number_of_threads(trials):
    model = read_budget(read_toml(published("reciprocity_1MHz.toml")), "", {}).model("M")
    one, two, five, other = (
        propagate([model], [(7.6e-7, 9e-7)], trials=trials, seed=seed, threads=threads).outputs[0]
        for seed, threads in ((7, 1), (7, 2), (7, 5), (8, 2))
    )
    assert one == two == five
    assert other.value != one.value
    assert trials in (None, one.trials)


def test_adaptive_results_are_within_their_tolerance_and_a_linear_normal_model_agrees():
    runs = [monte_carlo("a + b", {"monte_carlo": True, "seed": seed}, a=NORMAL, b=NORMAL) for seed in range(10)]
    for found in runs:
        assert (found.tolerance, found.agrees, found.conclusive) == (0.05, True, True)
        assert (found.value, found.u, found.low, found.high) == pytest.approx((0, 1.414, -2.772, 2.772), abs=0.05)
        assert found.trials >= 100_000


def test_a_finer_tolerance_takes_more_trials():
    coarse, fine = (monte_carlo("x", {"monte_carlo": True}, x={"value": 0, "u": u}) for u in (1.1, 5.0))
    assert fine.trials > 3 * coarse.trials and fine.agrees


@pytest.mark.parametrize(("u", "delta"), [(0.00035, 5e-6), (10.149, 0.5), (0.0996, 0.005), (2, 0.05)])
def test_the_tolerance_is_half_the_last_place_of_two_digits(u, delta):
    assert numerical_tolerance(u) == pytest.approx(delta)


def test_below_three_degrees_of_freedom_there_is_an_interval_and_no_u():
    result = budget(tables("x", x={"observations": [1, 2, 3]}), probability=0.95, trials=400_000)
    found = result.point().monte_carlo
    assert found.u is None and "x has no variance" in result.warnings[0]
    assert (found.high - found.low) / 2 == pytest.approx(4.303 / math.sqrt(3), rel=0.015)


def test_inputs_that_only_together_leave_the_models_domain_are_refused():
    side = {"value": 0, "half_width": 0.9}
    with pytest.raises(InputError, match=r"no finite value in [\d.]+ % of the trials"):
        monte_carlo("sqrt(1 + a + b)", {"monte_carlo": True}, a=side, b=side)


@pytest.mark.parametrize(
    "options", [{"trials": 0}, {"trials": 10**12}, {"trials": 2000.5}, {"trials": 2000, "seed": -1}]
)
def test_a_count_or_seed_that_cannot_serve_is_refused(options):
    with pytest.raises(InputError, match="whole number"):
        monte_carlo("x", options, x=NORMAL)


def test_a_costly_formula_is_called_for_few_trials_and_changes_no_result():
    calls = []

    def integrated(x):
        nodes, weights = np.polynomial.legendre.leggauss(20)
        calls.append(np.size(x))
        return np.cos(np.multiply.outer(x, (nodes + 1) / 2)) @ weights / 2

    def run(formula):
        given = {"x": Input(1.0, (Term(Influence("x"), 0.1),))}
        model = Model(lambda y: y, (Variable("x"), Variable("y", formula=formula))).bind(given)
        return propagate([model], [(0, 1)], trials=300_000).outputs[0]

    quick, exact = run(integrated), run(lambda x: np.sin(x) / x)
    assert sum(calls) < 10_000
    assert (list(quick.surrogates), exact.surrogates) == (["y"], {})
    for key in ("value", "u", "symmetric_low", "symmetric_high"):
        assert getattr(quick, key) == pytest.approx(getattr(exact, key), abs=1e-3 * exact.u)
