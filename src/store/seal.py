"""Hashes that tie a result to the journal it came from, and a certificate to its results."""

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from .journal import ENDED

KEY = "journal"
_CHUNK = 2**20


def seal_of(journal: Path, length: int | None = None) -> dict[str, Any]:
    """Give the size and the SHA-256 of a journal, or of its first `length` bytes."""
    digest, count = hashlib.sha256(), 0
    with journal.open("rb") as file:
        while chunk := file.read(_CHUNK if length is None else min(_CHUNK, length - count)):
            digest.update(chunk)
            count += len(chunk)
    return {"bytes": count, "sha256": digest.hexdigest()}


def is_intact(journal: Path, result: Mapping[str, Any]) -> bool | None:
    """Say whether a journal is what a result was made from, or None if that result has no hash."""
    if KEY not in result:
        return None
    # A run that was analysed while it went on has rightly grown since.
    length = None if result["status"] in ENDED else result[KEY]["bytes"]
    return journal.is_file() and bool(seal_of(journal, length) == result[KEY])


def is_seal(value: Any) -> bool:
    return isinstance(value, dict) and type(value.get("bytes")) is int and isinstance(value.get("sha256"), str)


def digest_of(result: Mapping[str, Any]) -> str:
    """Give a digest of what a stored result says. A replay that changes nothing leaves it the same."""
    said = {key: value for key, value in result.items() if key not in (KEY, "software")}
    return hashlib.sha256(json.dumps(said, sort_keys=True).encode()).hexdigest()
