"""The pictures of a deconvolved pulse."""

import numpy as np

from ...figures import Chart, Display, Series
from ...signals.deconvolution import Deconvolution
from ...signals.thinning import thinned
from ...values import Array


def charts(deconvolution: Deconvolution, pressure: Array, display: Display) -> list[Chart]:
    kept = thinned(pressure)
    times = np.round(deconvolution.record.times[kept] * 1e6, 7).tolist()
    wave = Series("", times, (pressure[kept] / display.size).tolist())
    low, high = deconvolution.curve.band
    frequencies = deconvolution.frequencies
    shown = (frequencies > 0) & (frequencies <= max(2 * high, frequencies[1]))
    levels = []
    for label, samples in (("Voltage", deconvolution.record.volts), ("Pressure", pressure)):
        size = np.abs(np.fft.rfft(samples))[shown]
        level = 20 * np.log10(np.maximum(size / max(size.max(), 1e-300), 1e-5))
        kept = thinned(level, 1000)
        levels.append(Series(label, (frequencies[shown][kept] / 1e6).tolist(), np.round(level[kept], 2).tolist()))
    marks = {"band from": low / 1e6, "to": high / 1e6}
    return [
        Chart("The pressure waveform", "Time (us)", f"Pressure ({display.unit})", [wave], leads=True),
        Chart("Spectra", "Frequency (MHz)", "Level below the peak (dB)", levels, marks),
    ]
