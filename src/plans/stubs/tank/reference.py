"""Find a reference hydrophone's calibration. It is copied into the new run, which so holds all that it needs."""

import bisect
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import Any

from ....analysis.across_runs.inherited import copy_of_point
from ....analysis.benches.tank.reference_curve import require_within
from ....analysis.run import metadata_key
from ....devices.benches.tank import TankBench
from ....errors import InputError
from ....schema.transducers import names_a_file
from ....units import show
from .chain import Link, chain_facts, link, runs_behind
from .shots import hydrophone_name

_LIKE = 1.1  # The ratio within which two capacitances are taken to agree.
_NEIGHBOURS = 2  # Calibrated points beyond those that are used, which show how the curve bends.


@dataclass(frozen=True)
class ReferenceCalibration:
    """A reference hydrophone's calibration, and the chain of calibrations behind it."""

    hydrophone: str
    frequencies: list[float]
    open_circuit: bool
    chain: list[Link]
    copied: dict[str, Any] = field(default_factory=dict)  # A file's curve, or a stored result's points.
    warnings: list[str] = field(default_factory=list)

    def require_within(self, wanted: Sequence[float]) -> None:
        """Refuse a frequency outside the calibrated band."""
        for frequency in wanted:
            require_within(frequency, self.frequencies, self.hydrophone)

    def facts(self, tank: TankBench, wanted: Sequence[float], scans: Mapping[str, Any]) -> dict[str, Any]:
        """Give what the start document needs for those frequencies. `scans`, from `scanned`, join its chain."""
        known, copied, warnings = self.frequencies, dict(self.copied), list(self.warnings)
        if len(known) == 2 and set(wanted) - set(known):
            warnings.append(
                f"{self.hydrophone} is calibrated at two frequencies only, which do not show how it bends between "
                "them. The uncertainty of interpolation is a guess."
            )
        if "points" in copied:
            low = known[max(bisect.bisect_left(known, min(wanted)) - _NEIGHBOURS, 0)]
            high = known[min(bisect.bisect_left(known, max(wanted)) + _NEIGHBOURS, len(known) - 1)]
            copied["points"] = [point for point in copied["points"] if low <= point["frequency"] <= high]
        reference = {"hydrophone": self.hydrophone, "open_circuit": self.open_circuit, **copied}
        chain = self.chain + runs_behind(tank, [scan["run"] for scan in scans.get("scans", [])])
        return {**scans, "reference": reference, "warnings": warnings + scans.get("warnings", []), **chain_facts(chain)}


def find_calibration(
    tank: TankBench, reference: str | None, calibration: Any, preamplifier: str | None
) -> ReferenceCalibration:
    """`calibration` is a file, a stored run, or None for the one in the profile."""
    if isinstance(calibration, os.PathLike) or (isinstance(calibration, str) and names_a_file(calibration)):
        return _from_file(
            tank, _named(tank, reference), Path(calibration), Path(preamplifier) if preamplifier else None
        )
    if preamplifier:
        raise InputError("preamplifier is Onda's file of one, and goes with the hydrophone's file as calibration.")
    if calibration is not None:
        return _from_result(tank, reference, tank.context.result(calibration))
    name = _named(tank, reference)
    entry = tank.description.hydrophones[name]
    if entry.files:
        return _from_file(tank, name, *entry.files)
    if entry.run:
        try:
            return _from_result(tank, name, tank.context.result(entry.run))
        except InputError as error:
            raise InputError(f"tank.toml, [hydrophones.{name}.calibration]: {error}") from None
    if not entry.points:
        raise InputError(
            f"{name} has no calibration in tank.toml. Add it, or give a stored run or a vendor's file as calibration."
        )
    day = entry.calibrated.isoformat() if entry.calibrated else None
    certificate = link(name, entry.serial, "certificate", entry.certificate or "not named", day)
    frequencies = [point.frequency for point in entry.points]
    return ReferenceCalibration(name, frequencies, entry.capacitance is not None, [certificate])


def unusable_calibrations(tank: TankBench) -> list[str]:
    """Word what a plan would say of each calibration in the profile that it could not use."""
    errors = []
    for name, entry in tank.description.hydrophones.items():
        try:
            if entry.calibration:
                find_calibration(tank, name, None, None)
        except InputError as error:
            errors.append(str(error))
    return errors


def _named(tank: TankBench, reference: str | None) -> str:
    name = reference or tank.description.substitution.reference
    calibrated = [each for each, entry in tank.description.hydrophones.items() if entry.calibration]
    if name is None and len(calibrated) == 1 and calibrated != [tank.description.item]:
        return calibrated[0]
    if name is None:
        raise InputError("Name the reference hydrophone: with `reference`, or under [substitution] in tank.toml.")
    return hydrophone_name(tank, name)


