"""For each measurement on the balance: the frequency, the voltage and the exposure. Nothing here drives."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Any

from pydantic import Field

from ....analysis.physics import water
from ....analysis.physics.radiation_force import least_target_radius
from ....analysis.signals.markers import LEAST_STEP
from ....devices.benches.balance import BalanceBench, Tuning
from ....devices.roles import Tone
from ....errors import InputError, LimitError, unknown
from ....schema.benches.balance import Transducer
from ....units import show
from ..arguments import LISTED, in_unit

Power = Annotated[float, in_unit("W"), Field(gt=0)]
Powers = Annotated[list[Power], Field(min_length=1, max_length=50), LISTED]
Exposure = Annotated[float, in_unit("s"), Field(ge=10)]

THIS_RUN = "this run"  # Stands for the uid of a search that is part of the run that uses it.
_USUAL_POWER = 0.5
_SPEED = float(water.sound_speed(21.5))
_NEAREST, _WIDER = 8e-3, 1.5  # The target's least distance, and its least width over the transducer's.
_FARTHEST_OFF = 0.1


@dataclass(frozen=True)
class Drive:
    """How a transducer is driven for one measurement on the balance.

    `frequency` is what results are filed under, and `tuned` what is played. `power` is nominal.
    """

    tuning: Tuning
    frequency: float
    tuned: float
    voltage: float
    power: float
    exposure: float

    @property
    def transducer(self) -> str:
        return self.tuning.transducer

    def __str__(self) -> str:
        return f"{self.transducer} at {show(self.frequency, 'Hz')} and {show(self.voltage, 'V')}"

    def detuned(self, offset: float) -> "Drive":
        """Give the drive at a fraction off this one."""
        frequency = float(f"{self.frequency * (1 + offset):.9g}")
        return replace(self, frequency=frequency, tuned=self.tuned * (1 + offset))


def transducer_named(bench: BalanceBench, name: str | None) -> tuple[str, Transducer]:
    transducers = bench.description.transducers
    name = bench.description.item if name is None else name
    if name not in transducers:
        raise InputError(unknown("transducer", name, transducers))
    return name, transducers[name]


def find_tuning(bench: BalanceBench, transducer: str | None, frequency: float | None, run: Any = None) -> Tuning:
    """Give the resonance nearest a frequency: from a stored run, else from this session, else from the profile."""
    name, disc = transducer_named(bench, transducer)
    stored = [] if run is None else _stored(bench, run, name)
    usual = stored[0].nominal if stored else disc.resonances[0].frequency
    nominal = disc.nearest(frequency or usual).frequency
    if frequency and abs(frequency / nominal - 1) > _FARTHEST_OFF:
        known = ", ".join(show(resonance.frequency, "Hz") for resonance in disc.resonances)
        raise InputError(f"{name} has no resonance near {show(frequency, 'Hz')}. It has {known}.")
    for tuning in stored:
        if disc.nearest(tuning.nominal).frequency == nominal:
            return replace(tuning, nominal=nominal)
    if run is not None:
        raise InputError(
            f"The run given as `resonance` did not find that of {name} near {show(nominal, 'Hz')}. "
            "Give a run of resonance_search for it."
        )
    return bench.tunings.get((name, nominal)) or Tuning(name, nominal, nominal)


def _stored(bench: BalanceBench, run: Any, name: str) -> list[Tuning]:
    """A run that was tuned by a search passes that search's finding on."""
    result, found = bench.context.result(run), []
    if result["simulated"] and not bench.context.virtual_lab:
        raise InputError(f"Run {result['run'][:8]} is simulated, so its resonance says nothing of a real transducer.")
    for point in result["points"]:
        details = point["details"]
        if point["item"] == name and point["quantity"] == "resonance_frequency":
            found.append(Tuning(name, point["frequency"], point["value"], result["run"]))
        elif details.get("transducer", point["item"]) == name and details.get("resonance_run"):
            source = result["run"] if details["resonance_run"] == THIS_RUN else details["resonance_run"]
            found.append(Tuning(name, details["resonance"], details["resonance"], source))
    return found


