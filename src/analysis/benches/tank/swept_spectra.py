"""A hydrophone's response from a network analyser's sweeps, with the echoes gated out."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from statistics import fmean
from typing import Any

import numpy as np

from ....errors import InputError, SignalError
from ....units import show
from ...figures import Chart, Listing, Series
from ...run import Row, Run
from ...signals.gating import FLAT, Spectrum
from ...uncertainty.inputs import Influence, Input, Term
from ...values import Array
from .visit import Visit, grouped

_STRAY = 0.01  # Of the direct sound.


_CHART_POINTS = 1500


def gating_listing(visits: Sequence[Visit]) -> list[Listing]:
    rows = [visit.gating for visit in visits if visit.gating]
    return [Listing("Gating", ["Hydrophone", "Delay", "Gate", "Ripple removed, dB"], rows)] if rows else []


def joined(segments: Sequence[Row]) -> Spectrum:
    """Put together the segments of one sweep."""
    values = np.concatenate([np.asarray(row["real"]) + 1j * np.asarray(row["imaginary"]) for row in segments])
    return Spectrum(segments[0]["frequency"], segments[0]["frequency_step"], values)


def by_spectrometry(run: Run, rows: Sequence[Row], planned: Mapping[str, Any], settings: Mapping[str, Any]) -> Visit:
    name, frequencies = rows[0]["hydrophone"], np.array(planned["frequencies"])
    gate, spectra = settings["gate"] or planned["gate"], [joined(group) for group in grouped(rows, "repeat").values()]
    if gate > planned["gate"] * 2:
        raise InputError(f"gate: {show(gate, 's', 3)} would let in the echoes. It was {show(planned['gate'], 's', 3)}.")
    delays = [spectrum.strongest(rows[0]["delay"], FLAT * planned["gate"])[0] for spectrum in spectra]
    responses = np.array([s.gated(frequencies, delay, gate) for s, delay in zip(spectra, delays, strict=True)])
    times, amplitudes = spectra[0].arrivals()
    snr = _signal_to_noise(spectra[0], float(np.abs(responses).min()), gate)
    if snr < settings["least_snr"]:
        weakest = show(frequencies[np.abs(responses).min(axis=0).argmin()], "Hz")
        raise SignalError(
            f"The sweep of {name} has a signal to noise ratio of {snr:.0f} dB at {weakest}, below the "
            f"{settings['least_snr']:g} dB required. Raise the drive, or narrow bandwidth in [analyser]."
        )
    onset = run.section("method", "arrival_cycles")
    lag = Influence(run.influence("hydrophones", name, aspect="apparent delay in sweeps"), onset.text("distribution"))
    ungated = np.interp(frequencies, spectra[0].frequencies, np.abs(spectra[0].values))
    ripple = float(np.ptp(_decibels(ungated / np.abs(responses[0]))))
    both = [
        Series(label, np.round(frequencies / 1e6, 6).tolist(), np.round(_decibels(values), 3).tolist())
        for label, values in (("ungated", ungated), ("gated", np.abs(responses[0])))
    ]
    sweep = Chart(f"The first sweep of {name}", "Frequency (MHz)", "S21 (dB)", both)
    arrivals = replace(_arrivals_chart(times, amplitudes, delays[0], gate), title=f"What arrives at {name}")
    return Visit(
        name,
        rows,
        responses,
        Input(fmean(delays), (Term(lag, onset.number("u") / planned["pilot"]),)),
        snr,
        _strays(name, times - delays[0], amplitudes, gate),
        [sweep, arrivals],
        gating=[name, show(fmean(delays), "s", 5), "+-" + show(gate, "s", 3), round(ripple, 2)],
    )


def _decibels(values: Array) -> Array:
    return np.asarray(20 * np.log10(np.maximum(values, 1e-15)))


def _signal_to_noise(spectrum: Spectrum, signal: float, gate: float) -> float:
    """Most delays hold noise alone. A gate lets in about its own share of them all."""
    floor = float(np.median(spectrum.arrivals()[1]))
    noise = floor * np.sqrt(len(spectrum.values) * spectrum.step * gate)
    return float(20 * np.log10(max(signal, 1e-30) / max(noise, 1e-9 * signal, 1e-30)))


def _strays(name: str, after: Array, amplitudes: Array, gate: float) -> list[str]:
    """An arrival on the gate's slope is neither kept nor dropped."""
    on_the_slope = np.where((np.abs(after) > FLAT * gate) & (np.abs(after) < gate), amplitudes, 0)
    at, direct = int(on_the_slope.argmax()), amplitudes[np.abs(after).argmin()]
    # The flank of the direct sound, where a short sweep leaves it broad, has no top of its own.
    if on_the_slope[at] < _STRAY * direct or amplitudes[at] < amplitudes.take([at - 1, at + 1], mode="wrap").max():
        return []
    return [
        f"{name}: an echo of {100 * amplitudes[at] / direct:.1f} % arrives {show(after[at], 's', 3)} after the direct "
        "sound, inside the gate, and ripples the result. Set a narrower gate, and check stem and nearest_wall."
    ]


def _arrivals_chart(times: Array, amplitudes: Array, delay: float, gate: float) -> Chart:
    starts = np.arange(0, len(times), max(len(times) // _CHART_POINTS, 1))
    levels = _decibels(np.maximum.reduceat(amplitudes, starts) / amplitudes.max())
    series = Series("", np.round(times[starts] * 1e6, 2).tolist(), np.round(levels, 1).tolist())
    marks = {"gate opens": (delay - gate) * 1e6, "closes": (delay + gate) * 1e6}
    return Chart("", "Delay (us)", "Level (dB)", [series], marks=marks)
