"""The command `sonocal shell`."""

import gc
import signal

import typer

from ..options import Profile, Seed, Sim, Simulate, Store, pairs


def shell(
    profile: Profile = "sim", store: Store = None, seed: Seed = None, sim: Sim = None, simulate: Simulate = False
) -> None:
    """Start IPython with RE, db, the benches and the plans ready."""
    gc.disable()  # Importing makes little garbage, and looking for it takes a quarter of the wait for the prompt.
    from IPython import start_ipython
    from IPython.terminal import ipapp  # noqa: F401
    from traitlets.config import Config

    from ...shell.lazy import import_ophyd

    import_ophyd()
    from ...shell.startup import banner, has_windows, namespace
    from ...signal_handlers import ENDING, handling

    names = namespace(profile, store, seed=seed, sim=pairs(sim, "--sim"), simulate=simulate)
    config = Config()
    config.TerminalInteractiveShell.banner1 = banner(names["lab"])
    config.TerminalInteractiveShell.enable_tip = False
    config.InteractiveShellApp.extensions = [namespace.__module__]
    config.InteractiveShellApp.exec_lines = ["%matplotlib"] if has_windows() else []

    def end_safely(number: int, frame: object) -> None:
        for each in ENDING:  # A closed terminal sends its signal twice, and the second must not cut this short.
            signal.signal(each, signal.SIG_IGN)
        try:
            names["lab"].close()
        finally:
            signal.signal(number, signal.SIG_DFL)
            signal.raise_signal(number)

    gc.freeze()
    gc.enable()
    with handling(ENDING, end_safely), names["lab"]:
        start_ipython(argv=[], user_ns=names, config=config)


def register(app: typer.Typer) -> None:
    app.command()(shell)
