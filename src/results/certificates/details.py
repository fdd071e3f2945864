"""Gather a certificate's details: the profile's certificate.toml, then each file or table that is laid over it."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ...errors import InputError
from ...files.profile import Location, profile_folder
from ...files.text import decode, read_bytes, read_toml
from ...reports.certificate.pages import Style
from ...schema.certificate import Details, Look
from ...schema.checking import checked

FILE = "certificate.toml"
LARGEST_LOGO = 5 * 2**20
_LARGEST_TEMPLATE = 2**20
Layer = Location | Mapping[str, Any]


def load_details(profile: Location, layers: Sequence[Layer]) -> Details:
    own = profile_folder(profile) / FILE
    return checked(Details, _merged([*[own] * own.is_file(), *layers]), "details")


def worth_keeping(layers: Sequence[Layer]) -> dict[str, Any]:
    """Give what the layers say, as JSON holds it. The look is left out, since a store holds no path."""
    said = {key: value for key, value in _merged(layers).items() if key != "look" and value != {}}
    return dict(json.loads(json.dumps(said, default=str)))


def _merged(layers: Sequence[Layer]) -> dict[str, Any]:
    merged: dict[str, Any] = {}
    for layer in layers:
        if isinstance(layer, Mapping):
            data, folder, name = dict(layer), Path(), "details"
        else:
            data, folder, name = read_toml(Path(layer)), Path(layer).parent, Path(layer).name
        look = checked(Details, data, name).look
        files = {key: str(folder / path) for key in ("logo", "html", "typst") if (path := getattr(look, key))}
        data["look"] = {**data.get("look", {}), **files}
        if data.get("conformity", {}).get("rule") == "simple":
            merged.get("conformity", {}).pop("guard", None)
        for key, value in data.items():
            merged[key] = {**merged.get(key, {}), **value} if isinstance(value, Mapping) else value
    return merged


def load_style(look: Look) -> Style:
    html, typst = (
        decode(read_bytes(Path(path), _LARGEST_TEMPLATE), Path(path).name) if path else ""
        for path in (look.html, look.typst)
    )
    logo = read_bytes(Path(look.logo), LARGEST_LOGO) if look.logo else b""
    return Style(look.colour, look.paper, logo, _kind(logo, look.logo) if look.logo else "", html, typst)


def _kind(picture: bytes, path: str) -> str:
    if picture.startswith(b"\x89PNG"):
        return "png"
    if picture.startswith(b"\xff\xd8"):
        return "jpg"
    if b"<svg" in picture[:4096]:
        return "svg"
    raise InputError(f"The logo {Path(path).name} is not a PNG, JPEG or SVG picture.")
