"""The steps that the tank's procedures are written in."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from ....analysis.run import FINISHED
from ....devices.benches.tank import TankBench
from ....devices.roles import Switch, Tone
from ....errors import LimitError
from ....units import show
from ..messages import Plan
from ..progress import Progress, steps_by_hand
from ..repeat import Repeats, expected_count, repeat
from ..safety import restartable, switch_off
from ..stream import Stream, against
from .burst_capture import SOURCES, UNITS, BurstCapture, drive, labels, steady_burst
from .channels import channel
from .retract import back_off, centre
from .shots import ECHO, HYDROPHONE, Shot
from .temperature import water_temperature

_REFLECTOR = {ECHO: "in", HYDROPHONE: "out"}
_SHORT_READINGS = 4  # The mean of fewer has no variance as Student's t, so Monte Carlo could give no u.
# In captures, as counted on the simulated bench.
_SEARCH, _PEAK, _REPEAT = 40, 25, 11


@dataclass(frozen=True)
class Stage:
    """Work that needs no change of transducer or of reflector."""

    transducer: str
    step: str
    shots: Sequence[Shot]


def schedule(tank: TankBench, shots: Sequence[Shot], steps: Sequence[str]) -> list[Stage]:
    """Order the work for the fewest steps by hand: each transducer once, and a manual reflector left where it is."""
    names = sorted(dict.fromkeys(shot.transducer for shot in shots), key=lambda name: name != tank.transducer.state)
    stages: list[Stage] = []
    reflector = tank.reflector.state if tank.reflector is not None and tank.reflector.by_hand else None
    for name in names:
        order = reversed(steps) if reflector == "out" else steps
        stages += [Stage(name, step, [shot for shot in shots if shot.transducer == name]) for step in order]
        if tank.reflector is not None and tank.reflector.by_hand:
            reflector = _REFLECTOR[stages[-1].step]
    return stages


def against_frequency(shots: Sequence[Shot]) -> dict[str, Any]:
    """Give the hints that plot against frequency, or against the bench's time where there is only one frequency."""
    return against("frequency" if len(shots) > 1 else "bench_time")


