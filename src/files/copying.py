"""A new lab's folder: a profile to edit, and the manual's examples."""

import shutil
from pathlib import Path

from ..errors import InputError
from .profile import Location, profile_folder, shipped


def copy_profile(profile: Location, target: Path) -> list[Path]:
    """Copy a profile's files into a folder. No file is overwritten."""
    files = sorted(path for path in profile_folder(profile).iterdir() if path.is_file())
    if taken := [file.name for file in files if (target / file.name).exists()]:
        raise InputError(f"{target} already has {', '.join(taken)}. Choose another folder; nothing was written.")
    try:
        target.mkdir(parents=True, exist_ok=True)
        return [Path(shutil.copyfile(file, target / file.name)) for file in files]
    except OSError as error:
        raise InputError(f"No profile can be written in {target}: {error.strerror}.") from None


def copy_examples(target: Path) -> bool:
    """Copy the manual's example files to a new folder. Give False, and leave it alone, if it is there already."""
    if target.exists():
        return False
    try:
        skipped = shutil.ignore_patterns("__*__*")
        shutil.copytree(shipped("examples"), target, ignore=skipped, copy_function=shutil.copyfile)
    except OSError as error:
        raise InputError(f"The examples cannot be written in {target}: {error.strerror or error}.") from None
    return True
