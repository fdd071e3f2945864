"""What plans may ask of a network analyser."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from .roles import Source
from .worker import Status


@dataclass(frozen=True)
class Sweep:
    """A sweep of `points` frequencies, `step` apart, in `duration`. `level` is volts peak to peak into 50 ohms."""

    start: float
    step: float
    points: int
    level: float
    bandwidth: float  # The receiver's.
    duration: float

    @property
    def stop(self) -> float:
        return self.start + self.step * (self.points - 1)


class NetworkAnalyser(Source, Protocol):
    """A network analyser. Set it to a `Sweep`; each trigger then measures its `transmission`."""

    @property
    def most_points(self) -> int: ...
    @property
    def transmission(self) -> NDArray[np.complex128]:
        """S21 of the last sweep."""

    def check_value(self, sweep: Sweep) -> None: ...
    def set(self, sweep: Sweep) -> Status:
        """Set the sweep up, leaving the output as it is."""

    def trigger(self) -> Status: ...
