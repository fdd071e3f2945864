"""One session of a wire log, as something that answers.

Each link is followed by itself, so the order between links, which threads decide, does not matter.
"""

import threading
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NoReturn

from ..errors import InputError, NoReplyError
from ..files.wire_log import Event

_LONGEST_POLL = 4  # Exchanges in one round of a polling loop.
_LEAST_ROUNDS = 3  # Fewer equal rounds may be steps that a driver means to take.
_MOST_EXTRA_ROUNDS = 50_000
_FAILURES = ("timeout", "error")


class PlaybackError(AssertionError):
    """A driver did not do what a wire log has."""


class _Clock:
    """A clock that keeps up with the log's, so that a deadline passes after about as many polls as it did then."""

    virtual = True

    def __init__(self) -> None:
        self._time, self._turn = 0.0, threading.Lock()

    def now(self) -> float:
        return self._time

    def sleep(self, seconds: float) -> None:
        with self._turn:
            self._time += seconds

    def reach(self, time: float) -> None:
        with self._turn:
            self._time = max(self._time, time)


@dataclass
class _Exchange:
    """An opening or a write, its failure if it failed, and all that was read before the next one."""

    first: Event
    failure: Event | None = None
    replies: list[Event] = field(default_factory=list)

    @property
    def content(self) -> list[object]:
        return [(event.kind, event.data) for event in (self.first, self.failure, *self.replies) if event]


class Recording:
    """The answers of a session. `difference` words the first that was found, after which nothing answers.

    `departed` says that it came after line `until`, where it was expected.
    """

    def __init__(self, name: str, events: Sequence[Event], until: int | None = None) -> None:
        self.name, self.clock = name, _Clock()
        self.difference, self.departed = "", False
        self._until, self._reached, self._frozen, self._over = until or 0, False, False, False
        by_name: dict[str, list[Event]] = {}
        for event in events:
            by_name.setdefault(event.who, []).append(event)
        self._links = {
            (event.data["bench"], event.data["address"]): RecordedResource(self, event, by_name[event.who])
            for event in events
            if event.kind == "link"
        }
        self._asked = {(e.data["bench"], e.data["device"]): by_name[e.who] for e in events if e.kind == "ask"}
        self._last = events[-1].line
        playable = ("write", "read", "line", "timeout", "answer")
        if until is not None and not any(event.line == until and event.kind in playable for event in events):
            raise InputError(f"until={until} is not a line of {name} at which this session writes or reads.")

    def open(self, bench: str, address: str) -> "RecordedResource":
        if (bench, address) not in self._links:
            self.differs(self._last + 1, f"the {bench} bench opened {address}, which the log never does.")
        return self._links[bench, address].open()

    def answer(self, bench: str, device: str, state: str | None, text: str) -> Event:
        """Give the line with which the operator answered. The words of a request may have changed since."""
        left = self._asked.get((bench, device), [])
        if len(left) < 2:
            self.differs(self._last + 1, f'the operator was asked "{text}", and the log has no answer to that.')
        if left[0].kind != "ask" or left[0].data.get("state") != state:
            self.differs(left[0].line, f'the operator was asked "{text}", where the log has {left[0].data}.')
        self.play(left.pop(0))
        return self.play(left.pop(0))

    def play(self, event: Event) -> Event:
        if self._over:
            raise NoReplyError("the playback has ended")
        self.clock.reach(event.time)
        self._reached = self._reached or event.line == self._until
        return event

    def differs(self, line: int, how: str) -> NoReturn:
        self.departed = self.departed or (not (self._over or self._frozen) and self._reached and line > self._until)
        self.fails(how, f", line {line}" if line <= self._last else ", after its end")

    def fails(self, how: str, where: str = "") -> NoReturn:
        if not (self._over or self._frozen or self.departed):
            self.difference = f"{self.name}{where}: {how}"
        self._over = True
        raise NoReplyError("the playback has ended")

    def freeze(self) -> None:
        """Let no later difference count."""
        self._frozen = True

    def unplayed(self) -> str:
        """Word the first write or request that is left over on a link that was used, or on any if none was."""
        if self._until:
            return "" if self._reached else f"{self.name}, line {self._until}: the work ended before this line."
        used = [link for link in self._links.values() if link.used] or list(self._links.values())
        left = [event for link in used if (event := link.next_write())]
        if not left:
            return ""
        first = min(left, key=lambda event: event.line)
        return f"{self.name}, line {first.line}: the work ended, and the log goes on with {_shown(first.data)}."


