"""What results share, and what a lab adds to them, on runs of the simulated tank."""

import math

import GTC
import numpy as np
import pytest

from sonocal import correlation, covariance, evaluate, open_lab, replay, to_gtc
from sonocal.errors import InputError
from sonocal.files.profile import load_lab
from sonocal.reports.view import ResultView
from support.labs import ROOT, edited_profile, unstored_lab

ROWS = """
[[budget_rows]]
name = "cable loading"
methods = ["reciprocity", "reflector_echo"]
uncertainty = { limit = "3 %" }

[[budget_rows]]
name = "mounting"
methods = ["reciprocity"]
uncertainty = { U = "2 %", k = 2 }
frequencies = ["2 MHz", "3 MHz"]
shared_by = "point"
"""
READINGS = ROOT / "examples" / "hydrophone_2515.csv"


def with_rows(folder, *replacements):
    return edited_profile(folder, "lab.toml", "# store =", ROWS + "# store =", *replacements)


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    return tmp_path_factory.mktemp("store")


@pytest.fixture(scope="module")
def results(store):
    """Two calibrations on one bench, as they come back from the store."""
    with open_lab("sim", store, progress=False) as lab:
        runs = [lab.run("hydrophone_reciprocity", frequencies=f, repeats=4).run for f in ("2MHz,3MHz", "2MHz")]
        return [lab.results(run)[-1] for run in runs]


def test_the_ratio_of_two_calibrations_on_one_bench_loses_what_they_share(results):
    a, b = (result.point("2 MHz") for result in results)
    ratio = to_gtc(a) / to_gtc(b)
    assert (GTC.uncertainty(to_gtc(a)), GTC.dof(to_gtc(a))) == pytest.approx((a.u, a.dof))
    assert GTC.uncertainty(ratio) / GTC.value(ratio) == pytest.approx(
        math.hypot(a.u_a / a.value, b.u_a / b.value), 0.01
    )
    assert covariance(a, b)[0, 1] == pytest.approx(a.u_b * b.u_b, rel=0.01, abs=0)


def test_frequencies_are_correlated_as_gtc_finds(results):
    first = results[0]
    assert np.sqrt(first.covariance().diagonal()) == pytest.approx([point.u for point in first.points], rel=1e-9, abs=0)
    assert 0.3 < first.correlation()[0, 1] == pytest.approx(GTC.get_correlation(*first.to_gtc()))


def test_another_lab_shares_nothing(results):
    with unstored_lab(seed=2) as lab:
        other = lab.run("hydrophone_reciprocity", frequencies="2MHz", repeats=2)
    assert correlation(results[1], other)[0, 1] == 0


def test_monte_carlo_of_a_method_is_near_its_first_order_result_and_is_stored(results, store, tmp_path):
    result = replay(results[1].run, store=store, trials=100_000, seed=3)
    point, found = result.point(), result.point().monte_carlo
    # Student's t scaled by u has a variance of dof / (dof - 2) times u squared.
    variance = sum(c.component**2 * (c.dof / (c.dof - 2) if c.type == "A" else 1) for c in point.influences)
    assert found.value == pytest.approx(point.value, rel=2e-3, abs=0)
    assert found.u == pytest.approx(math.sqrt(variance), rel=0.05, abs=0)
    assert {"g1", "g2"} <= found.surrogates.keys()
    assert ResultView.of(result.to_dict()).point().monte_carlo == found
    assert "Monte Carlo, seed 3" in repr(result)
    assert any("Density" in axes.get_title() for axes in result.plot(tmp_path / "plot.png").axes)


def test_a_labs_own_rows_join_the_budget_of_a_table_and_stay_with_the_run(tmp_path):
    plain = evaluate("reciprocity", READINGS, store=tmp_path)
    own = evaluate("reciprocity", READINGS, store=tmp_path, profile=with_rows(tmp_path))
    values = np.array([point.value for point in own.points])
    added = (own.covariance() - plain.covariance()) / np.outer(values, values)
    assert added == pytest.approx(0.03**2 / 3 + np.diag([0, 1, 1, 0, 0]) * 0.01**2)
    assert replay(own.run, store=tmp_path).points == own.points


def test_a_labs_own_row_joins_a_run_and_the_simulator_hides_an_error_for_it(tmp_path):
    found = []
    for profile in ("sim", with_rows(tmp_path)):
        with unstored_lab(profile) as lab:
            result = lab.run("reflector_echo", frequencies="2MHz", repeats=2)
            found.append((result.point(), lab.truths(result)[0]))
    (plain, truth), (own, moved) = found
    assert own.u**2 - plain.u**2 == pytest.approx((0.03 * own.value) ** 2 / 3)
    assert 0 < abs(moved / truth - 1) < 0.03


def test_a_row_for_a_quantity_that_the_method_lacks_gets_a_warning(tmp_path):
    profile = with_rows(tmp_path, 'shared_by = "point"', 'quantity = "sensitivty"')
    assert any('"mounting" is left out' in w for w in evaluate("reciprocity", READINGS, profile=profile).warnings)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('["reciprocity"]', '["reciprosity"]', r'budget_rows.2.*Did you mean "reciprocity"'),
        ('"3 %"', "0.03", "Write it in %"),
        ('"mounting"', '"cable loading"', "Two budget_rows"),
        ('"2 MHz"', '"4 MHz"', "in that order"),
    ],
)
def test_a_mistake_in_a_row_is_named(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        load_lab(with_rows(tmp_path, old, new))


def test_a_run_that_misses_its_target_for_type_a_says_so():
    with unstored_lab() as lab:
        result = lab.run("reflector_echo", frequencies="2MHz", repeats="0.001%,4..4")
    assert any("was not met within 4 repeats" in warning for warning in result.warnings)
