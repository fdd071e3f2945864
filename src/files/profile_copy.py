"""A copy of a profile that may be given to a stranger: what its benches need, and no comment, password or key."""

import json
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date, time
from pathlib import Path
from typing import Any

from ..errors import InputError
from .profile import LAB_FILE, Profile
from .text import read_bytes, read_toml
from .wire_log import HIDDEN

_OF_THE_LAB = ("format", "coverage_factor", "timing", "guards", "budget_rows")
_SECRET = r"(?:pass(?:word|wd|phrase|code)?|pwd|pin|secret|token|(?:api)?key|auth|credentials?)"
_SECRET_KEY = re.compile(rf"(?:^|[^a-z]){_SECRET}$|password|secret|token", re.IGNORECASE)
_IN_A_URL = re.compile(rf"://(?:[^/@:\s]*:)?([^/@\s]+)@|[?&;]\w*{_SECRET}=([^&;\s]+)", re.IGNORECASE)
_SHORTEST_SECRET = 4  # Replacing anything shorter would spoil ordinary commands and replies.
_LARGEST_FILE = 2**20


@dataclass
class ProfileCopy:
    """The text of each file by its name, and the `secrets` that were left out of them.

    A calibration's own file is there too, with one character for each of its bytes.
    """

    files: dict[str, str] = field(default_factory=dict)
    secrets: set[str] = field(default_factory=set)


def copy_of(profile: Profile) -> ProfileCopy:
    copy = ProfileCopy(secrets=set(profile.lab.notify))

    def cleaned(node: Any, key: str = "", in_options: bool = False) -> Any:
        if isinstance(node, Mapping):
            return {k: cleaned(value, k, in_options or key == "options") for k, value in node.items()}
        if isinstance(node, list):
            return [cleaned(value, key, in_options) for value in node]
        if in_options and _SECRET_KEY.search(key) and not isinstance(node, bool):
            # A short number is more likely a connector's pin than a secret.
            if isinstance(node, str) or len(str(node)) >= _SHORTEST_SECRET:
                copy.secrets.add(str(node))
                return HIDDEN
        elif isinstance(node, str):
            for found in _IN_A_URL.finditer(node):
                copy.secrets.add(found[1] or found[2])
                node = node.replace(found[1] or found[2], HIDDEN)
            if key in ("calibration", "preamplifier") and not in_options:
                with suppress(InputError, ValueError):  # It may name a stored run instead.
                    data = read_bytes(profile.folder / Path(node.replace("\\", "/")).expanduser(), _LARGEST_FILE)
                    node = f"calibration-{len(copy.files)}{Path(node).suffix or '.txt'}"
                    copy.files[node] = data.decode("latin-1")
        return node

    lab = read_toml(profile.folder / LAB_FILE)
    copy.files[LAB_FILE] = _toml({key: lab[key] for key in _OF_THE_LAB if key in lab})
    for kind in profile.benches:
        copy.files[f"{kind}.toml"] = _toml(cleaned(read_toml(profile.folder / f"{kind}.toml")))
    copy.secrets = {secret for secret in copy.secrets if len(secret) >= _SHORTEST_SECRET}
    return copy


def write_copy(files: Mapping[str, str], folder: Path) -> None:
    """Make a profile's folder from a copy's files."""
    for name, text in files.items():
        if not re.fullmatch(r"[a-z]+\.toml|calibration-[0-9]+\.[\w -]+", name) or max(text, default=" ") > "\xff":
            raise InputError(f'"{name[:60]}" is not a file of a profile.')
        (folder / name).write_bytes(text.encode("latin-1"))


def _toml(table: Mapping[str, Any]) -> str:
    text = "".join(f"{_key(key)} = {_value(value)}\n" for key, value in table.items())
    return text.encode().decode("latin-1")


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _value(key)


def _value(node: Any) -> str:
    if isinstance(node, Mapping):
        return "{ " + ", ".join(f"{_key(key)} = {_value(value)}" for key, value in node.items()) + " }"
    if isinstance(node, list):
        return "[" + ", ".join(map(_value, node)) + "]"
    if isinstance(node, date | time):
        return node.isoformat()
    return repr(node) if isinstance(node, float) else json.dumps(node, ensure_ascii=False).replace("\x7f", "\\u007f")
