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


def loaded(*arguments):
    screens = ("DISPLAY", "WAYLAND_DISPLAY", "MPLBACKEND")
    env = {key: value for key, value in os.environ.items() if key not in screens}
    done = subprocess.run([sys.executable, "-c", SCRIPT, *arguments], input="", capture_output=True, text=True, env=env)
    assert "Traceback" not in done.stderr
    return set(done.stdout.split("LOADED")[1].split())


@pytest.mark.parametrize("command", [["--help"], ["runs"], ["queue", "status"]], ids=" ".join)
def test_looking_at_a_store_loads_no_bench_and_no_analysis(command, tmp_path):
    modules = loaded(*command, "--store", tmp_path)
    assert "typer" in modules
    assert modules & (ANALYSIS | BENCH) == set()


def test_the_shell_loads_no_analysis_before_its_prompt(tmp_path):
    modules = loaded("shell", "--store", tmp_path)
    assert "ophyd" in modules
    assert modules & (ANALYSIS | ({"matplotlib"} if sys.platform == "linux" else set())) == set()
