"""A hologram in pascals, from a scan in the tank or from a lab's table, with the inputs that it rests on."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import scipy

from ....errors import InputError
from ....units import show
from ...engine.changes import Changes
from ...engine.specifications import channel_gain
from ...method import Option
from ...physics import water
from ...physics.angular_spectrum import Pair, Plane
from ...physics.focal_region import Focus
from ...physics.plane_fading import Fading
from ...run import FINISHED, Run
from ...uncertainty.inputs import Input, type_a
from ...uncertainty.model import Model, Variable
from ...values import Array, Complexes
from . import hologram_scan as scans
from . import readings as tank
from .field import records, sensitivity
from .field.records import Field
from .field.sensitivity import Sensitivity
from .hologram_scan import PlaneScan

ROWS = "rows"  # The stream that holds a table's plane.
FEWEST_POINTS = 9
NEEDED = {"frequency": "500kHz", "distance": "35mm", "water_temperature": "21degC"}  # Beside a table.
OPTIONS = {
    "source_radius": Option(None, unit="m", bounds=(1e-5, 1.0)),
    "radius_of_curvature": Option(None, unit="m", bounds=(1e-4, 100.0)),
    "delay": Option("negative", ("negative", "positive")),
}
VARIABLES = (
    *records.VARIABLES,
    *sensitivity.VARIABLES,
    Variable("wavelength", "m", lambda sound_speed, frequency: sound_speed / frequency),
    Variable("attenuation", "1/m", water.attenuation, bounds=(0, 1e4), formula_limit=0.02),
    Variable("impedance", "Pa s/m", lambda density, sound_speed: density * sound_speed),
    Variable("hydrophone_radius", "m", default=0.0, bounds=(0, 0.05)),
    Variable("calibration", default=1.0),  # The factor by which a table's pressures are to be multiplied.
    Variable("voltage", "V"),  # RMS, at the transducer.
)
_CONDITIONS = "frequency wavelength attenuation impedance hydrophone_radius x2_scale y2_scale distance"
_LARGEST_STEP, _SMALLEST_STEP = 10.0, 0.02  # Wavelengths.
_FARTHEST = 2000  # Steps.


@dataclass(frozen=True)
class Hologram:
    """A `plane` of pressures, which was made with the values in `known`. Its `centre` is in the axes' own positions.

    `level` is the factor by which the pressures follow the `inputs`. `noise` is the RMS of a pressure's error, and
    `noisy` draws the pressures with that much more. The source's `radius` and `curvature` are None if not known.
    """

    plane: Plane
    centre: Pair
    known: Mapping[str, float]
    inputs: Mapping[str, Input]
    level: Variable
    noise: float
    noisy: Callable[[np.random.Generator], Complexes]
    radius: float | None
    curvature: float | None
    warnings: Sequence[str] = ()
    scan: PlaneScan | None = None
    field: Field | None = None

    @property
    def distance(self) -> float:
        """From the centre of the source's face, along the beam."""
        return self.known["distance"]

    @cached_property
    def fading(self) -> Fading:
        return Fading.of(self.plane)

    @cached_property
    def focus(self) -> Focus:
        focus = Focus.find(self.fading.plane(self.plane), self.distance)
        return focus.among(self.fading.waves(self.plane, focus.padding))


def hologram_of(run: Run, settings: Mapping[str, Any]) -> Hologram:
    hologram = _tabulated(run, settings) if "source" in run.start else _scanned(run)
    radius, curvature = settings["source_radius"], settings["radius_of_curvature"]
    hologram = replace(hologram, radius=radius or hologram.radius, curvature=curvature or hologram.curvature)
    if hologram.radius and hologram.curvature and hologram.radius >= hologram.curvature:
        raise InputError("source_radius must be less than radius_of_curvature.")
    _check_sizes(hologram.plane, hologram.distance)
    return hologram


def _check_sizes(plane: Plane, distance: float) -> None:
    step, wavelength = show(max(plane.steps), "m", 3), show(plane.wavelength, "m", 3)
    if not all(_SMALLEST_STEP <= each / plane.wavelength <= _LARGEST_STEP for each in plane.steps):
        raise InputError(
            f"The plane's step is {step}, and the wavelength {wavelength}. A step is from {_SMALLEST_STEP:g} to "
            f"{_LARGEST_STEP:g} wavelengths. Check the frequency and the units."
        )
    if not plane.wavelength <= distance <= _FARTHEST * min(plane.steps):
        raise InputError(
            f"distance={show(distance, 'm', 4)} must be from a wavelength ({wavelength}) to {_FARTHEST} of the "
            f"plane's steps ({step})."
        )


