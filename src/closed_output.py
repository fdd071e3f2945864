"""Standard streams that cannot fail, so that a closed terminal or a dead pipe never stops the work."""

import errno
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

# Windows gives EINVAL for a pipe that nobody reads, and a terminal that has hung up gives EIO.
_NO_READER = (errno.EPIPE, errno.EINVAL, errno.EIO, errno.EBADF, errno.ECONNRESET)


class UnfailingOutput:
    """A text stream that drops what its target cannot take. `target` gives that stream at each use.

    `failure` is the last error that lost text which somebody wanted, such as that of a full disk.
    """

    def __init__(self, target: Callable[[], Any]) -> None:
        self._target = target
        self.failure: OSError | None = None

    def __getattr__(self, name: str) -> Any:
        return getattr(self._target(), name)

    def write(self, text: str) -> int:
        self._try("write", text)
        return len(text)

    def flush(self) -> None:
        self._try("flush")

    def isatty(self) -> bool:
        return bool(self._try("isatty"))

    def _try(self, method: str, *arguments: str) -> Any:
        try:
            return getattr(self._target(), method)(*arguments)
        except OSError as error:
            if error.errno not in _NO_READER:
                self.failure = error
        except (ValueError, AttributeError):  # It is closed, cannot encode the text, or is None, as under pythonw.
            pass
        return None


def unfailing(stream: Any) -> Any:
    return stream if isinstance(stream, UnfailingOutput) else UnfailingOutput(lambda: stream)


@contextmanager
def unfailing_output() -> Iterator[None]:
    """Keep standard output and standard error from failing, in every thread."""
    swaps = {name: (getattr(sys, name), unfailing(getattr(sys, name))) for name in ("stdout", "stderr")}
    for name, (_, own) in swaps.items():
        setattr(sys, name, own)
    try:
        yield
    finally:
        for name, (before, own) in swaps.items():
            if getattr(sys, name) is own:
                setattr(sys, name, before)
