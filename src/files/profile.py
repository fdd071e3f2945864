"""A profile: a folder with lab.toml and a TOML file for each bench."""

import math
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from importlib import resources
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .. import discovery
from ..errors import InputError, unknown
from ..units import quantity, split
from .text import read_toml

if TYPE_CHECKING:
    from ..schema.equipment import BenchDescription
    from ..schema.lab import LabDescription

Location = str | os.PathLike[str]
LAB_FILE = "lab.toml"


@dataclass(frozen=True)
class Profile:
    """A profile that has been read and checked: its folder, its lab, and each bench by its kind.

    `doubts` are about what it may not mean. `faults` are each bench's unknown drivers, which stop only that bench.
    """

    folder: Path
    lab: "LabDescription"
    benches: "dict[str, BenchDescription]"
    doubts: list[str] = field(default_factory=list)
    faults: dict[str, list[str]] = field(default_factory=dict)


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
    doubts, faults = list[str](), dict[str, list[str]]()
    benches = [(path, discovery.offered("schema.benches", path.stem, "BENCH")) for path in folder.glob("*.toml")]
    for path, schema in [(folder / LAB_FILE, LabDescription), *sorted(benches)]:
        try:
            if schema:
                data = read_toml(path)
                faults[path.stem] = [f"{path.name}, {fault}" for fault in _unknown_drivers(data)]
                read[path.stem] = checked(schema, data, path.name, context)
                doubts += [f"{path.name}, {doubt}" for doubt in _doubts(data, read[path.stem])]
        except InputError as error:
            errors.append(str(error))
    if errors:
        raise InputError("\n".join([*errors, *(fault for each in faults.values() for fault in each)]))
    return Profile(folder, read.pop("lab"), read, doubts, faults)


def _unknown_drivers(table: Mapping[str, Any], place: str = "") -> Iterator[str]:
    name, own = table.get("driver"), ("manual", *discovery.module_names("devices.drivers"))
    if isinstance(name, str) and not discovery.is_reference(name) and discovery.canonical(name) not in own:
        try:
            discovery.find("devices.drivers", "DRIVER", name, "driver")
        except InputError as error:
            yield f"[{place}]: {error}"
    for key, child in table.items():
        if isinstance(child, Mapping) and key != "options":
            yield from _unknown_drivers(child, f"{place}.{key}".lstrip("."))


def _doubts(data: Mapping[str, Any], described: Any) -> Iterator[str]:
    if _is_bare(gain := data.get("amplifier", {}).get("gain")):
        yield _bare_gain("amplifier", gain, "the limits on the drive")
    given = data.get("preamplifier", {}).get("gain")
    if isinstance(given, Mapping) and _is_bare(gain := given.get("value")) and quantity(gain, "") != 1:
        yield _bare_gain("preamplifier", gain, "results")
    yield from _odd_uncertainties(data, described)
    yield from getattr(described, "doubts", tuple)()


def _is_bare(given: object) -> bool:
    return isinstance(given, int | float) or (isinstance(given, str) and not split(given)[1])


def _bare_gain(table: str, gain: object, what: str) -> str:
    return (
        f'[{table}]: gain has no unit, and is taken as {gain} times. Write "{gain} V/V" if that is so, or '
        f'"{gain} dB": {what} rest on it.'
    )


def _odd_uncertainties(given: Any, read: Any, place: str = "") -> Iterator[str]:
    """Word each uncertainty that lacks its %, or that is larger than its value. `read` is what `given` became."""
    from ..schema.fields import Section, Stated, Tolerance

    if isinstance(read, Tolerance):
        form = next(key for key in ("limit", "U", "u") if key in given)
        if read.relative and read.u and _is_bare(size := given[form]):
            percent = 100 * quantity(size, "")
            yield f'[{place}]: {form} = {size} has no unit, and is taken as {percent:g} %. Write it as "... %".'
        elif read.u > (1 if read.relative else read.value if isinstance(read, Stated) else math.inf):
            yield f"[{place}]: {form} = {given[form]} is more than the value itself. Check its unit."
    elif isinstance(given, Mapping) and isinstance(read, Section | dict):
        for key, child in given.items():
            yield from _odd_uncertainties(child, dict(read).get(key), f"{place}.{key}".lstrip("."))
    elif isinstance(given, list) and isinstance(read, list | tuple):
        for number, pair in enumerate(zip(given, read, strict=False), 1):
            yield from _odd_uncertainties(*pair, f"{place}.{number}")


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
