import itertools
import math
import re
import tomllib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sonocal import budget, design
from sonocal.files.text import read_toml
from support.labs import ROOT

EXAMPLE = ROOT / "examples" / "power_standard_design.toml"
UNCHANGED = {"centring": 1.73, "target_size": 1.15, "temperature": 0.12}


def test_the_example_gives_the_published_rounds_and_the_cheapest_set():
    study = design(EXAMPLE)
    assert [{row.name: round(row.contribution, 2) for row in each.contributions} for each in study.rounds] == [
        {"balance": 16.92, "scatter": 8.00, "voltage": 4.62, "cone_angle": 3.01, **UNCHANGED},
        {"voltage": 4.62, "scatter": 4.00, "balance": 1.69, "cone_angle": 1.59, **UNCHANGED},
        {"voltage": 2.31, "scatter": 2.00, "balance": 1.69, "cone_angle": 1.59, **UNCHANGED},
    ]
    assert [each.U for each in study.rounds] == pytest.approx([39.25, 13.72, 8.73], abs=0.01)
    assert [each.cost for each in study.rounds] == [120181, 143577.5, 174607.5]
    assert [[other.cost for other in each.passed_over] for each in study.rounds] == [[258901.5], [282299.5], []]
    assert study.cheapest.options == {"weighing": "0.01 mg", "voltmeter": "2 %", "shielding": "full"}
    assert (study.cheapest.cost, study.cheapest.point, study.reason) == (174607.5, {"power": 5}, None)
    point = study.budget.point()
    assert 100 * point.U / point.value == pytest.approx(study.cheapest.U)


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"target": "8 %"}, "costs 282,299.50 UAH, above the limit of 190,200 UAH. The best within it gives 8.73 %"),
        (
            {"target": "5 %"},
            "at any cost. The best gives 6.61 % at power = 5, where the largest contributions are scatter",
        ),
        ({"cost_limit": 1000}, "No set is within it"),
    ],
)
def test_where_no_set_will_do_it_says_why(changes, reason):
    study = design(EXAMPLE, **changes)
    assert study.cheapest is None
    assert reason in study.reason and reason[:20] in repr(study)


def test_the_manuals_files_give_what_they_say():
    files = {
        page: tomllib.loads(re.search(r"```toml\n(.*?)```", (ROOT / "docs" / page).read_text("utf-8"), re.DOTALL)[1])
        for page in ("budgets.md", "design.md")
    }
    assert budget(files["budgets.md"]).point().value == pytest.approx(4.999 * 0.0196575)
    study = design(files["design.md"])
    assert [each.U for each in study.rounds] == pytest.approx([2 * math.hypot(0.5, x / 3**0.5) for x in (2.5, 0.3)])


def test_a_target_in_db_is_that_of_an_amplitude():
    voltage = read_toml(EXAMPLE) | {"outputs": {"V": {"model": "(power + balance) / voltage**2", "unit": "V"}}}
    level = design(voltage, target="1 dB").rounds[0].U
    assert level == pytest.approx(20 * math.log10(1.3924), abs=1e-3)


OPTIONS = st.lists(st.tuples(st.integers(0, 50), st.integers(1, 30), st.integers(0, 30)), min_size=1, max_size=3)


@settings(max_examples=25)
@given(st.lists(OPTIONS, min_size=1, max_size=3), st.integers(1, 150), st.integers(0, 120))
def test_the_cheapest_set_is_the_one_that_trying_all_by_hand_finds(choices, target, limit):
    """An option's u is a / f + b * f, so the worst point differs from set to set."""
    data = {
        "target": target + 0.01,
        "cost_limit": limit,
        "grid": {"f": [0.5, 1, 2]},
        "outputs": {"y": {"model": "f"}},
        "choices": {
            f"c{i}": [
                {"name": str(j), "cost": cost, "inputs": {f"e{i}": {"u": f"{a} / f + {b} * f"}}}
                for j, (cost, a, b) in enumerate(options)
            ]
            for i, options in enumerate(choices)
        },
    }
    costs = [
        sum(cost for cost, _, _ in picked)
        for picked in itertools.product(*choices)
        if all(2 * math.hypot(*(a / f + b * f for _, a, b in picked)) <= target + 0.01 for f in (0.5, 1, 2))
    ]
    study = design(data)
    assert (study.cheapest and study.cheapest.cost) == min((cost for cost in costs if cost <= limit), default=None)
    assert all(a.cost < b.cost and a.U > b.U for a, b in itertools.pairwise(study.front))
    assert all(each.within_limit for each in study.rounds[1:])
