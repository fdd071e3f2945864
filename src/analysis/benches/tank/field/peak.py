"""The pulse at a run's anchor, with what the element's size and the calibration's gaps do to each parameter."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from statistics import fmean, stdev

import numpy as np

from .....units import show
from ....engine.specifications import tolerance_of
from ....figures import Chart, Series
from ....run import Row
from ....signals.pulse_level import level
from ....signals.thinning import thinned
from ....uncertainty.inputs import Influence, Input, Term
from .. import readings as tank
from .pulses import Pulse, Pulses
from .records import Field
from .sensitivity import Sensitivity

RINGS, SLOPE = "rings", "slope"  # The streams of the readings around the anchor, and before and behind it.
_LARGE_AVERAGING, _MOSTLY_IN_BAND = 0.2, 0.03
_NEARLY = 1.15  # A burst at the band's very end spills so far beyond it.
_SLOPE = 0.5  # Beyond its band a sensitivity may change by 3 dB an octave.


@dataclass(frozen=True)
class Peak:
    """The anchor's pulse. `seen` has a pulse for each repeat, and `corrected` is as a point would have heard it."""

    field: Field
    sensitivity: Sensitivity
    pulses: Pulses
    radius: Input  # The element's.
    seen: Sequence[Pulse]
    centre: Pulse  # The one that `corrected` is to be set against.
    corrected: Pulse

    @classmethod
    def of(cls, field: Field) -> "Peak":
        sensitivity, rings = Sensitivity.of(field, field.frequency), field.run.rows(RINGS)
        pulses = Pulses(field, sensitivity.shape, minimum=sensitivity.shape.phase is None)
        radius = tank.hydrophone_radius(field.run, field.run.start["hydrophone"], field.frequency)
        seen = [pulses.of(row) for row in field.anchor]
        return cls(
            field, sensitivity, pulses, radius, seen, pulses.of(rings[0]), pulses.at_a_point(rings, radius.value or 0.0)
        )

    def at(self, rows: Sequence[Row]) -> tuple[Pulse, Pulse]:
        """Give the pulse of the first of some rows as it was seen, and as corrected by the rest, which are its ring."""
        return self.pulses.of(rows[0]), self.pulses.at_a_point(rows, self.radius.value or 0.0)

    @cached_property
    def as_heard(self) -> Pulses:
        """What makes pulses that are not deconvolved, as those of a map's points are not."""
        shape = self.sensitivity.shape
        return Pulses(self.field, replace(shape, magnitude=np.ones_like(shape.magnitude), phase=None), minimum=True)

    def mean(self, parameter: str) -> float:
        return fmean(getattr(pulse.parameters, parameter) for pulse in self.seen)

    @property
    def correction(self) -> float:
        """The share by which the element's size lowers the amplitude here."""
        return self.corrected.amplitude / self.centre.amplitude - 1

    def averaging(self, ratio: float, limit: float) -> Input:
        """Give a correction for the element's size, which goes as its square. `limit` bounds what it leaves."""
        radius = self.radius.value or 1.0
        sizes = [Term(term.influence, 2 * (ratio - 1) * term.size(radius) / radius) for term in self.radius.terms]
        return Input(ratio, (*sizes, self._limit("what the correction for the element's size leaves", limit)))

    def inputs(self, parameter: str) -> dict[str, Input]:
        """Give the factors by which a parameter, as it was seen, is multiplied."""
        centre, corrected = (getattr(pulse.parameters, parameter) for pulse in (self.centre, self.corrected))
        ratio = corrected / centre
        return {
            **self.sensitivity.inputs,
            "averaging": self.averaging(ratio, abs(ratio - 1) * self.correction**2),
            "deconvolution": Input(1.0, self._doubts(lambda pulse: getattr(pulse.parameters, parameter))),
            **self._position,
        }

    @cached_property
    def _position(self) -> dict[str, Input]:
        """A pressure that is stated for a distance errs by its slope along the beam. The steeper side counts."""
        field, rows = self.field, self.field.run.rows(SLOPE)
        if len(rows) < 2:
            return {}
        levels = [level(field.record(row), field.frequency).value for row in rows]
        slope = max(np.diff(levels) / np.diff([row["gap"] for row in rows]), key=abs) / (levels[len(rows) // 2] or 1.0)
        return {"position": Input(1.0, field.from_the_distance(float(slope)))}

    @cached_property
    def duration(self) -> Input:
        return self._timed(lambda pulse: pulse.parameters.duration, "duration", 1)

    @cached_property
    def working_frequency(self) -> Input:
        found, source = self._timed(lambda pulse: pulse.frequency, "working frequency", -1), self.field.source
        # The longer a burst is, the nearer its spectrum's middle is to the drive's frequency.
        off = ((found.value or 0.0) - self.field.frequency) * (1 - (source["sent"] / source["cycles"]) ** 2)
        return Input(
            (found.value or 0.0) - off / 2, (*found.terms, self._limit("the cycles that were not sent", off / 2))
        )

    @property
    def repetition(self) -> Input:
        run = self.field.run
        if self.field.source["drive"]:
            return Input(self.field.source["repetition"], exact=True)
        own = run.section("transducers", run.start["item"], "self_driven")
        return own.stated("repetition", run.influence("transducers", run.start["item"], aspect="repetition"))

    def warnings(self) -> list[str]:
        warnings, name = list(self.sensitivity.warnings), self.field.run.start["hydrophone"]
        if self.correction > _LARGE_AVERAGING:
            warnings.append(
                f"The element of {name} is large for this beam: its reading is corrected by "
                f"{100 * self.correction:.0f} %, which is beyond what the correction holds for. Use a smaller one."
            )
        record, (low, high) = self.centre.waveform, self.sensitivity.shape.band
        power, frequencies = np.abs(np.fft.rfft(record.volts)) ** 2, np.fft.rfftfreq(len(record.volts), record.dt)
        if (
            share := power[(frequencies < low / _NEARLY) | (frequencies > high * _NEARLY)].sum() / power.sum()
        ) > _MOSTLY_IN_BAND:
            warnings.append(
                f"{100 * share:.0f} % of the pulse integral lies beyond the calibration of {name}, "
                f"{show(low, 'Hz')} to {show(high, 'Hz')}. U does not allow for a resonance there."
            )
        return warnings

    def chart(self) -> Chart:
        record = self.corrected.waveform
        kept, gain = thinned(record.volts), self.mean("positive") / self.centre.parameters.positive
        pressures = record.volts[kept] * gain / self.sensitivity.value / 1e6
        wave = Series("", (1e6 * record.times[kept]).round(5).tolist(), [float(f"{p:.5g}") for p in pressures])
        source = self.field.source
        sent = f", in {source['sent']} of its {source['cycles']} cycles" * (source["sent"] < source["cycles"])
        return Chart(f"At the peak{sent}", "Time after the trigger (us)", "Pressure (MPa)", [wave], leads=True)

    def _timed(self, read: Callable[[Pulse], float], what: str, power: int) -> Input:
        """A time or a frequency rests on the timebase, and on neither the gain nor the sensitivity's level."""
        run, values = self.field.run, [read(pulse) for pulse in self.seen]
        ratio, timebase = read(self.corrected) / read(self.centre), tolerance_of(run, "scope", "timebase")
        terms = [replace(timebase, u=power * timebase.u), *self._doubts(read)]
        terms += [replace(term, relative=True) for term in self.averaging(ratio, 0.0).terms]
        if len(values) > 1:
            scatter = Influence(f"scatter of the {what} in run {run.uid}", "t", len(values) - 1, "A")
            # The corrected pulse adds the noise of its rings.
            terms.append(Term(scatter, stdev(values) * math.sqrt(1 / len(values) + self._ring_noise)))
        return Input(fmean(values) * ratio, tuple(term for term in terms if term.u))

    @property
    def _ring_noise(self) -> float:
        """The variance of the corrected pulse less the centre's, over that of one record."""
        whole = self.corrected.white / self.centre.white
        return max(math.sqrt(whole) - 1, 0.0) ** 2

    def _doubts(self, read: Callable[[Pulse], float]) -> tuple[Term, ...]:
        first = read(self.seen[0])
        return tuple(
            replace(self._limit(what, read(pulse) / first - 1), relative=True) for what, pulse in self._others.items()
        )

    @cached_property
    def _others(self) -> dict[str, Pulse]:
        """The first repeat as it would be with another phase, or with a sensitivity that slopes otherwise."""
        shape, field = self.sensitivity.shape, self.field
        measured, (low, high) = shape.phase is not None, shape.band
        flat = replace(shape, phase=np.full_like(shape.magnitude, math.pi * shape.inverts))
        frequencies = np.concatenate(([low / 4], shape.frequencies, [4 * high]))
        magnitude = np.concatenate(
            ([shape.magnitude[0] * 4**-_SLOPE], shape.magnitude, [shape.magnitude[-1] * 4**-_SLOPE])
        )
        phase = None if shape.phase is None else np.pad(shape.phase, 1, mode="edge")
        sloping = replace(shape, frequencies=frequencies, magnitude=magnitude, phase=phase)
        # A calibration does not say how its errors change with frequency, so they may by their own size in an octave.
        stated = self.sensitivity.inputs["sensitivity"]
        tilt = math.hypot(*(term.size(stated.value or 1.0) for term in stated.terms)) / (stated.value or 1.0)
        tilted = shape.magnitude * (1 + tilt) ** np.log2(shape.frequencies / field.frequency)
        tilted /= np.interp(field.frequency, shape.frequencies, tilted)
        others = {
            "the sensitivity's slope": Pulses(field, replace(shape, magnitude=tilted), minimum=not measured),
            "the hydrophone's phase": Pulses(field, shape if measured else flat, minimum=measured),
            "the sensitivity beyond its band": Pulses(field, sloping, minimum=not measured),
        }
        return {what: pulses.of(field.anchor[0]) for what, pulses in others.items()}

    def _limit(self, what: str, size: float) -> Term:
        return Term(Influence(f"{what} in run {self.field.run.uid}", "rectangular"), size / math.sqrt(3))
