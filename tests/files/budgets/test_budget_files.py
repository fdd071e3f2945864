import contextlib
import json
import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sonocal import budget, design
from sonocal.errors import InputError
from sonocal.files.text import read_toml
from support.budgets import point_of, published, tables
from support.labs import ROOT
from support.saving import EDITS, damaged

FORMAT_1 = ROOT / "tests" / "fixtures" / "format-1"
X = {"value": 2, "u": 0.1}


def test_a_budget_of_format_1_gives_what_its_keys_mean():
    result = budget(FORMAT_1 / "budget.toml")
    total, scaled, difference, fitted = result.points
    u = math.sqrt(0.3**2 + 0.4**2 + 0.3 * 0.4 + 0.3**2 / 3 + 0.6**2 / 6 + 0.2**2 / 2)
    assert (total.value, total.u, total.k, total.u_a) == pytest.approx((12, u, 2, 0))
    assert scaled.u == pytest.approx(120 * math.hypot(u / 12, 10**0.005 - 1))
    assert scaled.details["level"] == pytest.approx(20 * math.log10(120e6))
    assert (difference.value, difference.u, difference.dof) == pytest.approx((0.5, math.sqrt(1 / 12), 3))
    assert (fitted.value, fitted.u, fitted.dof) == pytest.approx((2, math.sqrt(0.4 / 4), 2))
    assert (result.probability, result.warnings) == (0.95, [])


def test_a_design_of_format_1_gives_what_its_keys_mean():
    study = design(FORMAT_1 / "design.toml")
    flat = 0.5 * 0.2 + 0.6 * 0.1
    for setup, limit in ((study.rounds[0], 3), (study.cheapest, 0.5)):
        assert math.isclose(setup.U, 2 * math.hypot(0.6 * limit, 0.7 * 0.2, flat), rel_tol=1e-6)
    assert (study.cheapest.cost, study.cheapest.point) == (300, {"length": 100, "warmth": 2})
    assert (study.unit, study.warnings) == ("um", [])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1251"])
@pytest.mark.parametrize(("read", "name"), [(budget, "budget.toml"), (design, "design.toml")])
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, encoding, read, name):
    text = (FORMAT_1 / name).read_text(encoding="utf-8").replace("Every key", "Бюджет невизначеності")
    (tmp_path / name).write_text(text, encoding="utf-8")
    (tmp_path / f"{name}.txt").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert read(tmp_path / f"{name}.txt").to_dict() == read(tmp_path / name).to_dict()


@pytest.mark.parametrize(
    ("x", "u"),
    [
        ({"value": -2, "u": "3%"}, 0.06),
        ({"value": 2, "U": "30 ppm", "k": 3}, 2e-5),
        ({"value": "2 V", "u": "0.5 V", "unit": "V"}, 0.5),
        ({"value": 2, "half_width": "0.01 / 2", "distribution": "Uniform"}, 0.005 / math.sqrt(3)),
        ({"value": 2, "u": 0.1, "dof": math.inf}, 0.1),
        ({"value": 2, "U": "1 dB", "k": 2}, 10**0.05 - 1),
        ({"value": "-20 dB", "U": "1dB", "k": 2}, 0.5),
    ],
)
def test_an_uncertainty_is_read_as_written(x, u):
    assert point_of("x", x=x).u == pytest.approx(u)


def test_db_is_a_step_of_a_level_or_a_part_of_an_amplitude_and_is_never_guessed():
    x = {"value": -200, "u": "0.3 dB"}
    assert budget(tables("x + 6", "dB re 1 V/uPa", x=x)).point().u == pytest.approx(0.3)
    for model, unit in (("10**(x / 20)", "V/uPa"), ("20 * lg(-x)", "dB")):
        with pytest.raises(InputError, match=r"inputs.x.*whether it is a level"):
            budget(tables(model, unit, x=x))
    point = point_of("10**(x / 20)", x=x | {"unit": "dB"})
    assert point.u / point.value == pytest.approx(0.3 * math.log(10) / 20)


