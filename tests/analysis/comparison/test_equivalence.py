import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from sonocal import LabResult, compare
from sonocal.errors import InputError

SUBSET = "largest-consistent-subset"
ESTIMATORS = ["weighted-mean", SUBSET, "dersimonian-laird", "mandel-paule"]


def labs(x, u, **more):
    return [LabResult(f"L{index}", *pair, **more) for index, pair in enumerate(zip(x, u, strict=True))]


def drawn(seed, n):
    rng = np.random.default_rng(seed)
    u = 10 ** rng.uniform(-1, 0.5, n)
    return rng.normal(0, u) + rng.normal(0, 3, n) * (rng.random(n) < 0.4), u


def chi2(x, u):
    return np.sum(((x - np.average(x, weights=u**-2.0)) / u) ** 2)


def test_a_lab_inside_the_reference_and_one_outside_it():
    (point,) = compare(labs([10, 12, 20], [1, 1, 2]), exclude="L2").points
    inside, _, outside = point.labs
    assert (point.reference, point.u_reference**2, point.chi2, point.chi2_limit) == pytest.approx(
        (11, 0.5, 2, 3.841459)
    )
    assert (inside.d, inside.U, inside.least_u) == pytest.approx((-1, 2 * math.sqrt(1 - 0.5), 1))
    assert (outside.d, outside.U, outside.least_u) == pytest.approx((9, 2 * math.sqrt(4.5), math.sqrt(81 / 4 + 0.5)))
    assert [(lab.included, lab.equivalent) for lab in point.labs] == [(True, True), (True, True), (False, False)]
    pair = point.bilateral[1]
    assert pair.labs == ("L0", "L2")
    assert (pair.d, pair.U, pair.En) == pytest.approx((-10, 2 * math.sqrt(5), math.sqrt(5)))


@pytest.mark.parametrize("estimator", ESTIMATORS[2:])
def test_with_equal_uncertainties_tau_is_the_scatter_that_they_leave(estimator):
    x = [1.0, 4.0, 9.0, 2.0]
    variance = np.var(x, ddof=1)
    (point,) = compare(labs(x, [1] * 4), estimator=estimator).points
    assert (point.reference, point.tau**2, point.u_reference**2) == pytest.approx((4, variance - 1, variance / 4))
    assert (point.labs[0].U, point.labs[0].least_u) == pytest.approx((2 * (variance * 3 / 4) ** 0.5, variance**0.5))


@given(st.integers(0, 10**6), st.integers(3, 8))
def test_the_subset_is_the_one_that_trying_them_all_finds(seed, n):
    x, u = drawn(seed, n)
    best = list(range(n))
    for size in range(n, 1, -1):
        lowest, subset = min((chi2(x[s], u[s]), s) for s in map(list, itertools.combinations(range(n), size)))
        if lowest <= stats.chi2.ppf(0.95, size - 1):
            best = subset
            break
    (point,) = compare(labs(x, u), estimator=SUBSET).points
    assert [index for index, lab in enumerate(point.labs) if lab.included] == best


@pytest.mark.parametrize("n", [30, 120])
def test_the_subset_of_more_labs_than_could_ever_be_tried(n):
    rng = np.random.default_rng(n)
    u = rng.uniform(0.5, 2, n)
    x = rng.normal(100, 0.6 * u)
    x[::3] += rng.choice([-1, 1], n // 3) * rng.uniform(30, 90, n // 3)
    (point,) = compare(labs(x, u), estimator=SUBSET).points
    assert [lab.included for lab in point.labs] == [False, True, True] * (n // 3)


@given(st.integers(0, 10**6), st.sampled_from(ESTIMATORS), st.sampled_from([1e-12, 1.0, 1e9]))
def test_scale_offset_and_order_change_no_verdict(seed, estimator, scale):
    x, u = drawn(seed, 6)
    (plain,) = compare(labs(x, u), estimator=estimator).points
    (moved,) = compare(labs((x + 1e4) * scale, u * scale)[::-1], estimator=estimator).points
    assert [lab.En for lab in moved.labs[::-1]] == pytest.approx([lab.En for lab in plain.labs], abs=1e-6)
    assert moved.tau / scale == pytest.approx(plain.tau, abs=1e-6)


def test_honest_labs_fail_as_often_as_the_tests_say():
    rng, u = np.random.default_rng(1), np.array([0.3, 1, 2, 1])
    results = [result for n in range(1000) for result in labs(rng.normal(0, u), u, item=str(n))]
    points = compare(results, exclude=["L3"]).points
    assert np.mean([point.consistent for point in points]) == pytest.approx(0.95, abs=0.02)
    equivalent = np.mean([[lab.equivalent for lab in point.labs] for point in points], axis=0)
    assert equivalent == pytest.approx([0.9545] * 4, abs=0.02)


def test_units_are_converted_and_angles_meet_across_the_half_turn():
    (point,) = compare(LabResult("A", 1, 0.1, unit="V"), LabResult("B", 1200, 100, unit="mV")).points
    assert (point.reference, point.unit) == (pytest.approx(1.1), "V")
    (point,) = compare(labs([179, -179], [1, 1], unit="deg")).points
    assert point.bilateral[0].d == pytest.approx(-2)


@pytest.mark.parametrize(
    ("results", "options", "words"),
    [
        (labs([0, 10], [1, 1]), {}, "not consistent"),
        (labs([0, 10, 20], [1, 1, 1]), {"estimator": SUBSET}, "No two labs are consistent"),
        (labs([0, 1], [1, 1]), {"exclude": "L1"}, "one lab's own value"),
        ([*labs([0, 1], [1, 1]), LabResult("C", 1, 1, frequency=5e3)], {}, "single lab has a result: C for 5 kHz"),
    ],
)
def test_what_weakens_a_comparison_is_said(results, options, words):
    (warning,) = compare(results, **options).warnings
    assert words in warning


@pytest.mark.parametrize(
    ("results", "options", "words"),
    [
        (labs([1], [1]), {}, "single lab: L0"),
        ([], {}, "no result"),
        (labs([1, 2], [1, -1]), {}, "u of L1 is -1"),
        (labs([1, math.nan], [1, 1]), {}, "value of L1 is nan"),
        (labs([1, 2], [1, 1]) * 2, {}, "L0 already has a result"),
        (labs([1, 2], [1, 1]), {"exclude": ["L0", "L1"]}, "every lab is excluded"),
        (labs([1, 2], [1, 1]), {"exclude": "PTB"}, "lab to exclude.*PTB"),
        (labs([1, 2], [1, 1]), {"estimator": "mandel-paul"}, "mandel-paule"),
        ([LabResult("A", 1, 1, unit="V"), LabResult("B", 1, 1, unit="Pa")], {}, "cannot be compared"),
        (labs([1] * 201, [1] * 201), {}, "limit of 200"),
        ([3.5], {}, "not a table"),
    ],
)
def test_bad_input_is_named(results, options, words):
    with pytest.raises(InputError, match=words):
        compare(results, **options)
