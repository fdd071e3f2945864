"""Commands start quickly only while they leave the slow libraries alone until they need them."""

import os
import subprocess
import sys

import pytest

SCRIPT = """
import sys
from sonocal.cli import main
try:
    main()
finally:
    print("\\nLOADED", *sys.modules)
"""
ANALYSIS = {"GTC", "scipy.special", "scipy.linalg", "scipy.fft", "pint", "pandas", "tiled"}
BENCH = {"bluesky", "ophyd", "matplotlib"}


def run(*arguments, typed=""):
    screens = ("DISPLAY", "WAYLAND_DISPLAY", "MPLBACKEND")
    env = {key: value for key, value in os.environ.items() if key not in screens}
    if sys.platform != "linux":  # There a screen is always at hand, and a test must open no window.
        env["MPLBACKEND"] = "agg"
    done = subprocess.run(
        [sys.executable, "-c", SCRIPT, *arguments], input=typed, capture_output=True, text=True, env=env
    )
    assert "Traceback" not in done.stderr
    printed, modules = done.stdout.split("LOADED")
    return printed, set(modules.split())


@pytest.mark.parametrize("command", [["--help"], ["runs"], ["queue", "status"]], ids=" ".join)
def test_looking_at_a_store_loads_no_bench_and_no_analysis(command, tmp_path):
    _, modules = run(*command, "--store", tmp_path)
    assert "typer" in modules
    assert modules & (ANALYSIS | BENCH) == set()


def test_the_shell_loads_no_analysis_before_its_prompt(tmp_path):
    _, modules = run("shell", "--store", tmp_path)
    assert "ophyd" in modules
    assert modules & (ANALYSIS | {"networkx"} | ({"matplotlib"} if sys.platform == "linux" else set())) == set()


def test_what_the_shell_put_off_works_when_it_is_used(tmp_path):
    typed = """import ophyd
print("nodes", len(ophyd.areadetector.base.nx.DiGraph([(1, 2), (2, 3)])))
print("lines", len(plt.plot([1, 2])), "subplots" in dir(plt))
"""
    printed, _ = run("shell", "--store", tmp_path, typed=typed)
    assert "nodes 3" in printed
    assert "lines 1 True" in printed
