"""The errors that sonocal raises on purpose. Each message says what is wrong, where, and what to do."""

from collections.abc import Iterable
from difflib import get_close_matches


class SonocalError(Exception):
    """Base of every error that is shown as a message, with no traceback."""

    exit_status = 1

    def _render_traceback_(self) -> list[str]:
        # IPython shows this in place of a traceback.
        return [f"{type(self).__name__}: {self}"]


class InputError(SonocalError, ValueError):
    """An argument, a file or a profile is wrong. Nothing was moved or driven because of it."""

    exit_status = 2


class LimitError(InputError):
    """A move or a drive would pass a limit."""


class RunError(SonocalError):
    """Work that had started could not be finished."""


class InstrumentError(RunError):
    """An instrument reported a fault, or did not do what it was told."""


class NoReplyError(InstrumentError):
    """An instrument could not be reached, or stayed silent."""


class OperatorAbsentError(RunError):
    """A step needs a person, and nobody answered."""


class ConditionError(RunError):
    """The conditions are outside the range that the profile requires."""


class SignalError(RunError):
    """A signal is missing, clipped or too noisy to give a number."""


class StoreError(RunError):
    """The store cannot be read or written."""


def unknown(what: str, name: str, known: Iterable[str]) -> str:
    """Word the message for a name that is not among the known ones, with the nearest as a suggestion."""
    names = sorted(known)
    near = get_close_matches(name[:100].lower(), names, n=1)
    hint = f' Did you mean "{near[0]}"?' if near else ""
    return f'Unknown {what} "{name[:100]}".{hint} Known: {", ".join(names) or "none"}.'
