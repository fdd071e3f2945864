"""The true parameters of a source's free field, as a point receiver would have them."""

import cmath
import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import scipy

from .physics import bursts, piston, transient
from .physics.face import radiating_area
from .physics.transient import Place, Waveform
from .physics.water import Medium
from .sources import Source

METHODS = ("focus", "field_scan", "drive_sweep", "acoustic_output", "hologram")
_TISSUE = 0.3 * math.log(10) / 20 / 1e6 / 0.01  # Derating, in nepers for each hertz and metre.
_NARROWBAND = 300  # A burst of more cycles has its working frequency at the drive's.
_FINER = 6  # Samples for peaks and durations, over those that serve an integral.
_MOST_STEPS = 400

Curve = Callable[[float], float]


class FreeField:
    """The field of a burst of `cycles`, or with 0 of the steady state. `medium` is the water at its frequency.

    `phase` is that of the wave under its envelope at the focus, where the burst follows the envelope model.
    """

    def __init__(
        self, source: Source, medium: Medium, frequency: float, volts: float, cycles: float, phase: float = 0.0
    ) -> None:
        self._phase = phase
        self.emission, self.medium = source.emission(frequency, volts, cycles), medium
        self._steady, self._enveloped = not cycles, source.follows_envelope(cycles)
        self._face, self._wavelength = self.emission.face, medium.speed / frequency
        self._nearest = self._wavelength / 10
        self._on_axis: Curve = lru_cache(maxsize=1024)(lambda z: self.integral((0.0, 0.0, z)))

    def truth(self, quantity: str, details: Mapping[str, Any], repetition: float | None) -> float | None:
        """Give the value of a quantity, or None if it has none."""
        if not self.emission.amplitude:
            return None
        if quantity == "power":
            return self._averaged(self._energy, repetition)
        if quantity in ("focal_distance", "focal_length"):
            return self.focus if quantity == "focal_distance" else self._focal_length
        if quantity in ("radiating_area", "non_uniformity_ratio"):
            area = None if self._face.dead_patch else self._radiating_area(details["distance"])
            return area if quantity == "radiating_area" or not area else self._on_axis(self.focus) * area / self._energy
        if quantity == "mechanical_index":
            z = self._derated_beyond(beyond) if (beyond := details.get("beyond") or 0) > 0 else self._derated_focus
            return -self._peaks(z)[0] * self._derating(z) / 1e6 / math.sqrt(self._frequency / 1e6)
        name, z, share = quantity.removeprefix("derated_"), details.get("at") or self.focus, 1.0
        if name != quantity:
            z, share = self._derated_focus, self._derating(self._derated_focus)
        level = details.get("level") or 0.5
        values: dict[str, Callable[[], float | None]] = {
            "peak_negative_pressure": lambda: share * self._peaks(z)[0],
            "peak_positive_pressure": lambda: share * self._peaks(z)[1],
            "peak_pressure": lambda: share * self._amplitude((0.0, 0.0, z)),
            "pulse_duration": lambda: None if self._steady else self._duration(z),
            "working_frequency": lambda: self._frequency,
            "pulse_average_intensity": lambda: share**2 * self._on_axis(z) / self.medium.impedance / self._duration(z),
            "temporal_average_intensity": lambda: self._averaged(share**2 * self._on_axis(z), repetition),
            "beam_width": lambda: self._widths(z, level)[-str(details.get("channel")).startswith("y")],
            "beam_area": lambda: math.pi / 4 * (widths := self._widths(z, level))[0] * widths[-1],
        }
        return values[name]() if name in values else None

    def integral(self, place: Place) -> float:
        """Give the pulse integral at a point. That of the steady state is over one cycle."""
        if self._enveloped:
            return self._amplitude(place) ** 2 * self._integral(self._envelope)
        return self._integral(transient.receive(self.emission, self.medium, place)[0])

    @cached_property
    def focus(self) -> float:
        """The distance of the last maximum before the centre of curvature, which is a bowl's greatest."""
        in_its_lobe = 1 / (1 / self._face.curvature + self._wavelength / (2 * self._face.radius**2))
        return self._climb(self._on_axis, max(in_its_lobe, self._nearest))

    @cached_property
    def _derated_focus(self) -> float:
        return self._climb(self._derated, self.focus)

    def _derated_beyond(self, beyond: float) -> float:
        places = [beyond]
        while places[-1] < 2 * max(self.focus, beyond) and len(places) < _MOST_STEPS:
            places.append(places[-1] + max(self._step(places[-1]), self.focus / 100))
        return self._climb(self._derated, max(places, key=self._derated), beyond)

    @cached_property
    def _focal_length(self) -> float | None:
        quarter, ends = self._on_axis(self.focus) / 4, []
        for direction in (-1, 1):
            inside = self.focus
            while (outside := inside + direction * self._step(inside)) > self._nearest:
                if self._on_axis(outside) < quarter:
                    ends.append(scipy.optimize.brentq(lambda z: self._on_axis(z) - quarter, inside, outside, rtol=1e-6))
                    break
                inside = outside
        return float(ends[1] - ends[0]) if len(ends) == 2 else None

    def _widths(self, z: float, level: float) -> list[float]:
        """Give the width between the outermost crossings: along x, and along y too if the beam is not round."""
        face = self._face
        lobe = max(self._wavelength * z / face.radius, self._wavelength)
        reach = face.radius * abs(1 - z / face.curvature) + 1.5 * lobe
        offsets = np.linspace(0, reach, min(math.ceil(8 * reach / lobe), _MOST_STEPS // 4) + 1)
        if not face.dead_patch:
            return [_width(lambda x: self.integral((abs(x), 0.0, z)), offsets, level**2, even=True)]
        return [
            _width(lambda x: self.integral((x, 0.0, z)), offsets, level**2, even=False),
            _width(lambda y: self.integral((0.0, y, z)), offsets, level**2, even=True),
        ]

    def _radiating_area(self, z: float) -> float:
        """Give 4/3 of the least area of a plane that holds three quarters of its pulse integral, ring by ring."""
        near = 1.2 * self._face.radius + z
        edges = np.append(np.linspace(0, near, 200, endpoint=False), np.geomspace(near, 5 * near, 100))
        areas = np.pi * np.diff(edges**2)
        levels = np.array([self.integral((radius, 0.0, z)) for radius in (edges[:-1] + edges[1:]) / 2])
        order = np.argsort(-levels)
        held = np.cumsum((levels * areas)[order])
        return 4 / 3 * float(np.interp(0.75 * held[-1], held, np.cumsum(areas[order])))

    def _peaks(self, z: float) -> tuple[float, float]:
        waveform = self._waveform(z)
        samples = waveform.cycle if self._steady else waveform.samples
        return float(samples.min()), float(samples.max())

    def _duration(self, z: float) -> float:
        waveform = self._waveform(z)
        if self._steady:
            return waveform.period
        squares = waveform.samples**2 * waveform.dt
        running, each = np.cumsum(squares) - squares / 2, float(np.sum(waveform.cycle**2)) * waveform.dt
        levels, skipped = waveform.integral * np.array([0.1, 0.9]), np.zeros(2)
        if waveform.repeats:
            skipped = np.clip((levels - running[waveform.steady]) // each, 0, waveform.repeats)
        times = np.interp(levels - skipped * each, running, waveform.dt * np.arange(len(running)))
        return 1.25 * float(np.ptp(times + skipped * waveform.period))

    @cached_property
    def _frequency(self) -> float:
        """The working frequency at the focus."""
        if self.emission.cycles > _NARROWBAND:
            return self.emission.frequency
        waveform = self._waveform(self.focus)
        # Sampled so, even the 20th harmonic does not fold onto the fundamental.
        dt = waveform.period / 32
        times = np.arange(0, len(waveform.samples) * waveform.dt + waveform.repeats * waveform.period, dt)
        count = scipy.fft.next_fast_len(32 * len(times), real=True)
        size = np.abs(scipy.fft.rfft(waveform.at(waveform.start + times), count))
        excess = size - size.max() / math.sqrt(2)
        at = np.flatnonzero(np.diff(excess > 0))
        crossings = (at + excess[at] / (excess[at] - excess[at + 1])) / (count * dt)
        return float(crossings[0] + crossings[crossings <= 3 * crossings[0]][-1]) / 2

    @cached_property
    def _energy(self) -> float:
        """The pulse integral of the face's plane wave, times the area that radiates it."""
        if self._enveloped:
            integral = self.emission.amplitude**2 * self._integral(self._envelope)
        else:
            integral = self._integral(transient.at_the_face(self.emission))
        return integral * radiating_area(self._face, self.medium.wavenumber)

    def _averaged(self, integral: float, repetition: float | None) -> float | None:
        period = 1 / self.emission.frequency if self._steady else repetition
        return integral / self.medium.impedance / period if period else None

    def _derating(self, z: float) -> float:
        return math.exp(-_TISSUE * self._frequency * z)

    def _derated(self, z: float) -> float:
        return self._on_axis(z) * self._derating(z) ** 2

    def _integral(self, waveform: Waveform) -> float:
        return float(np.sum(waveform.cycle**2)) * waveform.dt if self._steady else waveform.integral

    def _waveform(self, z: float) -> Waveform:
        if self._enveloped:
            return replace(self._envelope, samples=self._amplitude((0.0, 0.0, z)) * self._envelope.samples)
        return transient.receive(self.emission, self.medium, (0.0, 0.0, z), finer=_FINER)[0]

    def _amplitude(self, place: Place) -> float:
        if not self._enveloped:
            return transient.fundamental(self.emission, self.medium, place)
        x, y, z = place
        field = piston.pressure(self.medium.wavenumber, self._face.radius, np.array([math.hypot(x, y)]), np.array([z]))
        return self.emission.amplitude * float(abs(field[0])) * math.exp(-self.medium.attenuation * z)

    @cached_property
    def _envelope(self) -> Waveform:
        """A burst of amplitude 1 that rings up and down as the envelope model's do."""
        frequency, cycles, per_cycle = self.emission.frequency, self.emission.cycles, 256
        sent = min(cycles, 20)
        times = np.arange((sent + 16) * per_cycle) / (per_cycle * frequency)
        samples = bursts.volts([bursts.Arrival(cmath.exp(1j * self._phase), 0, 1)], frequency, sent, times)
        return Waveform(0.0, 1 / frequency, per_cycle, samples, 15 * per_cycle, round(cycles - sent))

    def _step(self, z: float) -> float:
        """A step along the axis in which the edge wave falls behind by at most a tenth of a cycle."""
        return z * min(0.1, max(self._wavelength * z / (5 * self._face.radius**2), 1e-3))

    def _climb(self, curve: Curve, z: float, least: float | None = None) -> float:
        """Give the place of the maximum that is uphill from z, and no nearer than `least`."""
        least = self._nearest if least is None else least
        for _ in range(_MOST_STEPS):
            before, after = max(z - self._step(z), least), z + self._step(z)
            if (best := max((z, before, after), key=curve)) == z:
                break
            z = best
        top = scipy.optimize.minimize_scalar(lambda at: -curve(at), bounds=(before, after), options={"xatol": 1e-6 * z})
        return float(max((z, top.x), key=curve))


def _width(curve: Curve, offsets: Any, share: float, *, even: bool) -> float:
    """Give the distance between the outermost places at which a curve is a share of its greatest value."""
    values = [curve(offset) for offset in offsets]
    values = (values[:0:-1] if even else [curve(-offset) for offset in offsets[:0:-1]]) + values
    places, top = [*-offsets[:0:-1], *offsets], int(np.argmax(values))
    around = places[max(top - 1, 0)], places[min(top + 1, len(places) - 1)]
    peak = scipy.optimize.minimize_scalar(lambda at: -curve(at), bounds=around, options={"xatol": 1e-3 * offsets[1]})
    level = share * max(values[top], -peak.fun)
    above, ends = np.flatnonzero(np.array(values) >= level), []
    for inside, step in ((places[above[0]], -offsets[1]), (places[above[-1]], offsets[1])):
        outside = inside + step
        while curve(outside) >= level:
            outside += step
        ends.append(
            scipy.optimize.brentq(lambda at: curve(at) - level, outside - step, outside, xtol=1e-6 * offsets[1])
        )
    return float(ends[1] - ends[0])


free_field = lru_cache(maxsize=16)(FreeField)