def _values(run: Run, inputs: Mapping[str, Input], *more: str) -> dict[str, float]:
    given = Changes({}, dict(run.supplied)).apply(inputs)
    return Model(lambda: 0.0, VARIABLES).values_of([*_CONDITIONS.split(), *more], given)


def _plane(pressures: Complexes, x: Array, y: Array, known: Mapping[str, float]) -> tuple[Plane, Pair]:
    steps = known["x2_scale"] * float(np.diff(x).mean()), known["y2_scale"] * float(np.diff(y).mean())
    wavenumber, centre = 2 * math.pi / known["wavelength"], (float(x.mean()), float(y.mean()))
    return Plane(pressures, steps, wavenumber, known["attenuation"], known["hydrophone_radius"]), centre


def _scanned(run: Run) -> Hologram:
    # The plane is corrected to its start, where the anchor has the water's temperature.
    measured, scan = Field.of(replace(run, streams=run.streams | {FINISHED: []})), PlaneScan.of(run)
    frequency, name, described = measured.frequency, run.start["hydrophone"], run.start["face"]
    calibration = Sensitivity.of(measured, frequency)
    repeats, gaps = scans.columns(run, scans.REPEATS, "value", "gap")
    levels = np.abs(repeats).tolist()
    inputs = measured.inputs | calibration.inputs
    inputs |= {
        "travel": Input(float(gaps[-1] - measured.anchor[0]["gap"]), exact=True),
        "repeatability": Input(1.0, type_a(levels, f"scatter at the reference point in run {run.uid}")),
        "attenuation": tank.method_term(run, "attenuation"),
        "hydrophone_radius": tank.hydrophone_radius(run, name, frequency),
    }
    if run.rows(scans.DRIVE):
        (peaks,) = scans.columns(run, scans.DRIVE, "value")
        inputs["voltage"] = Input(float(np.abs(peaks).mean()) / math.sqrt(2), (channel_gain(run, "voltage"),))
    known = _values(run, inputs, "volts_per_pascal")
    nominal = known["volts_per_pascal"]
    level = Variable("level", "", lambda repeatability, volts_per_pascal: repeatability * nominal / volts_per_pascal)
    pascals = float(np.mean(levels)) / nominal
    noise = pascals * float(np.sqrt(np.mean(scan.noise**2)) / np.abs(scan.visits).mean())
    return Hologram(
        *_plane(pascals * scan.relative(), scan.x, scan.y, known),
        known,
        inputs,
        level,
        noise,
        lambda random: pascals * scan.relative(random),
        described["radius"],
        described["curvature"],
        calibration.warnings,
        scan,
        measured,
    )


def _tabulated(run: Run, settings: Mapping[str, Any]) -> Hologram:
    rows, x = run.rows(ROWS), np.asarray(run.rows()[0]["x"], float)
    inputs = {} if "hydrophone_radius" in run.supplied else {"hydrophone_radius": Input(0.0, exact=True)}
    known, sign = _values(run, inputs, "calibration"), 1j if settings["delay"] == "negative" else -1j
    nominal = known["calibration"]
    pressures = nominal * np.array([np.asarray(row["real"]) + sign * np.asarray(row["imaginary"]) for row in rows])
    plane, centre = _plane(pressures, x, np.array([row["y"] for row in rows]), known)
    level, noise = Variable("level", "", lambda calibration: calibration / nominal), _evanescent_noise(plane)

    def noisy(random: np.random.Generator) -> Complexes:
        return plane.pressures + noise * scans.complex_noise(random, pressures.shape)

    return Hologram(plane, centre, known, inputs, level, noise, noisy, None, None)


def _evanescent_noise(plane: Plane) -> float:
    """No evanescent wave reaches the plane, so that part of its spectrum is noise. A coarse plane has no such part."""
    (rows, columns), (dx, dy) = plane.pressures.shape, plane.steps
    window = np.outer(np.hanning(rows), np.hanning(columns))
    across = 2 * np.pi * np.hypot(scipy.fft.fftfreq(columns, dx), scipy.fft.fftfreq(rows, dy)[:, None])
    beyond = np.abs(scipy.fft.fft2(plane.pressures * window)[across > 1.1 * plane.wavenumber]) ** 2
    return math.sqrt(np.median(beyond) / math.log(2) / (window**2).sum()) if len(beyond) >= 30 else 0.0
