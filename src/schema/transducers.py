"""The transducers and the hydrophones of a tank."""

import math
import re
from collections.abc import Mapping
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import Field, PrivateAttr, TypeAdapter, ValidationInfo, computed_field, field_validator, model_validator

from ..errors import InputError
from ..units import show
from .equipment import Equipment
from .fields import Band, Frequency, Length, Section, Share, Stated, Tolerance, Voltage, in_unit, stated, tolerance

Capacitance = Annotated[Stated, stated("F")]

_NEAR = (0.4, 2.0)  # Of a nominal frequency: the band in which the transducer may be used.
_USUAL_AREAS = (0.7, 1.05)  # Effective over geometric. Published ones begin at 0.70.
_BARE_DRIVE = "10 V"  # What a generator gives with no amplifier.


class EffectiveArea(Section):
    """A transducer's effective radiating area at one frequency."""

    frequency: Frequency
    area: Annotated[Stated, stated("m2")]


class Broadband(Section):
    """A transducer's band, at any frequency of which it serves with the hydrophone at one `distance`."""

    band: Band
    area: Annotated[Stated, stated("m2")]
    distance: Length
    max_continuous_drive: Voltage | None = None  # With none, it is never driven continuously.


class OwnDrive(Section):
    """The timing of a source that drives itself and gives a trigger. `cycles` is rough, and only sizes the records."""

    repetition: Annotated[Stated, stated("s")]
    cycles: int = Field(default=3, ge=1, le=100)


class Transducer(Equipment):
    """A source transducer: its size, its drive, and the frequencies at which it serves.

    Those are the ones near its nominal `frequency`, or its `band`, unless its effective `areas` or its `broadband`
    range are known. With no `drive`, the bench chooses one.
    """

    radius: Length
    radius_of_curvature: Length | None = None
    frequency: Frequency | None = None
    band: Band | None = None
    drive: Voltage | None = None
    max_drive: Voltage
    areas: tuple[EffectiveArea, ...] = ()
    broadband: Broadband | None = None
    self_driven: OwnDrive | None = None

    @model_validator(mode="before")
    @classmethod
    def _usual_limit(cls, given: Any) -> Any:
        return {"max_drive": given.get("drive", _BARE_DRIVE), **given} if isinstance(given, Mapping) else given

    @model_validator(mode="after")
    def _credible(self) -> Self:
        if not (self.frequency or self.band or self.areas or self.broadband):
            raise InputError('Give its nominal frequency, such as frequency = "2.25 MHz"; or band, areas or broadband.')
        if sum(map(bool, (self.band, self.areas, self.broadband))) > 1:
            raise InputError("Give only one of band, areas and broadband.")
        if self.band and self.frequency and not self.band[0] <= self.frequency <= self.band[1]:
            raise InputError("frequency lies outside band.")
        if self.radius_of_curvature and self.radius_of_curvature < self.radius:
            raise InputError("radius_of_curvature cannot be less than radius, which is half the aperture's diameter.")
        if len({entry.frequency for entry in self.areas}) < len(self.areas):
            raise InputError("A frequency is listed twice in areas.")
        areas = {f"area at {show(entry.frequency, 'Hz')}": entry.area for entry in self.areas}
        for what, area in ({"area": self.broadband.area} if self.broadband else areas).items():
            if not 0.25 <= area.value / (math.pi * self.radius**2) <= 1.5:
                raise InputError(
                    f"The {what} does not fit a radius of {show(self.radius, 'm')}. Check both, and their units."
                )
        return self

    @computed_field  # type: ignore[prop-decorator]
    @property
    def assumed_area(self) -> Stated | None:
        """The effective area of one whose own is not known: anywhere in the range that flat transducers have."""
        if self.areas or self.broadband:
            return None
        low, high = (share * math.pi * self.radius**2 for share in _USUAL_AREAS)
        return Stated(value=(low + high) / 2, u=(high - low) / math.sqrt(12), distribution="rectangular")

    @property
    def is_plain(self) -> bool:
        """Whether it is flat and is driven by the bench, as the piston's methods need."""
        return not (self.radius_of_curvature or self.self_driven)

    @property
    def depth(self) -> float:
        """How far its rim stands ahead of the centre of its face, from which distances are measured."""
        curvature = self.radius_of_curvature
        return curvature - math.sqrt(curvature**2 - self.radius**2) if curvature else 0.0

    @property
    def served(self) -> tuple[float, float]:
        """The lowest and the highest frequency at which it may be used."""
        if self.broadband:
            return self.broadband.band
        if self.areas:
            return min(self.own_frequencies), max(self.own_frequencies)
        return self.band or (_NEAR[0] * self.own_frequencies[0], _NEAR[1] * self.own_frequencies[0])

    @property
    def own_frequencies(self) -> list[float]:
        """The frequencies that plans take when they are given none."""
        if self.areas or self.frequency:
            return [entry.frequency for entry in self.areas] or [self.frequency or 0.0]
        return [float(f"{math.sqrt(math.prod(self.band)):.2g}")] if self.band else []

    def area_at(self, frequency: float) -> Stated | None:
        """Give the effective area at a frequency that it serves at: between listed ones, that of the nearest."""
        low, high = self.served
        if not low * (1 - 1e-9) <= frequency <= high * (1 + 1e-9):
            return None
        if self.areas:
            return min(self.areas, key=lambda entry: abs(entry.frequency - frequency)).area
        return self.broadband.area if self.broadband else self.assumed_area


