"""A generator that is wired straight to an oscilloscope: play a burst, and capture it."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import TypeVar

from ....devices.benches.bench import Bench
from ....devices.roles import Acquisition, Generator, Oscilloscope, Tone, Trace
from ....errors import InstrumentError, LimitError, LinkError
from ..messages import Plan, checkpoint, move, trigger
from ..safety import restartable, switch_off, switch_on, then_off
from .seen_burst import SeenBurst, seen_burst

T = TypeVar("T")
CYCLES = 10
WINDOW = 16  # Cycles.
_PERIOD = 400  # Cycles from one burst to the next.
_FREQUENCIES = (100e3, 1e6, 20e3, 1e3)  # At the first, neither a few metres of cable nor a bandwidth limit matters.
_HIGHEST = 0.2  # Volts peak to peak.
_STEP_DOWN, _STEPS = 0.8, 24
_RANGINGS = 6


class Loopback:
    """A bench's generator and oscilloscope, through their roles alone. `choose_tone` comes first.

    The bench's limits on the drive stay in force, so that no harm is done if the amplifier was left connected.
    """

    tone: Tone

    def __init__(self, bench: Bench) -> None:
        self.generator: Generator = bench.instruments["generator"]
        self.scope: Oscilloscope = bench.instruments["scope"]
        self.took = 0.0  # The time for the last capture.
        self._bench = bench

    def choose_tone(self, max_amplitude: float) -> Plan[Tone]:
        """Find the strongest burst, up to 0.2 V, that the generator and the bench's limits allow."""
        refusals = []
        for frequency in _FREQUENCIES:
            for step in range(_STEPS):
                amplitude = float(f"{min(_HIGHEST, 0.99 * max_amplitude) * _STEP_DOWN**step:.3g}")
                tone = Tone(frequency, amplitude, CYCLES, _PERIOD / frequency)
                try:
                    self.generator.check_value(tone)
                    trial = restartable(self._bench, partial(self._try, tone))
                    yield from then_off(self._bench, trial)
                except LimitError as refusal:
                    refusals.append(refusal)
                else:
                    self.tone = self.generator.tone or tone
                    return self.tone
        raise refusals[0]

    def capture(
        self, channel: int, volts: float, *, cycles: int = CYCLES, after: float = 0.0, averages: int = 1
    ) -> Plan[Trace]:
        """Capture a burst of `cycles` on a range for `volts`, in a window that opens `after` so many cycles."""
        frequency, clock = self.tone.frequency, self._bench.clock
        ranges = {channel: self.scope.range_for(channel, volts)}
        acquisition = Acquisition(ranges, after / frequency, WINDOW / frequency, averages, self.tone.period)

        def take() -> Plan[Trace]:
            began = clock.now()
            yield from trigger(self.scope)
            self.took = clock.now() - began
            return self.scope.traces[channel]

        def step() -> Plan[Trace]:
            yield from move(self.scope, acquisition)
            return (yield from self._played(replace(self.tone, cycles=cycles), take()))

        return (yield from then_off(self._bench, restartable(self._bench, step)))

    def look(self, channel: int, volts: float) -> Plan[tuple[SeenBurst | None, float]]:
        """Find the burst on a channel, whatever its size. Give it, and the peak voltage to choose its range by."""
        for _ in range(_RANGINGS):
            trace, span = (yield from self.capture(channel, volts)), self.scope.range_for(channel, volts)
            wanted = 5 * span if trace.clipped else 1.25 * float(abs(trace.volts).max())
            if not (trace.clipped or wanted < span / 4) or self.scope.range_for(channel, wanted) == span:
                break
            volts = wanted
        return seen_burst(trace), volts

    def find_elsewhere(self, channels: Sequence[int], least: float) -> Plan[int | None]:
        """Give the one of some channels on which a burst of at least that amplitude comes, if any."""
        for channel in channels:
            try:
                burst, _ = yield from self.look(channel, self.tone.amplitude)
            except LinkError:
                raise
            except (LimitError, InstrumentError, KeyError):  # The oscilloscope has no such channel.
                continue
            if burst and burst.amplitude >= least:
                return channel
        return None

    def _try(self, tone: Tone) -> Plan[None]:
        """The limits on the drive are met only as the output comes on."""
        yield from self._played(tone, checkpoint())

    def _played(self, tone: Tone, meanwhile: Plan[T]) -> Plan[T]:
        yield from move(self.generator, tone)
        yield from switch_on(self.generator)
        result = yield from meanwhile
        yield from switch_off(self._bench)
        return result