def _from_file(tank: TankBench, name: str, path: Path, preamplifier: Path | None) -> ReferenceCalibration:
    entry = tank.description.hydrophones[name]
    curve = entry.with_accuracy(tank.read_calibration(path, preamplifier))
    open_circuit = entry.capacitance is not None
    if curve["simulated"] and not tank.context.virtual_lab:
        raise InputError(f"{path.name} is a simulated calibration, and no reference for a real one.")
    # Only Onda's files and sonocal's own certificates say which they are.
    if curve["format"] == "sonocal DCC":
        open_circuit = curve["open_circuit"]
        if open_circuit and not entry.capacitance:
            raise InputError(f"{path.name} is of the open circuit, so [hydrophones.{name}] needs its capacitance.")
    if curve["format"] == "Onda" and curve["open_circuit"] != open_circuit:
        raise InputError(
            f"{path.name} gives the open-circuit sensitivity. Give the preamplifier's file too, as `preamplifier`, or "
            f"give [hydrophones.{name}] its capacitance."
            if curve["open_circuit"]
            else f"{path.name} has a preamplifier's loading in it. Take capacitance out of [hydrophones.{name}]."
        )
    warnings = [] if curve["format"] == "Onda" and open_circuit else list(curve["warnings"])
    if curve["relative_u"] is None:
        warnings.append(
            f"{path.name} states no uncertainty, so U lacks what is usually its largest part. Give "
            f'[hydrophones.{name}] its certificate\'s, such as calibration_accuracy = {{ U = "12 %" }}.'
        )
    if entry.capacitance and curve.get("capacitance"):
        (least, greatest), stated = curve["capacitance"], entry.capacitance.value
        if not least / _LIKE <= stated <= greatest * _LIKE:
            warnings.append(
                f"[hydrophones.{name}] has a capacitance of {show(stated, 'F', 3)}, but {path.name} gives "
                f"{show(least, 'F', 3)} to {show(greatest, 'F', 3)}. The correction for loading rests on the first."
            )
    if curve["item"] and entry.serial and entry.serial not in curve["item"]:
        warnings.append(f'{path.name} is of "{curve["item"]}", but the serial number of {name} is {entry.serial}.')
    record = ", ".join(source["file"] for source in curve["sources"])
    by, record = ("certificate", f"{curve['certificate']} ({record})") if curve["certificate"] else ("file", record)
    origin = link(name, entry.serial, by, record, curve["calibrated"] or None, sources=curve["sources"])
    return ReferenceCalibration(name, curve["frequencies"], open_circuit, [origin], {"curve": dict(curve)}, warnings)


def _from_result(tank: TankBench, reference: str | None, result: Mapping[str, Any]) -> ReferenceCalibration:
    run, known = f"Run {result['run'][:8]}", tank.description.hydrophones
    measured = [p for p in result["points"] if (p["quantity"], p["unit"]) == ("sensitivity", "V/Pa") and p["frequency"]]
    if not measured:
        raise InputError(f"{run} ({result['plan']}) holds no hydrophone's sensitivity.")
    start, items = tank.context.start(result["run"]), list(dict.fromkeys(point["item"] for point in measured))
    if result["simulated"] and start.get("virtual_lab") != tank.context.virtual_lab:
        raise InputError(f"{run} was measured in {start.get('virtual_lab') or 'a simulated lab'}, not in this one.")
    name = _named(tank, reference or (items[0] if len(items) == 1 and items[0] in known else None))
    entry, warnings = known[name], []
    item = next((each for each in items if each in (name, entry.serial)), items[0])
    if items == [None]:
        warnings.append(f"{run} does not say which hydrophone it is of. It is taken to be {name}.")
    elif item not in (name, entry.serial):
        raise InputError(f"{run} is a calibration of {', '.join(map(str, items))}, not of {name} or its serial number.")
    then = start.get("setup", {}).get("hydrophones", {}).get(metadata_key(name))
    if then and then["serial"] != entry.serial:
        raise InputError(f"{run} is of serial number {then['serial']}, but {name} is now {entry.serial or 'blank'}.")
    measured = [point for point in measured if point["item"] == item]
    frequencies = sorted(point["frequency"] for point in measured)
    if twice := [low for low, high in pairwise(frequencies) if low == high]:
        raise InputError(f"{run} has two sensitivities of {name} at {show(twice[0], 'Hz')}. Give a run that has one.")
    open_circuit = bool(measured[0]["details"].get("open_circuit"))
    if open_circuit and not entry.capacitance:
        raise InputError(f"{run} gives the open-circuit sensitivity, so [hydrophones.{name}] needs its capacitance.")
    if result["warnings"]:
        warnings.append(f"The reference's calibration, run {result['run'][:8]}, has warnings of its own.")
    phases = [point for point in result["points"] if point["quantity"] == "phase" and point["item"] == item]
    points = [copy_of_point(result, point) for point in (*measured, *phases)]
    chain = runs_behind(tank, [result["run"]])
    return ReferenceCalibration(name, frequencies, open_circuit, chain, {"points": points}, warnings)