class TankWork:
    """One run's streams and progress. `shorted` are the shots whose short-circuit current it will measure.

    Work that has no `stages` gives the transducer and the hydrophone that it `mounts`.
    """

    def __init__(
        self,
        tank: TankBench,
        stages: Sequence[Stage],
        repeats: Repeats,
        item: str,
        shorted: Sequence[Shot] = (),
        *,
        soak: bool = True,
        mounts: tuple[str, str] | None = None,
    ) -> None:
        self.tank, self.repeats, self.item = tank, repeats, item
        # Where both series enter one result, each may take half of a target's variance.
        self._share = 0.5 if {ECHO, HYDROPHONE} <= {stage.step for stage in stages} else 1.0
        self.primary = Stream("primary", UNITS, sources=SOURCES, hinted=["signal_amplitude"])
        self.short, self._finished = (Stream(name, UNITS, sources=SOURCES) for name in ("short", FINISHED))
        self._shots = [shot for stage in stages for shot in stage.shots]
        self._listens = bool(mounts) or any(stage.step == HYDROPHONE for stage in stages)
        self._soak = tank.description.conditions.soak * soak
        timing = tank.context.lab.timing
        self._capture = timing.trace + 2 * timing.settle + 20 * timing.command
        captures = _SHORT_READINGS * len(shorted) + sum(
            _SEARCH + len(stage.shots) * (_PEAK + _REPEAT * expected_count(repeats)) for stage in stages
        )
        plans = {
            tank.hydrophone: [item] * self._listens,
            tank.short: ["in"] * bool(shorted) + ["out"],
            tank.transducer: [stage.transducer for stage in stages] or list((mounts or ())[:1]),
            tank.reflector: [_REFLECTOR[stage.step] for stage in stages],
        }
        steps = sum(steps_by_hand(switch, *states) for switch, states in plans.items() if switch is not None)
        self.progress = Progress(tank, captures * self._capture, steps)

    def begin(self, *, overnight: bool = False) -> Plan[None]:
        """Check the water, and put the hydrophone in first, so that it soaks during the other work."""
        tank = self.tank
        self.check_tones(self._shots)
        yield from restartable(tank, lambda: water_temperature(tank, overnight=overnight))
        if tank.analyser:
            yield from self.progress.switch(tank.changeover, "out")
        if self._listens:
            self.progress.waits_until = tank.clock.now() + self._soak
            if tank.hydrophone.state != self.item:
                yield from restartable(tank, lambda: back_off(tank))
            yield from self.progress.switch(tank.hydrophone, self.item)
            self.progress.waits_until = tank.hydrophone.since + self._soak

    def check_tones(self, shots: Iterable[Shot]) -> None:
        for shot in shots:
            self.check_tone(shot.transducer, shot.tone)

    def check_tone(self, transducer: str, tone: Tone) -> None:
        """Only now that the generator has said which model it is are its ranges known."""
        try:
            self.tank.generator.check_value(tone)
        except LimitError as error:
            raise LimitError(f"{transducer} at {show(tone.frequency, 'Hz')}: {error}") from None

    def short_circuit_currents(self, shots: Sequence[Shot]) -> Plan[None]:
        """Record each shot's current into the short, all in one go."""
        yield from self._put(self.tank.short, "in")
        for shot in shots:
            expected = _SHORT_READINGS * self._capture
            yield from self.progress.work("currents into the short", expected, self._short_circuit(shot))
        yield from switch_off(self.tank)

    def prepare(self, stage: Stage) -> Plan[None]:
        """Mount the transducer and place the reflector, with the carriages apart."""
        tank = self.tank
        yield from switch_off(tank)
        yield from self._put(tank.short, "out")
        changing = tank.transducer.state != stage.transducer
        if changing or (tank.reflector is not None and tank.reflector.state != _REFLECTOR[stage.step]):
            yield from restartable(tank, lambda: back_off(tank))
        if changing:
            yield from self.progress.switch(tank.transducer, stage.transducer)
            yield from restartable(tank, lambda: centre(tank))
        yield from self._put(tank.reflector, _REFLECTOR[stage.step])
        if stage.step == HYDROPHONE:
            yield from self.progress.wait("soaking the hydrophone", tank.hydrophone.since + self._soak)

    def align(self, capture: BurstCapture, *, search: bool) -> Plan[None]:
        aligning = restartable(self.tank, lambda: capture.align(search=search))
        yield from self.progress.work(capture.doing, (_PEAK + _SEARCH * search) * self._capture, aligning)

    def record(self, capture: BurstCapture) -> Plan[None]:
        """Record the repeats of a shot that is aligned."""

        def once(number: int) -> Plan[float]:
            measuring = restartable(self.tank, lambda: capture.measure(number))
            fields, transfer = yield from self.progress.work(capture.doing, _REPEAT * self._capture, measuring)
            yield from self.primary.emit(**fields)
            # The result goes as the square root of the echo.
            return float(transfer**0.5 if capture.step == ECHO else transfer)

        yield from repeat(once, self.repeats, share=self._share)

    def measure(self, stage: Stage, shot: Shot) -> Plan[None]:
        capture = BurstCapture(self.tank, shot, stage.step, self.item)
        yield from self.align(capture, search=shot is stage.shots[0])
        yield from self.record(capture)

    def finish(self, shot: Shot) -> Plan[None]:
        """Say that every reading of a point is in, so that it is analysed even if the run goes no further."""
        yield from self._finished.emit(frequency=shot.frequency, transducer=shot.transducer)

    def _put(self, switch: Switch | None, state: str) -> Plan[None]:
        """Put the short or the reflector in or out, if the bench has it."""
        if switch is not None:
            yield from self.progress.switch(switch, state)

    def _short_circuit(self, shot: Shot) -> Plan[None]:
        probe = channel(self.tank, "current")

        def once(number: int) -> Plan[object]:
            yield from drive(self.tank, shot)
            return (yield from steady_burst(probe, shot, 0.0, "current into the short", number))[0]

        for number in range(1, _SHORT_READINGS + 1):
            current = yield from restartable(self.tank, partial(once, number))
            yield from self.short.emit(step="short", **labels(self.tank, shot, number), current=current)
