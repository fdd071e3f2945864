"""A burst of any length, from a transducer's drive to the waveform on a point or on a hydrophone's element."""

import cmath
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

from . import harmonics
from .face import Array, Face
from .piston import Pair, disc
from .water import Medium

Response = Callable[[Array], NDArray[Any]]  # Complex, against frequency.
Place = tuple[float, float, float]  # In the beam's own frame, from the centre of the face.

_PER_CYCLE = 24  # Samples of the linear waveform.
_CUTOFF = 2.5  # Of the face's low-pass response, over the higher of the drive's frequency and the resonance.
_RINGING = 5  # Cycles of the resonance in which a transient dies.
_MARGIN = 1e-6  # At each end of a waveform, for the hydrophone's own delays.
_MOST_RINGS = 16


@dataclass(frozen=True)
class Emission:
    """A sine burst from a face. `response` is the face's pascals for each volt, and has its resonance at `centre`."""

    face: Face
    response: Response
    centre: float
    frequency: float
    volts: float
    cycles: float

    @property
    def amplitude(self) -> float:
        """The steady pressure of the plane wave at the face."""
        return self.volts * float(abs(self.response(np.array([self.frequency]))[0]))


@dataclass(frozen=True)
class Element:
    """A hydrophone's disc, which leans by `tilt` in the beam's frame. `response` is its volts for each pascal."""

    radius: float
    tilt: Pair
    response: Response


@dataclass(frozen=True)
class Waveform:
    """A sampled burst, of which the steady cycle that begins at sample `steady` stands for `repeats` more."""

    start: float
    period: float
    per_cycle: int
    samples: Array
    steady: int = 0
    repeats: int = 0

    @property
    def dt(self) -> float:
        return self.period / self.per_cycle

    @property
    def cycle(self) -> Array:
        return self.samples[self.steady : self.steady + self.per_cycle]

    @property
    def integral(self) -> float:
        """The integral of its square."""
        return float(np.sum(self.samples**2) + self.repeats * np.sum(self.cycle**2)) * self.dt

    def at(self, times: Array) -> Array:
        """Interpolate it by cubics through four samples. It is 0 before and after the burst."""
        index, values = (times - self.start) / self.dt, np.zeros_like(times)
        inside = (index >= 1) & (index < len(self.samples) - 2 + self.repeats * self.per_cycle)
        if not inside.any():
            return values
        index = index[inside]
        if self.repeats:
            index -= self.per_cycle * np.clip(np.floor((index - self.steady) / self.per_cycle), 0, self.repeats)
        whole = index.astype(np.intp)
        t = index - whole
        a, b, c, d = (self.samples[whole + shift] for shift in (-1, 0, 1, 2))
        values[inside] = b + t * (c - b) + t * (t - 1) / 6 * ((2 - t) * (a - 2 * b + c) + (1 + t) * (b - 2 * c + d))
        return values


@dataclass(frozen=True)
class _Grid:
    """The time axis of a waveform, in cycles of the drive: the sound begins after `lead`, and `sent` are computed."""

    per_cycle: int
    lead: int
    settled: int
    sent: float
    length: int

    @classmethod
    def of(cls, emission: Emission, spread: float) -> "_Grid":
        """`spread` is the time from the first wave's arrival to the last one's."""
        frequency = emission.frequency
        lead = 3 + math.ceil(_MARGIN * frequency)
        settling = 4 * math.ceil((spread * frequency + _RINGING * max(frequency / emission.centre, 1) + lead) / 4)
        sent = emission.cycles - max(math.floor(emission.cycles - settling - lead - 2), 0)
        per_cycle = _PER_CYCLE * math.ceil(emission.centre / frequency - 1e-2 if emission.centre > frequency else 1)
        return cls(
            per_cycle, lead, lead + settling, sent, scipy.fft.next_fast_len(lead + math.ceil(sent) + settling, True)
        )

    def waveform(self, emission: Emission, arrival: float, spectrum: NDArray[Any], finer: int) -> Waveform:
        """The spectrum is scaled as a Fourier series, so padding it leaves the waveform's size alone."""
        per_cycle, period = self.per_cycle * finer, 1 / emission.frequency
        samples = scipy.fft.irfft(spectrum, per_cycle * self.length, norm="forward")
        repeats = round(emission.cycles - self.sent)
        return Waveform(arrival - self.lead * period, period, per_cycle, samples, self.settled * per_cycle, repeats)


def at_the_face(emission: Emission) -> Waveform:
    """Give the face's velocity, as the pressure of its plane wave."""
    grid = _Grid.of(emission, 0.0)
    spectrum = _spectrum(emission.response, emission.frequency, emission.centre, grid)
    return grid.waveform(emission, 0.0, emission.volts * spectrum, 1)


def fundamental(emission: Emission, medium: Medium, place: Place) -> float:
    """Give the steady amplitude at a point, at the drive's frequency."""
    paths, weights = emission.face.waves(medium.wavenumber, *np.array(place)[:, None])
    linear = emission.amplitude * abs(np.sum(weights * np.exp(-(medium.attenuation + 1j * medium.wavenumber) * paths)))
    length = harmonics.distortion_length(emission.face, medium.wavenumber, place[2])
    return float(linear * harmonics.amplitude(1, linear * _shock_rate(medium) * abs(length)))


