import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sonocal.analysis.uncertainty.first_order import coverage_factor, first_order
from sonocal.analysis.uncertainty.inputs import Influence, Input, Term
from sonocal.analysis.uncertainty.model import Model, Variable
from sonocal.analysis.uncertainty.rounding import rounded

ANY = (-math.inf, math.inf)


def budget(function, **inputs):
    return first_order(Model(function, tuple(Variable(name, bounds=ANY) for name in inputs)).bind(inputs))


def known(value, u, name, dof=math.inf, relative=False):
    return Input(value, (Term(Influence(name, dof=dof), u, relative),))


def test_an_error_that_two_readings_share_cancels_in_their_ratio_and_doubles_in_their_product():
    readings = {"a": known(2.0, 0.01, "gain", relative=True), "b": known(5.0, 0.01, "gain", relative=True)}
    assert budget(lambda a, b: a / b, **readings).u == pytest.approx(0, abs=1e-10)
    assert budget(lambda a, b: a * b, **readings).u == pytest.approx(10 * 0.02)


def test_degrees_of_freedom_follow_the_gums_example():
    # JCGM 100, G.4.1: 0.25 % from 10 readings, 0.57 % from 5 and 0.82 % from 15 give 1.03 % and 19.0.
    found = budget(
        lambda a, b, c: a * b * c, a=known(1, 0.0025, "a", 9), b=known(1, 0.0057, "b", 4), c=known(1, 0.0082, "c", 14)
    )
    assert found.u == pytest.approx(0.0103, abs=5e-5)
    assert found.dof == pytest.approx(19.0, abs=0.05)


@pytest.mark.parametrize(("dof", "probability", "k"), [(9, 0.9545, 2.32), (19, 0.95, 2.09), (math.inf, 0.9545, 2.0)])
def test_coverage_factors_match_the_gums_table(dof, probability, k):
    assert coverage_factor(dof, probability) == pytest.approx(k, abs=0.005)


@given(st.floats(0.1, 10), st.floats(-3, 3), st.floats(1e-9, 0.1), st.booleans())
def test_sensitivities_are_the_derivatives_and_shares_sum_to_one(a, b, u, shared):
    found = budget(lambda a, b: a * 2.0**b, a=known(a, u, "a"), b=known(b, 2 * u, "a" if shared else "b"))
    assert [row.sensitivity for row in found.rows] == pytest.approx([2**b, a * 2**b * math.log(2)], rel=2e-4)
    assert sum(row.share for row in found.rows) == pytest.approx(1)


@pytest.mark.parametrize(
    ("value", "spread", "written"),
    [(827.41, 63.2, ("827", "63")), (0.129816, 0.000553, ("0.12982", "0.00055")), (12345.6, 996, ("12300", "1000")),
     (1.0, 0.0996, ("1.00", "0.10")), (-0.001, 0.25, ("0.00", "0.25"))],
)  # fmt: skip
def test_uncertainty_has_two_digits_and_the_value_the_same_place(value, spread, written):
    assert rounded(value, spread) == written
