"""For each frequency in the tank: the transducer, the drive, the distance and the burst. Nothing here moves."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from ....analysis.physics import water
from ....analysis.physics.diffraction import near_field_length
from ....analysis.signals.burst import FEWEST_CYCLES, SETTLE_CYCLES
from ....devices.benches.tank import TankBench
from ....devices.roles import Tone
from ....errors import InputError, LimitError, unknown
from ....schema.transducers import Transducer
from ....units import show

ECHO, HYDROPHONE = "echo", "hydrophone"
LEAD_CYCLES = 4  # Of quiet, ahead of a burst in its record.

# Near 1.5 N an error in the area moves the face pressure and g2 by about as much, in opposite ways.
_NEAR_FIELDS = (1.5, 2.0, 2.5, 3.0, 1.2, 1.0, 0.85, 4.0, 6.0, 10.0)
_CYCLES = 30
# Speeds of sound to plan with, before the water's temperature has been read.
SLOWEST, USUAL_SPEED, FASTEST = (float(water.sound_speed(temperature)) for temperature in (0.0, 20.0, 40.0))


@dataclass(frozen=True)
class Shot:
    """The transducer, drive, burst and path for one frequency in the tank."""

    transducer: str
    drive: float
    tone: Tone
    radius: float  # Effective.
    path: float  # From the transducer to the hydrophone, or to the reflector and back.

    @property
    def frequency(self) -> float:
        return self.tone.frequency

    @property
    def cycles(self) -> int:
        return self.tone.cycles or 0

    @property
    def wavenumber(self) -> float:
        return 2 * math.pi * self.frequency / USUAL_SPEED

    def z(self, tank: TankBench, step: str) -> float:
        return tank.z_for(self.path / 2 if step == ECHO else self.path, reflector=step == ECHO)


def hydrophone_name(tank: TankBench, item: str | None) -> str:
    name = tank.description.item if item is None else item
    if name not in tank.description.hydrophones:
        raise InputError(unknown("hydrophone", name, tank.description.hydrophones))
    return name


def plan_shots(
    tank: TankBench,
    frequencies: Sequence[float] | None,
    steps: Sequence[str],
    *,
    item: str,
    drive: float | None = None,
    transducer: str | None = None,
) -> list[Shot]:
    """Plan every frequency, or refuse. None stands for every transducer's own."""
    transducers = flat_transducers(tank, transducer)
    # The one that is mounted comes first, to save a change. One whose area is known comes before all that.
    names = sorted(transducers, key=lambda name: (not transducers[name].areas, name != tank.transducer.state))
    nominal = {name: each for name, each in transducers.items() if each.assumed_area}
    offered = {
        f: name
        for name in reversed(names)
        for f in transducers[name].own_frequencies
        if not transducers[name].broadband
    }
    shots = []
    for frequency in sorted(frequencies or offered):
        if (known := next((f for f in offered if math.isclose(f, frequency)), None)) is not None:
            name, frequency = offered[known], known
        elif near := [name for name, each in nominal.items() if each.area_at(frequency)]:
            name = min(near, key=lambda name: (name != tank.transducer.state, detuning(nominal[name], frequency)))
        else:
            choices = [show(f, "Hz") for f in sorted(offered) if offered[f] not in nominal]
            choices += [" to ".join(show(edge, "Hz") for edge in each.served) for each in nominal.values()]
            raise InputError(
                f"No transducer {f'called {transducer} ' if transducer else ''}"
                f"{'serves' if nominal else 'has an effective area'} at {show(frequency, 'Hz')}. "
                f"Choose from {', '.join(choices)}, or see [transducers] in tank.toml.{_other_plans(tank, frequency)}"
            )
        shots.append(plan_shot(tank, name, frequency, steps, item=item, drive=drive))
    return shots


def flat_transducers(tank: TankBench, transducer: str | None) -> dict[str, Transducer]:
    """Give the transducer that is named, or else all that the piston's formulas hold for."""
    known = tank.description.transducers
    if transducer is not None and transducer not in known:
        raise InputError(unknown("transducer", transducer, known))
    if transducer is not None and not known[transducer].is_plain:
        raise InputError(
            f"Transducer {transducer} {'drives itself' if known[transducer].self_driven else 'is focused'}, and this "
            "plan holds only for a flat one that sonocal drives. Use field_scan, acoustic_output or hologram."
        )
    return {name: each for name, each in known.items() if transducer in (name, None) and each.is_plain}


def _other_plans(tank: TankBench, frequency: float) -> str:
    others = [
        name for name, each in tank.description.transducers.items() if not each.is_plain and each.area_at(frequency)
    ]
    return f" For {others[0]}, use field_scan, acoustic_output or hologram." if others else ""


def detuning(transducer: Transducer, frequency: float) -> float:
    """Give how far a frequency is from a transducer's nominal one, as a logarithm. One with known areas has 0."""
    return abs(math.log(frequency / transducer.own_frequencies[0])) if transducer.assumed_area else 0.0