@lru_cache(maxsize=8)
def receive(
    emission: Emission, medium: Medium, place: Place, element: Element | None = None, finer: int = 1
) -> tuple[Waveform, float]:
    """Give the pressure at a point, or an element's volts, and the greatest pressure of either sign on it.

    `medium` is the water at the drive's frequency. `finer` multiplies the number of samples.
    """
    frequency, k, z = emission.frequency, medium.wavenumber, place[2]
    highest = k * max(emission.centre / frequency, 1)
    points, shares = _points(emission.face, highest, place, element)
    paths, weights = emission.face.waves(3 * highest, *points)
    # Each path has its own loss at the drive's frequency. At the others, it has the difference over the distance z.
    weights = weights * np.exp(-medium.attenuation * paths)
    first = float(paths.min())
    delays = (paths - first) / medium.speed
    grid = _Grid.of(emission, float(delays.max()))
    count, bins = grid.per_cycle * grid.length, delays * (frequency * grid.per_cycle)
    ratio = np.arange(count // 2 + 1) / grid.length
    source = emission.volts * _spectrum(emission.response, frequency, emission.centre, grid)
    source = source * np.exp(-medium.attenuation * abs(z) * (ratio**2 - 1))

    # The harmonics are those of the point that hears the most, and the element's other points are scaled from it.
    steady = (weights * np.exp(-1j * k * paths)).sum(axis=1)
    loudest = int(np.argmax(np.abs(steady)))
    linear = source * _impulses(bins[loudest], weights[loudest], count)
    mean = source * _impulses(bins, weights * shares[:, None], count) if element else linear
    length = harmonics.distortion_length(emission.face, k, z)
    shock_per_pascal = _shock_rate(medium) * abs(length)
    analytic = scipy.fft.ifft(2 * linear, count, norm="forward")
    shock = shock_per_pascal * float(np.abs(analytic).max())
    orders, greatest = harmonics.orders(shock), float(np.abs(analytic.real).max())
    if orders > 1:
        if 2 * (orders + 4) > _PER_CYCLE:
            analytic = scipy.fft.ifft(2 * linear, 2 * count, norm="forward")
        own = harmonics.factors(orders, cmath.phase(length), medium.attenuation * min(abs(length), abs(z)) / 2)
        rows = [np.append(own, -1)]
        if element:
            ratios = steady / steady[loudest]
            rows.append(np.append(own * harmonics.spread(orders, shock, ratios, shares), -ratios @ shares))
        added = harmonics.distorted(analytic, shock_per_pascal, np.array(rows))
        greatest = float(np.abs(analytic.real + added[0]).max())
        linear, mean = mean, scipy.fft.rfft(added[-1], norm="forward")
        mean[: len(linear)] += linear
    if element:
        mean = mean * _sampled(element.response, frequency / grid.length, len(mean))
    return grid.waveform(emission, first / medium.speed, mean, finer * (2 + orders // 4)), greatest


def _shock_rate(medium: Medium) -> float:
    """The shock parameter that a plane wave gains for each pascal and metre."""
    return harmonics.NONLINEARITY * medium.wavenumber / (medium.impedance * medium.speed)


def _points(face: Face, k: float, place: Place, element: Element | None) -> tuple[tuple[Array, Array, Array], Array]:
    """Give the points of an element with their shares of its area. The first is its centre, which has none."""
    x, y, z = place
    if element is None:
        return (np.array([x]), np.array([y]), np.array([z])), np.ones(1)
    widest = face.radius + element.radius + math.hypot(x, y)
    slant = widest / math.hypot(widest, z) + math.hypot(*element.tilt)
    u, v, shares = (np.append(0.0, a) for a in disc(min(2 + int(k * element.radius * slant), _MOST_RINGS)))
    u, v, (a, b) = element.radius * u, element.radius * v, element.tilt
    return (x + u * math.cos(a), y + v * math.cos(b), z - u * math.sin(a) - v * math.sin(b)), shares


def _impulses(bins: Array, weights: Array, count: int) -> NDArray[Any]:
    """Give the spectrum of impulses that fall between samples, each spread over four of them as a cubic B-spline."""
    whole = bins.astype(np.intp).ravel()
    t, weights = bins.ravel() - whole, weights.ravel() / 6
    square, rest = t * t, 1 - t
    cube = square * t
    parts = rest * rest * rest, 3 * cube - 6 * square + 4, 3 * (square + t - cube) + 1, cube
    samples = sum(np.bincount(whole + shift, weights * part, count) for shift, part in enumerate(parts))
    return np.asarray(scipy.fft.rfft(samples) * _without_spline(count))


@lru_cache(maxsize=64)
def _without_spline(count: int) -> NDArray[Any]:
    cycles = scipy.fft.rfftfreq(count)
    return np.asarray(np.exp(2j * np.pi * cycles) / np.sinc(cycles) ** 4)


@lru_cache(maxsize=64)
def _sampled(response: Response, step: float, count: int) -> NDArray[Any]:
    return np.append(0, response(step * np.arange(1.0, count)))


@lru_cache(maxsize=64)
def _spectrum(response: Response, frequency: float, centre: float, grid: _Grid) -> NDArray[Any]:
    """Give the Fourier series of the face's pressure, for a burst of one volt."""
    count = grid.per_cycle * grid.length // 2 + 1
    ratio = np.arange(count) / grid.length
    above, below = (
        np.sinc(offset * grid.sent) * np.exp(-1j * np.pi * offset * grid.sent) for offset in (ratio - 1, ratio + 1)
    )
    burst = grid.sent / grid.length * (above - below) / 2j * np.exp(-2j * np.pi * ratio * grid.lead)
    # No face follows the corners of a burst. Butterworth's fourth order is causal, and is made 1 at the drive.
    s = 1j * ratio * frequency / (_CUTOFF * max(frequency, centre))
    low_pass = 1 / ((s**2 + 2 * math.sin(math.pi / 8) * s + 1) * (s**2 + 2 * math.cos(math.pi / 8) * s + 1))
    return np.asarray(
        burst * low_pass / abs(low_pass[grid.length]) * _sampled(response, frequency / grid.length, count)
    )
