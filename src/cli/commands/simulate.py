"""The command `sonocal simulate`."""

import signal
import sys
import time
from contextlib import closing, suppress
from typing import Annotated

import typer

from .. import output
from ..options import Json, Profile, Seed, Sim, pairs


def simulate(
    profile: Profile = "sim",
    port: Annotated[int, typer.Option("--port", help="The control port. Default: any free one.")] = 0,
    json: Json = False,
    seed: Seed = None,
    sim: Sim = None,
) -> None:
    """Serve virtual instruments on loopback ports, until Ctrl-C.

    Any VISA client can talk to them. To run a plan through them, add --sim server=PORT to `sonocal run`.
    """
    from ...files.profile import load_profile
    from ...lab.simulation import stand_in_notes, virtual_lab
    from ...simulator.server import LabServer

    signal.signal(signal.SIGTERM, signal.default_int_handler)
    lab = virtual_lab(loaded := load_profile(profile), seed, pairs(sim, "--sim"))
    for note in stand_in_notes(loaded):
        output.note(note)
    with closing(LabServer(lab, port)) as server, suppress(KeyboardInterrupt):
        if json:
            output.print_json({"port": server.port, "addresses": server.addresses})
        else:
            for bench, twin in lab.twins().items():
                for address, instrument in twin.instruments.items():
                    print(f"{bench:8} {instrument.described.driver:14} {server.addresses[bench][address]}")
            print(f"Run plans through them with --sim server={server.port}. Ctrl-C stops.")
        sys.stdout.flush()
        while True:
            time.sleep(1)


def register(app: typer.Typer) -> None:
    app.command()(simulate)
