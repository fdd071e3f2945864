"""Progress on standard error, for work on a store that turns out to take long."""

import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import TypeVar

PATIENCE = 2.0
T = TypeVar("T")
_shown: list[object] = []  # Where one piece of work is part of another, only the part speaks.


@contextmanager
def progress(doing: str) -> Iterator[list[str]]:
    """Say every two seconds what is being done, with whatever is then in the list that this gives."""
    ended, details = threading.Event(), list[str]()

    def tell() -> None:
        while not ended.wait(PATIENCE):
            if _shown[-1:] == [ended]:
                with suppress(OSError, ValueError):  # A closed output stops no work.
                    print(": ".join([doing, *details]), "...", file=sys.stderr, flush=True)

    _shown.append(ended)
    threading.Thread(target=tell, name="sonocal progress", daemon=True).start()
    try:
        yield details
    finally:
        ended.set()
        _shown.remove(ended)


def counted(things: Sequence[T], doing: str) -> Iterator[T]:
    with progress(doing) as details:
        for done, thing in enumerate(things):
            details[:] = [f"{done} of {len(things)}"]
            yield thing
