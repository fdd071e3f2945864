"""The checks of a generator and an oscilloscope, with one wired straight to the other."""

import math
from collections.abc import Mapping
from functools import partial

import numpy as np

from ....devices.benches.bench import Bench
from ....devices.roles import Trace
from ....errors import InstrumentError, LimitError
from ....schema import equipment
from ....units import show
from ..messages import Plan, do
from .findings import DRIVER_AT_FAULT, Exercise
from .loopback import CYCLES, WINDOW, Loopback
from .person import Person
from .seen_burst import SeenBurst, seen_burst

_GENERATOR = 0.05  # What a generator's amplitude and a terminator may be out by together.
_GENERATOR_VOLTS = 1e-3
_NEAR = 1.2  # A ratio within this factor of a known one is put down to that cause.
_PROBES = (10, 20, 50, 100, 1000)
_CROSSTALK = 0.02
_FREQUENCY = 0.005
_EDGE = 0.2  # Cycles by which a burst may begin or end off its time.
_SHORT, _LONG, _AVERAGES = 6, 60, 16
_AFTER_THE_CABLES = ("frequency", "burst length", "trigger", "delayed window", "averaging", "clipping")


class SignalChecks:
    """The checks of one bench's generator, its oscilloscope, and the cable of each of the profile's `channels`."""

    def __init__(self, bench: Bench, person: Person, found: Exercise) -> None:
        entries = bench.description.equipment()
        generator, scope = entries["generator"], entries["scope"]
        assert isinstance(generator, equipment.Generator) and isinstance(scope, equipment.Oscilloscope)
        wires = dict(getattr(bench.description, "channels", {}))
        self._channels: Mapping[int, str] = {number: name for name, number in wires.items() if number is not None}
        self._max_amplitude, self._described = generator.max_amplitude, scope
        self._person, self._found, self._loop = person, found, Loopback(bench)
        self._file = f"{bench.kind}.toml"
        self._sound: tuple[int, float] | None = None  # A channel whose amplitude is right, and its range.

    def run(self) -> Plan[None]:
        """Lead the person from cable to cable. The other checks are made on the first whose amplitude is right."""
        found, person = self._found, self._person
        unplug = (
            "Switch the power amplifier off, if there is one, and take the cable off the generator's output. Leave "
            f"the generator's sync output on the oscilloscope's {_input(self._described.trigger_channel)}."
        )
        if not (yield from person.does("cable", "none", unplug)):
            found.skip("signals", "generator", "The generator was not disconnected.")
            return
        limits = f"No test burst fits the limits in {self._file}: see max_amplitude in [generator], and the gain."
        if (yield from found.attempt("amplitude", "generator", self._choose_tone, limits)):
            # A probe leaves little of the test burst, so the cables without one come first.
            for channel in sorted(self._channels, key=lambda n: self._described.probes.get(n, 1)):
                if not (yield from self._cable(channel)):
                    break
        for check in () if self._sound else _AFTER_THE_CABLES:
            if not any(finding.check == check for finding in found.findings):
                found.skip(check, "scope", "No channel showed the right amplitude.")
        back = "Put every cable and terminator back as it is for a measurement. Then switch the amplifier on again."
        yield from person.does("cable", "back", back, optional=False)

    def _choose_tone(self) -> Plan[object]:
        return (yield from self._loop.choose_tone(self._max_amplitude))

    def _cable(self, channel: int) -> Plan[bool]:
        """Check one cable. Tell whether it is worth going on to the next."""
        found, subject, name = self._found, f"channel {channel}", self._channels[channel]
        wire = (
            f'Find the cable or probe that brings "{name}" to the oscilloscope. Leave it plugged in there, and move '
            "its other end to the generator's output, with nothing else on that."
        )
        terminated = None
        if (yield from self._person.does("cable", str(channel), wire)):
            question = "Has it a 50 ohm terminator? (The oscilloscope's own input is set to 1 Mohm.)"
            terminated = yield from self._person.agrees("terminator", question)
        if terminated is None:
            found.skip("channel", subject, f'The cable of "{name}" was not put on the generator.')
            return True
        expected, trigger = self._loop.tone.amplitude * (1 if terminated else 2), self._described.trigger_channel
        no_trigger = (
            f"If it found no trigger: the generator's sync output must be on the oscilloscope's {_input(trigger)}, and "
            f"pass {show(self._described.trigger_level, 'V')}. See trigger_channel and trigger_level in [scope]."
        )
        looked = yield from found.attempt(
            "trigger", "scope", lambda: self._loop.look(channel, 0.7 * expected), no_trigger
        )
        if looked is None:
            return False
        burst, volts = looked
        if not (yield from found.attempt("channel", subject, lambda: self._arrives(channel, burst, expected))):
            return True
        assert burst is not None
        right = self._judge_level(channel, burst.amplitude, expected, terminated)
        advice = "Switch off Invert on that channel, and the generator's inverted polarity. Look for a crossed adapter."
        seen = f"The burst begins {'upward' if burst.rises_first else 'downward'}."
        found.judge("polarity", subject, burst.rises_first, seen, advice)
        if right and self._sound is None:
            self._sound = channel, volts
            self._judge_shape(burst)
            for check, step in (
                ("delayed window", self._delayed_window),
                ("averaging", self._averaging),
                ("clipping", self._clipping),
            ):
                yield from found.attempt(check, "scope", partial(step, channel, volts, burst))
        return True

    def _arrives(self, channel: int, burst: SeenBurst | None, expected: float) -> Plan[bool]:
        name, other = self._channels[channel], None
        if burst is None or burst.amplitude < _CROSSTALK * expected:
            others = sorted({1, 2, 3, 4, *self._channels} - {channel}, key=lambda n: n not in self._channels)
            other = yield from self._loop.find_elsewhere(others, _CROSSTALK * expected)
        if other:
            seen = f'The cable of "{name}" arrives on channel {other}.'
            advice = f"Cables are swapped. Plug this one into channel {channel}, or set {name} = {other} in [channels]."
        else:
            seen = f'The cable of "{name}" {"arrives here" if burst else "brings no burst to any channel"}.'
            advice = "Check the cable, any attenuator in it, and that it is on the generator's output, not on its sync."
        return self._found.judge("channel", f"channel {channel}", bool(burst) and not other, seen, advice)

    def _judge_level(self, channel: int, measured: float, expected: float, terminated: bool) -> bool:
        ratio, subject = measured / expected, f"channel {channel}"
        allowed = _GENERATOR + _GENERATOR_VOLTS / self._loop.tone.amplitude + 3 * self._described.gain.u
        seen = f"{show(measured, 'V', 3)} peak to peak, where {show(expected, 'V', 3)} is due."
        judge = partial(self._found.judge, subject=subject, seen=seen, figures=(measured, expected, "V"))
        if abs(ratio - 1) <= allowed:
            for check in ("amplitude", "load", "probe factor"):
                judge(check, ok=True, advice="")
            return True
        if _near(ratio, 2) or _near(ratio, 0.5):
            return judge("load", ok=False, advice=_load_advice(doubled=ratio > 1, terminated=terminated))
        stated = self._described.probes.get(channel, 1)
        if factor := next((n for n in (1, *_PROBES) if n != stated and _near(ratio, stated / n)), None):
            advice = (
                f"The probe or attenuator on it is {factor}x, and {self._file} says {stated}x. Check the probe's "
                f"switch, or set probes = {{ {channel} = {factor} }} in [scope]."
            )
            return judge("probe factor", ok=False, advice=advice)
        if any(_near(ratio, n**sign) for n in _PROBES[::3] for sign in (1, -1)):
            advice = "The oscilloscope's own probe setting for that channel is not the one in probes, in [scope]."
            return judge("probe factor", ok=False, advice=advice)
        advice = (
            f"That is {ratio:.3g} times as much. Look for an attenuator, a probe together with a wrong load, a 75 ohm "
            f"terminator, or a generator that is set in Vrms or dBm. {DRIVER_AT_FAULT}"
        )
        return judge("amplitude", ok=False, advice=advice)

    def _judge_shape(self, burst: SeenBurst) -> None:
        found, frequency = self._found, self._loop.tone.frequency
        found.judge(
            "frequency",
            "generator",
            abs(burst.frequency / frequency - 1) <= _FREQUENCY,
            f"{show(burst.frequency, 'Hz', 4)}, where {show(frequency, 'Hz')} was set.",
            f"Switch off any sweep or modulation, and any external reference of either instrument. {DRIVER_AT_FAULT}",
            (burst.frequency, frequency, "Hz"),
        )
        found.judge(
            "burst length",
            "generator",
            burst.cycles == CYCLES,
            f"{burst.cycles:g} cycles, where {CYCLES} were set.",
            f"The generator must make N-cycle bursts on its own timer, and not gated ones. {DRIVER_AT_FAULT}",
            (burst.cycles, CYCLES, ""),
        )
        found.judge(
            "trigger",
            "scope",
            abs(burst.start) * frequency <= _EDGE,
            f"The burst begins {round(burst.start * 1e6, 2) + 0.0:g} us after the trigger.",
            "Set the generator's burst delay and start phase to 0, and trigger on the rising edge of its sync output.",
            (burst.start, 0.0, "s"),
        )

    def _delayed_window(self, channel: int, volts: float, first: SeenBurst) -> Plan[None]:
        """The end of a long burst is a mark at a known time."""
        trace = yield from self._loop.capture(channel, volts, cycles=_LONG, after=_LONG - WINDOW / 2)
        burst, due = seen_burst(trace), first.start + _LONG / self._loop.tone.frequency
        seen = f"ends at {show(burst.end, 's', 4)}" if burst else "is not in it"
        self._found.judge(
            "delayed window",
            "scope",
            burst is not None and abs(burst.end - due) * burst.frequency <= _EDGE,
            f"In a window from {show(trace.t0, 's', 4)}, a burst that lasts until {show(due, 's', 4)} {seen}.",
            f"The record's times are wrong, so distances would be. Switch off any zoom. {DRIVER_AT_FAULT}",
            (burst.end, due, "s") if burst else None,
        )

    def _averaging(self, channel: int, volts: float, first: SeenBurst) -> Plan[None]:
        """The burst is shortened just before the first average, which then shows any sweep that is left from before."""
        singles, means = [], []
        for _ in range(2):
            singles.append((yield from self._loop.capture(channel, volts)))
            self._found.timed("trace", self._loop.took)
        for _ in range(2):
            means.append((yield from self._loop.capture(channel, volts, cycles=_SHORT, averages=_AVERAGES)))
        burst, judge = seen_burst(means[0]), partial(self._found.judge, "averaging", "scope")
        before, after = _noise(*singles), _noise(*means)
        if burst is None or burst.cycles != _SHORT or abs(burst.amplitude / first.amplitude - 1) > _GENERATOR:
            seen = f"{burst.cycles:g} cycles of {show(burst.amplitude, 'V', 3)}" if burst else "no burst"
            due = f"{_SHORT} of {show(first.amplitude, 'V', 3)}"
            advice = f"The trigger may be unsteady: see trigger_level in [scope]. {DRIVER_AT_FAULT}"
            judge(False, f"An average shows {seen}, where {due} are due.", advice)
        elif before < 0.4 * abs(means[0].scale):
            judge(True, "It keeps the burst as it is. There is too little noise to see that fall.", "")
        else:
            seen = f"{_AVERAGES} sweeps take the noise from {show(before, 'V', 3)} to {show(after, 'V', 3)}."
            advice = f"The oscilloscope does not average, or is read before it has finished. {DRIVER_AT_FAULT}"
            judge(after < 0.7 * before, seen, advice, (after, before / math.sqrt(_AVERAGES), "V"))

    def _clipping(self, channel: int, volts: float, first: SeenBurst) -> Plan[None]:
        """Overload the finest range: with the burst if that is large enough, and else with the sync pulse."""
        scope, trigger = self._loop.scope, self._described.trigger_channel
        trace, peak = None, first.amplitude / 2
        if peak > 1.4 * scope.range_for(channel, 0.0):
            trace = yield from self._loop.capture(channel, 0.0)
        elif isinstance(trigger, int) and self._described.trigger_level > 2 * scope.range_for(trigger, 0.0):
            channel, peak = trigger, self._described.trigger_level
            try:
                trace = yield from self._loop.capture(trigger, 0.0)
            except (InstrumentError, LimitError):
                trace = None
            if connect := getattr(scope, "connect", None):  # That range may have taken the trigger's level with it.
                yield from do(connect)
        if trace is None:
            self._found.skip("clipping", "scope", "The burst is too small to overload the finest range.")
            return
        span, whole = scope.range_for(channel, 0.0), abs(trace.volts).max() > 0.95 * peak
        if whole and not trace.clipped:
            self._found.skip("clipping", "scope", "The finest range holds the whole signal.")
            return
        seen = f"{show(peak, 'V', 3)} or more on the {show(span, 'V', 3)} range is {'not ' * (not trace.clipped)}marked"
        advice = "The driver's `rail` is wrong, so a clipped signal would pass as a small one. Send a --wire-log."
        self._found.judge("clipping", "scope", trace.clipped, f"{seen} as clipped.", advice)


def _input(trigger: int | str) -> str:
    return f"channel {trigger}" if isinstance(trigger, int) else "external trigger input"


def _near(ratio: float, known: float) -> bool:
    return 1 / _NEAR <= ratio / known <= _NEAR


def _noise(first: Trace, second: Trace) -> float:
    """The difference of two records leaves out the generator's distortion."""
    length = min(len(first.codes), len(second.codes))
    return float(np.std(first.volts[:length] - second.volts[:length])) / math.sqrt(2)


def _load_advice(*, doubled: bool, terminated: bool) -> str:
    setting = "The generator's load setting must be 50 ohms, and its amplitude peak to peak."
    if doubled:
        cause = " The cable may not end in 50 ohms after all: check the terminator." * terminated
        return f"It is doubled.{cause} {setting}"
    cause = " Or the cable ends in 50 ohms after all." * (not terminated)
    return f"It is halved, as by a generator that is set for a high impedance. {setting}{cause}"
