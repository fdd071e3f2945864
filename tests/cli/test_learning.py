import re
import shlex

import pytest

from sonocal.cli.tours import TOURS
from sonocal.discovery import module_names
from sonocal.plans import PLANS
from sonocal.shell.startup import banner
from support.labs import unstored_lab


def test_every_plan_is_listed_with_a_purpose_and_a_meaning_for_each_argument(cli):
    listed = cli("plans", "--json").json["plans"]
    assert [plan["name"] for plan in listed] == list(PLANS)
    assert [plan["name"] for plan in listed if not plan["purpose"]] == []
    assert [(p["name"], each["name"]) for p in listed for each in p["arguments"] if not each["help"]] == []


def test_a_plans_arguments_have_their_units_defaults_and_choices(cli):
    plan = cli("plans", "hydrophone-substitution", "--json").json
    arguments = {argument["name"]: argument for argument in plan["arguments"]}
    assert (plan["bench"], arguments["drive"]["unit"], arguments["repeats"]["default"]) == ("tank", "V", 10)
    assert (arguments["frequencies"]["unit"], arguments["frequencies"]["is_list"]) == ("Hz", True)
    assert arguments["technique"]["choices"] == ["bursts", "tds"]
    assert re.search(r"step +Hz +500 kHz", cli("plans", "frequency_sweep").out)
    assert 'Did you mean "align"' in cli("plans", "allign").err


def test_every_bench_has_a_tour_and_a_misspelt_one_gets_their_names(cli):
    assert set(module_names("lab.benches")) <= set(TOURS)
    assert 'Did you mean "balance"' in cli("demo", "balanse").err


@pytest.mark.parametrize("name", TOURS)
def test_a_tour_is_marked_simulated_and_says_what_to_type_next(name, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    tour = cli("demo", name, "--store", "my runs")
    assert (tour.status, "SIMULATED" in tour.out) == (0, True), tour.err
    assert all(("xyz" in line) == (name == "field") for line in re.findall(r"\$ sonocal run .*", tour.out + tour.err))
    for line in tour.out.partition("\nNext: ")[2].splitlines():
        _, command, *words = shlex.split(line)
        if command == "run":
            with unstored_lab("xyz" if "xyz" in words else "sim") as lab:
                lab.check(words[0], **dict(word.split("=") for word in words if "=" in word))
        elif words[:1] == ["run"]:
            assert (tmp_path / words[1]).is_file()
        else:
            assert cli(command, *words).status == 0, line


def test_init_brings_the_examples_and_leaves_a_users_own_alone(cli, tmp_path):
    made = cli("init", tmp_path / "new", "--json").json
    assert cli("inspect", f"{made['examples']}/captures/echo_1.csv").status == 0
    assert not list((tmp_path / "new" / "examples").rglob("__*"))
    (tmp_path / "old" / "examples").mkdir(parents=True)
    assert cli("init", tmp_path / "old", "--json").json["examples"] is None
    assert not list((tmp_path / "old" / "examples").iterdir())


@pytest.mark.parametrize("profile", ["sim", *module_names("lab.benches")])
def test_the_banner_is_short_and_offers_a_plan_that_the_lab_can_run(profile):
    with unstored_lab(profile) as lab:
        words = banner(lab)
        plan, bench = re.search(r"RE\((\w+)\((\w+)", words).groups()
        assert bench in lab.profile.benches
        lab.check(plan)
    assert len(words.splitlines()) <= 12
