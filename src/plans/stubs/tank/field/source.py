"""The source and the hydrophone of a field's measurement. Nothing here moves."""

import math
from dataclasses import dataclass, replace
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from .....analysis.physics.bowl import Bowl
from .....devices.benches.tank import TankBench
from .....devices.roles import Tone
from .....errors import InputError, LimitError, unknown
from .....units import show
from ...arguments import in_unit
from ...needs import Need
from ..equipment import DISTANCE, SIDEWAYS_MOTORS
from ..reference import ReferenceCalibration, find_calibration
from ..shots import FASTEST, USUAL_SPEED, hydrophone_name

Cycles = Annotated[int, Field(ge=1, le=10_000_000)]
Repetition = Annotated[float, in_unit("s"), Field(gt=0)]
TO_SCAN_A_FIELD = (
    DISTANCE,
    Need(
        "a motor on the axis for the distance",
        lambda tank: not tank.axes.distance or tank.axes.motorised(tank.axes.distance),
    ),
    SIDEWAYS_MOTORS,
)
RING_DOWN = 6  # Cycles that a record goes on for, after the last of the drive has arrived.

_USUAL_CYCLES, _MOST_SENT, _FEWEST_TO_EXTEND = 20, 40, 12


@dataclass(frozen=True)
class Source:
    """A transducer as a field's measurement drives it.

    The result is for bursts of `cycles` every `repetition`. Only `sent` cycles are sent, every `period`, so that the
    record ends before the first echo. `drive` is 0 for a source that drives itself.
    """

    name: str
    bowl: Bowl
    frequency: float
    drive: float
    cycles: int
    repetition: float
    sent: int
    period: float

    @property
    def self_driven(self) -> bool:
        return not self.drive

    def tone(self, tank: TankBench, drive: float) -> Tone:
        return Tone(self.frequency, tank.description.generator_amplitude(self.name, drive), self.sent, self.period)

    def at_speed(self, speed: float) -> "Source":
        return replace(self, bowl=replace(self.bowl, wavelength=speed / self.frequency))

    def facts(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ("frequency", "drive", "cycles", "repetition", "sent")}


@dataclass(frozen=True)
class Receiver:
    """The hydrophone. `volts_per_pascal` is nominal, and is None if it has no `calibration`."""

    name: str
    radius: float
    calibration: ReferenceCalibration | None
    volts_per_pascal: float | None


def choose_hydrophone(tank: TankBench, item: str | None, calibration: Any, *, calibrated: bool = True) -> str:
    """By default it is the profile's `item` if that is calibrated, and else the reference or the first that is."""
    described = tank.description
    if item is not None or calibration is not None:
        return hydrophone_name(tank, item)
    preferred = (tank.hydrophone.state, described.item, described.substitution.reference, *described.hydrophones)
    name = next((name for name in preferred if name and described.hydrophones[name].calibration), None)
    if name is None and calibrated:
        raise InputError(
            "A pressure needs a calibrated hydrophone. Give one a `calibration` in tank.toml, or give this plan a "
            "vendor's file or a stored run as `calibration`."
        )
    return name or described.item


