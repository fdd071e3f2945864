"""The pulses along one line through the peak: across the beam, or along it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ....run import Row
from ....uncertainty.inputs import Influence, Input, Term
from ....values import Array
from ..visit import grouped
from .peak import Peak
from .profiles import Profile
from .pulses import Pulse

_NUDGE = 1e-6


@dataclass(frozen=True)
class Cut:
    """The readings along `axis`, "x", "y" or "z", at rising `places`: as `seen`, and `corrected` for the element."""

    peak: Peak
    axis: str
    places: Array
    seen: Sequence[Pulse]
    corrected: Sequence[Pulse]

    @classmethod
    def of(cls, peak: Peak, axis: str, rows: Sequence[Row]) -> "Cut":
        def place(row: Row) -> float:
            across = peak.field.across(row)
            return {"x": across.real, "y": across.imag, "z": peak.field.distance_of(row)}[axis]

        groups = sorted(grouped(rows, "point").values(), key=lambda group: place(group[0]))
        seen, corrected = zip(*map(peak.at, groups), strict=True)
        return cls(peak, axis, np.array([place(group[0]) for group in groups]), seen, corrected)

    @cached_property
    def profile(self) -> Profile:
        return self._profile(self.corrected)

    def extent(self, share: float) -> dict[str, Input] | None:
        """Give the inputs for its width or its length at a share of the greatest amplitude, if it reaches both ends."""
        seen, corrected = (
            each.extent(share, outermost=self.axis != "z") for each in (self._profile(self.seen), self.profile)
        )
        if seen is None or corrected is None:
            return None
        noise = Influence(f"noise and sampling of the extent along {self.axis} in run {self.peak.field.run.uid}")
        averaging = self.peak.averaging(corrected[0] / seen[0], self.peak.correction**2)
        return {"read_length": Input(seen[0], (Term(noise, corrected[1]),)), "averaging": averaging}

    def change(self, parameter: str, distance: float) -> tuple[float, float]:
        """Give a parameter at a distance over that at the anchor, and the relative slope of it there."""
        curve = self.profile.curve(np.array([getattr(pulse.parameters, parameter) for pulse in self.corrected]))
        slope = float(curve(distance + _NUDGE) / curve(distance) - 1) / _NUDGE
        return float(curve(distance) / curve(self.peak.field.distance)), slope

    def step_in_the_duration(self, distance: float) -> float:
        """Give the share by which the duration may jump between the anchor and a distance.

        It rises in steps of half a cycle. A step is the change between two readings that those beside them do not have.
        """
        durations = np.array([pulse.parameters.duration for pulse in self.corrected])
        changes, after = np.diff(durations), int(np.searchsorted(self.places, distance).clip(1, len(self.places) - 1))
        beside = np.pad(changes, 1, mode="reflect")[[after - 1, after + 1]].mean()
        share = min(abs(distance - self.peak.field.distance) / np.diff(self.places)[after - 1], 1.0)
        return float(share * abs(changes[after - 1] - beside) / durations[after])

    @property
    def gain(self) -> float:
        """What takes the amplitudes of this pass along the beam to the level of the anchor's repeats."""
        here = self.profile.curve(np.array([pulse.amplitude for pulse in self.seen]))(self.peak.field.distance)
        return float(np.mean([pulse.amplitude for pulse in self.peak.seen]) / here)

    def _profile(self, pulses: Sequence[Pulse]) -> Profile:
        amplitudes, noise = np.array([(pulse.amplitude, pulse.amplitude_u) for pulse in pulses]).T
        return Profile(self.places, amplitudes, noise, along=self.axis == "z")
