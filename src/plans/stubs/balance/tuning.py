"""Find a transducer's resonance, and measure how its power falls on either side."""

from collections.abc import Sequence
from dataclasses import replace
from statistics import fmean
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, Field

from ....analysis.benches.balance.record import SWEEPS
from ....analysis.signals.peak_frequency import resonance_peak
from ....devices.benches.balance import BalanceBench, Tuning
from ....devices.roles import Counting, Tone
from ....errors import InputError, SignalError
from ....units import show
from ..arguments import LISTED, in_unit
from ..autorange import Channel
from ..messages import Plan, checkpoint, move, trigger
from ..needs import Need
from ..repeat import Repeats, expected_count, repeat
from ..safety import restartable, switch_off, switch_on
from .drives import THIS_RUN, Drive, check_drive, expected_amplitude
from .exposure import count, rms, window
from .work import BalanceWork

CURRENT = Need("a channel for the transducer's current (current in [channels])", lambda bench: bench.channels.current)

_SEARCH_POWER = 0.02  # Too little to warm the transducer and move its resonance.
_SPANS = {"ceramic": 0.1, "crystal": 0.03}
_STEPS = {"ceramic": 0.005, "crystal": 0.0005}
_COARSE, _FINE = 9, 5
_MOST_ZOOMS = 6
_SECONDS_A_POINT = 1.5


def _off_resonance(offsets: list[float]) -> list[float]:
    if not all(1e-6 <= abs(offset) <= 0.2 for offset in offsets) or len(set(offsets)) < len(offsets):
        raise InputError("Each offset is listed once, is not 0, and is at most 20 %. Write them as -1%,1%.")
    return sorted(offsets)


Span = Annotated[float, in_unit(""), Field(gt=0, le=0.3)]
Offsets = Annotated[
    list[Annotated[float, in_unit("")]], Field(min_length=1, max_length=100), LISTED, AfterValidator(_off_resonance)
]


def search_time(repeats: Repeats) -> float:
    return _SECONDS_A_POINT * (2 * _COARSE + _FINE * expected_count(repeats))


def search_tone(bench: BalanceBench, tuning: Tuning, span: float | None) -> tuple[Tone, float]:
    """Give the tone at the middle of a search, and the search's half-width, or refuse."""
    described = bench.description
    disc = described.transducers[tuning.transducer]
    span = span or _SPANS[disc.material]
    voltage = (_SEARCH_POWER / disc.nearest(tuning.nominal).conductance) ** 0.5
    drive = Drive(tuning, tuning.nominal, tuning.nominal, voltage, _SEARCH_POWER, 0.0)
    # Off resonance the transducer hardly loads the amplifier.
    amplitude = min(expected_amplitude(bench, drive), disc.max_voltage / abs(described.volts_per_volt(0)))
    for side in (-1, 1):
        bench.generator.check_value(Tone(tuning.nominal * (1 + side * span), amplitude))
    return Tone(tuning.nominal, amplitude), span


