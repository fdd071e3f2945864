"""Where and how each frequency of a sweep or a substitution is measured. Nothing here moves."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

from ....analysis.physics.piston_field import HALF_AMPLITUDE
from ....analysis.signals.gating import reach
from ....devices.analyser import Sweep
from ....devices.benches.tank import TankBench
from ....errors import InputError, LimitError
from ....units import show
from .shots import (
    FASTEST,
    HYDROPHONE,
    SLOWEST,
    USUAL_SPEED,
    Shot,
    detuning,
    flat_transducers,
    plan_shot,
    shortest_path,
    within_reach,
)

Technique = Literal["bursts", "tds"]
MOST_FREQUENCIES = 5000

# Sound that crosses 3, 5, 7 or 9 times then wraps round to at least one crossing from the direct sound.
_CROSSINGS = 5
_SPARE = 3.0  # A sweep overruns its band by this many times the gate's reach, so that a replay can narrow the gate.
_SHIFT = 0.02  # Of the receiver's bandwidth: how far behind the sweep the direct sound may fall.
_PROBE_POINTS = 201


@dataclass(frozen=True)
class Station:
    """One transducer at one distance. The beam is found and timed at the `pilot` frequency.

    By bursts it has `shots`, the pilot's first. By spectrometry it has a short `probe` and a sweep in `segments`.
    """

    transducer: str
    path: float
    radius: float  # The transducer's effective one.
    frequencies: Sequence[float]
    pilot: float
    shots: Sequence[Shot] = ()
    gate: float = 0.0
    probe: Sweep | None = None
    segments: Sequence[Sweep] = ()


def station_facts(stations: Sequence[Station], technique: Technique) -> dict[str, Any]:
    """Give what the start document needs of them."""
    names = ("transducer", "path", "pilot", "gate")
    listed = [{name: getattr(s, name) for name in names} | {"frequencies": list(s.frequencies)} for s in stations]
    return {"technique": technique, "stations": listed}


def stepped(start: float, stop: float, step: float) -> list[float]:
    """List the frequencies from `start`, `step` apart, as far as `stop`."""
    if stop < start:
        raise InputError(f"stop, {show(stop, 'Hz')}, is below start, {show(start, 'Hz')}.")
    if step < 1 or (stop - start) / step + 1e-9 >= MOST_FREQUENCIES:
        raise InputError(
            f"A step of {show(step, 'Hz')} is too fine: the limits are 1 Hz, and {MOST_FREQUENCIES} frequencies."
        )
    return [round(start + step * index, 3) for index in range(int((stop - start) / step + 1e-9) + 1)]


def senders(tank: TankBench, frequency: float, technique: Technique, transducer: str | None) -> list[str]:
    """Name the transducers that can send a frequency, best first: the broadband ones, and the one that is mounted."""
    known = flat_transducers(tank, transducer)
    if technique == "tds" and tank.analyser is None:
        raise InputError("technique=tds needs a network analyser. Add [analyser] to tank.toml.")
    if technique == "bursts" and frequency > tank.description.generator.max_burst_frequency:
        return []
    able = [
        name for name in known if known[name].area_at(frequency) and (technique == "bursts" or known[name].broadband)
    ]
    return sorted(
        able,
        key=lambda name: (not known[name].broadband, name != tank.transducer.state, detuning(known[name], frequency)),
    )


def reachable(
    tank: TankBench, offered: Sequence[float], technique: Technique, hydrophones: Sequence[str], transducer: str | None
) -> list[float]:
    """Give those frequencies that the bench can measure. If it can measure none, give those that a transducer sends."""

    def planned(frequency: float) -> bool:
        try:
            return bool(plan_stations(tank, [frequency], technique, hydrophones, transducer=transducer, drive=None))
        except LimitError:
            return False

    sent = [frequency for frequency in offered if senders(tank, frequency, technique, transducer)]
    return (technique == "bursts" and list(filter(planned, sent))) or sent


def mounted_sender(tank: TankBench, frequencies: Sequence[float], technique: Technique) -> str | None:
    """Name the transducer that is mounted, if it can send every frequency."""
    name = tank.transducer.state
    return name if all(name in senders(tank, frequency, technique, None) for frequency in frequencies) else None


def plan_stations(
    tank: TankBench,
    frequencies: Sequence[float],
    technique: Technique,
    hydrophones: Sequence[str],
    *,
    transducer: str | None,
    drive: float | None,
) -> list[Station]:
    """Plan every frequency, or refuse."""
    described, groups = tank.description, dict[str, list[float]]()
    if technique == "bursts" and max(frequencies) > described.generator.max_burst_frequency:
        raise LimitError(
            f"{show(max(frequencies), 'Hz')} is above the {show(described.generator.max_burst_frequency, 'Hz')} up to "
            "which the generator makes bursts. Stay below that, or use a network analyser with technique=tds."
        )
    for frequency in sorted(frequencies):
        if not (able := senders(tank, frequency, technique, transducer)):
            raise InputError(
                f"No {'broadband ' * (technique == 'tds')}transducer {f'called {transducer} ' if transducer else ''}"
                f"serves at {show(frequency, 'Hz')}. Leave it out, or see [transducers] in tank.toml: "
                + ", ".join(
                    f"{name} serves {_band(each.served)}" for name, each in flat_transducers(tank, transducer).items()
                )
                + "."
            )
        groups.setdefault(able[0], []).append(frequency)
    # Both hydrophones get the same bursts, which must suit the shorter stem.
    shortest = min(hydrophones, key=lambda name: described.hydrophones[name].stem)
    stations = []
    for name in sorted(groups, key=lambda name: name != tank.transducer.state):
        if technique == "tds":
            stations.append(_by_spectrometry(tank, name, groups[name], hydrophones, drive))
        else:
            stations.append(_by_bursts(tank, name, groups[name], shortest, drive))
    for station in stations:
        _end_before_the_wall(tank, station)
    return stations


def _band(edges: tuple[float, float]) -> str:
    return " to ".join(dict.fromkeys(show(edge, "Hz") for edge in edges))


def _far_field(tank: TankBench, name: str, highest: float, limit: float) -> tuple[float, float, float]:
    """Give a broadband transducer's distance and radius, and a frequency whose beam is narrow enough to centre on."""
    broadband = tank.description.transducers[name].broadband
    assert broadband is not None
    path, radius = broadband.distance, math.sqrt(broadband.area.value / math.pi)
    narrow = HALF_AMPLITUDE * path * USUAL_SPEED / (math.pi * radius * tank.description.geometry.search_offset)
    pilot = max(highest, min(round(narrow, -5), broadband.band[1], limit))
    if path < (near_field := radius**2 * pilot / USUAL_SPEED):
        raise LimitError(
            f"[transducers.{name}.broadband]: a distance of {show(path, 'm')} is in the near field at "
            f"{show(pilot, 'Hz')}, which ends at {show(near_field, 'm', 3)}. Lengthen it."
        )
    return path, radius, pilot


