"""When a run's readings were taken."""

from datetime import UTC, date, datetime

from ...errors import InputError
from ..run import Document

YEAR = 365.25 * 86400


def read_date(given: date | str) -> datetime:
    """Read a date, with or without a time of day. One with no time zone is local."""
    try:
        return datetime.fromisoformat(str(given).strip()).astimezone()
    except (ValueError, OverflowError, OSError):
        raise InputError(f'"{str(given)[:60]}" is not a date. Write it as 2026-03-01, or 2026-03-01T14:30.') from None


def date_of(start: Document) -> datetime:
    """Give the date that a start document states as `measured`, or else the run's own."""
    if "measured" in start:
        return read_date(start["measured"])
    return datetime.fromtimestamp(start["time"], UTC).astimezone()
