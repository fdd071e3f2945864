"""Play a wire log back to today's drivers, as a test. Nothing is opened: every answer comes from the log."""

import os
import tempfile
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from .. import discovery
from ..devices.adapters import Adapter
from ..devices.link import Framing, Opener, Resource
from ..devices.operator import Request
from ..errors import InputError, OperatorAbsentError, SonocalError, unknown
from ..files.profile import Location, Profile, load_profile
from ..files.profile_copy import write_copy
from ..files.wire_log import Session, read_wire_log
from ..lab.drivers import driver_named, takes_a_link
from ..lab.session import Lab
from ..lab.simulation import Simulation
from ..schema.equipment import Instrument
from ..simulator.stand_ins import stand_in_for
from ..store.folder import Store
from .recording import PlaybackError, Recording


class _RecordedLab(Simulation):
    """A recording in the place of a virtual lab, so that no address is claimed and each run is marked as simulated."""

    def __init__(self, recording: Recording, session: Session, profile: Profile) -> None:
        self._recording, self.clock = recording, recording.clock
        self.lab: Any = SimpleNamespace(
            name="playback of a wire log",
            streams=session.about["streams"],
            disk_full=False,
            prepare=lambda bench: None,
            served_at=lambda bench: None,
            truth=lambda bench, point: None,
            close=lambda: None,
        )
        self.stand_ins: dict[str, dict[str, Instrument]] = {kind: {} for kind in profile.benches}
        self._unplayable: dict[tuple[str, str], str] = {}  # Why, by bench and address.
        for kind, bench in profile.benches.items():
            for place, entry in bench.equipment().items():
                if not isinstance(entry, Instrument) or entry.driver == "manual":
                    continue
                stood_in = place in session.about["stand_ins"].get(kind, ())
                if (why := "" if stood_in else _unplayable(entry.driver)) or stood_in:
                    # Its bench can then be built, and the other instruments played.
                    stand_in = self.stand_ins[kind][place] = stand_in_for(place, entry)
                    self._unplayable[kind, stand_in.address] = why

    def opener(self, bench: str) -> Opener:
        return partial(self._port, bench)

    def _port(self, bench: str, address: str, framing: Framing) -> Resource:
        if why := self._unplayable.get((bench, address)):
            self._recording.fails(why)
        return self._recording.open(bench, address)

    def driver(self, name: str) -> Any:
        return _driver(name)

    def ask(self, request: Request, withdrawn: threading.Event) -> Any:
        event = self._recording.answer(request.bench, request.device, request.state, request.text)
        if event.kind == "absent":
            raise OperatorAbsentError(event.data)
        return event.data

    def attend(self, request: Request) -> Any:
        return self.ask(request, threading.Event())


class Playback:
    """A wire log that is being played. Work its `lab`, or one `device`, as the user did.

    `command` holds the words that followed `sonocal`, if a command made the log.
    """

    def __init__(self, lab: Lab, command: list[str]) -> None:
        self.lab, self.command = lab, command

    def device(self, entry: str) -> Any:
        """Give the device of one entry, such as "tank.scope" or "tank.axes.x"."""
        kind, _, place = entry.partition(".")
        if place not in (instruments := self.lab.bench(kind).instruments):
            raise InputError(unknown(f"entry of {kind}.toml", place, instruments))
        return instruments[place]


def _driver(name: str) -> Any:
    """The name is a stranger's, so it imports nothing but a driver that is installed."""
    return discovery.already_imported(name) if discovery.is_reference(name) else driver_named(name)


def _unplayable(name: str) -> str:
    try:
        driver = _driver(name)
    except InputError as error:
        return str(error)
    if driver is None:
        return f'the driver "{name}" is needed. Import its module first, if you trust it.'
    if not takes_a_link(driver) or issubclass(driver, Adapter):
        return f'"{name}" does not talk through a link, so the log has nothing of it. Play the others with `device`.'
    return ""


@contextmanager
def playback(
    log: Location,
    *,
    session: int | None = None,
    profile: Location | None = None,
    store: Location | None = None,
    until: int | None = None,
    whole: bool = True,
) -> Iterator[Playback]:
    """Answer from a wire log, and raise `PlaybackError` at the first byte that a driver sends differently.

    An error that the user met is raised again, as it was then.

    Parameters
    ----------
    log
        The file that `--wire-log` wrote.
    session
        Which of the file's sessions to play, counted from 1, if it has several.
    profile
        A profile to use in place of the copy in the log.
    store
        A folder for the runs, which may hold earlier ones that they build on. By default nothing is stored.
    until
        The number of the log's last line that still holds, such as the reply that a driver used to refuse. Once that
        is played, the first difference further on ends the block, and is no failure.
    whole
        Whether it is a failure to end before the log does.
    """
    path = Path(os.fspath(log))
    chosen = _chosen(path, read_wire_log(path), session)
    recording = Recording(path.name, chosen.events, until)
    with tempfile.TemporaryDirectory(prefix="sonocal-") as folder:
        if profile is None:
            write_copy({e.data["name"]: e.data["text"] for e in chosen.events if e.kind == "file"}, Path(folder))
        loaded = load_profile(Path(folder) if profile is None else profile)
        lab = Lab(loaded, None if store is None else Store(store), _RecordedLab(recording, chosen, loaded))
        try:
            try:
                yield Playback(lab, chosen.about["command"])
            except BaseException:
                recording.freeze()  # Closing the lab may differ too, and must not hide the error.
                with suppress(SonocalError):
                    lab.close()
                raise
            if not whole:
                recording.freeze()
            with suppress(*[SonocalError] * (not whole)):
                lab.close()
        except Exception as error:
            # A link words whatever its resource raises as its own error, and a plan then tries again.
            if recording.difference:
                raise PlaybackError(recording.difference) from error
            if not recording.departed:
                raise
    if difference := recording.difference or (whole and recording.unplayed()):
        raise PlaybackError(difference)


def _chosen(path: Path, sessions: list[Session], number: int | None) -> Session:
    if not sessions:
        raise InputError(f"{path.name} has no exchange in it.")
    if number is None and len(sessions) == 1:
        return sessions[0]
    if number is not None and 1 <= number <= len(sessions):
        return sessions[number - 1]
    listed = "".join(f"\n  {n}: {_title(each.about)}" for n, each in enumerate(sessions, 1))
    raise InputError(f"Choose one of the sessions of {path.name}, with session=NUMBER:{listed}")


def _title(about: Mapping[str, Any]) -> str:
    return " ".join(map(str, [about["began"], *about["command"]]))