def _by_bursts(tank: TankBench, name: str, frequencies: list[float], item: str, drive: float | None) -> Station:
    if tank.description.transducers[name].broadband:
        path, radius, pilot = _far_field(tank, name, frequencies[-1], tank.description.generator.max_burst_frequency)
    else:
        planned = partial(plan_shot, tank, name, steps=[HYDROPHONE], item=item, drive=drive)
        highest = planned(frequencies[-1], shortest=shortest_path(tank, planned(frequencies[0])))
        path, radius, pilot = highest.path, highest.radius, highest.frequency
    sent = dict.fromkeys([pilot, *frequencies])
    shots = [plan_shot(tank, name, f, [HYDROPHONE], item=item, drive=drive, path=path) for f in sent]
    return Station(name, path, radius, frequencies, pilot, shots)


def _by_the_wall(tank: TankBench, path: float) -> list[float]:
    """Give how much farther sound goes by way of the nearest wall, if the profile has one."""
    wall = tank.description.geometry.nearest_wall
    return [math.hypot(path, 2 * wall) - path] if wall else []


def _end_before_the_wall(tank: TankBench, station: Station) -> None:
    for detour in _by_the_wall(tank, station.path):
        for shot in station.shots:
            if shot.cycles / shot.frequency > detour / FASTEST:
                raise LimitError(
                    f"{station.transducer} at {show(shot.frequency, 'Hz')}: the nearest wall's echo comes before the "
                    f"burst's {shot.cycles} cycles are over. Leave this frequency out, or shorten the distance."
                )


