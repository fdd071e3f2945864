"""A profile: a folder with lab.toml and a TOML file for each bench."""

import os
from dataclasses import dataclass
from importlib import resources
from pathlib import Path
from typing import TYPE_CHECKING, Any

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
    """Read a profile, or give all the errors of all its files."""
    from ..schema.checking import checked
    from ..schema.lab import LabDescription

    folder = profile_folder(profile)
    context, errors = {"folder": folder, "read_calibration": read_curve}, []
    read: dict[str, Any] = {}
    benches = [(path, discovery.offered("schema.benches", path.stem, "BENCH")) for path in folder.glob("*.toml")]
    for path, schema in [(folder / LAB_FILE, LabDescription), *sorted(benches)]:
        try:
            if schema:
                read[path.stem] = checked(schema, read_toml(path), path.name, context)
        except InputError as error:
            errors.append(str(error))
    if errors:
        raise InputError("\n".join(errors))
    return Profile(folder, read.pop("lab"), read)


def read_curve(path: Path, preamplifier: Path | None) -> dict[str, Any]:
    """Read a hydrophone's calibration as plain data."""
    from .calibration import read_calibration

    return read_calibration(path, preamplifier).to_dict()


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
