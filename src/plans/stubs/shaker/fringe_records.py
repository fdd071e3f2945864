"""Records of an interferometer's two photodetectors and of the accelerometer, on the oscilloscope."""

import math
from typing import Any

import numpy as np

from ....analysis.benches.shaker.interferometry import RECORDS, REFERENCE_FREQUENCY
from ....analysis.methods.sine_approximation import ELLIPSE
from ....analysis.signals.quadrature import Ellipse, sine_fit, whole_ellipse
from ....analysis.signals.waveform import Waveform
from ....devices.benches.shaker import ShakerBench
from ....devices.photodetectors import Photodetectors, Record, Recording
from ....errors import LimitError, SignalError
from ..autorange import as_waveform
from ..messages import Plan, checkpoint, move, trigger
from ..stream import Stream
from .levels import LEAST_DRIVE, Level
from .work import ShakerWork, shaker_stream

LENGTHS = (10_000, 100_000, 1_000_000)
_SAMPLES_PER_FRINGE = 3  # At the greatest speed. Two is the limit at which the direction is lost.
_ELLIPSE_DISPLACEMENT = 5e-6
_HEADROOM = 1.2
_TRIES = 8


def longest_displacement(bench: ShakerBench, frequency: float, points: int) -> float:
    """Give the greatest amplitude whose fringes a record of that length can follow."""
    dt = bench.photodetectors.interval(frequency, points)
    speed = bench.description.interferometer.wavelength.value / 2 / (_SAMPLES_PER_FRINGE * dt)
    return float(speed / (2 * math.pi * frequency))


def length_for(bench: ShakerBench, level: Level) -> int:
    for points in LENGTHS:
        if level.displacement <= (most := longest_displacement(bench, level.frequency, points)):
            return points
    raise LimitError(
        f"The fringes of {level} are too fast for the oscilloscope's longest record, "
        f"which follows up to {Level(level.frequency, most)}. Lower the level."
    )


def waveforms(record: Record) -> tuple[Waveform, Waveform, Waveform]:
    return as_waveform(record["cosine"]), as_waveform(record["sine"]), as_waveform(record["output"])


class FringeRecords:
    """The steps that record the interferometer's fringes in one run. Call `fit_ellipse` first."""

    ellipse: Ellipse

    def __init__(self, work: ShakerWork) -> None:
        self._work, self._bench = work, work.bench
        self._detectors: Photodetectors = work.bench.photodetectors
        self._gain = 1.0  # The accelerometer's peak output, over what the profile leads one to expect.
        self._streams: dict[int, Stream] = {}

    def fit_ellipse(self) -> Plan[None]:
        """Take a record of many slow fringes, which serves the levels that span less than one."""
        shaker = self._bench.description.shaker
        frequency = float(np.clip(REFERENCE_FREQUENCY, *shaker.frequencies))
        level = Level(frequency, min(_ELLIPSE_DISPLACEMENT, shaker.greatest_displacement(frequency) / 2))
        drive = max(level.displacement / shaker.greatest_response(frequency), LEAST_DRIVE)
        record = yield from self._work.driven(frequency, drive, lambda: self.capture(level, LENGTHS[0]))
        yield from shaker_stream(ELLIPSE).emit(frequency=frequency, **record)
        self.ellipse = whole_ellipse(*waveforms(record)[:2])

    def approach(self, level: Level) -> Plan[tuple[float, float]]:
        """Bring the shaker to a level. Give the drive, and the displacement that was last seen."""
        points = length_for(self._bench, level)

        def observe() -> Plan[float]:
            return self.displacement(self.fit(level, (yield from self.capture(level, points)))[0])

        return (yield from self._work.approach(level, observe))

    def fit(self, level: Level, record: Record) -> tuple[complex, complex]:
        return sine_fit(*waveforms(record), level.frequency, self.ellipse)

    def displacement(self, optical: complex) -> float:
        return abs(optical) * self._bench.description.interferometer.wavelength.value / (4 * math.pi)

    def capture(self, level: Level, points: int) -> Plan[Record]:
        detectors, expected = self._detectors, self._work.expected_output(level)
        for _ in range(_TRIES):
            volts = detectors.output_range(_HEADROOM * self._gain * expected)
            yield from checkpoint()
            yield from move(detectors, Recording(level.frequency, points, volts))
            yield from trigger(detectors)
            record = detectors.record()
            peak = float(np.abs(record["output"].volts).max())
            if record["output"].clipped:
                self._gain = 3 * volts / expected
            elif detectors.output_range(4 * peak) < volts / 2:
                self._gain = 3 * peak / expected
            else:
                return record
        raise SignalError("No range of the oscilloscope suits the accelerometer's signal. Check the charge amplifier.")

    def store(self, record: Record, **fields: Any) -> Plan[None]:
        points = len(record["output"].codes)
        yield from self._streams.setdefault(points, shaker_stream(f"{RECORDS}_{points}")).emit(**fields, **record)
