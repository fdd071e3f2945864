import shutil
from pathlib import Path

import pytest

from sonocal.files.profile import load_profile, profile_folder
from sonocal.lab.session import Lab
from sonocal.lab.simulation import Simulation

ROOT = Path(__file__).parents[2]


def unstored_lab(profile="sim", seed=1, **sim):
    """A simulated lab, or a hardware profile's twin, that stores nothing. A dot in a key is written __."""
    loaded = load_profile(profile)
    return Lab(loaded, None, Simulation(loaded, seed, {key.replace("__", "."): value for key, value in sim.items()}))


def edited_profile(folder, file, *replacements, base="sim"):
    """Copy a shipped profile and replace text in one of its files: old, new, old, new..."""
    target = Path(shutil.copytree(profile_folder(base), folder / "profile", dirs_exist_ok=True))
    text = (target / file).read_text(encoding="utf-8")
    for old, new in zip(replacements[::2], replacements[1::2], strict=True):
        assert old in text
        text = text.replace(old, new, 1)
    (target / file).write_text(text, encoding="utf-8")
    return target


def disturbed(plan, disturbance):
    """Run a plan. For a message, `disturbance` may give an error to raise in its place, or a message to put first."""
    response = error = None
    while True:
        try:
            message = plan.throw(error) if error else plan.send(response)
        except StopIteration:
            return
        first, error = disturbance(message), None
        try:
            if isinstance(first, Exception):
                raise first
            if first:
                yield first
            response = yield message
        except Exception as raised:
            error = raised


def outside_sample(*parts):
    """A file that belongs to someone else, and so is not in the project."""
    path = ROOT.parent.joinpath("shared", "samples", *parts)
    if not path.exists():
        pytest.skip("the sample files of other owners are not beside this checkout")
    return path
