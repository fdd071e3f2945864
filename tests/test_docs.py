"""The examples in the README and the manual run: python blocks in order, and sonocal commands in sh blocks."""

import re
import runpy
import shlex
import shutil

import pytest

from support.labs import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(python|sh)\n(.*?)^```", re.DOTALL | re.MULTILINE)
LINK = re.compile(r"\]\(([^)#:]+)(?:#[^)]*)?\)")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_examples_run_and_its_links_lead_somewhere(page, cli, tmp_path, monkeypatch):
    text = page.read_text(encoding="utf-8")
    assert [link for link in LINK.findall(text) if not (page.parent / link).exists()] == []
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    names = {}
    for language, block in BLOCK.findall(text):
        if language == "python":
            (tmp_path / "example.py").write_text(block, encoding="utf-8")
            names = runpy.run_path("example.py", names)
            continue
        for line in block.replace("\\\n", " ").splitlines():
            if line.startswith("sonocal "):
                finished = cli(*shlex.split(line, comments=True)[1:])
                assert finished.status == 0, f"{line}\n{finished.err}"


def test_the_readme_links_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == []
