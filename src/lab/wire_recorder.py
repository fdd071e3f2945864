"""Record a lab's exchanges with its instruments and its operator in a wire log."""

import platform
import re
import sys
import threading
from collections.abc import Callable, Mapping
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Any

from ..clock import Clock
from ..devices.link import Opener
from ..devices.operator import Operator, Request
from ..devices.wire_tap import Record, tapped
from ..errors import OperatorAbsentError
from ..files.profile import Profile
from ..files.profile_copy import copy_of
from ..files.wire_log import WireLogWriter
from ..version import __version__
from .drivers import Entry
from .simulation import Simulation


class WireRecorder:
    """A lab's session in a wire log. It begins with a copy of the profile, so that the log alone can be played back."""

    def __init__(self, path: Path, profile: Profile, clock: Clock, simulation: Simulation | None) -> None:
        copy = copy_of(profile)
        self._log = WireLogWriter(path, clock.now, copy.secrets)
        self._names: dict[tuple[str, str], str] = {}
        self._naming = threading.Lock()
        self.close = self._log.close
        about = {
            "sonocal": __version__,
            "began": datetime.now(UTC).isoformat(timespec="seconds"),
            # Another program's words are not sonocal's to pass on.
            "command": sys.argv[1:] if re.search(r"sonocal(\.exe|.__main__\.py)?$", sys.argv[0]) else [],
            "system": f"Python {platform.python_version()} on {sys.platform}",
            "simulated": simulation is not None,
            "streams": simulation is None or simulation.lab.streams,
            "stand_ins": {kind: list(places) for kind, places in simulation.stand_ins.items()} if simulation else {},
        }
        self._log.preface("session", about)
        for name, text in copy.files.items():
            self._log.preface("file", {"name": name, "text": text})

    def tapping(self, bench: str, entries: Callable[[], Mapping[str, Entry]], opener: Opener) -> Opener:
        """Wrap a bench's opener. `entries` gives what its devices were made from, once they all are."""

        def recorder_for(address: str, framing: dict[str, Any]) -> Record:
            with self._naming:
                if (bench, address) not in self._names:
                    drivers = {place: entry.driver for place, entry in entries().items() if entry.address == address}
                    driver = re.sub(r"[^A-Za-z0-9]+", "_", next(iter(drivers.values()), ""))
                    name = self._names[bench, address] = f"{len(self._names) + 1}:{driver}"
                    link = {"bench": bench, "address": address, "entries": drivers, "framing": framing}
                    self._log.record(name, "link", link)
            return partial(self._log.record, self._names[bench, address])

        return tapped(opener, recorder_for)

    def ask(self, operator: Operator, request: Request, withdrawn: threading.Event) -> str | None:
        who = "operator:" + re.sub(r"[^!-~]+", "_", f"{request.bench}.{request.device}")
        self._log.record(who, "ask", {key: getattr(request, key) for key in ("bench", "device", "state", "text")})
        try:
            answer = operator.ask(request, withdrawn)
        except OperatorAbsentError as error:
            self._log.record(who, "absent", str(error))
            raise
        self._log.record(who, "withdrawn" if answer is None else "answer", answer)
        return answer
