"""The coverage of `evaluate pressure`, into docs/validation.md. It has no plan, so its pulses are made here."""

import sys
import tempfile
from itertools import product
from pathlib import Path

import numpy as np
from page import put_table
from validate import LEAST_COVERAGE, LEAST_SPREAD, MOST_COVERAGE, MOST_SPREAD

from sonocal import evaluate

COLUMNS = ["Calibration's errors", "Settings", "Labs", "Coverage", "Spread", "Median U, %", "Verdict"]
LABS = 200
DT, SAMPLES, FINER = 2e-9, 2000, 8
CALIBRATED = 0.5e6 * np.arange(1, 121)
MAGNITUDE_U, PHASE_U, GAIN_LIMIT = 0.04, 0.03, 0.02
COMMON = "Common to the band"
# Frequencies with the same number share one error.
SHARING = {
    COMMON: np.zeros(len(CALIBRATED), int),
    "Independent by octave": np.log2(CALIBRATED / CALIBRATED[0]).astype(int),
    "Independent by frequency": np.arange(len(CALIBRATED)),
}


def pulse(random, times):
    """A few cycles that steepen towards a shock, with a sharp crest and a shallow trough."""
    cycles = random.uniform(2e6, 5e6) * (times - random.uniform(1.9e-6, 2.1e-6))
    steepness, envelope = random.uniform(0.3, 0.9), np.exp(-((cycles / 1.5) ** 2))
    harmonics = ((steepness * envelope) ** n / n * np.sin(2 * np.pi * n * cycles + np.pi / 4) for n in range(1, 21))
    return 2e6 * sum(harmonics) / steepness


def hydrophone(random):
    """A sensitivity with a resonance within the band, which falls beyond it."""
    resonance, q = random.uniform(15e6, 35e6), random.uniform(1, 2)

    def sensitivity(frequencies):
        s = 1j * frequencies / resonance
        return 5e-8 * (s**2 + s + 1) / (s**2 + s / q + 1) / (1 + 1j * frequencies / 150e6)

    return sensitivity


def calibration(random, true, sharing, phase):
    first, second = random.normal(size=(2, len(CALIBRATED)))[:, sharing]
    columns = {
        "frequency (Hz)": CALIBRATED,
        "sensitivity (V/Pa)": np.abs(true) * (1 + MAGNITUDE_U * first),
        "standard uncertainty (%)": 100 * MAGNITUDE_U,
    }
    if phase != "minimum":
        columns |= {"phase (rad)": np.angle(true) + PHASE_U * second, "phase standard uncertainty (rad)": PHASE_U}
    return columns


def saved(path, columns):
    rows = np.transpose(np.broadcast_arrays(*columns.values()))
    np.savetxt(path, rows, "%.9g", ",", header=",".join(columns), comments="")
    return path


def timing(pressure, dt):
    """The duration and the working frequency, straight from their definitions."""
    running = np.cumsum(pressure**2) / (pressure @ pressure)
    size = np.abs(np.fft.rfft(pressure, 2**21))
    above = np.flatnonzero(size >= size.max() / np.sqrt(2))
    above = above[above <= 3 * above[0]]
    return 1.25 * dt * np.ptp(np.searchsorted(running, [0.1, 0.9])), (above[0] + above[-1]) / 2 / (2**21 * dt)


def one_lab(seed, errors, phase, folder):
    """Give error/(U/2) for both peaks, the integral, the duration and the frequency, and the first one's relative U."""
    random, times = np.random.default_rng(seed), DT / FINER * np.arange(SAMPLES * FINER)
    pressure, sensitivity = pulse(random, times), hydrophone(random)
    volts = np.fft.irfft(np.fft.rfft(pressure) * sensitivity(np.fft.rfftfreq(len(times), DT / FINER)))[::FINER]
    volts *= 1 + random.uniform(-GAIN_LIMIT, GAIN_LIMIT)
    volts += random.normal(0, random.uniform(0.003, 0.02) * volts.max(), SAMPLES)
    curve = calibration(random, sensitivity(CALIBRATED), SHARING[errors], phase)
    points = evaluate(
        "pressure",
        saved(folder / "pulse.csv", {"time (s)": times[::FINER], "CH1 (V)": volts}),
        calibration=saved(folder / "hydrophone.csv", curve),
        settings={} if phase is None else {"phase": phase, "lowpass": "100MHz"},
        scope_gain_limit=f"{GAIN_LIMIT:%}",
        store=folder / "store",
    ).points[:5]
    truths = pressure.max(), pressure.min(), pressure @ pressure * DT / FINER, *timing(pressure, DT / FINER)
    scores = [2 * (point.value - truth) / point.U for point, truth in zip(points, truths, strict=True)]
    return scores, points[0].U / points[0].value


def row(errors, phase):
    with tempfile.TemporaryDirectory() as folder:
        scores, sizes = zip(*(one_lab(seed, errors, phase, Path(folder)) for seed in range(LABS)), strict=True)
    coverage, spread = np.mean(np.abs(scores) <= 2, axis=0), np.sqrt(np.mean(np.square(scores), axis=0))
    enough = coverage.min() >= LEAST_COVERAGE and spread.max() <= MOST_SPREAD
    # An error of scale does not move the timing, whose U is a bound.
    no_more = coverage[:3].max() <= MOST_COVERAGE and spread[:3].min() >= LEAST_SPREAD
    # A file states no correlations and the budget takes the worst, so only a common error can use all of U.
    verdict = "Holds" if enough and no_more else "U is wider than needed" if enough and errors != COMMON else "OUTSIDE"
    figures = ", ".join(f"{each:.3f}" for each in coverage), ", ".join(f"{each:.2f}" for each in spread)
    return [errors, f"`phase={phase}`" if phase else "None", LABS, *figures, f"{100 * np.median(sizes):.3g}", verdict]


if __name__ == "__main__":
    table = [row(errors, phase) for errors, phase in product(SHARING, ("measured", "minimum", None))]
    print(*("  ".join(map(str, cells)) for cells in table), sep="\n")
    put_table("Pulse pressure", COLUMNS, table)
    sys.exit(any(cells[-1] == "OUTSIDE" for cells in table))
