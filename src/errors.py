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


class DriveError(LimitError):
    """A source would drive what is connected to it harder than that bears."""


class BenchInUseError(InputError):
    """Another process is working the bench."""


class RunError(SonocalError):
    """Work that had started could not be finished."""


class InstrumentError(RunError):
    """An instrument reported a fault, or did not do what it was told."""


class LinkError(InstrumentError):
    """An exchange with an instrument went wrong, and may go right if it is tried again."""

    retried = False


class NoReplyError(LinkError):
    """An instrument could not be reached, or stayed silent."""


class OperatorAbsentError(RunError):
    """A step needs a person, and nobody answered."""


class NobodyCameError(OperatorAbsentError):
    """A person was called and did not come, so the step was never asked for and nothing has changed."""


class ConditionError(RunError):
    """The conditions are outside the range that the profile requires."""


class OutOfRangeError(ConditionError):
    """A condition is out of range: a `device` read outside its `limits`, and may come back within them."""

    def __init__(self, finding: str, device: object = None, limits: tuple[float, float] = (0.0, 0.0)) -> None:
        super().__init__(f"{finding} Bring it within range, or change [conditions] in the profile.")
        self.finding, self.device, self.limits = finding, device, limits


class SignalError(RunError):
    """A signal is missing, clipped or too noisy to give a number."""


class StoreError(RunError):
    """The store cannot be read or written."""


class DiskFullError(StoreError):
    """The store's disk is nearly full."""


def unknown(what: str, name: str, known: Iterable[str]) -> str:
    """Word the message for a name that is not among the known ones, with the nearest as a suggestion."""
    names = sorted(known)
    lowered = {each.lower(): each for each in names}
    near = get_close_matches(name[:100].lower(), lowered, n=1)
    hint = f' Did you mean "{lowered[near[0]]}"?' if near else ""
    return f'Unknown {what} "{name[:100]}".{hint} Known: {", ".join(names) or "none"}.'


def missing_extra(what: str, extra: str) -> str:
    """Word the message for a feature whose packages are not installed."""
    return f'{what} needs packages that are not installed. Run: pip install "sonocal[{extra}]"'
