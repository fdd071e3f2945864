from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sonocal.analysis.figures import Display
from sonocal.analysis.uncertainty.monte_carlo import MonteCarlo
from sonocal.errors import InputError
from sonocal.reports.certificate.conformity import VERDICTS, decide
from sonocal.reports.certificate.results import decision_table
from sonocal.reports.certificate.wording import Wording
from sonocal.schema.certificate import Conformity, Details
from support.results import LEVEL, point


def volts(value, **place):
    """Its U is 1 V."""
    return point(value, {"a": 0.5}, unit="V", display=Display("mV", 1e-3), **place)


def decided(measured, rule="guarded", guard=None, **limit):
    (decision,) = decide([measured], Conformity(rule=rule, limits=[limit], **({"guard": guard} if guard else {})))
    return decision


@pytest.mark.parametrize(
    ("value", "simple", "guarded", "non_binary"),
    [
        (9.0, "pass", "pass", "pass"),
        (9.01, "pass", "fail", "conditional pass"),
        (10.0, "pass", "fail", "conditional pass"),
        (10.01, "fail", "fail", "conditional fail"),
        (11.0, "fail", "fail", "conditional fail"),
        (11.01, "fail", "fail", "fail"),
    ],
)
def test_each_rule_at_an_upper_and_at_a_lower_limit(value, simple, guarded, non_binary):
    for rule, verdict in (("simple", simple), ("guarded", guarded), ("non-binary", non_binary)):
        assert decided(volts(value), rule, upper="10 V").verdict == verdict
        assert decided(volts(-value), rule, lower="-10000 mV").verdict == verdict


def test_the_probability_of_conformity_is_the_normal_tables():
    assert decided(volts(9.0), upper="10 V").probability == pytest.approx(0.97725, abs=1e-5)
    narrow = decided(volts(9.5), lower="9 V", upper="10 V")
    assert (narrow.probability, narrow.verdict) == (pytest.approx(0.68269, abs=1e-5), "fail")
    assert decided(volts(9.5), guard=0.5, lower="9 V", upper="10 V").verdict == "pass"
    assert "none" in decision_table([narrow], Wording(Details()), with_item=False, guarded=True).rows[0]


def test_a_limit_in_decibels_is_judged_in_linear_units():
    # -200 dB re 1 V/uPa is 1e-4 V/Pa. With U = 1e-5 the acceptance limit is 1.1e-4, which is -199.17 dB.
    low, high = (decided(point(value, {"a": 5e-6}, display=LEVEL), lower="-200 dB") for value in (1.09e-4, 1.11e-4))
    assert (low.verdict, high.verdict) == ("fail", "pass")
    (row,) = decision_table([high], Wording(Details()), with_item=False, guarded=True).rows
    assert row[3:6] == ["≥ -200", "≥ -199.17", "dB re 1 V/µPa"]


def test_a_wider_interval_from_monte_carlo_widens_the_guard_band():
    found = MonteCarlo(8.8, 0.6, 8.0, 10.3, False, True, 0.5, 0.005, 8.0, 10.3, 2.0, 1.0, 1.0, 10**5, 1)
    assert decided(volts(8.8), upper="10 V").verdict == "pass"
    assert decided(replace(volts(8.8), monte_carlo=found), upper="10 V").verdict == "fail"


@given(st.floats(-20, 20), st.floats(0.1, 3), st.floats(0, 3))
def test_a_wider_guard_band_never_passes_more(value, guard, more):
    narrow, wide = (decided(volts(value), guard=g, lower="-10 V", upper="10 V") for g in (guard, guard + more))
    assert VERDICTS.index(wide.verdict) >= VERDICTS.index(narrow.verdict)


def test_limits_hold_for_the_points_that_they_name():
    points = [volts(5.0, frequency=f) for f in (1e3, 2e3, 3e3)] + [volts(5.0, quantity="offset")]
    limit = {"quantity": "Sensitivity", "frequencies": ["2 kHz", "3 kHz"], "upper": "9 V"}
    assert [decision.point for decision in decide(points, Conformity(limits=[limit]))] == points[1:3]


@pytest.mark.parametrize(
    ("limit", "message"),
    [
        ({"upper": "9 V"}, "Say which quantity"),
        ({"upper": "9", "quantity": "offset"}, "needs its unit"),
        ({"upper": "9 Pa", "quantity": "offset"}, "Pa"),
        ({"upper": "1 V", "lower": "2 V", "quantity": "offset"}, "not below"),
        ({"upper": "9 V", "quantity": "ofset"}, 'Did you mean "offset"'),
        ({"upper": "9 V", "frequencies": ["5 kHz", "6 kHz"]}, "No point"),
    ],
)
def test_a_limit_that_is_unclear_is_refused(limit, message):
    with pytest.raises(InputError, match=f"Limit 1: .*{message}"):
        decide([volts(5.0), volts(5.0, quantity="offset")], Conformity(limits=[limit]))
