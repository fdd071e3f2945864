"""The hydrophone tank: a transducer and a hydrophone, and whatever moves them."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from ophyd import Device

from ...errors import DriveError, InputError, LimitError
from ...schema.benches.tank import TankDescription
from ...schema.carriages import Axes
from ...units import show
from ..analyser import NetworkAnalyser
from ..axis import Axis
from ..mounting import LastReadings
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

    Each of its `axes` is an attribute too. `z` carries the transducer toward the hydrophone, or `z2` the hydrophone
    away from the transducer. `a` and `a2` tilt toward x, `b` and `b2` toward y. A `short` or a `reflector` that the
    profile lacks is None.

    `rack` holds the two hydrophones of a substitution under water. `changeover` leads the transducer and the
    hydrophone to the network analyser ("in"), or to the amplifier and the oscilloscope ("out").
    """

    kind = "tank"
    description: TankDescription

    def __init__(
        self,
        description: TankDescription,
        context: LabContext,
        instruments: Mapping[str, Any],
        *,
        transducer: SwitchBase,
        hydrophone: SwitchBase,
        short: SwitchBase | None,
        reflector: SwitchBase | None,
        rack: SwitchBase,
        changeover: SwitchBase,
        read_calibration: Callable[[Path, Path | None], Mapping[str, Any]],
    ) -> None:
        self.generator: Generator = instruments["generator"]
        self.scope: Oscilloscope = instruments["scope"]
        self.analyser: NetworkAnalyser | None = instruments.get("analyser")
        self.rack, self.changeover, self.read_calibration = rack, changeover, read_calibration
        self.thermometer: Thermometer = instruments["thermometer"]
        self.axes: dict[str, Axis] = {name: instruments[f"axes.{name}"] for name in description.axes.present}
        vars(self).update(self.axes)
        self.distance_axis = self.axes.get(description.axes.distance or "")
        self.away = 1 if "z2" in self.axes else -1  # The direction in which the distance axis opens the gap.
        carried = [{n: axis for n, axis in self.axes.items() if n.endswith("2") == second} for second in (False, True)]
        self.transducer_carriage = Carriage(carried[0], name="transducer_carriage")
        self.hydrophone_carriage = Carriage({n[0]: axis for n, axis in carried[1].items()}, name="hydrophone_carriage")
        self.last_readings = LastReadings(context.clock)
        self.transducer, self.hydrophone, self.short, self.reflector = transducer, hydrophone, short, reflector
        super().__init__(
            description,
            context,
            instruments,
            sources=[self.generator, self.analyser] if self.analyser else [self.generator],
            switches=[each for each in (transducer, hydrophone, short, reflector) if each is not None]
            + [rack] * (len(description.hydrophones) > 1)
            + [changeover] * (self.analyser is not None or not changeover.by_hand),
            settle_after_pause=description.conditions.settle_after_pause,
        )
        self.displaced = False  # Whether a search or a scan was cut short, and left the carriages wherever they were.
        if self.distance_axis is not None:
            self.distance_axis.interlocks.append(self._keep_the_gap)
            for axis in self.axes.values():
                if axis is self.distance_axis or (axis.homes_all and axis.link is self.distance_axis.link):
                    axis.home_interlocks.append(self._keep_the_gap_at_home)
        if reflector is not None:
            reflector.before.append(self._leave_room_for_the_reflector)
        if isinstance(reflector, AxisSwitch):
            reflector.limits_on_axis.append(self._leave_room_for_the_reflector)
        limit_drive(self.generator, lambda signal: self._spare_the_transducer(signal, description.drive_gain))
        if analyser := description.analyser:
            limit_drive(self.analyser, lambda signal: self._spare_the_transducer(signal, analyser.gain.value))

    def __getattr__(self, name: str) -> Axis:
        if name in Axes.model_fields and "axes" in vars(self):
            raise AttributeError(f"This tank has no axis {name}. It has {', '.join(self.axes) or 'none'}.")
        raise AttributeError(f"The tank has no attribute {name!r}.")

    @property
    def example(self) -> str:  # type: ignore[override]
        described = self.description
        if described.reflector and described.current_probe and described.axes.aiming:
            frequencies = [f for each in described.transducers.values() for f in each.own_frequencies]
            usual = show(min(frequencies, key=lambda frequency: abs(frequency - 2e6), default=2e6), "Hz")
            return f'hydrophone_reciprocity(tank, frequencies=["{usual}"], repeats=5)'
        return "align(tank)"

    @property
    def depth(self) -> Axis:
        """The distance axis, for work that cannot do without one."""
        if self.distance_axis is None:
            raise InputError('tank.toml has no axis for the distance. Add z or z2 to [axes]; it may be "manual".')
        return self.distance_axis

    def gap_at(self, position: float) -> float:
        """Give the nominal gap from the transducer to the hydrophone, with the distance axis at a position."""
        return self.description.geometry.gap_at_zero + self.away * position

    def lengths(self) -> dict[str, float]:
        position = 0.0 if self.distance_axis is None else self.distance_axis.last
        return {} if position is None else {"gap": self.gap_at(position)}

    def z_for(self, distance: float, *, reflector: bool) -> float:
        """Give the distance axis's position for a distance from the transducer to the reflector or the hydrophone."""
        return -self.away * (self.description.geometry.gap_at_zero - self._standoff(reflector) - distance)

    def closest_z(self, *, reflector: bool) -> float:
        return self.z_for(self.description.geometry.minimum_gap, reflector=reflector)

    def distances(self, *, reflector: bool) -> tuple[float, float]:
        """Give the nearest and the farthest that the transducer may be from the reflector or the hydrophone."""
        nearest, farthest = sorted(self.gap_at(limit) - self._standoff(reflector) for limit in self.depth.limits)
        return max(nearest, self.description.geometry.minimum_gap), farthest

    def _standoff(self, reflector: bool) -> float:
        return self.description.reflector.standoff if reflector and self.description.reflector else 0.0

    def close(self) -> None:
        super().close()
        self.transducer_carriage.worker.close()
        self.hydrophone_carriage.worker.close()

    def _spare_the_transducer(self, signal: Excitation, gain: float) -> None:
        mounted, volts = self.transducer.state, signal.amplitude * gain
        # At a prompt the short's relay or its cable could be changed at any moment, so only a procedure may trust it.
        if (self.short is not None and self.short.state == "in" and self.guard.in_procedure) or not (
            mounted or signal.on
        ):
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
        axis, reflector = self.depth, self.reflector is not None and self.reflector.state != "out"
        possible = [
            each for name, each in self.description.transducers.items() if self.transducer.state in (name, None)
        ]
        rim = max(each.depth for each in possible)
        closest = self.closest_z(reflector=reflector) + self.away * rim
        backing_off = axis.last is not None and self.away * (target - axis.last) > 0
        if self.away * (closest - target) > 0 and not backing_off:
            gap = show(self.description.geometry.minimum_gap, "m")
            source = "from a focused transducer's rim " * bool(rim)
            advice = ', or first set the reflector to "out"' if reflector else ""
            raise LimitError(
                f"{axis.name}: {show(target, 'm')} would leave less than the minimum gap of {gap} {source}to the "
                f"{'reflector' if reflector else 'hydrophone'}. Stay at or {'above' if self.away > 0 else 'below'} "
                f"{show(closest, 'm')}{advice}."
            )

    def _keep_the_gap_at_home(self) -> None:
        axis, rim = self.depth, max(each.depth for each in self.description.transducers.values())
        if (gap := self.gap_at(-axis.zero)) - rim < self.description.geometry.minimum_gap:
            raise LimitError(
                f"{axis.name}: its home is at a gap of {show(gap, 'm', 3)}, where the hydrophone could be hit. "
                "Use `sonocal home`, or take the hydrophone out and call home(anyway=True)."
            )

    def _leave_room_for_the_reflector(self, state: str) -> None:
        axis, closest = self.distance_axis, self.closest_z(reflector=True)
        if state != "in" or axis is None:
            return
        if any(self.away * (closest - place) > axis.step for place in (*axis.pending, axis.position)):
            raise LimitError(
                f"reflector: the transducer is in its way. First move {axis.name} to {show(closest, 'm')} or "
                f"{'more' if self.away > 0 else 'less'}."
            )