class RecordedResource:
    """One link's part of a log, which stands where a PyVISA resource would.

    Writes must match one by one. Replies may be read in other pieces than they were. Where the log repeats a round of
    exchanges unchanged, as in a wait for a trigger that never comes, a driver may make more rounds or fewer.
    """

    def __init__(self, recording: Recording, link: Event, events: Sequence[Event]) -> None:
        self.timeout, self.used = 0.0, False
        self.read_termination: str | None = None
        self._recording = recording
        self._who = f"{', '.join(link.data['entries'])} at {link.data['address']}"
        self._exchanges = [_Exchange(link)]
        for before, event in pairwise(events):
            if event.kind in ("open", "write"):
                self._exchanges.append(_Exchange(event))
            elif event.kind == "refused" and before.kind in ("open", "write"):
                self._exchanges[-1].failure = event
            elif event.kind in ("read", "line", *_FAILURES):
                self._exchanges[-1].replies.append(event)
        self._next, self._extra = 1, 0
        self._replies: list[Event] = []
        self._waiting = b""
        self._latest = link

    @property
    def bytes_in_buffer(self) -> int:
        """What a serial port holds unread, as far as the driver went on to read it."""
        return len(self._waiting) + sum(len(event.data) for event in self._replies if event.kind not in _FAILURES)

    def open(self) -> "RecordedResource":
        self.used = True
        self.clear()
        if self._next < len(self._exchanges) and self._exchanges[self._next].first.kind == "open":
            self._begin(self._next)
        return self

    def write_raw(self, message: bytes) -> None:
        for event in self._replies:  # What the driver did not read is still on its way.
            self._waiting += b"" if event.kind in _FAILURES else event.data
        self._replies = []
        at = self._after_openings(self._next)
        if not self._writes(at, message):
            rounds = self._round()
            if rounds and self._writes(at - rounds, message) and self._extra < _MOST_EXTRA_ROUNDS:
                self._extra, at = self._extra + 1, at - rounds
                self._recording.clock.sleep(0.001)  # Even a loop with no sleep of its own must meet its deadline.
            elif not self._writes(at := self._after_openings(self._after_rounds()), message):
                self._refuse(message, at)
        self._begin(at)

    def read_raw(self) -> bytes:
        end = (self.read_termination or "\n")[-1].encode()
        if not self._waiting and self._replies and self._replies[0].kind == "line":
            self._receive("a line")
            return self.read_bytes(len(self._waiting))
        while end not in self._waiting:
            if self._receive("a line").kind == "line" and end not in self._waiting:
                return self.read_bytes(len(self._waiting))  # The bus marked its end.
        return self.read_bytes(self._waiting.index(end) + 1)

    def read_bytes(self, count: int) -> bytes:
        while len(self._waiting) < count:
            self._receive(f"{count} bytes")
        data, self._waiting = self._waiting[:count], self._waiting[count:]
        return data

    def clear(self) -> None:
        self._waiting = b""

    def close(self) -> None:
        self._waiting, self._replies = b"", []

    def next_write(self) -> Event | None:
        at = self._after_openings(self._after_rounds())
        return self._exchanges[at].first if at < len(self._exchanges) else None

    def _begin(self, at: int) -> None:
        exchange, self._next = self._exchanges[at], at + 1
        self._latest, self._replies = self._recording.play(exchange.first), list(exchange.replies)
        if exchange.failure:
            self._fail(exchange.failure)

    def _receive(self, wanted: str) -> Event:
        if not self._replies:
            if self._latest.kind == "timeout":  # It was silent then, and is so however often it is listened to.
                self._recording.clock.sleep(self.timeout / 1000)
                self._fail(self._latest)
            has = f"only {_shown(self._waiting)}" if self._waiting else "no more"
            self._recording.differs(
                self._latest.line + 1, f"{self._who} was read for {wanted}, and the log has {has} of its reply."
            )
        if (event := self._replies.pop(0)).kind in _FAILURES:
            self._fail(event)
        self._latest = self._recording.play(event)
        self._waiting += event.data
        return event

    def _fail(self, event: Event) -> NoReturn:
        self._latest = self._recording.play(event)
        raise (TimeoutError if event.kind == "timeout" else OSError)(event.data)

    def _writes(self, at: int, message: bytes) -> bool:
        return at < len(self._exchanges) and self._exchanges[at].first.data == message

    def _after_openings(self, at: int) -> int:
        while at < len(self._exchanges) and self._exchanges[at].first.kind == "open":
            at += 1
        return at

    def _repeats(self, at: int, length: int) -> bool:
        """Tell whether the round of that length that begins at `at` is the same as the one before it."""
        if at - length < 1 or at + length > len(self._exchanges):
            return False
        this, last = self._exchanges[at : at + length], self._exchanges[at - length : at]
        return any(each.replies for each in this) and [each.content for each in this] == [e.content for e in last]

    def _round(self) -> int:
        """Give the length of the polling round that has just been played, or 0 if this is no polling loop."""
        for length in range(1, _LONGEST_POLL + 1):
            before = (self._repeats(self._next - n * length, length) for n in range(1, _LEAST_ROUNDS))
            after = (self._repeats(self._next + n * length, length) for n in range(_LEAST_ROUNDS - 1))
            if _leading(list(before)) + _leading(list(after)) >= _LEAST_ROUNDS - 1:
                return length
        return 0

    def _after_rounds(self) -> int:
        at, length = self._next, self._round()
        while length and self._repeats(at, length):
            at += length
        return at

    def _refuse(self, message: bytes, at: int) -> NoReturn:
        if at == len(self._exchanges):
            self._recording.differs(2**62, f"{self._who} was sent {_shown(message)}, and the log has no more for it.")
        logged = self._exchanges[at].first
        same = _leading([ours == theirs for ours, theirs in zip(message, logged.data, strict=False)])
        self._recording.differs(
            logged.line,
            f"{self._who} was sent {_shown(message, same)}, where the log has {_shown(logged.data, same)}. They "
            f"first differ at byte {same + 1}.",
        )


def _leading(truths: Sequence[bool]) -> int:
    return truths.index(False) if False in truths else len(truths)


def _shown(data: bytes, at: int = 0) -> str:
    start = max(at - 40, 0)
    return "..." * bool(start) + repr(data[start : start + 80]) + "..." * (len(data) > start + 80)
