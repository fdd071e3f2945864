"""Sound on the balance: levelling the drive, and one capture of a switch-on."""

import math
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

from ....analysis.signals.burst import sine_fit
from ....devices.benches.balance import BalanceBench
from ....devices.roles import Acquisition, Counting, Tone, Trace
from ....errors import LimitError, SignalError
from ....units import show
from ..autorange import Channel
from ..messages import Plan, and_wait, checkpoint, do, move, reading, trigger, wait_until
from ..safety import restartable, switch_off, switch_on
from .drives import Drive, expected_amplitude

T = TypeVar("T")
_CYCLES = 20
_LEAST_SNR = 3.0  # The sine's RMS over that of the rest. A fit to thousands of points bears much noise.
_MOST_SURPRISE = 3.0  # The most by which a levelled setting may pass what the profile leads one to expect.
_ASTRAY = 0.15
_SLICE = 5.0  # Seconds of sound between the places where a deferred pause can fall.
_MARGIN = 0.5


@dataclass(frozen=True)
class Exposed:
    """The record of one exposure to sound. Its times are the bench's."""

    switched_on: float
    switched_off: float
    voltage: float | None  # None while a person has yet to say what the voltmeter showed.
    counted: float


def window(frequency: float, ranges: dict[int, float] | None = None) -> Acquisition:
    return Acquisition(ranges or {}, 0.0, _CYCLES / frequency, period=1 / frequency)


def rms(trace: Trace, frequency: float, what: str, *, strict: bool = True) -> float:
    """Give the RMS voltage of a continuous wave. If `strict`, one that is lost in the noise is an error."""
    if trace.clipped:
        raise SignalError(f"The {what} is clipped on the oscilloscope: it has changed since its range was chosen.")
    amplitude, rest = sine_fit(trace.volts, frequency * trace.dt)
    if strict and not amplitude / math.sqrt(2) > _LEAST_SNR * max(rest, trace.scale / 2):
        raise SignalError(
            f"The oscilloscope sees no {what} at {show(frequency, 'Hz')}. Check the amplifier and cables."
        )
    return max(amplitude, 1e-3 * trace.scale) / math.sqrt(2)


def low_tone(bench: BalanceBench, drive: Drive) -> Tone:
    """Give a tone that stays below the drive's voltage whatever the load, if the generator goes so low."""
    tone = Tone(drive.tuned, drive.voltage / abs(bench.description.volts_per_volt(0)))
    try:
        bench.generator.check_value(tone)
    except LimitError:
        return Tone(drive.tuned, expected_amplitude(bench, drive))
    return tone


def level(bench: BalanceBench, drive: Drive) -> Plan[Tone]:
    """Find the tone that puts the drive's voltage on the transducer, from a moment of a gentler one."""
    yield from move(bench.generator, low_tone(bench, drive))
    low = bench.generator.tone
    assert low is not None
    channel = Channel(bench.scope, bench.description.channels.voltage, 2 * drive.voltage)
    bench.driven_until(bench.clock.now() + _SLICE)
    yield from switch_on(bench.generator)
    trace = yield from channel.capture(window(drive.tuned))
    yield from switch_off(bench)
    seen = rms(trace, drive.tuned, "drive voltage")
    tone = Tone(drive.tuned, low.amplitude * drive.voltage / seen)
    # A probe that reads a tenth of the truth would have the transducer driven ten times too hard.
    if (surprise := tone.amplitude / expected_amplitude(bench, drive)) > _MOST_SURPRISE:
        raise SignalError(
            f"{drive} would need {surprise:.2g} times the generator's amplitude that balance.toml leads one to expect. "
            "Check the probe's factor, the amplifier's gain and the transducer's conductance."
        )
    try:
        bench.generator.check_value(tone)
    except LimitError as error:
        raise SignalError(f"{drive} is out of reach. {error}") from None
    bench.observed(low, seen)
    return tone


def ready(bench: BalanceBench, drive: Drive, tone: Tone) -> Plan[None]:
    """Set everything up with the sound off, so that the voltage is read as soon as it is on."""
    yield from move(bench.generator, tone)
    peak = math.sqrt(2) * drive.voltage * (1 + _ASTRAY)
    yield from move(bench.scope, window(drive.tuned, {bench.description.channels.voltage: peak}))
    if (counter := bench.counter) is not None and (counter.value is None or counter.counting.expected != drive.tuned):
        yield from move(counter, Counting(expected=drive.tuned))


def expose(bench: BalanceBench, drive: Drive, seconds: float, *, weighing: bool) -> Plan[Exposed]:
    """Drive for at most `seconds`, and read the voltage and the frequency."""
    on = bench.clock.now()
    bench.driven_until(on + seconds)
    # The last sample, and the command that follows it, must fall within the limit too.
    end = on + seconds - (_MARGIN + 2 * bench.description.balance.interval if weighing else _MARGIN)
    yield from switch_on(bench.generator)
    yield from trigger(bench.scope)
    seen = rms(bench.scope.traces[bench.description.channels.voltage], drive.tuned, "drive voltage")
    voltage: float | None = _on_level(drive, seen, "oscilloscope")
    if bench.voltmeter is not None:
        # The sound never waits for a person.
        voltage = None if getattr(bench.voltmeter, "by_hand", False) else (yield from _voltmeter(bench, drive))
    if weighing:
        yield from listen(bench, min(on + _SLICE, end))
    counted = yield from count(bench)
    yield from listen(bench, end) if weighing else wait_until(bench, end)
    off = bench.clock.now()
    yield from switch_off(bench)
    return Exposed(on, off, voltage, counted)


def count(bench: BalanceBench) -> Plan[float]:
    """Give the drive's frequency: the counter's reading, or with no counter the generator's setting."""
    if bench.counter is None:
        assert bench.generator.tone is not None
        return bench.generator.tone.frequency
    yield from trigger(bench.counter)
    assert bench.counter.value is not None
    return bench.counter.value


def drive_voltage(bench: BalanceBench, drive: Drive, exposed: Exposed) -> Plan[float]:
    """Give the voltage for the result: the RF voltmeter's, where the bench has one."""
    return exposed.voltage or (yield from restartable(bench, lambda: _voltmeter(bench, drive)))


def _voltmeter(bench: BalanceBench, drive: Drive) -> Plan[float]:
    return _on_level(drive, float((yield from reading(bench.voltmeter))), "voltmeter")


def listen(bench: BalanceBench, until: float) -> Plan[None]:
    """Take in the balance's samples up to a bench time."""
    while (now := bench.clock.now()) < until:
        yield from checkpoint()
        length = _SLICE if bench.generator.may_be_on else 4 * _SLICE
        yield from do(partial(bench.balance.listen, min(now + length, until)))


def flying(bench: BalanceBench, plan: Plan[T]) -> Plan[tuple[float, T, float]]:
    """Do a plan while the balance streams. Give its result, between the times at which the stream began and ended."""
    began = bench.clock.now()
    yield from and_wait("kickoff", bench.balance)
    result = yield from plan
    yield from and_wait("complete", bench.balance)
    return began, result, bench.clock.now()


def _on_level(drive: Drive, voltage: float, instrument: str) -> float:
    if abs(voltage / drive.voltage - 1) > _ASTRAY:
        raise SignalError(
            f"{drive}: the {instrument} reads {show(voltage, 'V', 4)}, more than {100 * _ASTRAY:g} % from the voltage "
            "that was levelled. Check the amplifier, the cables and the reading."
        )
    return voltage
