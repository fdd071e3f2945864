"""The examples in the README and the manual run: python blocks in order, and sonocal commands in sh blocks."""

import re
import shutil

import pytest

from support.labs import ROOT
from support.manual import PAGES, run_examples
from support.wine import skip_under_wine

LINK = re.compile(r"\]\(([^)#:]+)(?:#[^)]*)?\)")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_links_lead_somewhere(page):
    assert [link for link in LINK.findall(page.read_text(encoding="utf-8")) if not (page.parent / link).exists()] == []


@pytest.mark.parametrize(
    "page", [pytest.param(page, id=page.name, marks=[pytest.mark.slow] * (page.name != "README.md")) for page in PAGES]
)
def test_a_pages_examples_run(page, cli, tmp_path, monkeypatch):
    text = page.read_text(encoding="utf-8")
    if page.name == "simulator.md":
        skip_under_wine("the process pool of `validate` hangs in Python's own wake-up pipe")
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    run_examples(text, cli)


def test_the_readme_links_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"({page.relative_to(ROOT).as_posix()})" not in readme] == []