@pytest.mark.parametrize(
    ("x", "message"),
    [
        ({"value": 1, "u": -0.1}, "negative"),
        ({"value": 1, "u": "-3 %"}, "negative"),
        ({"value": 1, "u": math.nan}, "not a number"),
        ({"value": 1, "u": True}, "number"),
        ({"value": 0, "u": "3 %"}, "the value is 0"),
        ({"value": 1, "u": "0,5 %"}, "with a point"),
        ({"value": "3 mV", "u": 1}, "Write it bare"),
        ({"value": 1, "U": 1}, "U and k go together"),
        ({"value": 1, "U": 1, "k": 0}, "greater than 0"),
        ({"value": 1, "u": 1, "half_width": 1}, "exactly one"),
        ({"value": 1, "half_widht": 1}, 'Did you mean "half_width"'),
        ({"value": 1, "half_width": 1, "distribution": "rectangle"}, 'Did you mean "rectangular"'),
        ({"value": 1, "half_width": 1, "distribution": "normal"}, "has no half_width"),
        ({"value": 1, "u": 1, "dof": 0}, "greater than or equal to 1"),
        ({"value": 50, "u": "2 %", "unit": "%"}, "Write it bare"),
        ({"value": "3 dB", "u": "2 %"}, "part of a level"),
        ({"value": 1, "u": "1 dB", "unit": "mW"}, "a power"),
        ({"u": 1}, "no value"),
        ({"observations": [1]}, "at least 2"),
        ({"observations": [1, 2], "u": 1}, "Leave out u"),
    ],
)
def test_a_bad_input_is_named(x, message):
    with pytest.raises(InputError, match=rf"\[inputs.x.*{message}"):
        point_of("x", x=x)


def pairs(*stated):
    return {"correlations": [{"between": list(names), "r": r} for names, r in stated]}


@pytest.mark.parametrize(
    ("more", "message"),
    [
        (pairs(("ab", 0.9), ("bc", 0.9), ("ac", -0.9)), "a, b, c is not positive semi-definite"),
        (pairs(("ab", 0.9), ("bc", 0.9)), "not positive semi-definite"),
        (pairs(("ab", 1.2)), "correlations.1.r"),
        (pairs(("az", 0.2)), 'Unknown input "z"'),
        (pairs(("aa", 0.2)), "each once"),
        (pairs(("ab", 0.2), ("ba", 0.3)), "correlations.2.*another correlation"),
        ({"simultaneous": [["a", "b"]]}, "a has 0"),
        ({"outputs": {"y": {"model": "a + d"}}}, r'outputs.y.*Unknown name "d"'),
        ({"outputs": {"a": {"model": "b"}}}, "already names"),
        ({"outputs": {}}, "outputs"),
        ({"input": {}}, 'Did you mean "inputs"'),
        ({"inputs": {"a b": X}}, "A name is"),
        ({"inputs": {f"x{i}": X for i in range(201)}}, "at most 200"),
        ({"format": 2}, "format"),
        ({"lines": {"f": {"x": [1, 1, 1], "y": [1, 2, 3]}}}, "lines.f.*no slope"),
        ({"lines": {"f": {"x": [1, 2], "y": [1, 2]}}}, "3 or more"),
        ({"choices": {}}, "sonocal design"),
    ],
)
def test_a_bad_budget_is_refused_with_its_cause(more, message):
    with pytest.raises(InputError, match=message):
        budget(tables("a + b + c", a=X, b=X, c=X) | more)


def test_what_would_leave_u_too_small_gets_a_warning():
    warnings = budget(tables("a * b * c", a=X, b={"value": 1}, c=9.81, drift=X)).warnings
    assert warnings == [
        "No uncertainty is stated for b: U takes them as exact.",
        "No model uses drift, so U leaves that out.",
    ]


def test_observations_with_no_scatter_get_a_warning():
    assert "resolution" in budget(tables("x", x={"observations": [0.1, 0.1, 0.1]})).warnings[0]


