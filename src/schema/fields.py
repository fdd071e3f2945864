"""The kinds of value that a profile holds: quantities with units, and uncertainties."""

import math
from collections.abc import Mapping
from difflib import get_close_matches
from typing import Annotated, Any, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ModelWrapValidatorHandler,
    ValidationError,
    model_validator,
)

from .. import units
from ..errors import InputError, unknown

_MOST_UNKNOWN = 100
_PERCENT_PER_DECIBEL = 100 * math.log(10) / 20
_AMPLITUDES = ("", "V/Pa", "V/A")  # Gains and sensitivities, whose uncertainties may be in dB.
_DIVISORS = {"rectangular": math.sqrt(3), "triangular": math.sqrt(6), "arcsine": math.sqrt(2)}


class Section(BaseModel):
    """A table of a TOML file. A key that it does not know is an error, never ignored."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", coerce_numbers_to_str=True, allow_inf_nan=False, defer_build=True
    )

    @model_validator(mode="wrap")
    @classmethod
    def _known_keys(cls, given: Any, validate: ModelWrapValidatorHandler[Self]) -> Self:
        """Name each unknown key together with the table's other errors, which one alone would hide."""
        strange = [key for key in given if key not in cls.model_fields] if isinstance(given, Mapping) else []
        if not strange:
            return validate(given)
        errors = [InputError(unknown("key", str(key), cls.model_fields)) for key in strange[:_MOST_UNKNOWN]]
        findings: list[Any] = [{"type": "value_error", "loc": (), "input": None, "ctx": {"error": e}} for e in errors]
        try:
            validate({key: value for key, value in given.items() if key in cls.model_fields})
        except ValidationError as others:
            # A key that was misspelt is not missing as well.
            names = [str(key)[:100].lower() for key in strange[:_MOST_UNKNOWN]]
            meant = {close for name in names for close in get_close_matches(name, cls.model_fields, 1)}
            findings += [each for each in others.errors() if each["type"] != "missing" or each["loc"][0] not in meant]
        raise ValidationError.from_exception_data(cls.__name__, findings)


def in_unit(unit: str, *, difference: bool = False) -> BeforeValidator:
    """Read a field as a quantity. Its unit must be written: a bare 12.5 could be metres or millimetres."""
    return BeforeValidator(lambda given: units.quantity(given, unit, bare=False, difference=difference))


Length = Annotated[float, in_unit("m"), Field(gt=0)]
Position = Annotated[float, in_unit("m")]
Angle = Annotated[float, in_unit("rad")]
Duration = Annotated[float, in_unit("s"), Field(ge=0)]
Frequency = Annotated[float, in_unit("Hz"), Field(gt=0)]
Voltage = Annotated[float, in_unit("V"), Field(gt=0)]
Speed = Annotated[float, in_unit("m/s"), Field(gt=0)]
Temperature = Annotated[float, in_unit("degC")]
Gain = Annotated[float, BeforeValidator(units.gain), Field(gt=0)]


def _ascending(ends: tuple[float, float]) -> tuple[float, float]:
    if ends[0] >= ends[1]:
        raise InputError("It is [lowest, highest].")
    return ends


def _liquid(ends: tuple[float, float]) -> tuple[float, float]:
    if ends[0] < 0 or ends[1] > 40:
        raise InputError("It must lie within the 0 to 40 degC of the water formulas.")
    return ends


ASCENDING = AfterValidator(_ascending)
Band = Annotated[tuple[Frequency, Frequency], ASCENDING]
Temperatures = Annotated[tuple[Temperature, Temperature], ASCENDING]
WaterTemperatures = Annotated[Temperatures, AfterValidator(_liquid)]


class Tolerance(Section):
    """A tolerance: how far off something may be.

    It is held as a standard uncertainty `u`, in SI units or as a fraction of the value.
    """

    u: float = 0.0
    relative: bool = False
    distribution: str = "normal"


