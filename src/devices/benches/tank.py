"""The hydrophone tank: a transducer on one carriage, a hydrophone on the other, and a reflector between them."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from ophyd import Device

from ...errors import DriveError, LimitError
from ...schema.benches.tank import TankDescription
from ...units import show
from ..analyser import NetworkAnalyser
from ..axis import Axis
from ..roles import Generator, Oscilloscope, Thermometer
from ..source import Excitation
from ..switches import AxisSwitch, SwitchBase
from ..worker import Worker
from .bench import Bench, LabContext, limit_drive, refuse_above


class Carriage(Device):
    """The axes that carry one thing. Reading it reads them all."""

    def __init__(self, axes: Mapping[str, Axis], *, name: str) -> None:
        super().__init__(name=name)
        self.axes = axes
        self.worker = self.read_worker = Worker(name)
        for label, axis in axes.items():
            setattr(self, label, axis)

    def read(self) -> dict[str, Any]:
        return {key: r for axis in self.axes.values() for key, r in axis.read().items()}

    def describe(self) -> dict[str, Any]:
        return {key: d for axis in self.axes.values() for key, d in axis.describe().items()}


class TankBench(Bench):
    """The hydrophone tank.

    `z` carries the transducer toward the hydrophone. `a` and `a2` tilt toward x, `b` and `b2` toward y.

    `rack` holds the two hydrophones of a substitution under water. `changeover` leads the transducer and the
    hydrophone to the network analyser ("in"), or to the amplifier and the oscilloscope ("out").
    """

    kind = "tank"
    example = 'hydrophone_reciprocity(tank, frequencies=["2 MHz"], repeats=5)'
    description: TankDescription

    def __init__(
        self,
        description: TankDescription,
        context: LabContext,
        instruments: Mapping[str, Any],
        *,
        transducer: SwitchBase,
        hydrophone: SwitchBase,
        short: SwitchBase,
        reflector: SwitchBase,
        rack: SwitchBase,
        changeover: SwitchBase,
        read_calibration: Callable[[Path, Path | None], Mapping[str, Any]],
    ) -> None:
        self.generator: Generator = instruments["generator"]
        self.scope: Oscilloscope = instruments["scope"]
        self.analyser: NetworkAnalyser | None = instruments.get("analyser")
        self.rack, self.changeover, self.read_calibration = rack, changeover, read_calibration
        self.thermometer: Thermometer = instruments["thermometer"]
        self.axes: dict[str, Axis] = {name: instruments[f"axes.{name}"] for name in dict(description.axes)}
        self.x, self.y, self.z, self.a, self.b, self.x2, self.y2, self.a2, self.b2 = self.axes.values()
        self.transducer_carriage = Carriage({n: self.axes[n] for n in "xyzab"}, name="transducer_carriage")
        self.hydrophone_carriage = Carriage({n: self.axes[f"{n}2"] for n in "xyab"}, name="hydrophone_carriage")
        self.transducer, self.hydrophone, self.short, self.reflector = transducer, hydrophone, short, reflector
        super().__init__(
            description,
            context,
            instruments,
            sources=[self.generator, self.analyser] if self.analyser else [self.generator],
            switches=[transducer, hydrophone, short, reflector, rack, changeover],
            settle_after_pause=description.conditions.settle_after_pause,
        )
        self.displaced = False  # Whether a search or a scan was cut short, and left the carriages wherever they were.
        self.z.interlocks.append(self._keep_the_gap)
        reflector.before.append(self._leave_room_for_the_reflector)
        if isinstance(reflector, AxisSwitch):
            reflector.limits_on_axis.append(self._leave_room_for_the_reflector)
        limit_drive(self.generator, lambda signal: self._spare_the_transducer(signal, description.amplifier.gain))
        if analyser := description.analyser:
            limit_drive(self.analyser, lambda signal: self._spare_the_transducer(signal, analyser.gain.value))

    def z_for(self, distance: float, *, reflector: bool) -> float:
        """Give the `z` that puts the transducer at a distance from the reflector's face, or from the hydrophone."""
        standoff = self.description.reflector.standoff if reflector else 0.0
        return self.description.geometry.gap_at_zero - standoff - distance

    def closest_z(self, *, reflector: bool) -> float:
        return self.z_for(self.description.geometry.minimum_gap, reflector=reflector)

    def close(self) -> None:
        super().close()
        self.transducer_carriage.worker.close()
        self.hydrophone_carriage.worker.close()

    def _spare_the_transducer(self, signal: Excitation, gain: float) -> None:
        mounted, volts = self.transducer.state, signal.amplitude * gain
        # At a prompt the short's relay or its cable could be changed at any moment, so only a procedure may trust it.
        if (self.short.state == "in" and self.guard.in_procedure) or not (mounted or signal.on):
            return
        possible = {name: each for name, each in self.description.transducers.items() if mounted in (name, None)}
        refuse_above(
            volts, {name: each.max_drive for name, each in possible.items()}, "max_drive", self.transducer, self.kind
        )
        if signal.continuous:
            stated = {name: each.broadband and each.broadband.max_continuous_drive for name, each in possible.items()}
            if limits := {name: limit for name, limit in stated.items() if limit}:
                refuse_above(volts, limits, "max_continuous_drive", self.transducer, self.kind)
            elif mounted:
                raise DriveError(
                    f"transducer {mounted} has no max_continuous_drive, so it takes only bursts, of at most a quarter "
                    "of their period. Set a Tone with `cycles`."
                )

    def _keep_the_gap(self, target: float) -> None:
        # A reflector whose place is not known counts as being in the beam.
        reflector = self.reflector.state != "out"
        closest = self.closest_z(reflector=reflector)
        backing_off = self.z.last is not None and target < self.z.last
        if target > closest and not backing_off:
            gap = show(self.description.geometry.minimum_gap, "m")
            advice = ', or first set the reflector to "out"' if reflector else ""
            raise LimitError(
                f"z: {show(target, 'm')} would leave less than the minimum gap of {gap} to the "
                f"{'reflector' if reflector else 'hydrophone'}. Stay at or below {show(closest, 'm')}{advice}."
            )

    def _leave_room_for_the_reflector(self, state: str) -> None:
        closest = self.closest_z(reflector=True)
        if state == "in" and max([*self.z.pending, self.z.position]) > closest + self.z.step:
            raise LimitError(f"reflector: the transducer is in its way. First move z to {show(closest, 'm')} or less.")
