"""docs/api.md lists the interface, the packages offer just that, and the manual uses nothing else."""

import ast
import re
import subprocess
import sys
from importlib import import_module
from types import ModuleType

import pytest

from sonocal import errors
from support.labs import ROOT
from support.manual import BLOCK, PAGES

PAGE = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
LISTED = {
    package: [name for cell in re.findall(r"^\| (`.*?) \|", table, re.MULTILINE) for name in re.findall(r"\w+", cell)]
    for package, table in re.findall(r"^## `([\w.]+)`\n(.*?)(?=^## )", PAGE, re.DOTALL | re.MULTILINE)
}
PACKAGES = ("plans", "plans.stubs", "devices", "analysis", "simulator", "testing")
LAZY = ["sonocal", *(f"sonocal.{name}" for name in PACKAGES)]


def test_the_page_has_a_table_for_each_package():
    assert list(LISTED) == [*LAZY, "sonocal.errors"]


@pytest.mark.parametrize("package", LAZY)
def test_a_package_offers_just_what_the_page_lists(package):
    module = import_module(package)
    assert sorted(LISTED[package]) == sorted(module.__all__) == dir(module)
    assert [name for name in module.__all__ if isinstance(getattr(module, name), ModuleType)] == []


def test_the_page_lists_every_error():
    assert sorted(LISTED["sonocal.errors"]) == sorted(name for name in vars(errors) if name.endswith("Error"))


def test_importing_the_packages_loads_no_library_and_a_name_loads_only_what_it_needs():
    script = f"""
import sys, {", ".join(LAZY)}
slow = {{"numpy", "pydantic", "ophyd", "bluesky", "scipy", "matplotlib", "GTC"}}
print(sorted(slow & set(sys.modules)))
from sonocal.analysis import Run
print(sorted(slow & set(sys.modules)))
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True).splitlines() == ["[]", "['numpy']"]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_manuals_examples_use_only_listed_names_and_no_private_one(page):
    code = "\n".join(block for kind, block in BLOCK.findall(page.read_text(encoding="utf-8")) if kind == "python")
    for node in ast.walk(ast.parse(code)):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("sonocal"):
            assert {alias.name for alias in node.names} <= set(LISTED.get(node.module, ())), node.module
        name = getattr(node, "attr", None) or getattr(node, "name", None) or ""
        assert not re.match("_[a-z]", name)
