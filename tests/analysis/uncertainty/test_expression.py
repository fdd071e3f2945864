import contextlib
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sonocal.analysis.uncertainty.expression import parse
from sonocal.errors import InputError


def value(text, **names):
    formula = parse(text, names)
    return formula(*(np.float64(names[name]) for name in formula.arguments))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-x**2 + 2**-1", -8.5),
        ("-x^2", -9),
        ("2**x**2", 512),
        ("12 / x / 2 - 1 - 1", 0),
        ("1e2 * x + .5E1", 305),
        ("atan2(x, 0) / pi", 0.5),
        ("lg(1000) + ln(exp(x))\n + max(x, 4)", 10),
        ("lambda * λ", 10),
        ("j0(2.404825557695773)", 0),
        (" + ".join(["x"] * 400), 1200),
    ],
    ids=lambda given: str(given)[:20],
)
def test_a_formula_means_what_it_does_on_paper(text, expected):
    assert value(text, x=3, λ=5, **{"lambda": 2}) == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("9**9**9", "too large"),
        ("x + 9**9**9**9", "too large"),
        ("1" + "0" * 400, "too large"),
        ("1e999 * x", "too large"),
        ("x / (1 / 0)", "no value"),
        ("(" * 300 + "x" + ")" * 300, "too deeply"),
        ("-" * 4000 + "x", "too deeply"),
        ("x**" * 1500 + "x", "too deeply"),
        ("x + " * 5000 + "x", "limit of 5000"),
        ("x.real", "nothing else"),
        ("x[0]", "not arithmetic"),
        ("x < 1", "not arithmetic"),
        ("x # and more", "not arithmetic"),
        ("len('x')", "not arithmetic"),
        ("x // 2", "nothing else"),
        ("2j", "nothing else"),
        ("x if x else 1", "not a formula"),
        ("2 x", "not a formula"),
        ("", "not a formula"),
        ("0,5 * x", "decimals with a point"),
        ("sqr(x)", 'Did you mean "sqrt"'),
        ("sqrt(x, 2)", "takes 1"),
        ("sqrt(*x)", "nothing else"),
        ("x * Gian", 'Unknown name "Gian". Did you mean "Gain"'),
    ],
    ids=lambda given: given[:20],
)
def test_what_is_not_modest_arithmetic_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        parse(text, ["x", "Gain"])


PIECES = ["x", "y", "pi", "sqrt", "max", "_0", "if", "9", "0", "1e3", ".", ",", " ", "²", *"()()+-*/^", "**"]


@settings(max_examples=300)
@given(st.lists(st.sampled_from(PIECES), max_size=9).map("".join) | st.text("x1e_.é٣\0 #\\\n", max_size=6))
def test_any_text_gives_a_number_or_a_clear_error(text):
    with contextlib.suppress(InputError), np.errstate(all="ignore"):
        assert isinstance(value(text, x=math.e), np.float64)