def test_settings_change_a_value_or_an_uncertainty():
    data = tables("x", x={"value": 2, "u": "1 %"})
    assert budget(data, settings={"x": 5}).point().u == pytest.approx(0.05)
    assert budget(data, settings={"x_limit": "0.3"}).point().u == pytest.approx(0.3 / math.sqrt(3))
    with pytest.raises(InputError, match='Unknown input "z"'):
        budget(data, settings={"z": 1})


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("target = 1.0", "target = -1", r"\[target\]"),
        ("cost = 200", "cost = -200", r"choices.gauge.2.cost"),
        ("cost_limit", "cost_limt", 'Did you mean "cost_limit"'),
        ('gauge = "dial"', 'gauge = "dail"', 'combinations.1.*Did you mean "dial"'),
        ("inputs.expansion", "inputs.scale", "gauge states scale too"),
        ("inputs.expansion", "inputs.expansoin", "does not state expansoin"),
        ("0.004 * length", "0.004 * lenght", r'choices.gauge.2.scale.*Did you mean "length"'),
        ("0.001 * length", "1 / warmth", "inputs.expansion.*no finite value"),
        ("length + scale", "length / warmth + scale", "no finite value or slope at length = 10, warmth = 0"),
        ("target = 1.0", 'target = "1 %"\ngrids = 1', 'Did you mean "grid"'),
        ("[10, 100]", str(list(range(1, 600))), "1198 operating points, above the limit"),
        ("quick_factors = true", "", "quick_factors"),
    ],
    ids=lambda text: text[:20],
)
def test_a_bad_design_is_refused_with_its_cause(tmp_path, old, new, message):
    text = (FORMAT_1 / "design.toml").read_text(encoding="utf-8")
    (tmp_path / "d.toml").write_text(text.replace(old, new, 1), encoding="utf-8")
    with pytest.raises(InputError, match=message):
        design(tmp_path / "d.toml")


def test_what_is_past_a_limit_is_refused(tmp_path):
    many = {f"c{i}": [{"name": str(j), "cost": j} for j in range(10)] for i in range(20)}
    with pytest.raises(InputError, match="sets of options, above the limit"):
        design(read_toml(FORMAT_1 / "design.toml") | {"choices": many})
    (tmp_path / "big.toml").write_text("# padding\n" * 300_000)
    with pytest.raises(InputError, match="above the limit"):
        budget(tmp_path / "big.toml")


def test_a_table_for_a_line_reads_as_saved_and_says_what_it_lacks(tmp_path):
    rows = published("gum_h3_line.csv").read_text(encoding="utf-8").splitlines()[1:]
    path = tmp_path / "line.csv"
    path.write_text(
        "Thermometer 7\n"
        + "".join(f"{i or 'n'};{r}\n" for i, r in enumerate(r.replace(",", ";").replace(".", ",") for r in rows)),
        "utf-16",
    )
    slope = budget(path, columns=["T", "b"]).point("slope")
    assert (slope.value, slope.unit) == (pytest.approx(0.0021827, abs=5e-8), "degC/degC")
    with pytest.raises(InputError, match="--columns"):
        budget(path)
    path.write_text("x,y,remarks\n1,2,first\n2,4,\n3,7,\n")
    assert budget(path).point("slope").value == pytest.approx(2.5)
    for text, message in (("x,y\n1,2\n2,\n3,4\n4,4\n", 'line 3, column "y"'), ("1,2\n2,3\n3,4\n4,4\n", "no header")):
        path.write_text(text)
        with pytest.raises(InputError, match=message):
            budget(path)


ODD = st.sampled_from(
    [0, -1, 1e308, 1e-320, 10**400, math.nan, math.inf, True, "", "x", "5 %", "1 dB", [], [1], {}, "a"]
)


def places(node, path=()):
    children = node.items() if isinstance(node, dict) else enumerate(node) if isinstance(node, list) else ()
    return [place for key, child in children for place in ((*path, key), *places(child, (*path, key)))]


@pytest.mark.parametrize(("read", "name"), [(budget, "budget.toml"), (design, "design.toml")])
@settings(max_examples=100)
@given(st.data())
def test_any_value_anywhere_gives_a_result_or_a_clear_error(read, name, data):
    node = file = read_toml(FORMAT_1 / name)
    *path, key = data.draw(st.sampled_from(places(file)))
    for step in path:
        node = node[step]
    node[key] = data.draw(ODD)
    with contextlib.suppress(InputError):
        assert json.dumps(read(file).to_dict(), allow_nan=False)


@pytest.mark.parametrize("name", ["gum_h2.toml", "gum_h3_line.csv"])
@given(edits=EDITS)
def test_any_damage_gives_a_result_or_a_clear_error(tmp_path_factory, name, edits):
    path = tmp_path_factory.getbasetemp() / name
    path.write_bytes(damaged(published(name).read_bytes(), edits))
    with contextlib.suppress(InputError):
        assert all(math.isfinite(point.U) for point in budget(path).points)