def choose_source(
    tank: TankBench,
    hydrophone: str,
    transducer: str | None,
    frequency: float | None,
    drive: float | None,
    cycles: int | None,
    repetition: float | None = None,
) -> Source:
    """By default it is the mounted transducer, and else the first focused one, at its own frequency and drive."""
    described = tank.description
    known = described.transducers
    if transducer is not None and transducer not in known:
        raise InputError(unknown("transducer", transducer, known))
    ranked = sorted(known, key=lambda name: (name != tank.transducer.state, not known[name].radius_of_curvature))
    serving = [
        name for name in ([transducer] if transducer else ranked) if not frequency or known[name].area_at(frequency)
    ]
    if not serving:
        bands = (
            f"{name} {' to '.join(show(f, 'Hz') for f in known[name].served)}"
            for name in [transducer] * bool(transducer) or ranked
            if name
        )
        raise InputError(f"No transducer serves at {show(frequency or 0, 'Hz')}: {', '.join(bands)}.")
    entry = known[name := serving[0]]
    frequency = frequency or (entry.own_frequencies or entry.served)[0]
    area = entry.area_at(frequency)
    radius = entry.radius if entry.radius_of_curvature or area is None else math.sqrt(area.value / math.pi)
    bowl = Bowl(radius, entry.radius_of_curvature, USUAL_SPEED / frequency)
    if own := entry.self_driven:
        if drive or cycles or repetition:
            raise InputError(f"{name} drives itself, so it takes no drive, cycles or repetition. See its self_driven.")
        return Source(name, bowl, frequency, 0.0, own.cycles, own.repetition.value, own.cycles, own.repetition.value)
    cycles, period = cycles or _USUAL_CYCLES, described.conditions.repetition
    if cycles / frequency > (repetition := repetition or period) * (1 + 1e-9):
        raise InputError(
            f"{cycles} cycles of {show(frequency, 'Hz')} do not fit a repetition of {show(repetition, 's')}."
        )
    before_the_echo = int(2 * described.hydrophones[hydrophone].stem / FASTEST * frequency) - RING_DOWN - 2
    sent = min(cycles, _MOST_SENT, before_the_echo)
    if sent < min(cycles, _FEWEST_TO_EXTEND):
        raise LimitError(
            f"At {show(frequency, 'Hz')} the echo from the stem of {hydrophone} comes too soon for a burst of {cycles} "
            f"cycles. Give it a longer stem{f', or send at most {sent} cycles' * (sent > 0)}."
        )
    source = Source(name, bowl, frequency, drive or described.drive_of(name), cycles, repetition, sent, period)
    try:
        tank.generator.check_value(source.tone(tank, source.drive))
    except LimitError as error:
        raise LimitError(f"{name} at {show(frequency, 'Hz')} and {show(source.drive, 'V')}: {error}") from None
    return source


def receiver(tank: TankBench, name: str, calibration: Any, source: Source, *, calibrated: bool = True) -> Receiver:
    """Find the hydrophone's calibration, which must reach the source's frequency."""
    entry = tank.description.hydrophones[name]
    if not (calibrated or entry.calibration or calibration is not None):
        if entry.max_pressure:
            raise InputError(
                f"{name} has a max_pressure but no calibration, so nothing could keep to that. Give it one."
            )
        return Receiver(name, entry.radius.value, None, None)
    known = find_calibration(tank, name, calibration, None)
    known.require_within([source.frequency])
    if "curve" in known.copied:
        magnitudes = known.copied["curve"]["magnitude"]
    elif "points" in known.copied:
        points = {p["frequency"]: p["value"] for p in known.copied["points"] if p["quantity"] == "sensitivity"}
        magnitudes = [points[frequency] for frequency in known.frequencies]
    else:
        magnitudes = [point.sensitivity.value for point in entry.points]
    gain, amplifier = 1.0, tank.description.preamplifier
    if amplifier:
        gain = amplifier.gain.value
        if known.open_circuit and entry.capacitance and amplifier.input_capacitance:
            gain /= 1 + amplifier.input_capacitance.value / entry.capacitance.value
    return Receiver(
        name, entry.radius.value, known, gain * float(np.interp(source.frequency, known.frequencies, magnitudes))
    )


def field_facts(tank: TankBench, source: Source, hydrophone: Receiver) -> dict[str, Any]:
    """Give what the start document needs of them, and of the axes."""
    axes = tank.description.axes
    facts: dict[str, Any] = {"item": source.name, "hydrophone": hydrophone.name, "field": source.facts()}
    facts["scan_axes"] = dict(zip(("x2", "y2", "z"), (*axes.sideways, axes.distance), strict=True))
    if known := hydrophone.calibration:
        facts |= known.facts(tank, known.frequencies, {})
    if source.self_driven:
        facts["warnings"] = [*facts.get("warnings", []), f"{source.name} drives itself: switch it off yourself."]
    return facts
