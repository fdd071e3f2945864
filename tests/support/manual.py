import re
import runpy
import shlex
from pathlib import Path

from support.labs import ROOT

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(python|sh)\n(.*?)^```", re.DOTALL | re.MULTILINE)


def run_examples(text, cli):
    """Run a page's python blocks in order, and the sonocal commands of its sh blocks, in the current folder."""
    names = {}
    for language, block in BLOCK.findall(text):
        if language == "python":
            Path("example.py").write_text(block, encoding="utf-8")
            names = runpy.run_path("example.py", names)
            continue
        for line in block.replace("\\\n", " ").splitlines():
            if line.startswith("sonocal "):
                finished = cli(*shlex.split(line, comments=True)[1:])
                assert finished.status == 0, f"{line}\n{finished.err}"
