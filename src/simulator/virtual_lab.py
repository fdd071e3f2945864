"""A whole virtual lab: a twin of each bench, a virtual operator and a virtual clock."""

import threading
from collections.abc import Mapping, Sequence
from typing import Any

from .. import discovery
from ..errors import InputError, OperatorAbsentError, unknown
from ..schema.equipment import Axis, BenchDescription
from ..schema.lab import LabRow, Timing
from .benches.twin import Twin
from .clock import VirtualClock
from .commissioning import Commissioner
from .faults import Faults
from .port import Port
from .wire import Wire
from .world import KNOBS, World, read_knobs


class VirtualLab:
    """A virtual lab in this process. `state` holds what `--sim` set, and `steps` what the virtual operator has done."""

    streams = True  # Its instruments can send readings unasked.

    def __init__(
        self,
        benches: Mapping[str, BenchDescription],
        timing: Timing,
        seed: int,
        state: Mapping[str, object],
        rows: Sequence[LabRow] = (),
    ) -> None:
        if seed < 0:
            raise InputError(f"The seed is a whole number from 0 up, not {seed}.")
        self.name = f"virtual lab {seed}"
        self.clock = VirtualClock()
        self.steps: list[tuple[str, str, str | None]] = []
        self._benches, self._timing, self._seed, self._rows = benches, timing, seed, rows
        self._kinds = {kind: discovery.find("simulator.benches", "TWIN", kind, "simulated bench") for kind in benches}
        self.state = read_knobs(KNOBS | {k: v for twin in self._kinds.values() for k, v in twin.knobs.items()}, state)
        self.faults = Faults(self.clock, self.state.get("faults", 0.0), seed, self.state.get("faults.only", "all"))
        entries = [each for bench in benches.values() for each in bench.equipment().items()]
        axes = {place.removeprefix("axes.") for place, entry in entries if isinstance(entry, Axis)}
        for key in ("axis.reversed", "axis.wrong_step"):
            if key in self.state and self.state[key].removeprefix("axes.") not in axes:
                raise InputError(f"--sim {key}: {unknown('axis', self.state[key], axes)}")
        self._commissioners: dict[str, Commissioner] = {}
        self._twins: dict[str, Twin] = {}
        self._wires: dict[tuple[str, str], Wire] = {}
        self._building = threading.Lock()

    def twin(self, bench: str) -> Twin:
        with self._building:
            if bench not in self._twins:
                kind = self._kinds[bench]
                defaults = {key: knob.default for key, knob in {**KNOBS, **kind.knobs}.items()}
                state, entries = defaults | self.state, self._benches[bench].equipment()
                world = World(self._seed, bench, state, self._timing, self.clock, self.faults, entries)
                twin = kind(self._benches[bench], world)
                twin.install_the_rest()
                self._twins[bench], self._commissioners[bench] = twin, Commissioner(twin)
            return self._twins[bench]

    @property
    def disk_full(self) -> bool:
        return self.faults.disk_full

    def prepare(self, bench: str) -> None:
        self.twin(bench)

    def served_at(self, bench: str) -> list[str] | None:
        """Give None: no other process can reach its instruments."""
        return None

    def close(self) -> None:
        """Do nothing: it holds no connection."""

    def twins(self) -> dict[str, Twin]:
        return {bench: self.twin(bench) for bench in self._benches}

    def wire(self, bench: str, address: str) -> Wire:
        if (bench, address) not in self._wires:
            twin = self.twin(bench)
            self._wires[bench, address] = Wire(twin, twin.instruments[address])
        return self._wires[bench, address]

    def port(self, bench: str, address: str) -> Port:
        return Port(self.wire(bench, address), self.clock)

    def operate(
        self, bench: str, device: str, text: str, state: str | None, unit: str | None, early: bool = False
    ) -> str:
        """Do a manual step, or read a manual instrument, as the operator would. With no device, only answer.

        An operator who is absent is still there for what is asked `early`, at a queue's attended start.
        """
        if self.state.get("operator") == "absent" and not early:
            raise OperatorAbsentError(f'This step needs a person, and the operator is absent: "{text}"')
        if not device:
            return ""
        twin = self.twin(bench)
        self.clock.charge(self._timing.operator, "operator")
        self.steps.append((bench, device, state))
        if device.startswith("exercise."):
            return self._commissioners[bench].answer(device.removeprefix("exercise."), state, unit)
        if state is None:
            return f"{twin.readings[device]():.6g} {unit}"
        twin.by_hand[device] = state, self.clock.now()
        twin.worked(device, state)
        return ""

    def truth(self, bench: str, point: Mapping[str, Any]) -> float | None:
        truth = self.twin(bench).truth(point)
        return None if truth is None else truth * self._unmodelled(point)

    def _unmodelled(self, point: Mapping[str, Any]) -> float:
        """Give the factor that the lab's own budget rows hide in a point. With no physics, it goes on the truth."""
        world, factor = World(self._seed, "lab", self.state), 1.0
        for row in self._rows:
            in_band = not row.frequencies or row.frequencies[0] <= (point["frequency"] or 0) <= row.frequencies[1]
            meant = point["method"] in row.methods and row.quantity in (None, point["quantity"])
            if in_band and meant and not point["unit"].startswith(("rad", "deg", "dB")):
                place = [point[key] for key in ("quantity", "item", "channel", "frequency") if row.shared_by == "point"]
                factor *= 1 + world.error(f"budget row {row.name} {place}", row.uncertainty)
        return factor
