"""What plans may ask of an instrument. Any ophyd class that fits a role can fill it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from .worker import Status


@dataclass(frozen=True)
class Tone:
    """A sine of `amplitude` volts peak to peak into 50 ohms: bursts of `cycles` every `period`, or continuous."""

    frequency: float
    amplitude: float
    cycles: int | None = None
    period: float = 0.002


@dataclass(frozen=True, eq=False)
class Waveform:
    """Samples from -1 to 1, played over `duration` once every `period`.

    From -1 to 1 is `amplitude` volts into 50 ohms. The output rests at the first sample, which must therefore be 0.
    """

    samples: NDArray[np.float64]
    duration: float
    amplitude: float
    period: float


@dataclass(frozen=True)
class Acquisition:
    """What to capture: at least `duration` from `start` after the trigger, and each channel's largest voltage."""

    ranges: Mapping[int, float]
    start: float
    duration: float
    averages: int = 1
    period: float = 0.01  # Between triggers; it sizes the wait.
    points: int | None = None  # The fewest samples in the record. None leaves it to the instrument.
    high_resolution: bool = False  # Without averaging, make each sample the mean over its interval, if it can.


@dataclass(frozen=True)
class Trace:
    """A captured waveform, as the instrument's own codes: volts = codes * scale + offset, probe factor included."""

    codes: NDArray[np.signedinteger[Any]]
    scale: float
    offset: float
    t0: float
    dt: float
    rail: int  # A code of this magnitude or more is clipped.

    @property
    def volts(self) -> NDArray[np.float64]:
        return np.asarray(self.codes * self.scale + self.offset, dtype=np.float64)

    @property
    def largest_code(self) -> int:
        # The most negative code has no opposite in its own type.
        return max(-int(self.codes.min()), int(self.codes.max()))

    @property
    def clipped(self) -> bool:
        return self.largest_code >= self.rail


class Settable(Protocol):
    @property
    def name(self) -> str: ...
    def set(self, value: Any) -> Status: ...


class Source(Protocol):
    """Anything that puts energy into the bench."""

    @property
    def name(self) -> str: ...
    @property
    def output(self) -> Settable: ...
    @property
    def may_be_on(self) -> bool: ...
    def switch_off(self) -> Status:
        """Go to the safe state, and read it back."""


class Generator(Source, Protocol):
    def check_value(self, tone: Tone) -> None: ...
    def set(self, tone: Tone) -> Status:
        """Set the tone up, leaving the output as it is."""

    @property
    def tone(self) -> Tone | None:
        """The tone as it was read back."""


class ArbitraryGenerator(Generator, Protocol):
    def check_value(self, tone: Tone | Waveform) -> None: ...
    def set(self, tone: Tone | Waveform) -> Status: ...
    @property
    def waveform(self) -> Waveform | None:
        """The waveform as it is played, after rounding. None while it plays a tone."""


class Oscilloscope(Protocol):
    @property
    def name(self) -> str: ...
    @property
    def traces(self) -> Mapping[int, Trace]:
        """The last capture, by channel."""

    def range_for(self, channel: int, volts: float) -> float:
        """Give the smallest range that holds that peak voltage, or the largest there is."""

    def set(self, acquisition: Acquisition) -> Status: ...
    def trigger(self) -> Status: ...


class Digitiser(Oscilloscope, Protocol):
    """An oscilloscope with long records."""

    def record_for(self, duration: float, points: int | None = None) -> tuple[int, float]:
        """Give the number of samples, and the time between them, of the record that such an acquisition gets."""


class Switch(Settable, Protocol):
    """Something with named states, worked by a person or by an actuator."""

    by_hand: bool
    state: str | None  # None while it is not known.
    since: float  # Bench time at which it reached that state.
