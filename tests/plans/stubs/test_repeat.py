import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import TypeAdapter
from scipy import stats

from sonocal.errors import InputError
from sonocal.plans.stubs.repeat import Repeats, RepeatTarget, expected_count, greatest_count, repeat
from support.labs import unstored_lab

READ = TypeAdapter(Repeats)


def taken(readings, repeats, **more):
    def measure(number):
        yield from ()
        return readings[number - 1]

    with pytest.raises(StopIteration) as ended:
        next(repeat(measure, repeats, **more))
    return ended.value.value


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("10", 10),
        (10.0, 10),
        (np.int64(3), 3),
        ("1%", RepeatTarget(0.01, 6, 100)),
        ("0.5 %, 8..40", RepeatTarget(0.005, 8, 40)),
        ("1%,..5", RepeatTarget(0.01, 5, 5)),
        ("1%,200..", RepeatTarget(0.01, 200, 200)),
        ({"type_a": "2 %", "most": 30}, RepeatTarget(0.02, 6, 30)),
    ],
)
def test_a_count_or_a_target_is_read_as_written(written, meant):
    assert READ.validate_python(written) == meant
    assert READ.validate_python(READ.dump_python(meant, mode="json")) == meant
    assert READ.validate_python(str(meant)) == meant
    assert 1 <= expected_count(meant) <= greatest_count(meant)


@pytest.mark.parametrize(
    ("written", "words"),
    [
        ("0", "from 1 to 1000"),
        (1001, "from 1 to 1000"),
        (0.01, "such as 1%"),
        (True, "neither a count"),
        ("1%,6", "1%,6..40"),
        ("0%", "above 0"),
        ("100%", "below 100 %"),
        ("1%,2..9", "least count is a whole number from 4"),
        ("1%,9..8", "above the greatest"),
        ("1%,..5000", "greatest count"),
        ({"type_a": 0.01, "max": 9}, "neither a count"),
    ],
)
def test_bad_repeats_are_refused_before_the_plan_starts(written, words):
    with unstored_lab() as lab, pytest.raises(InputError, match=f"repeats: .*{words}"):
        lab.check("reflector_echo", repeats=written)


@given(st.integers(0, 10**6), st.floats(0.001, 0.08), st.sampled_from([1.0, 0.5]))
def test_it_stops_within_the_limits_and_early_only_when_the_target_is_met(seed, scatter, share):
    readings = list(-5 * (1 + scatter * np.random.default_rng(seed).standard_normal(30)))
    values = taken(readings, RepeatTarget("1 %", 5, 30), share=share)
    assert values == readings[: len(values)]
    assert 5 <= len(values) <= 30
    assert len(values) == 30 or stats.sem(values) / abs(np.mean(values)) <= 0.01 * share**0.5


def test_steady_readings_stop_at_the_least_count_and_the_worst_of_several_decides():
    assert len(taken([2.0] * 9, RepeatTarget(0.01, 4, 9))) == 4
    assert len(taken([(2.0, 1.0), (2.0, 2.0)] * 5, RepeatTarget(0.01, 4, 9))) == 9
    assert len(taken([2.0] * 9, 7)) == 7


def test_stopping_on_a_small_spread_keeps_the_coverage_where_it_is_worst():
    """The scatter calls for 20 repeats, and nothing but type A is in the interval."""
    rows = 1 + 0.01 * 20**0.5 * np.random.default_rng(1).standard_normal((1000, 100))
    series = [taken(row, RepeatTarget(0.01)) for row in rows]
    n, error, spread = np.array([(len(s), np.mean(s) - 1, np.std(s, ddof=1)) for s in series]).T
    assert 0.91 <= np.mean(abs(error) <= stats.t.ppf(0.97725, n - 1) * spread / n**0.5) <= 0.97


def test_a_plan_repeats_more_for_a_tighter_target_and_meets_it():
    counts = []
    for target in (0.02, 0.004):
        with unstored_lab() as lab:
            (point,) = lab.run("reflector_echo", frequencies="2MHz", repeats=RepeatTarget(target)).points
        assert point.u_a / point.value <= target
        counts.append(point.details["repeats"])
    assert counts[0] == 6 < counts[1] < 100


def test_the_echo_and_the_hydrophone_meet_a_target_together():
    with unstored_lab(seed=2) as lab:
        result = lab.run("hydrophone_reciprocity", frequencies="2MHz", repeats="1%")
    assert result.point().u_a / result.point().value <= 0.01
    assert not any("target" in warning for warning in result.warnings)
