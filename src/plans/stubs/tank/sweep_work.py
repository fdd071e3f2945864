"""The steps of sweeps and substitutions: mount a hydrophone, then record it at every frequency of a station."""

from collections.abc import Sequence
from functools import partial
from itertools import groupby
from typing import Any

import numpy as np

from ....analysis.benches.tank.swept_spectra import joined
from ....analysis.physics import water
from ....analysis.run import FINISHED
from ....devices.benches.tank import TankBench
from ....units import show
from ..messages import Plan, move
from ..progress import Progress, steps_by_hand
from ..repeat import Repeats, expected_count, repeat
from ..safety import restartable, switch_off
from ..stream import Stream
from .burst_capture import SOURCES, UNITS, BurstCapture, DriveMonitor, burst_fields, drive, labels, steady_burst
from .channels import hydrophone_channel
from .retract import back_off
from .shots import HYDROPHONE, Shot
from .spectrometer import Spectrometer
from .stations import Station
from .temperature import water_temperature
from .work import Stage, TankWork

_UNITS = UNITS | {"frequency_step": "Hz", "level": "V", "sweep_time": "s", "delay": "s"}
_SWEPT = ("frequency", "frequency_step", "level", "sweep_time", "delay", "real", "imaginary", "mean_transmission")
_ALIGN, _POSITION = 60, 9  # In captures or probes, as counted on the simulated bench.


