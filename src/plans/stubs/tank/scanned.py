"""Name scans as inputs. Their areas and radii are copied into the new run, with the influences that they rest on."""

import math
from collections.abc import Mapping, Sequence
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field

from ....analysis.across_runs.inherited import copy_of_point
from ....analysis.across_runs.places import same_frequency
from ....devices.benches.tank import TankBench
from ....errors import InputError
from ....units import show
from ..references import stored_run
from .shots import Shot

_GIVES = {"raster": "effective_area", "axial": "effective_area", "directivity": "hydrophone_radius"}


def _several(given: Any) -> list[Any]:
    if isinstance(given, str | int):
        return [name.strip() for name in str(given).split(",")]
    return [] if given is None else list(given) if isinstance(given, list | tuple) else [given]


def _scan(given: Any) -> Any:
    return stored_run("" if given is None else given)


Scans = Annotated[list[Annotated[Any, AfterValidator(_scan)]] | None, Field(max_length=100), BeforeValidator(_several)]


def scanned(tank: TankBench, scans: Scans, shots: Sequence[Shot], hydrophones: Sequence[str]) -> dict[str, Any]:
    """Give what the start document needs of the scans, or refuse one that these shots and hydrophones cannot use."""
    copies: dict[tuple[Any, ...], dict[str, Any]] = {}
    warnings = []
    for reference in scans or []:
        result = tank.context.result(reference)
        name = f"Run {result['run'][:8]}"
        if result["method"] not in _GIVES:
            raise InputError(f"{name} is no scan. `scans` takes runs of raster_scan, axial_scan and directivity.")
        point = next((point for point in result["points"] if point["quantity"] == _GIVES[result["method"]]), None)
        if point is None:
            raise InputError(f"{name} did not finish its scan. Scan again.")
        _check(tank, name, point, shots, hydrophones)
        key = point["quantity"], point["item"], same_frequency(point["frequency"])
        if key in copies:
            raise InputError(f"{name} measures the same as run {copies[key]['run'][:8]}. Name one of them in `scans`.")
        copies[key] = copy_of_point(result, point) | {"plan": result["plan"], "rule": point["details"]["rule"]}
        warnings += [f"Scan {result['run'][:8]}: {warning}" for warning in result["warnings"]]
    return {"scans": list(copies.values()), "warnings": warnings} if copies else {}


def _check(
    tank: TankBench, name: str, point: Mapping[str, Any], shots: Sequence[Shot], hydrophones: Sequence[str]
) -> None:
    item, details, described = point["item"], point["details"], tank.description
    if details["virtual_lab"] != tank.context.virtual_lab:
        raise InputError(f"{name} was measured in {details['virtual_lab'] or 'a real lab'}, which is not this one.")
    if point["quantity"] == "hydrophone_radius":
        if item not in hydrophones:
            raise InputError(f"{name} is of hydrophone {item}, and this run uses {' and '.join(hydrophones)}.")
        serial = described.hydrophones[item].serial
    elif any(shot.transducer == item and math.isclose(shot.frequency, point["frequency"]) for shot in shots):
        serial = described.transducers[item].serial
    else:
        raise InputError(f"{name} is of {item} at {show(point['frequency'], 'Hz')}, which this run does not use.")
    if serial != details["serial"]:
        raise InputError(
            f'{name} is of {item} with the serial number "{details["serial"]}", not "{serial}". Scan again.'
        )