class CalibratedPoint(Section):
    """A hydrophone's certified sensitivity at one frequency, with its phase if that is known."""

    frequency: Frequency
    sensitivity: Annotated[Stated, stated("V/Pa")]
    phase: Annotated[float, in_unit("rad")] | None = None


def names_a_file(calibration: str) -> bool:
    """Tell a file's name from a run's: no uid, and not "last", has a dot or a slash."""
    return bool({*"./\\"} & {*calibration})


class Hydrophone(Equipment):
    """A hydrophone, to calibrate or to use as a reference.

    Its `calibration` is a list of points, a file, or the uid of a stored run. `preamplifier` is the file of its own
    preamplifier, and `calibration_accuracy` serves a file that states no uncertainty. With a `capacitance`,
    its sensitivity is the open-circuit one, which the preamplifier's input loads.
    """

    radius: Annotated[Stated, stated("m")]
    stem: Length = 0.04
    capacitance: Capacitance | None = None
    calibration: tuple[CalibratedPoint, ...] | str = ()
    preamplifier: str | None = None
    calibration_accuracy: Share | None = None
    phase_accuracy: Annotated[Tolerance, tolerance("rad")] | None = None
    max_pressure: Annotated[float, in_unit("Pa"), Field(gt=0)] | None = None
    _files: tuple[Path, Path | None] | None = PrivateAttr(None)
    _curve: Mapping[str, Any] | None = PrivateAttr(None)

    @field_validator("calibration", mode="before")
    @classmethod
    def _points_or_name(cls, given: Any) -> Any:
        if not isinstance(given, str):
            return TypeAdapter(tuple[CalibratedPoint, ...]).validate_python(given)
        if not (names_a_file(given) or re.fullmatch("[0-9a-f][0-9a-f-]{5,35}", given.strip())):
            raise InputError(f'"{given[:40]}" is neither a file, such as "reference.csv", nor the uid of a stored run.')
        return given.strip()

    @model_validator(mode="after")
    def _one_curve(self, info: ValidationInfo) -> Self:
        named = self.calibration if isinstance(self.calibration, str) else ""
        if self.preamplifier and not names_a_file(named):
            raise InputError("preamplifier is Onda's file of one, and goes with the hydrophone's file as calibration.")
        if named and self.phase_accuracy:
            raise InputError("phase_accuracy goes with a list of points. A file or a run states its own.")
        if self.calibration_accuracy and self.calibration and not names_a_file(named):
            raise InputError("calibration_accuracy goes with a file. Points and runs state their own.")
        if names_a_file(named) and info.context:
            folder = info.context["folder"]
            own = folder / _path(self.preamplifier) if self.preamplifier else None
            self._files = folder / _path(named), own
            curve = info.context["read_calibration"](*self._files)
            if self.calibration_accuracy and curve["relative_u"] is not None:
                raise InputError(f"{named} states its own uncertainty. Take calibration_accuracy out.")
            self._curve = self.with_accuracy(curve)
        if any(low.frequency >= high.frequency for low, high in pairwise(self.points)):
            raise InputError("The frequencies of calibration must rise, each listed once.")
        if len({point.sensitivity.distribution for point in self.points}) > 1:
            raise InputError("The uncertainties of calibration must all have one distribution.")
        if any((point.phase is None) != (self.phase_accuracy is None) for point in self.points):
            raise InputError("Give every point of calibration a phase, and give phase_accuracy; or give neither.")
        if self.phase_accuracy and self.phase_accuracy.relative:
            raise InputError('phase_accuracy is an angle, such as { U = "4 deg" }.')
        return self

    @property
    def points(self) -> tuple[CalibratedPoint, ...]:
        """The points of a calibration that the profile lists itself."""
        return () if isinstance(self.calibration, str) else self.calibration

    @property
    def files(self) -> tuple[Path, Path | None] | None:
        """The files of its calibration and of its preamplifier's, if the profile names them."""
        return self._files

    @property
    def run(self) -> str | None:
        """The stored run that is its calibration, if the profile names one."""
        return self.calibration if isinstance(self.calibration, str) and not names_a_file(self.calibration) else None

    @property
    def curve(self) -> Mapping[str, Any] | None:
        """What its file or its run says, in the form of a `CalibrationCurve`, once that has been read."""
        return self._curve

    def with_accuracy(self, curve: Mapping[str, Any]) -> Mapping[str, Any]:
        """Give a file's curve, with `calibration_accuracy` if it states no uncertainty."""
        if curve["relative_u"] is not None or self.calibration_accuracy is None:
            return curve
        return {**curve, "relative_u": [self.calibration_accuracy.u] * len(curve["frequencies"])}

    def adopt(self, curve: Mapping[str, Any]) -> None:
        """Take the curve of its stored run, which only a lab can look up."""
        self._curve = curve


def _path(name: str) -> Path:
    """A profile that was written on Windows reads the same elsewhere."""
    if re.search(r"[\b\t\n\f\r]", name):  # What TOML makes of "cal\new.csv".
        raise InputError("Put a path with backslashes in 'single quotes'.")
    return Path(name.replace("\\", "/")).expanduser()