class SweepWork(TankWork):
    """Measures each station with the hydrophones of `visits` in turn. `share` is a visit's part of a type A target."""

    def __init__(
        self, tank: TankBench, stations: Sequence[Station], visits: Sequence[str], repeats: Repeats, share: float = 1.0
    ) -> None:
        super().__init__(tank, [], repeats, visits[0], soak=False)
        self._stations, self._visits, self._share = stations, visits, share
        sources = SOURCES | (dict.fromkeys(_SWEPT, "analyser") if stations[0].segments else {})
        self.primary = Stream("primary", _UNITS, sources=sources, hinted=["signal_amplitude", "mean_transmission"])
        self._finished = Stream(FINISHED, _UNITS)
        work = sum(_ALIGN * self._probing(s) + expected_count(repeats) * self._repeating(s) for s in stations)
        transducers = list(dict.fromkeys(station.transducer for station in stations))
        steps = steps_by_hand(tank.transducer, *transducers)
        steps += steps_by_hand(tank.hydrophone, *list(visits) * len(transducers))
        self.progress = Progress(tank, work * len(visits), steps)

    def everything(self) -> Plan[None]:
        tank = self.tank
        self.check_tones(shot for station in self._stations for shot in station.shots)
        yield from restartable(tank, lambda: water_temperature(tank))
        yield from switch_off(tank)
        for pair, names in tank.description.soaking_pairs().items():
            if names == tuple(self._visits[:2]):
                yield from self.progress.switch(tank.rack, pair)
        self.progress.waits_until = self._soaked(self._visits[0])
        if tank.analyser:
            yield from self.progress.switch(tank.changeover, "in" if self._stations[0].segments else "out")
        for transducer, numbered in groupby(enumerate(self._stations), lambda entry: entry[1].transducer):
            stations = list(numbered)
            yield from self.prepare(Stage(transducer, HYDROPHONE, []))
            for visit, hydrophone in enumerate(self._visits):
                yield from self._mount(hydrophone)
                for number, station in stations:
                    tags = {"station": number, "visit": visit, "hydrophone": hydrophone}
                    yield from (self._by_spectrometry if station.segments else self._by_bursts)(station, tags)
                    if visit == len(self._visits) - 1:
                        yield from self._finished.emit(station=number, transducer=transducer)
        yield from self.progress.finish()

    def _mount(self, name: str) -> Plan[None]:
        tank = self.tank
        yield from switch_off(tank)
        if tank.hydrophone.state != name:
            yield from restartable(tank, lambda: back_off(tank))
            yield from self.progress.switch(tank.hydrophone, name)
            for axis in (tank.axes[name] for name in ("a2", "b2") if tank.description.axes.motorised(name)):
                yield from restartable(tank, partial(move, axis, axis.nearest(0.0)))
        yield from self.progress.wait("soaking the hydrophone", self._soaked(name))

    def _soaked(self, name: str) -> float:
        """Give the bench time at which a hydrophone will have soaked, in its mount or in the rack."""
        tank = self.tank
        wetted = tank.hydrophone.since if tank.hydrophone.state == name else tank.clock.now()
        if name in tank.description.soaking_pairs().get(tank.rack.state or "", ()):
            wetted = min(wetted, tank.rack.since)
        return wetted + tank.description.conditions.soak

    def _probing(self, station: Station) -> float:
        return self._capture + (station.probe.duration if station.probe else 0.0)

    def _repeating(self, station: Station) -> float:
        sweeping = sum(segment.duration + self._capture for segment in station.segments)
        return _POSITION * self._probing(station) + len(station.shots) * self._capture + sweeping

    def _work(self, station: Station, tags: dict[str, Any], expected: float, plan: Plan[Any]) -> Plan[Any]:
        band = " to ".join(dict.fromkeys(show(f, "Hz") for f in (station.frequencies[0], station.frequencies[-1])))
        return (yield from self.progress.work(f"{band}, {station.transducer}: {tags['hydrophone']}", expected, plan))

    def _by_bursts(self, station: Station, tags: dict[str, Any]) -> Plan[None]:
        tank = self.tank
        pilot, *others = station.shots
        pilot_capture = BurstCapture(tank, pilot, HYDROPHONE, tags["hydrophone"])
        hearing, monitor = hydrophone_channel(tank, tags["hydrophone"]), DriveMonitor(tank)

        def capture(shot: Shot, number: int, arrival: float) -> Plan[tuple[dict[str, Any], float]]:
            yield from drive(tank, shot)
            signal, heard = yield from steady_burst(hearing, shot, arrival, "hydrophone signal", number)
            watched, sent = yield from monitor.capture(shot, number)
            return labels(tank, shot, number) | burst_fields(signal, watched, heard), heard.amplitude / sent

        def once(number: int) -> Plan[list[float]]:
            shared, transfer = yield from restartable(tank, lambda: pilot_capture.measure(number))
            yield from self.primary.emit(**shared, **tags)
            transfers = [transfer] * (pilot.frequency in station.frequencies)
            arrival = station.path / float(water.sound_speed(shared["water_temperature"]))
            for shot in others:
                fields, transfer = yield from restartable(tank, partial(capture, shot, number, arrival))
                yield from self.primary.emit(**shared | fields, **tags)
                transfers.append(transfer)
            return transfers

        yield from self._align_and_repeat(station, tags, lambda: pilot_capture.align(search=True), once)

    def _by_spectrometry(self, station: Station, tags: dict[str, Any]) -> Plan[None]:
        spectrometer = Spectrometer(self.tank, station, tags["hydrophone"])

        def once(number: int) -> Plan[list[float]]:
            shared, segments = (yield from restartable(self.tank, spectrometer.position)), []
            for segment in station.segments:
                segments.append((yield from restartable(self.tank, partial(spectrometer.measure, segment))))
                yield from self.primary.emit(
                    transducer=station.transducer, repeat=number, **shared | segments[-1] | tags
                )
            gated = joined(segments).gated(np.array(station.frequencies), shared["delay"], station.gate)
            return list(np.abs(gated))

        yield from self._align_and_repeat(station, tags, spectrometer.align, once)

    def _align_and_repeat(self, station: Station, tags: dict[str, Any], align: Any, once: Any) -> Plan[None]:
        yield from self._work(station, tags, _ALIGN * self._probing(station), restartable(self.tank, align))
        expected = self._repeating(station)
        yield from repeat(lambda n: self._work(station, tags, expected, once(n)), self.repeats, share=self._share)
