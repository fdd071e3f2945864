"""The wire log: a text file of all that passed between a lab and its instruments. docs/commissioning.md has the format.

A line is `SESSION TIME WHO EVENT DATA`. Each is written by one call to the system, so a kill loses at most that line.
"""

import base64
import json
import math
import re
import secrets
import sys
import threading
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..closed_output import unfailing
from ..errors import InputError
from .text import decode, read_bytes

FORMAT = 1
VARIABLE = "SONOCAL_WIRE_LOG"
HIDDEN = "REDACTED"
LARGEST = 2**29
_TITLE = "sonocal wire log, format "
_CUT = "# The line above was cut short."
_TEXT = re.compile(rb"[ -~\r\n\t]*")
_BINARY = "base64:"
_DATA: dict[str, type] = {
    **dict.fromkeys(("session", "file", "link", "ask"), dict),
    **dict.fromkeys(("write", "read", "line"), bytes),
    **dict.fromkeys(("timeout", "error", "refused", "answer", "absent"), str),
    **dict.fromkeys(("open", "clear", "close", "withdrawn"), type(None)),
}
_KEYS: dict[str, dict[str, type]] = {
    "session": {"sonocal": str, "began": str, "command": list, "streams": bool, "stand_ins": dict},
    "file": {"name": str, "text": str},
    "link": {"bench": str, "address": str, "entries": dict},
    "ask": {"bench": str, "device": str, "text": str},
}


@dataclass(frozen=True)
class Event:
    """One line of a wire log. `who` is a link's name, "operator" or "lab", and `time` is seconds into its session."""

    line: int
    time: float
    who: str
    kind: str
    data: Any = None


@dataclass
class Session:
    """What one lab wrote, from its opening to its end. `about` is the data of its first line."""

    about: Mapping[str, Any]
    events: list[Event] = field(default_factory=list)


class WireLogWriter:
    """One lab's session in a wire log, which is added to the file's end. No text that is in `hidden` is written.

    A failure to write is told of once, and never raised: it must not keep a source from being switched off.
    """

    def __init__(self, path: Path, now: Callable[[], float], hidden: Collection[str] = ()) -> None:
        self.path, self._now, self._began = path, now, now()
        self._hidden = sorted(hidden, key=len, reverse=True)
        self._tag, self._turn = secrets.token_hex(3), threading.Lock()
        self._held: list[str] | None = []
        try:
            self._file = path.open("a+b", buffering=0)
            size = self._file.seek(0, 2)
            self._file.seek(0)
            title = self._file.readline(200).strip()
            self._file.seek(max(size - 1, 0))
            whole = self._file.read(1) == b"\n"
        except OSError as error:
            raise InputError(f"The wire log {path} cannot be written: {error.strerror}.") from None
        if size and title != f"{_TITLE}{FORMAT}".encode():
            self._file.close()
            raise InputError(f"{path} exists and is not a wire log of format {FORMAT}. Name another file.")
        self._append("" if whole else f"\n{_CUT}\n" if size else f"{_TITLE}{FORMAT}\n")

    def preface(self, kind: str, data: Mapping[str, Any]) -> None:
        """Hold a line back until the first event, so that a lab that talks to nothing leaves no session."""
        if self._held is not None:
            self._held.append(self._line("lab", kind, data))

    def record(self, who: str, kind: str, data: Any = None) -> None:
        line = self._line(who, kind, data)
        with self._turn:
            held, self._held = self._held or [], None
            self._append("".join([*held, line]))

    def close(self) -> None:
        with self._turn:
            self._file.close()

    def scrubbed(self, data: Any) -> Any:
        """Give text, bytes or a structure of them, with each secret replaced."""
        if isinstance(data, Mapping):
            return {key: self.scrubbed(value) for key, value in data.items()}
        if isinstance(data, list | tuple):
            return [self.scrubbed(value) for value in data]
        for secret in self._hidden:
            if isinstance(data, str):
                data = data.replace(secret, HIDDEN)
            elif isinstance(data, bytes):
                data = data.replace(secret.encode(), HIDDEN.encode())
        return data

    def _line(self, who: str, kind: str, data: Any) -> str:
        data, time = self.scrubbed(data), 0.0
        with suppress(Exception):  # A served lab's clock is at the other end of a socket.
            time = self._now() - self._began
        if isinstance(data, bytes):
            text = json.dumps(data.decode()) if _TEXT.fullmatch(data) else _BINARY + base64.b64encode(data).decode()
        else:
            text = "" if data is None else json.dumps(data, default=str)
        return f"{self._tag} {time:.6f} {who} {kind} {text}".rstrip() + "\n"

    def _append(self, text: str) -> None:
        left = text.encode("ascii")
        try:
            while left and not self._file.closed:
                left = left[self._file.write(left) :]
        except OSError as error:
            with suppress(OSError):
                self._file.close()
            print(f"The wire log {self.path} ends here: {error.strerror}.", file=unfailing(sys.stderr))


def read_wire_log(path: Path) -> list[Session]:
    """Read the sessions of a wire log, oldest first. A line that a kill cut short is left out."""
    lines = decode(read_bytes(path, LARGEST), path.name).replace("\xa0", " ").split("\n")
    sessions: dict[str, Session] = {}
    titled = False
    for number, (line, following) in enumerate(zip(lines, [*lines[1:], _CUT], strict=True), 1):
        if (line := line.strip()).startswith(_TITLE):
            titled = True
            if (version := line.removeprefix(_TITLE)) != str(FORMAT):
                raise InputError(f'{path.name} is a wire log of format "{version[:20]}". Update sonocal to read it.')
        elif titled and line and not line.startswith(("#", "```")):
            try:
                tag, event = _event(number, line)
                if event.kind == "session":
                    sessions[tag] = Session(event.data)
                elif tag not in sessions:
                    raise ValueError("its session has no first line")
                sessions[tag].events.append(event)
            except (ValueError, RecursionError) as error:
                if following.strip() != _CUT:
                    raise InputError(
                        f"{path.name}, line {number} cannot be read: {error}. Send a wire log as an attachment, so "
                        "that no line is folded or changed."
                    ) from None
    if not titled:
        raise InputError(f'{path.name} is not a wire log: it has no line "{_TITLE}{FORMAT}".')
    return list(sessions.values())


def _event(number: int, line: str) -> tuple[str, Event]:
    if len(fields := line.split(maxsplit=4)) < 4 or fields[3] not in _DATA:
        raise ValueError("it is not a session, a time, a name and a known event")
    tag, time, who, kind, text = (*fields, "")[:5]
    if not (re.fullmatch(r"[0-9]+(\.[0-9]+)?", time) and math.isfinite(float(time))):
        raise ValueError(f'"{time[:20]}" is not a time in seconds')
    data: Any
    try:
        if _DATA[kind] is bytes and text.startswith(_BINARY):
            data = base64.b64decode(text.removeprefix(_BINARY), validate=True)
        else:
            data = json.loads(text) if text else None
            data = data.encode("ascii") if _DATA[kind] is bytes and isinstance(data, str) else data
    except ValueError:
        raise ValueError(f"the data of its {kind} is damaged") from None
    if not issubclass(type(data), _DATA[kind]):
        raise ValueError(f"the data of its {kind} is missing, or of the wrong kind")
    if lacking := [key for key, wanted in _KEYS.get(kind, {}).items() if not isinstance(data.get(key), wanted)]:
        raise ValueError(f"its {kind} has no {lacking[0]}")
    return tag, Event(number, float(time), who, kind, data)
