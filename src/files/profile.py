"""A profile: a folder with lab.toml and a TOML file for each bench."""

import os
from dataclasses import dataclass
from importlib import resources
from pathlib import Path
from typing import TYPE_CHECKING

from .. import discovery
from ..errors import InputError, unknown
from .text import read_toml

if TYPE_CHECKING:
    from ..schema.equipment import BenchDescription
    from ..schema.lab import LabDescription

Location = str | os.PathLike[str]
LAB_FILE = "lab.toml"


@dataclass(frozen=True)
class Profile:
    """A profile that has been read and checked: its folder, its lab, and each bench by its kind."""

    folder: Path
    lab: "LabDescription"
    benches: "dict[str, BenchDescription]"


def shipped(package: str) -> Path:
    """Give the folder of the profiles or the examples that come with sonocal."""
    return Path(str(resources.files(f"sonocal.{package}")))


def profile_folder(profile: Location) -> Path:
    """Find a profile by its folder, or by the name of one that comes with sonocal."""
    own = {path.parent.name: path.parent for path in shipped("profiles").glob(f"*/{LAB_FILE}")}
    path = Path(profile).expanduser()
    path = path.parent if path.suffix == ".toml" and path.is_file() else path
    # A folder that happens to be called "sim" must not turn a simulated run into a real one.
    if isinstance(profile, str) and profile in own:
        return own[profile]
    if (path / LAB_FILE).is_file():
        return path.resolve()
    if path.is_dir():
        raise InputError(f"{path} has no {LAB_FILE}, so it is not a profile. `sonocal init DIR` makes one.")
    raise InputError(f"{unknown('profile', str(profile), own)} Or give the folder of your own.")


def load_lab(profile: Location) -> "LabDescription":
    """Read what holds for the whole lab, and none of its benches."""
    from ..schema.checking import checked
    from ..schema.lab import LabDescription

    return checked(LabDescription, read_toml(profile_folder(profile) / LAB_FILE), LAB_FILE)


def load_profile(profile: Location) -> Profile:
    from ..schema.checking import checked

    folder, lab = profile_folder(profile), load_lab(profile)
    benches = {
        path.stem: checked(schema, read_toml(path), path.name)
        for path in sorted(folder.glob("*.toml"))
        if (schema := discovery.offered("schema.benches", path.stem, "BENCH"))
    }
    return Profile(folder, lab, benches)


def store_path(profile: Location, store: Location | None) -> Path:
    """Give the store that was asked for, else the profile's, else the one in the user's data folder."""
    if store is not None:
        return Path(store)
    folder = profile_folder(profile)
    own = read_toml(folder / LAB_FILE).get("store")
    if own is not None:
        return folder / Path(str(own)).expanduser()
    import platformdirs

    return platformdirs.user_data_path("sonocal", appauthor=False)