def find_resonance(work: BalanceWork, tuning: Tuning, repeats: Repeats, span: float | None = None) -> Plan[Tuning]:
    """Close in on the largest current for the voltage, and then observe it `repeats` times."""
    bench, (tone, span) = work.bench, search_tone(work.bench, tuning, span)
    name = f"{tuning.transducer} near {show(tuning.nominal, 'Hz')}"
    yield from work.mount(tuning.transducer)
    yield from work.progress.wait("cooling", bench.cool_at)
    series = work.new_series()
    labels = {"series": series, "transducer": tuning.transducer, "frequency": tuning.nominal}

    def sweep(number: int, frequencies: Any, ranges: dict[int, float] | None) -> Plan[list[dict[str, float]]]:
        sweeping = restartable(bench, lambda: _sweep(bench, tone, frequencies, ranges))
        rows = yield from work.progress.work(f"the resonance of {name}", _SECONDS_A_POINT * len(frequencies), sweeping)
        for row in rows:
            yield from work.record(SWEEPS, **labels, repeat=number, **row)
        return rows

    frequencies = tone.frequency * np.linspace(1 - span, 1 + span, _COARSE)
    for _ in range(_MOST_ZOOMS):
        rows = yield from sweep(0, frequencies, None)
        admittances = _admittances(rows)
        if (top := int(np.argmax(admittances))) in (0, _COARSE - 1):
            raise SignalError(
                f"The current of {name} has no peak within {100 * span:g} %: it is largest at "
                f"{show(frequencies[top], 'Hz')}. Widen `span`, or correct its resonances in balance.toml."
            )
        near = slice(top - 1, top + 2)
        if min(admittances[near]) > 0.7 * admittances[top]:
            break
        frequencies = np.linspace(frequencies[top - 1], frequencies[top + 1], _COARSE)
    peak, width = resonance_peak(frequencies[near].tolist(), admittances[near])
    frequencies = peak * np.exp(min(width / 2, span) * np.linspace(-1, 1, _FINE))
    # A change of range within a sweep would bend the curve by the difference of the ranges' gains.
    wires, probe = bench.description.wires, bench.description.current_probe
    ranges = {wires["voltage"]: 2 * rows[top]["voltage"], wires["current"]: 1.7 * probe * rows[top]["current"]}

    def observe(number: int) -> Plan[float]:
        rows = yield from sweep(number, frequencies[:: (-1) ** number], ranges)
        return resonance_peak([row["counted"] for row in rows], _admittances(rows))[0]

    peaks = yield from repeat(observe, repeats)
    yield from work.finish("resonance", series)
    return replace(tuning, found=fmean(peaks), run=THIS_RUN)


def remember(bench: BalanceBench, tunings: Sequence[Tuning], uid: str) -> None:
    """Have the session's later plans drive at the resonances that a run found."""
    bench.tunings |= {(tuning.transducer, tuning.nominal): replace(tuning, run=uid) for tuning in tunings}


def _admittances(rows: Sequence[dict[str, float]]) -> list[float]:
    return [row["current"] / row["voltage"] for row in rows]


def _sweep(
    bench: BalanceBench, tone: Tone, frequencies: Sequence[float], ranges: dict[int, float] | None
) -> Plan[list[dict[str, float]]]:
    """Read the voltage and the current at each frequency. A counter reads the first, and corrects them all."""
    described, rate = bench.description, 0.0
    rows: list[dict[str, float]] = []
    channels = [Channel(bench.scope, number) for number in described.wires.values()]
    if bench.counter is not None:
        yield from move(bench.counter, Counting(expected=tone.frequency))
    if ranges:
        yield from move(bench.scope, window(tone.frequency, ranges))
    for frequency in map(float, frequencies):
        yield from checkpoint()
        yield from move(bench.generator, replace(tone, frequency=frequency))
        if not rows:
            yield from switch_on(bench.generator)
            rate = (yield from count(bench)) / frequency
        bench.driven_until(bench.clock.now() + _SECONDS_A_POINT)
        if ranges:
            yield from trigger(bench.scope)
        traces = []
        for channel in channels:
            fresh = bench.scope.traces[channel.number] if ranges else (yield from channel.capture(window(frequency)))
            traces.append(fresh)
        # Far from the peak the current may be lost in the noise, which does no harm while the peak is looked for.
        current = rms(traces[1], frequency, "current", strict=bool(ranges)) / described.current_probe
        rows.append({"counted": frequency * rate, "voltage": rms(traces[0], frequency, "voltage"), "current": current})
    yield from switch_off(bench)
    return rows


def detuned_drives(bench: BalanceBench, drive: Drive, offsets: Sequence[float] | None) -> list[Drive]:
    step = _STEPS[bench.description.transducers[drive.transducer].material]
    offsets = offsets or sorted(side * step * 2**n for side in (-1, 1) for n in range(5))
    drives = [drive.detuned(offset) for offset in offsets]
    for detuned in drives:
        check_drive(bench, detuned)
    return drives


def detune(work: BalanceWork, drive: Drive, drives: Sequence[Drive], repeats: Repeats) -> Plan[None]:
    """Measure the power at resonance, and then at each drive beside it."""
    reference = yield from work.measure(drive, repeats, share=0.5)
    for detuned in drives:
        series = yield from work.measure(detuned, repeats, reference=reference, share=0.5)
        yield from work.finish("detuning", series)
