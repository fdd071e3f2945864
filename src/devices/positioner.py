"""Any ophyd positioner as an axis, so that the limits and the interlocks hold for it too."""

from typing import Any

from ..errors import InstrumentError
from .axis import Axis
from .link import Link


class PositionerAxis(Axis):
    """An axis made of any ophyd positioner that works in metres or radians."""

    def __init__(self, link: Link, positioner: Any, **kwargs: Any) -> None:
        super().__init__(link, **kwargs)
        self.positioner = positioner
        self._status: Any = None

    def _identity(self) -> str:
        return type(self.positioner).__name__

    def _count(self) -> float:
        return float(self.positioner.position) / self.step

    def _go(self, count: int) -> None:
        self._status = self.positioner.set(count * self.step)

    def _busy(self) -> bool:
        if self._status.done and not self._status.success:
            raise InstrumentError(f"the move failed: {self._status.exception()}")
        return not self._status.done

    def _halt(self) -> None:
        self.positioner.stop(success=True)

    def _go_home(self) -> None:
        raise InstrumentError("home it through its own class, which is this axis's `positioner`.")
