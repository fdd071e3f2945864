"""`sonocal shell` in a terminal, up to its prompt, against importing the libraries that it stands on."""

import os
import pty
import subprocess
import sys

from .commands import SONOCAL
from .measuring import as_long

IMPORTS = "import bluesky, ophyd, matplotlib, IPython; print('In [', flush=True); input()"


def up_to_prompt(*words, **variables):
    screens = ("DISPLAY", "WAYLAND_DISPLAY", "MPLBACKEND")
    env = {key: value for key, value in os.environ.items() if key not in screens} | {"TERM": "xterm"} | variables

    def run():
        ours, theirs = pty.openpty()
        with subprocess.Popen(words, stdin=theirs, stdout=theirs, stderr=theirs, env=env) as process:
            os.close(theirs)
            shown = b""
            try:
                while b"In [" not in shown:
                    shown += os.read(ours, 4096) or sys.exit(f"{words} ended with no prompt: {shown}")
            finally:
                process.kill()
                os.close(ours)

    return run


def measure(setting):
    shell = SONOCAL, "shell", "--store", setting.folder / "shell"
    history = {"IPYTHONDIR": str(setting.folder / "ipython")}
    # sonocal takes a backend that is named by its module for one with windows.
    imports, ours, plotting = setting.best(
        5,
        up_to_prompt(sys.executable, "-c", IMPORTS),
        up_to_prompt(*shell, **history),
        up_to_prompt(*shell, **history, MPLBACKEND="module://matplotlib.backends.backend_agg"),
    )
    beside = "importing bluesky, ophyd, matplotlib and IPython"
    yield as_long("`sonocal shell` up to its prompt", ours, beside, imports, 1.5)
    yield as_long("The same, with pyplot loaded for live plots", plotting, "the same imports", imports)
