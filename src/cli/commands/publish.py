"""The command `sonocal publish`."""

from dataclasses import asdict

import typer

from ...errors import InputError
from .. import output
from ..options import Json, Profile, Store


def publish(profile: Profile = "sim", store: Store = None, json: Json = False) -> None:
    """Send the profile's Tiled server every run of the store that it lacks. The exit status is 1 if any is left."""
    from ...files.profile import load_lab, profile_folder, store_path
    from ...store import folder
    from ...store.publishing import outbox_of

    outbox = outbox_of(load_lab(profile), profile_folder(profile), folder.Store(store_path(profile, store)))
    if outbox is None:
        raise InputError('The profile names no server. Add [tiled] to its lab.toml, with url = "http://HOST:8000".')
    outbox.server.key()
    from ...store.remote import deliver

    done = deliver(outbox, recheck=True)
    if json:
        output.print_json(asdict(done))
    else:
        print(f"Runs sent to {outbox.server.url}: {len(done.sent)}. Left: {len(done.waiting) + len(done.refused)}.")
    for problem in filter(None, [*(f"run {uid[:8]}: {cause}" for uid, cause in done.refused.items()), done.trouble]):
        output.note(f"Error: {problem}")
    raise typer.Exit(1 if done.trouble or done.refused else 0)


def register(app: typer.Typer) -> None:
    app.command()(publish)
