"""Devices that are set to a whole set-up, such as a `Tone` or an `Acquisition`, and not to a position."""

from functools import wraps
from typing import Any, TypeVar

from ophyd.status import StatusBase

from .worker import Status

C = TypeVar("C", bound=type[Any])


def positionless(device: C) -> C:
    """Give a device's class the `position` None, and make setting it to None change nothing.

    bluesky's `reset_positions_wrapper` then leaves it as it is. Otherwise it would set it to one of its readings.
    """
    set_up = device.set

    @wraps(set_up)
    def set_unless_none(self: Any, *args: Any, **kwargs: Any) -> Status:
        if args and args[0] is None:
            status = StatusBase()
            status.set_finished()
            return status
        return set_up(self, *args, **kwargs)

    device.set, device.position = set_unless_none, None
    return device
