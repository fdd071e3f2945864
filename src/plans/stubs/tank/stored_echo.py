"""Reuse the echo of an earlier run. Its readings are copied into the new run, which so holds all that it needs."""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ....analysis.run import TRACE_PARTS, Row, Run
from ....analysis.signals.burst import measure_burst
from ....devices.benches.tank import TankBench
from ....errors import ConditionError, InputError
from ....units import show
from ..autorange import as_waveform
from ..messages import Plan
from ..safety import restartable
from ..stream import stored_trace
from .shots import ECHO, HYDROPHONE, Shot, plan_shot, plan_shots
from .temperature import water_temperature
from .work import TankWork

_WARMER = 2.0  # A transducer's response changes with temperature, and nothing here corrects for that.
_TRACES = ("signal", "current")


@dataclass(frozen=True)
class StoredEcho:
    """The echo measurements of an earlier run, for the `shots` of a new one."""

    run: Run
    shots: list[Shot]

    @property
    def origin(self) -> dict[str, Any]:
        """Name the run that measured it, which may lie behind the run that it is taken from."""
        start = self.run.start
        return {"echo_run": start.get("echo_run", self.run.uid), "echo_time": start.get("echo_time", start["time"])}

    def copy_into(self, work: TankWork) -> Plan[None]:
        now = yield from restartable(work.tank, lambda: water_temperature(work.tank))
        for shot in self.shots:
            echoes = self.run.rows(step=ECHO, frequency=shot.frequency)
            if abs(now - (then := echoes[0]["water_temperature"])) > _WARMER:
                raise ConditionError(
                    f"The stored echo was measured at {then:.1f} degC and the water is at {now:.1f} degC, more than "
                    f"{_WARMER:g} K apart. Measure the echo again."
                )
            for row in self.run.rows("short", frequency=shot.frequency):
                yield from work.short.emit(**_fields(row))
            for row in echoes:
                yield from work.primary.emit(**_with_amplitude(_fields(row)))


def stored_echo(
    tank: TankBench, reference: Any, frequencies: Sequence[float] | None, item: str, drive: float | None
) -> StoredEcho:
    """Find a stored echo and plan the hydrophone's shots to match it, or refuse one that does not fit this bench."""
    run = Run.from_documents(tank.context.documents(reference))
    name = f"Run {run.uid[:8]}"
    if run.start.get("method") not in ("reflector_echo", "reciprocity") or "setup" not in run.start:
        raise InputError(f"{name} holds no echo. Give a run of reflector_echo or of hydrophone_reciprocity.")
    if run.start["virtual_lab"] not in (None, tank.context.virtual_lab):  # A rehearsal may use a real echo.
        raise InputError(f"{name} was measured in {run.start['virtual_lab']}, which is not this one.")
    echo = StoredEcho(run, [])
    if time.time() - echo.origin["echo_time"] > tank.description.conditions.echo_valid_for:
        raise InputError(f"{name} is older than echo_valid_for in tank.toml allows. Measure the echo again.")
    senders = {point["frequency"]: point["transducer"] for point in run.finished}
    if not senders:
        raise InputError(f"{name} has no finished echo. Measure it again.")
    for frequency in sorted(frequencies or senders):
        if frequency not in senders:
            held = ", ".join(show(f, "Hz") for f in sorted(senders))
            raise InputError(f"{name} has no echo at {show(frequency, 'Hz')}. It has {held}.")
        plan_shots(tank, [frequency], [HYDROPHONE], item=item, transducer=senders[frequency])
        _same_equipment(tank, run, senders[frequency])
        level = run.rows(step=ECHO, frequency=frequency)[0]["drive"] if drive is None else drive
        echo.shots.append(plan_shot(tank, senders[frequency], frequency, [HYDROPHONE], item=item, drive=level))
    return echo


def _same_equipment(tank: TankBench, run: Run, transducer: str) -> None:
    """The new run's description will be applied to the old readings, so it must be true of them."""
    now = tank.description.model_dump(mode="json")
    places = [
        ("scope",),
        ("channels",),
        ("current_probe",),
        ("amplifier",),
        ("reflector",),
        ("transducers", transducer),
    ]
    for place in places:
        entry = (now[place[0]] if len(place) == 1 else now[place[0]][place[1]]) or {}
        then = run.section(*place).entries if run.section().has(place[0]) else {}
        for key in ("serial", "calibrated", "sensitivity", "reflection", "echo", "current"):
            if entry.get(key) != then.get(key):
                raise InputError(
                    f"{key} in [{'.'.join(place)}] has changed since run {run.uid[:8]}. Measure the echo again."
                )


def _with_amplitude(fields: dict[str, Any]) -> dict[str, Any]:
    """Every event of a stream has the same fields, and a stored run may lack this one."""
    burst = measure_burst(as_waveform(fields["signal"]), fields["frequency"], fields["cycles"])
    return fields | {"signal_amplitude": float(burst.amplitude)}


def _fields(row: Row) -> dict[str, Any]:
    parts = {"time", *(f"{trace}_{part}" for trace in _TRACES for part in TRACE_PARTS)}
    return {key: stored_trace(row, key) if key in _TRACES else value for key, value in row.items() if key not in parts}
