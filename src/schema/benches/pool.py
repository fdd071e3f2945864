"""pool.toml: the reverberant pool for three-transducer reciprocity."""

from collections.abc import Iterator
from typing import Annotated, Self

from pydantic import Field, model_validator

from ...errors import InputError
from ...units import show
from ..equipment import Equipment
from ..fields import Duration, Frequency, Gain, Length, Section, Stated, Tolerance, Voltage, stated, tolerance
from .underwater import Share, UnderwaterDescription

# A pair is named by its sender and its receiver: P the projector, T the reversible transducer, H the item.
REFERENCE_PAIRS = ("PT", "TP")
ITEM_PAIRS = ("PH", "TH")
_Lasting = Annotated[Duration, Field(gt=0)]


class PowerAmplifier(Equipment):
    """The amplifier that drives the senders. Its `gain` only sets the drive, since the currents are measured."""

    gain: Gain


class CurrentSensor(Equipment):
    """The current probe on the sender's lead."""

    sensitivity: Annotated[Stated, stated("V/A")]


class Sender(Equipment):
    """A transducer that sends, the projector or the reversible one, with its drive and the limit on that."""

    drive: Voltage  # Peak to peak, from the amplifier.
    max_drive: Voltage


class Distances(Section):
    """The nominal distance within each pair: P is the projector, T the reversible transducer and H the item."""

    PT: Length
    PH: Length
    TH: Length

    def of(self, pair: str) -> float:
        return float(getattr(self, "PT" if pair == "TP" else pair))


class Basin(Section):
    """The pool's basin, and where the transducers hang in it.

    `size` and `centre` are along, across and down. Each pair hangs in line with the length, about the centre.
    """

    size: tuple[Length, Length, Length]
    centre: tuple[Length, Length, Length]
    distances: Distances
    reverberation_time: Annotated[_Lasting, Field(le=5)]

    @model_validator(mode="after")
    def _inside(self) -> Self:
        room = min(min(place, side - place) for place, side in zip(self.centre, self.size, strict=True))
        if room < 1.5 * max(dict(self.distances).values()):
            raise InputError("centre must lie inside size, with every wall 1.5 times as far off as the pairs are wide.")
        return self


class Chirp(Section):
    """The swept sine that drives a sender."""

    duration: Annotated[_Lasting, Field(ge=0.05, le=2)] = 1.6
    stop: Annotated[Frequency, Field(ge=5e3, le=16e3)] = 14e3
    corner: Frequency = 700.0  # Above it the drive falls by 12 dB an octave, as the senders' response rises.


class Bursts(Section):
    """The tone bursts that drive a sender."""

    ring_up: _Lasting = 1e-3  # What the transducers take to become steady.
    least_cycles: float = Field(default=3.0, ge=1)


class PoolChannels(Section):
    """The oscilloscope's channels for the sender's current and the receiver's voltage."""

    current: int = Field(default=1, ge=1, le=4)
    receiver: int = Field(default=2, ge=1, le=4)


class PoolTerms(Section):
    """The method's own uncertainties: what each effect leaves uncertain in the result.

    Those of `density` and `distance` are in the quantities themselves. `repeatability` is that of one mounting.
    """

    density: Share
    distance: Annotated[Tolerance, tolerance("m")]
    non_reciprocity: Share
    uneven_response: Share
    spherical_wave: Share
    directivity: Share
    depth: Share
    loading: Share
    acoustic_noise: Share
    electrical_noise: Share
    steady_part: Share
    residual_echoes: Share
    smoothing: Share
    repeatability: Share


class PoolDescription(UnderwaterDescription):
    """The whole of pool.toml. `averages` is the number of sweeps that the oscilloscope averages into a record."""

    channels: PoolChannels = PoolChannels()
    amplifier: PowerAmplifier | None = None
    current_probe: CurrentSensor
    projector: Sender
    reversible: Sender
    basin: Basin
    chirp: Chirp = Chirp()
    bursts: Bursts = Bursts()
    averages: int = Field(default=1, ge=1, le=512)
    method: PoolTerms

    def problems(self) -> Iterator[str]:
        yield from super().problems()
        if self.averages & (self.averages - 1):
            yield (f"averages is a power of two, not {self.averages}.")
        if self.band[1] > 0.75 * self.chirp.stop:
            yield ("band must end at or below three quarters of [chirp] stop.")
        for name, sender in (("projector", self.projector), ("reversible", self.reversible)):
            most = min(sender.max_drive, self.generator.max_amplitude * self.drive_gain)
            if sender.drive > most:
                yield (
                    f"[{name}]: a drive of {show(sender.drive, 'V')} is above the {show(most, 'V', 4)} that its "
                    "max_drive and the generator's max_amplitude allow."
                )

    @property
    def drive_gain(self) -> float:
        """The volts that drive a sender, for each volt of the generator's."""
        return self.amplifier.gain if self.amplifier else 1.0

    def generator_amplitude(self, pair: str) -> float:
        return (self.projector if pair[0] == "P" else self.reversible).drive / self.drive_gain


BENCH = PoolDescription