def _by_spectrometry(
    tank: TankBench, name: str, frequencies: list[float], hydrophones: Sequence[str], drive: float | None
) -> Station:
    described = tank.description
    assert tank.analyser is not None
    assert described.analyser is not None
    path, radius, pilot = _far_field(tank, name, frequencies[-1], math.inf)
    z = tank.depth.name
    if not within_reach(tank, path, reflector=False):
        raise LimitError(
            f"[transducers.{name}.broadband]: a distance of {show(path, 'm')} is beyond the limits of {z} or the "
            f"minimum gap. Check it, and [axes.{z}] and [geometry] in tank.toml."
        )
    detours = [*(2 * described.hydrophones[each].stem for each in hydrophones), *_by_the_wall(tank, path)]
    # What leaks between the cables comes a whole path early.
    gate = 0.9 * min(path, *detours) / FASTEST
    step = math.floor(min(USUAL_SPEED / (_CROSSINGS * path), SLOWEST / (2 * path + max(detours))))
    rate = _SHIFT * described.analyser.bandwidth * SLOWEST / path
    level, bandwidth = _level(tank, name, drive), described.analyser.bandwidth

    def sweep(start: float, points: int) -> Sweep:
        duration = max(step * (points - 1) / rate, 2 * points / bandwidth)
        return Sweep(math.floor(start), step, points, level, bandwidth, round(duration, 3))

    first = math.floor(frequencies[0] - _SPARE * reach(gate))
    needed = math.ceil((frequencies[-1] + _SPARE * reach(gate) - first) / step) + 1
    count = math.ceil(needed / tank.analyser.most_points)
    points = math.ceil(needed / count)
    segments = [sweep(first + index * points * step, points) for index in range(count)]
    probe = sweep(pilot - step * _PROBE_POINTS, _PROBE_POINTS)
    try:
        for each in (*segments, probe):
            tank.analyser.check_value(each)
    except LimitError as error:
        raise LimitError(
            f"{name}, swept from {show(first, 'Hz')} to {show(segments[-1].stop, 'Hz')} for a gate of "
            f"{show(gate, 's', 3)}: {error}"
        ) from None
    return Station(name, path, radius, frequencies, pilot, gate=gate, probe=probe, segments=segments)


def _level(tank: TankBench, name: str, drive: float | None) -> float:
    """Give the analyser's level for a continuous drive, or refuse one that could overheat the transducer."""
    analyser, broadband = tank.description.analyser, tank.description.transducers[name].broadband
    assert analyser is not None
    assert broadband is not None
    if broadband.max_continuous_drive is None:
        raise LimitError(f"[transducers.{name}.broadband] has no max_continuous_drive, so it takes bursts only.")
    greatest = analyser.level * analyser.gain.value
    drive = greatest if drive is None else drive
    for limit, source in ((broadband.max_continuous_drive, f"transducer {name}"), (greatest, "level in [analyser]")):
        if drive > limit:
            raise LimitError(
                f"A continuous drive of {show(drive, 'V', 3)} is above the {show(limit, 'V', 3)} that {source} allows. "
                "Lower `drive`."
            )
    return drive / analyser.gain.value
