import math

import pytest

from support.budgets import published

RECIPROCITY = published("reciprocity_1MHz.toml")
DESIGN = published("power_standard_design.toml")


def test_budget_prints_the_promised_json(cli):
    printed = cli("budget", RECIPROCITY, "--json", "--trials", "1e5", "--seed", 4).json
    (point,) = printed["points"]
    assert (printed["simulated"], printed["warnings"], printed["correlation"]) == (False, [], [[1]])
    assert (point["quantity"], point["unit"], point["frequency"]) == ("M", "V/Pa", None)
    assert sum(row["share"] for row in point["budget"]) == pytest.approx(1)
    assert point["gost"]["standard_deviation"] == point["u_a"]
    found = point["monte_carlo"]
    assert found["low"] < point["value"] < found["high"]
    assert (found["trials"], found["seed"], found["agrees"]) == (100_000, 4, False)


def test_budget_shows_its_tables_and_the_verdict(cli):
    shown = cli("budget", RECIPROCITY, "--monte-carlo", "--gost").out
    for words in ("830e-9", "Share, %", "does not hold for M", "Systematic bound", "6.42 %", "type B 2.6 %"):
        assert words in shown


def test_an_amplitude_is_shown_as_a_level(cli):
    assert "-121.62" in cli("budget", RECIPROCITY, "--db").out
    (point,) = cli("budget", RECIPROCITY, "--db", "--json").json["points"]
    assert point["details"]["U_dB"] == pytest.approx(20 * math.log10(1 + point["U"] / point["value"]))


def test_design_prints_its_rounds_and_the_cheapest_set(cli):
    printed = cli("design", DESIGN, "--json").json
    assert (len(printed["rounds"]), printed["sets"], printed["cheapest"]["cost"]) == (3, 18, 174607.5)
    dearer = cli("design", DESIGN, "--json", "--target", "8%", "--cost-limit", "3e5").json
    assert dearer["cheapest"]["options"]["voltmeter"] == "reference"


@pytest.mark.parametrize(
    "words",
    [("budget", DESIGN), ("design", RECIPROCITY), ("budget", "nowhere.toml"), ("budget", RECIPROCITY, "--at", 3)],
)
def test_bad_input_exits_with_2_and_prints_nothing_else(cli, words):
    finished = cli(*words, "--json")
    assert (finished.status, finished.out) == (2, "") and finished.err.startswith("Error: ")


def test_a_title_stays_text_in_the_table_and_the_plot(cli, tmp_path):
    title = "[bold]$x^$ ї"
    (tmp_path / "b.toml").write_text(f'title = "{title}"\noutputs.y.model = "x"\ninputs.x = {{value=1, u=1}}', "utf-8")
    assert title in cli("budget", tmp_path / "b.toml", "--plot", tmp_path / "b.svg").out
    assert title in (tmp_path / "b.svg").read_text(encoding="utf-8")
