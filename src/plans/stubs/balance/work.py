"""The frame of a run on the balance, and its captures."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import asdict
from functools import partial
from typing import Any

import numpy as np
from bluesky import Msg

from ....analysis.benches.balance.record import CAPTURES, CONDITIONS, SWEEPS, WEIGHINGS
from ....analysis.run import FINISHED
from ....analysis.signals.markers import Capture, SpoiltError
from ....analysis.signals.switch_on import extrapolate
from ....devices.benches.balance import AMBIENT, BalanceBench
from ....devices.roles import Switch, Tone
from ....errors import SignalError
from ..arguments import Metadata
from ..calibration import calibration
from ..conditions import water_temperature
from ..messages import Plan, do, wait_until
from ..progress import Progress
from ..repeat import Repeats, expected_count, repeat
from ..safety import restartable
from ..stream import Stream, against
from .ambient import check_ambient
from .drives import Drive
from .exposure import Exposed, drive_voltage, expose, flying, level, listen, ready

_MOST_SPOILT = 8  # In a row.
_UNITS = {
    **dict.fromkeys(("frequency", "resonance", "counted"), "Hz"),
    **dict.fromkeys(("voltage", "nominal_voltage"), "V"),
    **dict.fromkeys(("began", "switched_on", "switched_off", "ended", "exposure", "age"), "s"),
    "current": "A",
    "reading": "W",
    **dict.fromkeys(("mass_step", "mean_mass"), "kg"),
    "water_temperature": "degC",
}
_SOURCES = {
    **dict.fromkeys(("began", "switched_on", "switched_off", "ended", "exposure", "age"), "clock"),
    **dict.fromkeys(("voltage", "current"), "scope"),
    "counted": "counter",
    "reading": "power_meter",
    "water_temperature": "thermometer",
    **dict.fromkeys(("mass_step", "mean_mass"), "balance"),
}
# What live plots show. The masses are recorded only for them: analysis takes its own from the balance's samples.
_HINTED = {CAPTURES: ["mass_step", "voltage"], SWEEPS: ["current"], WEIGHINGS: ["mean_mass"]}


def capture_time(bench: BalanceBench, drive: Drive) -> float:
    limits = bench.description.exposure
    return drive.exposure + max(limits.cooling, limits.after + limits.before)


def captures_time(bench: BalanceBench, drives: Sequence[Drive], repeats: Repeats) -> float:
    return expected_count(repeats) * sum(capture_time(bench, drive) for drive in drives)


class BalanceWork:
    """One run's streams and progress. `primary` is the kind of readings that goes in the stream of that name.

    `seconds` is how long the bench is expected to work, and `steps` how often a person is needed.
    """

    def __init__(self, bench: BalanceBench, seconds: float, steps: int = 0, primary: str = CAPTURES) -> None:
        self.bench, self.primary = bench, primary
        self.progress = Progress(bench, seconds, steps)
        self._streams: dict[str, Stream] = {}
        self._series = itertools.count(1)
        self._checked = False

    def run(self, work: Callable[[], Plan[object]], *, method: str, item: str, points: int, md: Metadata) -> Plan[str]:
        """Do the work as one run, in which it finishes `points` series."""

        def steps() -> Plan[None]:
            yield Msg("stage", self.bench.balance)
            yield from restartable(self.bench, lambda: water_temperature(self.bench))
            yield from work()
            yield from self.progress.finish()

        facts: dict[str, Any] = {"method": method, "item": item, "points": points, "primary": self.primary}
        hints = against("counted" if self.primary == SWEEPS else "began")
        return (yield from calibration(self.bench, steps(), md=md, hints=hints, **facts))

    def record(self, kind: str, **fields: Any) -> Plan[None]:
        if kind not in self._streams:
            name, hinted = ("primary", _HINTED[kind]) if kind == self.primary else (kind, [])
            self._streams[kind] = Stream(name, _UNITS, sources=self._sources(kind), hinted=hinted)
        yield from self._streams[kind].emit(**fields)

    def new_series(self) -> int:
        return next(self._series)

    def finish(self, procedure: str, series: int) -> Plan[None]:
        """Say that every reading of a series is in, so that it is analysed even if the run goes no further."""
        yield from self.record(FINISHED, procedure=procedure, series=series)

    def by_hand(self, switch: Switch, state: str) -> Plan[None]:
        """Have a step done, unless it has been. The run's first also has the conditions checked."""
        attended = switch.state != state
        yield from self.progress.switch(switch, state)
        if not self._checked:
            self._checked = True
            for fields in (yield from check_ambient(self.bench, attended=attended)):
                yield from self.record(CONDITIONS, **fields)

    def mount(self, transducer: str) -> Plan[None]:
        bench = self.bench
        yield from self.by_hand(bench.transducer, transducer)
        yield from self.progress.wait("warming up", bench.transducer.since + bench.description.conditions.warm_up)

    def level(self, drive: Drive) -> Plan[Tone]:
        return (yield from restartable(self.bench, lambda: level(self.bench, drive)))

    def measure(self, drive: Drive, repeats: Repeats, *, reference: int = 0, share: float = 1.0) -> Plan[int]:
        """Record a series of captures, and give its number. `reference` is a series that it is to be set against."""
        yield from self.mount(drive.transducer)
        series, tone = self.new_series(), (yield from self.level(drive))
        labels = {
            "series": series,
            "reference": reference,
            "transducer": drive.transducer,
            "frequency": drive.frequency,
            "resonance": drive.tuning.found,
            "resonance_run": drive.tuning.run,
            "nominal_voltage": drive.voltage,
        }
        yield from repeat(partial(self._sound_capture, drive, tone, labels), repeats, share=share)
        return series

    def _sources(self, kind: str) -> dict[str, str]:
        if kind == CONDITIONS:  # Each of its events is of another instrument.
            return _SOURCES | {"value": ", ".join(place for place in AMBIENT if place in self.bench.instruments)}
        # A sweep is read by the oscilloscope alone, even where an RF voltmeter reads the drive.
        uncounted = {"counted": "generator"} if self.bench.counter is None else {}
        return _SOURCES | uncounted | ({"voltage": "voltmeter"} if self.bench.voltmeter and kind != SWEEPS else {})

    def _sound_capture(self, drive: Drive, tone: Tone, labels: dict[str, Any], number: int) -> Plan[float]:
        """Capture until one is not spoilt. Each stays in the record. Give its mass for each volt squared."""
        bench = self.bench
        for _ in range(_MOST_SPOILT):
            capturing = restartable(bench, lambda: self._capture(drive, tone))
            doing = f"{drive}, capture {number}"
            temperature, began, exposed, ended = yield from self.progress.work(
                doing, capture_time(bench, drive), capturing
            )
            times, masses = np.array([(sample.time, sample.mass) for sample in bench.balance.samples]).reshape(-1, 2).T
            yield Msg("collect", bench.balance, return_payload=False)
            voltage = yield from drive_voltage(bench, drive, exposed)
            switched = exposed.switched_on, exposed.switched_off
            mass, fault = 0.0, None
            try:
                mass = extrapolate(Capture(times, masses, bench.description.balance.readability, switched)).mass
            except SignalError as error:
                fault = error
            yield from self.record(
                CAPTURES,
                **labels,
                **asdict(exposed) | {"voltage": voltage},
                repeat=number,
                began=began,
                ended=ended,
                water_temperature=temperature,
                mass_step=float(mass),
                spoilt=str(fault or ""),
            )
            if fault is None:
                return mass / voltage**2
            if not isinstance(fault, SpoiltError):
                raise SignalError(f"{drive}: {fault}")
        raise SignalError(f"{drive}: {_MOST_SPOILT} captures in a row were spoilt. The last: {fault}")

    def _capture(self, drive: Drive, tone: Tone) -> Plan[tuple[float, float, Exposed, float]]:
        bench, limits = self.bench, self.bench.description.exposure

        def switch_on() -> Plan[Exposed]:
            yield from listen(bench, bench.clock.now() + limits.before)
            exposed = yield from expose(bench, drive, drive.exposure, weighing=True)
            yield from listen(bench, bench.clock.now() + limits.after)
            return exposed

        yield from wait_until(bench, bench.cool_at - limits.before)
        temperature = yield from water_temperature(bench)
        yield from ready(bench, drive, tone)
        yield from do(bench.balance.tare)
        return temperature, *(yield from flying(bench, switch_on()))
