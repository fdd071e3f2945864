"""What shows whether a hologram can be trusted, and the warnings where it cannot."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from ....errors import SonocalError
from ....units import show
from ...physics import water
from ...physics.angular_spectrum import LEAST_DIRECTIVITY, Waves
from ...physics.focal_region import Focus
from .hologram_errors import COARSE, Projections
from .hologram_field import Face
from .hologram_plane import Hologram

_INNER = 0.85  # Of the face's radius. Its rim is blurred.
_LITTLE = 0.015  # Of the power.
_WEAK_FACE = 0.005
_LARGEST_JUMP = 1.0  # Of the phase, between visits.
_LINEAR = 0.5
_STRONGER = 1.5


def checks_of(hologram: Hologram, face: Face) -> dict[str, float]:
    sizes, tilt = np.abs(hologram.plane.pressures), hologram.focus.axis.tilt
    checks = {
        "distance": hologram.distance,
        "tilt_x": math.atan(tilt[0]),
        "tilt_y": math.atan(tilt[1]),
        "edge": float(max(sizes[[0, -1]].max(), sizes[:, [0, -1]].max()) / sizes.max()),
    }
    if hologram.noise:
        checks["noise"] = hologram.noise / float(sizes.max())
    if hologram.radius:
        speeds = np.abs(face.velocity[np.hypot(face.offsets, face.offsets[:, None]) < _INNER * hologram.radius])
        checks["weak_face"] = float(np.mean(speeds < np.median(speeds) / 2)) * _INNER**2
    if (scan := hologram.scan) and hologram.field:
        drift, temperature = complex(scan.drift[-1]), hologram.field.anchor[0]["water_temperature"]
        per_kelvin = float(water.sound_speed(temperature + 0.5) / water.sound_speed(temperature - 0.5)) - 1
        warming = drift.imag / (hologram.plane.wavenumber * scan.reference_path * per_kelvin)
        checks |= {"phase_drift": drift.imag, "warming": warming, "gain_drift": math.expm1(drift.real)}
    return checks


def doubts(projections: Projections, checks: Mapping[str, float]) -> Iterator[str]:
    hologram = projections.hologram
    plane, focus = hologram.plane, hologram.focus
    if np.isnan(projections.values).any():
        yield "The field does not fall to -6 dB on every side of its peak, so some of the focus's sizes are left out."
    if (rim := projections.at_the_rim) > _LITTLE:
        yield (
            f"{100 * rim:.1f} % of the power passes through the plane's rim, so more may miss it, and U may be too "
            "small. Scan a wider plane."
        )
    if not hologram.radius:
        yield "With no source_radius, U does not allow for all that the plane's size and step leave out of the beam."
    if (steep := projections.at_the_limit) > COARSE:
        yield (
            f"{100 * steep:.1f} % of the power is in the steepest waves that the step can hold, so steeper ones may be "
            f"mistaken for others, and U too small. Use a step of {show(plane.wavelength / 2, 'm', 3)} or less."
        )
    waves = Waves.of(plane)
    if (
        waves.flux[plane.directivity(waves.kx, waves.ky) < 1.5 * LEAST_DIRECTIVITY].sum()
        > 3 * _LITTLE * waves.flux.sum()
    ):
        yield "The element is nearly deaf to the beam's steepest waves, so the focus reads low. Use a smaller one."
    if not hologram.scan and focus.z < 0 and not focus.ends[1] > 0:
        yield (
            "The focus lies before the plane. If it should lie beyond, then the table has a delay as a positive phase: "
            "--set delay=positive."
        )
    elif not hologram.scan and _with_the_other_sign(hologram) > _STRONGER * focus.pressure:
        yield (
            "The beam spreads from this plane, and with the other sign of the phase it would come to a far stronger "
            "focus. These results are then false: check whether `delay` is positive or negative."
        )
    if checks.get("weak_face", 0.0) > _WEAK_FACE:
        yield f"{100 * checks['weak_face']:.0f} % of the face moves under half as fast as the rest. Look at its map."
    if hologram.scan and np.abs(np.diff(hologram.scan.drift.imag)).max() > _LARGEST_JUMP:
        yield "The phase jumped between visits to the reference point, so its correction is doubtful. Scan again."
    if (steepening := _steepening(hologram)) > _LINEAR:
        yield (
            f"The wave steepens on its way to the focus (its distortion parameter is {steepening:.2f}, above "
            f"{_LINEAR}). The projection is linear, so the true peaks differ from it. Lower the drive."
        )


def _with_the_other_sign(hologram: Hologram) -> float:
    try:
        return Focus.find(
            replace(hologram.plane, pressures=hologram.plane.pressures.conj()), hologram.distance
        ).pressure
    except SonocalError:
        return 0.0


def _steepening(hologram: Hologram) -> float:
    """Give the distortion parameter at the focus. The plane's beam stands for a source of unknown size."""
    focus, plane, impedance = hologram.focus, hologram.plane, hologram.known["impedance"]
    squares = np.abs(plane.pressures) ** 2
    area = (
        math.pi * hologram.radius**2
        if hologram.radius
        else (squares > squares.max() / 4).sum() * math.prod(plane.steps)
    )
    gain = math.sqrt(max(area / (math.pi / 4 * math.prod(focus.widths)), 1.0))
    speed, path = plane.wavelength * hologram.known["frequency"], hologram.distance + focus.z
    return plane.wavenumber * water.NONLINEARITY * path * focus.pressure / (impedance * speed * gain)