def plan_drive(
    bench: BalanceBench,
    tuning: Tuning,
    *,
    frequency: float | None = None,
    power: float | None = None,
    voltage: float | None = None,
    exposure: float | None = None,
) -> Drive:
    """Plan a drive, or refuse. A `frequency` other than the resonance's nominal one is played as it is given."""
    described = bench.description
    disc, limits = described.transducers[tuning.transducer], described.exposure
    conductance = disc.nearest(tuning.nominal).conductance
    if power and voltage:
        raise InputError("Give a power or a voltage, not both.")
    if voltage is None:
        power = power or min(_USUAL_POWER, _most_power(bench, tuning))
        voltage = float(f"{math.sqrt(power / conductance):.4g}")
    power = power or conductance * voltage**2
    tuned = tuning.found if frequency is None or math.isclose(frequency, tuning.nominal) else frequency
    longest = limits.longest_at(power)
    drive = Drive(tuning, frequency or tuning.nominal, tuned, voltage, power, exposure or longest)
    where = f"{drive}, about {show(power, 'W', 3)}"
    if power > limits.max_power * (1 + 1e-9):
        raise LimitError(f"{where}: that is above max_power, {show(limits.max_power, 'W')}. Lower the drive.")
    if voltage > disc.max_voltage * (1 + 1e-3):
        raise LimitError(f"{where}: that is above its max_voltage, {show(disc.max_voltage, 'V')}. Lower the drive.")
    if drive.exposure > longest:
        raise LimitError(f"{where}: the exposure limit at this power is {longest:g} s, not {drive.exposure:g} s.")
    least = LEAST_STEP * described.balance.readability * described.gravity.value * _SPEED
    if power < least:
        raise LimitError(
            f"{where}: the power is too small for this balance, which needs {show(least, 'W', 2)} to move by "
            f"{LEAST_STEP} of its last digits. Raise the drive."
        )
    check_drive(bench, drive)
    return drive


def plan_drives(
    bench: BalanceBench,
    tuning: Tuning,
    frequency: float | None,
    powers: Sequence[float] | None,
    exposure: float | None = None,
) -> list[Drive]:
    powers = powers or [share * min(1.0, _most_power(bench, tuning)) for share in (0.1, 0.4, 1.0)]
    if len(set(powers)) < len(powers):
        raise InputError("A power is listed twice. Use `repeats` to measure it again.")
    return [plan_drive(bench, tuning, frequency=frequency, power=power, exposure=exposure) for power in sorted(powers)]


def _most_power(bench: BalanceBench, tuning: Tuning) -> float:
    disc = bench.description.transducers[tuning.transducer]
    return min(bench.description.exposure.max_power, disc.nearest(tuning.nominal).conductance * disc.max_voltage**2)


def expected_amplitude(bench: BalanceBench, drive: Drive) -> float:
    """Give the generator's setting, if the transducer and the amplifier are as the profile has them."""
    conductance = bench.description.transducers[drive.transducer].nearest(drive.tuning.nominal).conductance
    return drive.voltage / abs(bench.description.volts_per_volt(conductance))


def check_drive(bench: BalanceBench, drive: Drive) -> None:
    """Refuse a drive that the generator cannot make, or whose beam the target would not catch."""
    try:
        bench.generator.check_value(Tone(drive.tuned, expected_amplitude(bench, drive)))
    except LimitError as error:
        raise LimitError(f"{drive}: {error} Change the drive, or the amplifier's gain.") from None
    disc, target = bench.description.transducers[drive.transducer], bench.description.target
    radius, distance = disc.radius.value, target.distance.value
    if distance < _NEAREST:
        raise LimitError(
            f"balance.toml, [target]: it is {show(distance, 'm')} from the transducer, whose heat would reach it. "
            f"It must be at least {show(_NEAREST, 'm')} away."
        )
    if disc.radius_of_curvature:
        beam = _WIDER * radius * abs(distance / disc.radius_of_curvature.value - 1)
    else:
        beam = least_target_radius(radius, _SPEED / drive.tuned, distance)
    if target.radius < (needed := max(_WIDER * radius, beam)):
        raise LimitError(
            f"balance.toml, [target]: its radius of {show(target.radius, 'm')} would miss some of the beam of "
            f"{drive.transducer} at {show(drive.frequency, 'Hz')}. It needs {show(needed, 'm', 3)} at this distance."
        )


def require_certificate(bench: BalanceBench, tuning: Tuning) -> None:
    if not is_certified(bench, tuning):
        raise InputError(
            f"mode=maintain needs a primary laboratory's conductance of {tuning.transducer} at "
            f"{show(tuning.nominal, 'Hz')}. Give it as `certified` among its resonances in balance.toml."
        )


def is_certified(bench: BalanceBench, tuning: Tuning) -> bool:
    return bench.description.transducers[tuning.transducer].nearest(tuning.nominal).certified is not None
