"""Drive the transducer and look at the hydrophone, with nothing aligned and nothing recorded."""

from dataclasses import dataclass

from ....devices.benches.tank import TankBench
from ....devices.roles import Acquisition, Tone, Trace
from ....errors import InputError, unknown
from ....units import show
from ..identify import connect
from ..messages import Plan, move, reading
from ..safety import switch_on
from .channels import hydrophone_channel
from .shots import FASTEST, SLOWEST, hydrophone_name


@dataclass
class Look:
    """The steps of looking at one tone burst, from a flat transducer or a focused one."""

    tank: TankBench
    transducer: str
    hydrophone: str
    tone: Tone
    averages: int

    def __post_init__(self) -> None:
        self._channel = hydrophone_channel(self.tank, self.hydrophone)

    @classmethod
    def of(
        cls,
        tank: TankBench,
        frequency: float | None,
        drive: float | None,
        cycles: int,
        averages: int,
        transducer: str | None,
        item: str | None,
    ) -> "Look":
        """Choose what is not given: whatever is mounted, its own frequency and its usual drive. Nothing moves."""
        described = tank.description
        name = transducer or tank.transducer.state or next(iter(described.transducers))
        if name not in described.transducers:
            raise InputError(unknown("transducer", name, described.transducers))
        entry = described.transducers[name]
        frequency = frequency or (entry.own_frequencies or entry.served)[0]
        if not entry.area_at(frequency):
            low, high = (show(edge, "Hz") for edge in entry.served)
            raise InputError(f"{name} serves from {low} to {high}, not at {show(frequency, 'Hz')}.")
        amplitude = described.generator_amplitude(name, drive or described.drive_of(name))
        tone = Tone(frequency, amplitude, cycles, described.conditions.repetition)
        tank.generator.check_value(tone)
        return cls(tank, name, hydrophone_name(tank, item or tank.hydrophone.state), tone, averages)

    def begin(self) -> Plan[None]:
        """Have whatever is not known to be in place put there, and start the bursts."""
        tank = self.tank
        yield from connect(tank)
        yield from move(tank.transducer, self.transducer)
        yield from move(tank.hydrophone, self.hydrophone)
        for switch in (tank.short, tank.reflector, tank.changeover if tank.analyser else None):
            if switch is not None:
                yield from move(switch, "out")
        yield from move(tank.generator, self.tone)
        yield from switch_on(tank.generator)

    def capture(self) -> Plan[Trace]:
        """Capture the whole burst where the gap says that it will be, on the range that suits it."""
        tank, length = self.tank, ((self.tone.cycles or 0) + 10) / self.tone.frequency
        gap = tank.gap_at(0.0 if tank.distance_axis is None else (yield from reading(tank.distance_axis)))
        margin = 2 * tank.description.geometry.search_depth
        start, end = max(gap - margin, 0) / FASTEST, (gap + margin) / SLOWEST + length
        return (yield from self._channel.capture(Acquisition({}, start, end - start, self.averages, self.tone.period)))
