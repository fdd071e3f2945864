"""What every bench has, whatever it measures."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

from ...clock import Clock
from ...errors import DriveError
from ...schema.equipment import BenchDescription
from ...schema.lab import LabDescription
from ...units import show
from ..axis import Axis
from ..guard import Guard
from ..operator import Operator
from ..oscilloscope import OscilloscopeInstrument
from ..roles import Source
from ..sensor import Sensor
from ..source import ROUNDING, Excitation, SourceInstrument
from ..timer import Timer

Documents = Iterable[tuple[str, Mapping[str, Any]]]


@dataclass(frozen=True)
class LabContext:
    """What a bench needs from its lab."""

    lab: LabDescription
    clock: Clock
    operator: Operator
    documents: Callable[[Any], Documents]  # Gives a stored run's documents, from its uid or the run itself.
    result: Callable[[Any], Mapping[str, Any]]  # Gives its latest result, as `Result.to_dict` does.
    start: Callable[[str], Mapping[str, Any]]  # Gives the start document of the run with that uid.
    virtual_lab: str | None = None  # Names the virtual lab, when the bench is simulated.


def limit_drive(source: object, interlock: Callable[[Excitation], None]) -> None:
    """Put an interlock on a source. A plain ophyd class has no place for one, and only the plans keep its limits."""
    if isinstance(source, SourceInstrument):
        source.interlocks.append(interlock)


def refuse_above(volts: float, limits: Mapping[str, float], key: str, switch: Any, bench: str) -> None:
    """Refuse a drive above the least of the `limits`, which are those of whatever `switch` may have connected."""
    name = min(limits, key=limits.__getitem__)
    if volts > limits[name] * ROUNDING:
        advice = "Lower the amplitude."
        if switch.state is None:
            advice = f"That may be what is connected: first say what is, with RE(mv({bench}.{switch.name}, NAME))."
        raise DriveError(
            f"that would be a drive of {show(volts, 'V', 3)}, above the {show(limits[name], 'V', 3)} that {key} allows "
            f"for {name}. {advice}"
        )


class Bench:
    """The devices of one bench, which a plan takes as its first argument.

    `instruments` holds each device that has an entry in the profile, by the entry's place ("axes.x"). The `sources`
    are switched off before any of the `switches` changes.
    """

    kind: ClassVar[str]
    example: ClassVar[str] = ""  # A first plan to try, as it is typed in the shell.
    description: BenchDescription

    def __init__(
        self,
        description: BenchDescription,
        context: LabContext,
        instruments: Mapping[str, Any],
        *,
        sources: Sequence[Source],
        switches: Sequence[Any] = (),
        settle_after_pause: float = 0.0,
    ) -> None:
        self.name = self.kind
        self.description = description
        self.context = context
        self.clock = context.clock
        self.instruments = instruments
        self.switches = switches
        self.settle_after_pause = settle_after_pause
        if isinstance(scope := instruments.get("scope"), OscilloscopeInstrument):
            scope.wired = tuple(description.wires.values())
        worked = [getattr(switch, "axis", None) for switch in switches]
        self.guard = Guard(
            sources,
            name=f"{self.kind}_guard",
            axes=[device for device in instruments.values() if isinstance(device, Axis) and device not in worked],
            switches=switches,
        )
        self.timer = Timer(self.clock, name=f"{self.kind}_timer")
        for switch in switches:
            switch.before.append(lambda state: self.guard.make_safe())

    def lengths(self) -> dict[str, float]:
        """Give the distances that follow from where its axes were last read, by name."""
        return {}

    def close(self) -> None:
        """Switch the sources off and let go of the instruments."""
        try:
            self.guard.make_safe()
        finally:
            devices: list[Any] = [*self.switches, *self.instruments.values(), self.guard, self.timer]
            for device in devices:
                if isinstance(device, Sensor):
                    device.unsubscribe_all()  # Or it would go on reading itself, and open its link again.
                if getattr(device, "by_hand", False):
                    device.pause()
                    device.stop()
                if owned := getattr(device, "link", None) or getattr(device, "worker", None):
                    owned.close()

    def __repr__(self) -> str:
        names = sorted(name for name, value in vars(self).items() if hasattr(value, "describe"))
        return f"<{'simulated ' * bool(self.context.virtual_lab)}{self.kind} bench: {', '.join(names)}>"
