"""The two photodetector signals of an interferometer, a quarter of a fringe apart."""

from dataclasses import dataclass

import numpy as np

from ...errors import SignalError
from ..values import Array, Complexes
from .waveform import Waveform

_NO_FRINGES = "The photodetectors show no clean fringes. Check the laser, its aim, and that the shaker moves."
_OFF_THE_ELLIPSE = 0.15  # RMS, of its radius. A digitiser's own averaging shrinks the fastest fringes by as much.
_LARGEST_STEP = 0.9 * np.pi
_HARMONICS = 5


@dataclass(frozen=True)
class Ellipse:
    """The ellipse that an interferometer's two quadrature signals trace.

    The signals are x0 + radius cos(phase) and y0 + radius gain sin(phase - skew).
    """

    x0: float
    y0: float
    radius: float
    gain: float
    skew: float

    @classmethod
    def through(cls, x: Array, y: Array) -> "Ellipse":
        """Fit it to signals that pass through at least a whole fringe (P. L. M. Heydemann's correction)."""
        u, v = x - x.mean(), y - y.mean()
        terms = np.array([v * v, u * v, u, v, np.ones_like(u)])
        # u^2 + a v^2 + b u v + c u + d v + e = 0
        a, b, c, d, e = np.linalg.lstsq(terms @ terms.T, terms @ -(u * u))[0]
        if not 4 * a > 1.05 * b**2:
            raise SignalError(_NO_FRINGES)
        u0, v0 = np.linalg.solve([[2, b], [b, 2 * a]], [-c, -d])
        skew = np.arcsin(b / (2 * np.sqrt(a)))
        radius = np.sqrt(-e - (c * u0 + d * v0) / 2) / np.cos(skew)
        return cls(float(x.mean() + u0), float(y.mean() + v0), float(radius), float(a**-0.5), float(skew))

    def corrected(self, x: Array, y: Array) -> Complexes:
        """Give exp(j phase) for each pair of samples."""
        cosine = (x - self.x0) / self.radius
        sine = ((y - self.y0) / (self.radius * self.gain) + cosine * np.sin(self.skew)) / np.cos(self.skew)
        return np.asarray(cosine + 1j * sine)

    def phase(self, x: Array, y: Array) -> Array:
        """Give the unwrapped optical phase, or refuse signals from which it cannot be followed."""
        points = self.corrected(x, y)
        if not np.sqrt(np.mean((np.abs(points) - 1) ** 2)) < _OFF_THE_ELLIPSE:
            raise SignalError(_NO_FRINGES)
        steps = np.angle(points[1:] * points[:-1].conj())
        if np.abs(steps).max() > _LARGEST_STEP:
            raise SignalError("The fringes are too fast for the record, or the beam was broken. Lower the level.")
        return np.asarray(np.angle(points[0]) + np.concatenate([[0], np.cumsum(steps)]))


def whole_ellipse(cosine: Waveform, sine: Waveform) -> Ellipse:
    """Fit the ellipse to a record that was taken for the purpose."""
    ellipse = Ellipse.through(cosine.volts, sine.volts)
    if np.ptp(ellipse.phase(cosine.volts, sine.volts)) < 2 * np.pi:
        raise SignalError(_NO_FRINGES)
    return ellipse


def harmonics(signals: Array, times: Array, frequency: float, count: int = _HARMONICS) -> Complexes:
    """Fit each row of `signals` with an offset, a drift and `count` harmonics. Give their complex amplitudes."""
    turns = np.cumprod(np.broadcast_to(np.exp(2j * np.pi * frequency * times), (count, len(times))), axis=0)
    terms = np.vstack([turns.real, -turns.imag, np.ones_like(times), np.linspace(-1, 1, len(times))])
    fitted = np.linalg.solve(terms @ terms.T, terms @ signals.T).T
    return np.asarray(fitted[:, :count] + 1j * fitted[:, count : 2 * count])


def sine_fit(
    cosine: Waveform, sine: Waveform, output: Waveform, frequency: float, ellipse: Ellipse
) -> tuple[complex, complex]:
    """Give the complex amplitudes of the optical phase and of the accelerometer's output.

    A record that spans a whole fringe gives its own ellipse. A shorter arc cannot, and uses the one given.
    """
    x, y = cosine.volts, sine.volts
    phase = ellipse.phase(x, y)
    if np.ptp(phase) >= 2 * np.pi:
        phase = Ellipse.through(x, y).phase(x, y)
    optical, voltage = harmonics(np.array([phase, output.volts]), output.times, frequency)[:, 0]
    return complex(optical), complex(voltage)


def null_signal(cosine: Waveform, sine: Waveform, output: Waveform, frequency: float, order: int) -> float:
    """Give the photodetectors' component at the vibration frequency, with its sign: it goes as J1 near a null.

    A single detector would have to be held at the middle of a fringe, where its second harmonic vanishes. The two
    are mixed so that it does, wherever the path has drifted to: that is the cross product of their first and second
    harmonics. The accelerometer's output is the phase reference.
    """
    signals = np.array([cosine.volts, sine.volts, output.volts])
    x, y, reference = harmonics(signals, output.times, frequency, count=4 * order + 8)
    back = np.exp(-1j * np.angle(reference[0]) * np.array([1, 2]))
    (x1, x2), (y1, y2) = (x[:2] * back).real, (y[:2] * back).real
    if not (swings := np.ptp(cosine.volts) * np.ptp(sine.volts)):
        raise SignalError(_NO_FRINGES)
    return float((x1 * y2 - y1 * x2) / swings)