def within(limit: float, *, relative: bool = True) -> Tolerance:
    """Give the tolerance of a rectangular distribution with that half-width."""
    return Tolerance(u=limit / math.sqrt(3), relative=relative, distribution="rectangular")


class Stated(Tolerance):
    """A value with its uncertainty."""

    value: float


def _from_decibels(given: Any) -> Any:
    def converted(size: Any) -> Any:
        if isinstance(size, str) and size.rstrip().endswith("dB"):
            return f"{float(units.split(size)[0]) * _PERCENT_PER_DECIBEL:.9g} %"
        return size

    return {key: converted(size) for key, size in given.items()} if isinstance(given, Mapping) else given


def _read_tolerance(given: Mapping[str, Any], unit: str, also: tuple[str, ...] = ()) -> dict[str, Any]:
    keys = ("limit", "distribution", "U", "k", "u", *also)
    for key in given:
        if key not in keys:
            raise InputError(unknown("key", key, keys))
    forms = [key for key in ("limit", "U", "u") if key in given]
    if len(forms) != 1:
        raise InputError('Give exactly one of limit, U and u, such as limit = "3 %". Write u = "0 %" if it is exact.')
    (form,) = forms
    if ("k" in given and form != "U") or ("distribution" in given and form != "limit"):
        raise InputError("k goes with U, and distribution with limit.")
    relative = str(given[form]).rstrip().endswith(("%", "ppm"))
    size = units.quantity(given[form], "" if relative else unit, bare=False, difference=True)
    distribution = str(given.get("distribution", "rectangular" if form == "limit" else "normal"))
    if form == "limit" and distribution not in _DIVISORS:
        raise InputError(unknown("distribution", distribution, _DIVISORS))
    divisor = {"u": 1.0, "U": units.quantity(given.get("k", 2), ""), "limit": _DIVISORS.get(distribution, 1.0)}[form]
    if size < 0 or divisor <= 0:
        raise InputError(f"{form} cannot be negative, and k must be above 0.")
    return {"u": size / divisor, "relative": relative, "distribution": distribution}


def tolerance(unit: str = "") -> BeforeValidator:
    """Read `{ limit = "3 %" }`, `{ U = "0.02 K", k = 2 }` or `{ u = ... }` as a Tolerance of a quantity in `unit`."""

    def read(given: Any) -> Any:
        if not isinstance(given, Mapping):
            raise InputError('Write an uncertainty as a table, such as { limit = "3 %" } or { U = "3 %", k = 2 }.')
        return _read_tolerance(given, unit)

    return BeforeValidator(read)


def stated(unit: str = "") -> BeforeValidator:
    """Read `{ value = "0.5 mm", U = "10 %" }` as a positive Stated quantity. A pure number may be given in dB."""

    def read(given: Any) -> Any:
        if not isinstance(given, Mapping) or "value" not in given:
            usual = f"1 {unit}" if unit else "20 dB"
            example = given[:40] if isinstance(given, str) else usual
            raise InputError(f'Give the value with its uncertainty, such as {{ value = "{example}", U = "3 %" }}.')
        value = units.quantity(given["value"], unit, bare=False) if unit else units.gain(given["value"])
        if value <= 0:
            raise InputError(f"The value must be above 0, not {given['value']}.")
        given = _from_decibels(given) if unit in _AMPLITUDES else given
        return {"value": value, **_read_tolerance(given, unit, also=("value",))}

    return BeforeValidator(read)


# The uncertainty of a count, or one whose table checks for itself that it is in %.
Unitless = Annotated[Tolerance, tolerance()]
# A bare number is a fraction too. Taken as it stands, it would be in the volts or the seconds that it multiplies.
Relative = Annotated[Unitless, AfterValidator(lambda read: read.model_copy(update={"relative": True}))]
# That of an amplitude, which may also be written in decibels: 0.1 dB is 1.15 %.
Share = Annotated[Relative, BeforeValidator(_from_decibels)]
