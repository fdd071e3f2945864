"""The command line. Each module of `commands` offers `register(app)`, and imports what is slow only when it runs."""

import gc
import logging
import sys
from typing import Annotated

import typer

from .. import discovery
from ..closed_output import unfailing
from ..errors import SonocalError
from ..version import __version__
from .options import logging_the_wire


def _version(asked: bool) -> None:
    if asked:
        print(f"sonocal {__version__}")
        raise typer.Exit


def build() -> typer.Typer:
    app = typer.Typer(no_args_is_help=True, add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False)

    @app.callback()
    def sonocal(
        version: Annotated[bool, typer.Option("--version", callback=_version, help="Print the version.")] = False,
        modules: Annotated[
            list[str] | None,
            typer.Option("--import", metavar="MODULE", help="Import your own module first, for its methods."),
        ] = None,
    ) -> None:
        """Calibrations for acoustics, ultrasound and vibration labs. Start with `sonocal demo`."""
        for module in modules or []:
            discovery.import_users(module)

    for name in discovery.module_names("cli.commands"):
        discovery.find("cli.commands", "register", name, "command")(app)
    for group in (app, *(added.typer_instance for added in app.registered_groups)):
        for command in group.registered_commands if group else ():
            command.callback = command.callback and logging_the_wire(command.callback)
    return app


def main() -> None:
    gc.set_threshold(20_000)  # At Python's own 700, a fifth of a command's imports goes on looking for garbage.
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")  # A legacy console cannot show every name.
    logging.getLogger("ophyd").addHandler(logging.NullHandler())
    sys.stdout, sys.stderr = out, _ = unfailing(sys.stdout), unfailing(sys.stderr)
    try:
        build()(prog_name="sonocal")
    except SonocalError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(error.exit_status)
    finally:
        out.flush()
        if out.failure:
            sys.exit(f"Error: The output could not be written: {out.failure.strerror}. What was stored is kept.")
