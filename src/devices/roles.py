"""What plans may ask of an instrument. Any ophyd class that fits a role can fill it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np
from numpy.typing import NDArray
from typing_extensions import get_protocol_members

from .worker import Status

if TYPE_CHECKING:
    from .weighing import Sample


@dataclass(frozen=True)
class Tone:
    """A sine of `amplitude` volts peak to peak into 50 ohms: bursts of `cycles` every `period`, or continuous."""

    frequency: float
    amplitude: float
    cycles: int | None = None
    period: float = 0.002


@dataclass(frozen=True, eq=False)
class Waveform:
    """An arbitrary waveform: samples from -1 to 1, played over `duration` once every `period`.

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
class Counting:
    """What to count for `gate` seconds: the frequency on `channel`, or its ratio to the frequency on channel `over`.

    `expected` is the rough frequency on `channel`. `level` is the inputs' threshold in volts; by default the counter
    finds its own, which it can do only above 50 Hz.
    """

    gate: float = 0.1
    channel: int = 1
    over: int | None = None
    expected: float = 1e6
    level: float | None = None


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


def missing_members(device: object, role: type) -> list[str]:
    """Name the members of a role that a device lacks. No property is evaluated, since that could ask the instrument."""
    listed = set(dir(device))
    return sorted(name for name in get_protocol_members(role) if name not in listed and not hasattr(device, name))


class Readable(Protocol):
    """Anything that bluesky can read. Plans take its first hinted field, or else its first, as its value."""

    @property
    def name(self) -> str: ...
    def read(self) -> dict[str, Any]: ...
    def describe(self) -> dict[str, Any]: ...


class Thermometer(Readable, Protocol):
    """A thermometer, whose value is in degrees Celsius. If it has a `trigger`, plans trigger it before each reading."""


class Counter(Readable, Protocol):
    """A frequency counter. Set it to a `Counting`; each trigger then takes one reading."""

    @property
    def counting(self) -> Counting:
        """What it was last set to count."""

    @property
    def value(self) -> float | None:
        """The last reading: a frequency in hertz, or a ratio. None until it has counted."""

    def check_value(self, counting: Counting) -> None: ...
    def set(self, counting: Counting) -> Status: ...
    def trigger(self) -> Status: ...


class Voltmeter(Readable, Protocol):
    """An AC voltmeter. Set it to the signal's frequency; each trigger then reads the RMS voltage."""

    @property
    def bandwidth(self) -> "Settable":
        """The lowest frequency that its AC filter passes."""

    def check_value(self, frequency: float) -> None: ...
    def set(self, frequency: float) -> Status: ...
    def trigger(self) -> Status: ...


class RecordingBalance(Readable, Protocol):
    """A balance that records its readings against time, as a bluesky flyer."""

    @property
    def samples(self) -> "Sequence[Sample]":
        """Every sample since the last kickoff."""

    def tare(self) -> Status: ...
    def kickoff(self) -> Status: ...
    def listen(self, until: float) -> Status:
        """Take in samples up to that bench time."""

    def complete(self) -> Status: ...
    def describe_collect(self) -> dict[str, Any]: ...


class Settable(Protocol):
    """Anything that bluesky can set, such as a relay or a source's output."""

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
    """A function generator that plays a `Tone`."""

    def check_value(self, tone: Tone) -> None: ...
    def set(self, tone: Tone) -> Status:
        """Set the tone up, leaving the output as it is."""

    @property
    def tone(self) -> Tone | None:
        """The tone as it was read back."""


class ArbitraryGenerator(Generator, Protocol):
    """A generator that plays a `Waveform` too."""

    def check_value(self, tone: Tone | Waveform) -> None: ...
    def set(self, tone: Tone | Waveform) -> Status: ...
    @property
    def waveform(self) -> Waveform | None:
        """The waveform as it is played, after rounding. None while it plays a tone."""


class Oscilloscope(Protocol):
    """An oscilloscope. Set it to an `Acquisition`; each trigger then captures its `traces`."""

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
        """Give the number of samples of the record that such an acquisition gets, and the most time between them."""


class Switch(Settable, Protocol):
    """Something with named states, worked by a person or by an actuator."""

    by_hand: bool
    state: str | None  # None while it is not known.
    since: float  # Bench time at which it reached that state.