def one_shot(
    tank: TankBench,
    frequency: float | None,
    step: str,
    *,
    item: str,
    drive: float | None = None,
    transducer: str | None = None,
    highest: bool = False,
) -> Shot:
    """Plan one burst. With no frequency, take the lowest of the named or mounted transducer, or else of any."""
    transducers, name = flat_transducers(tank, transducer), transducer or tank.transducer.state or ""
    own = transducers.get(name)
    if own and own.broadband and frequency:
        if own.area_at(frequency):
            return plan_shot(tank, name, frequency, [step], item=item, drive=drive, path=own.broadband.distance)
        if transducer:
            low, high = (show(edge, "Hz") for edge in own.broadband.band)
            raise InputError(f"{name} serves from {low} to {high}, not at {show(frequency, 'Hz')}.")
    if frequency is None:
        usual = [f for each in ([own] if own else transducers.values()) for f in each.own_frequencies]
        if not usual:
            raise InputError("A broadband transducer has no frequency of its own. Give one.")
        frequency = (max if highest else min)(usual)
        if own and own.broadband:
            return one_shot(tank, frequency, step, item=item, drive=drive, transducer=transducer)
    return plan_shots(tank, [frequency], [step], item=item, drive=drive, transducer=transducer)[0]


def plan_shot(
    tank: TankBench,
    name: str,
    frequency: float,
    steps: Sequence[str],
    *,
    item: str,
    drive: float | None = None,
    path: float | None = None,
    shortest: float = 0.0,
) -> Shot:
    """Plan one frequency of a transducer, or refuse.

    With no `path`, one that is longer than `shortest` is chosen from its near-field length.
    """
    described = tank.description
    transducer, where = described.transducers[name], f"{name} at {show(frequency, 'Hz')}"
    if frequency > described.generator.max_burst_frequency:
        limit = show(described.generator.max_burst_frequency, "Hz")
        raise LimitError(f"{where}: the generator makes bursts up to {limit} only.")
    area = transducer.area_at(frequency)
    assert area is not None
    radius, wavelength = math.sqrt(area.value / math.pi), USUAL_SPEED / frequency
    # Long enough for the wave from the rim to have arrived and for the ringing to die, and over before a stray echo.
    fewest = math.ceil(max(2 * transducer.radius / wavelength, SETTLE_CYCLES + FEWEST_CYCLES + 2))
    reflector = described.reflector
    strays = {
        "the reflector's back face": reflector.back_echo_delay if reflector and ECHO in steps else math.inf,
        "the hydrophone's stem": 2 * described.hydrophones[item].stem / FASTEST if HYDROPHONE in steps else math.inf,
    }
    stray = min(strays, key=lambda source: strays[source])
    cycles = int(min(max(fewest, _CYCLES), 0.9 * strays[stray] * frequency))
    if cycles < fewest:
        part = f"stem in [hydrophones.{item}]" if stray.endswith("stem") else "thickness in [reflector]"
        raise LimitError(
            f"{where}: the echo from {stray} comes {show(strays[stray], 's', 3)} after the burst's start, before "
            f"the {fewest} cycles that it needs are over. Check the frequency and the radius, and {part}."
        )
    drive = described.drive_of(name) if drive is None else drive
    tone = Tone(frequency, described.generator_amplitude(name, drive), cycles, described.conditions.repetition)
    try:
        tank.generator.check_value(tone)
    except LimitError as error:
        raise LimitError(f"{where}, with a drive of {show(drive, 'V')}: {error} Change `drive`.") from None
    z = tank.depth.name
    if path is not None:
        shot = Shot(name, drive, tone, radius, path)
        if all(_fits(tank, shot, step) for step in steps):
            return shot
        raise LimitError(
            f"{where}: a path of {show(path, 'm')} is beyond the limits of {z} or the minimum gap, or too short for a "
            f"burst of {cycles} cycles. Check it, and [axes.{z}] and [geometry] in tank.toml."
        )
    near_field = near_field_length(radius, wavelength)
    for multiple in _NEAR_FIELDS:
        shot = Shot(name, drive, tone, radius, multiple * near_field)
        if shot.path > shortest and all(_fits(tank, shot, step) for step in steps):
            return shot
    raise LimitError(
        f"{where}: no path from 0.8 to 10 near-field lengths ({show(near_field, 'm', 3)}) fits within the limits of "
        f"{z} and the minimum gap. Check [axes.{z}] and [geometry] in tank.toml."
    )


def shortest_path(tank: TankBench, shot: Shot) -> float:
    """The drive must be over before the earliest moment at which the burst is looked for."""
    return 2 * tank.description.geometry.search_depth + FASTEST * (shot.cycles + 2 * LEAD_CYCLES) / shot.frequency


def within_reach(tank: TankBench, distance: float, *, reflector: bool) -> bool:
    """Tell whether the bench can set a distance, with room to correct it by the time of flight."""
    (nearest, farthest), depth = tank.distances(reflector=reflector), tank.description.geometry.search_depth
    return nearest + depth <= distance <= farthest - depth


def _fits(tank: TankBench, shot: Shot, step: str) -> bool:
    distance = shot.path / 2 if step == ECHO else shot.path
    return shot.path > shortest_path(tank, shot) and within_reach(tank, distance, reflector=step == ECHO)
