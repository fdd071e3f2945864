import numpy as np
import pytest
from scipy import stats

from sonocal.analysis.history.trend import YEAR, trend
from support.results import point

YEARS = np.arange(12) / 12
NOISE = np.random.default_rng(1).standard_normal(12)


def monthly(values, errors, **more):
    return trend(YEARS[: len(values)] * YEAR, [point(y, errors(n), **more) for n, y in enumerate(values)])


def test_an_error_that_all_runs_share_hides_no_drift():
    values = 100 + 3 * YEARS + 0.1 * NOISE
    found = monthly(values, lambda n: {"balance": 5, f"scatter {n}": 0.2})
    assert found.drift.per_year == pytest.approx(np.polyfit(YEARS, values, 1)[0])
    assert found.drift.u == pytest.approx(0.2 / np.sqrt(np.sum((YEARS - YEARS.mean()) ** 2)))
    assert (found.drift.significant, found.drift.excess) == (True, 0)
    assert found.mean == pytest.approx(values.mean())
    assert found.limits == pytest.approx([3 * 0.2 * np.sqrt(11 / 12)] * 12, rel=1e-3)


def test_a_step_at_an_instruments_recalibration_is_no_drift():
    values = 100 + 4 * (YEARS >= 0.5) + 0.1 * NOISE
    drift = monthly(values, lambda n: {f"balance, year {n // 6}": 5, f"scatter {n}": 0.2}).drift
    assert not drift.significant
    assert drift.U < 2


def test_scatter_beyond_the_budgets_gives_the_textbook_line():
    values = 100 + YEARS + NOISE
    drift, line = monthly(values, lambda n: {f"scatter {n}": 0.01}).drift, stats.linregress(YEARS, values)
    assert (drift.per_year, drift.start, drift.u) == pytest.approx((line.slope, line.intercept, line.stderr))
    assert (drift.dof, drift.p_value) == pytest.approx((10, line.pvalue))


def test_runs_of_few_repeats_pool_their_scatter_unless_it_differs():
    spreads = 0.2 * abs(NOISE)
    found = monthly([100] * 12, lambda n: {"balance": 5, f"scatter {n}": spreads[n]}, dof=1)
    pooled = stats.t.ppf(0.99865, 12) * np.sqrt(np.mean(spreads**2) * 11 / 12)
    assert found.limits == pytest.approx([pooled] * 12, rel=1e-3)
    unlike = monthly([100] * 12, lambda n: {f"scatter {n}": 0.1 if n else 1.0}, dof=9).limits
    assert unlike[0] > 5 * unlike[1]


def test_too_few_runs_or_dates_give_no_figures():
    assert monthly([1.0], lambda n: {"scatter": 1}).limits == [None]
    assert monthly([1.0, 2.0], lambda n: {"balance": 1}).drift is None
    assert trend([5.0] * 3, [point(n, {f"scatter {n}": 1}) for n in range(3)]).drift is None


@pytest.mark.parametrize(("runs", "drift", "unbudgeted"), [(4, 0, 0), (12, 0, 0), (12, 2, 3)])
def test_the_drifts_interval_and_the_limits_hold_as_often_as_they_claim(runs, drift, unbudgeted):
    """Each run is a mean of six readings, on a bench whose gain is off by some percent."""
    rng, held, inside = np.random.default_rng(runs + unbudgeted), [], []
    for _ in range(300):
        true = (100 + drift * YEARS[:runs] + unbudgeted * rng.standard_normal(runs)) * rng.normal(1, 0.03)
        readings = true[:, None] + rng.normal(0, 2, (runs, 6))
        pairs = enumerate(zip(readings.mean(axis=1), stats.sem(readings, axis=1), strict=True))
        points = [point(y, {"gain": 0.03 * y, f"scatter {n}": u}, dof=5) for n, (y, u) in pairs]
        found = trend(YEARS[:runs] * YEAR, points)
        held.append(abs(found.drift.per_year - drift) <= found.drift.U)
        inside += [abs(p.value - found.mean) <= limit for p, limit in zip(points, found.limits, strict=True)]
    assert 0.91 <= np.mean(held) <= 0.99
    assert np.mean(inside) < 0.9 if unbudgeted else np.mean(inside) > 0.99
