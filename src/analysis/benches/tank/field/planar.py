"""A plane across the whole beam: the power through it, and the area that holds that power."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ....figures import Chart, Image, contours
from ....physics.bowl import Bowl
from ....physics.piston_field import disc
from ....uncertainty.inputs import Influence, Input, Term
from ....values import Array
from .. import beam_shape
from .. import readings as tank
from ..scan_readings import axis_name, thousandths
from .peak import Peak

_TOO_NARROW = 0.1  # Of the power, where it lies beyond the plane.
_DISTANCES = 9


@dataclass(frozen=True)
class Plane:
    """A square of readings, as rows along x. `integrals` and `peaks` are in volts, at the anchor's level."""

    peak: Peak
    x: Array
    y: Array
    distance: float
    integrals: Array
    peaks: Array

    @classmethod
    def of(cls, peak: Peak, stream: str, gain: float) -> "Plane":
        """`gain` takes its amplitudes to the level of the anchor's repeats."""
        rows = sorted(peak.field.run.rows(stream), key=lambda row: (row["row"], row["column"]))
        shape, read = (rows[-1]["row"] + 1, -1), [peak.pulses.of(row).parameters for row in rows]
        across = np.array([peak.field.across(row) for row in rows]).reshape(shape)
        integrals = gain**2 * np.array([each.integral for each in read]).reshape(shape)
        peaks = gain * np.array([each.positive for each in read]).reshape(shape)
        return cls(
            peak, across.real.mean(axis=0), across.imag.mean(axis=1), peak.field.distance_of(rows[0]), integrals, peaks
        )

    @property
    def cell(self) -> float:
        return float(np.diff(self.x).mean() * np.diff(self.y).mean())

    @property
    def beyond(self) -> float:
        """The most that lies beyond it, over what it holds. An edge wave's intensity falls at least as 1/r^3."""
        rim = np.concatenate([self.integrals[[0, -1]].ravel(), self.integrals[1:-1, [0, -1]].ravel()])
        # Beyond each element of the rim, that law leaves its own value times the half-width.
        return max(float(rim.sum() * (len(self.x) - 1) / 2 / self.integrals.sum()), 0.0)

    def power_inputs(self) -> dict[str, Input]:
        field, total = self.peak.field, float(self.integrals.sum()) * self.cell
        scales = [term for name in ("x2_scale", "y2_scale") for term in field.inputs[name].terms]
        # Each colour of a chessboard is a coarser grid. The whole one errs by no more than they differ from it.
        sampling = self._limit("the plane's sampling", abs(2 * self._chessboard[0].sum() * self.cell / total - 1))
        terms = (Term(term.influence, term.u, relative=True) for term in (*scales, sampling))
        return {
            **self.peak.sensitivity.inputs,
            "summed_integral": Input(total, tuple(terms)),
            "beyond_the_plane": Input(
                1 + self.beyond / 2, (self._limit("the power beyond the plane", self.beyond / 2),)
            ),
            "obliquity": self._obliquity(),
            "attenuation": tank.method_term(field.run, "attenuation"),
            "travel": Input(self.distance - field.distance, exact=True),
            "repetition": self.peak.repetition,
        }

    def radiating_area(self) -> Input:
        """Give it by the rule of IEC 61689, with the spread of the two halves of a chessboard as its limit."""
        whole, halves = self._area(self.integrals, 1), [self._area(half, 2) for half in self._chessboard]
        sampling = self._limit("the radiating area's sampling", max(abs(half - whole) for half in halves))
        placing = Influence(f"the size and the distance of the radiating area's plane in run {self.peak.field.run.uid}")
        return Input(whole, (sampling, Term(placing, self._error_of_a_uniform_face(), relative=True)))

    def warnings(self) -> list[str]:
        narrow = f"Up to {100 * self.beyond:.0f} % of the power lies beyond the plane. Widen the axes' limits."
        return [narrow] * (self.beyond > _TOO_NARROW)

    def chart(self, title: str, *, leads: bool = True) -> Chart:
        run, half = self.peak.field.run, (self.x[1] - self.x[0]) / 2
        extent = thousandths(np.array([self.x[0] - half, self.x[-1] + half, self.y[0] - half, self.y[-1] + half]))
        pressures = self.peaks / self.peak.sensitivity.value / 1e6
        rows = [[float(f"{value:.4g}") for value in row] for row in pressures]
        image = Image("Peak pressure (MPa)", rows, extent, contours(float(pressures.max())))
        x, y = (f"{axis_name(run, name)} (mm)" for name in ("x2", "y2"))
        return Chart(f"{title}, {1e3 * self.distance:.1f} mm from the face", x, y, image=image, leads=leads)

    @property
    def _chessboard(self) -> tuple[Array, Array]:
        black = np.indices(self.integrals.shape).sum(axis=0) % 2 == 0
        return self.integrals[black], self.integrals[~black]

    def _area(self, integrals: Array, cells: int) -> float:
        """Give the radiating area from readings that each stand for so many cells. The power beyond them counts too."""
        cell = cells * self.cell
        return beam_shape.radiating_area(integrals.ravel(), cell, float(integrals.sum()) * cell * (1 + self.beyond / 2))

    def _error_of_a_uniform_face(self) -> float:
        """Give the RMS relative error of a uniform face's radiating area on this grid, over the distance's own errors.

        The grid misses some power, and the area ripples with the distance, as the edge wave falls in and out of step.
        """
        field = self.peak.field
        radius = field.run.section("transducers", field.run.start["item"]).number("radius")
        face = Bowl(radius, None, field.speed / field.frequency)
        radii = face.wavelength / 16 * (np.arange(math.ceil(80 * (radius + self.distance) / face.wavelength)) + 0.5)
        x, y = (each - np.average(each, weights=self.integrals.sum(axis=n)) for n, each in enumerate((self.x, self.y)))
        limit = math.sqrt(3) * math.hypot(*(term.u for term in field.from_the_distance(1.0)))
        distances = (self.distance + limit * np.linspace(-1, 1, _DISTANCES)).clip(face.wavelength / 2)
        squares = [np.abs(face.pressure(radii, distance)) ** 2 for distance in distances]
        true = beam_shape.radiating_area(squares[_DISTANCES // 2], 2 * np.pi * radii * (radii[1] - radii[0]))
        planes = (replace(self, integrals=np.interp(np.hypot(x, y[:, None]), radii, each)) for each in squares)
        read = np.array([plane._area(plane.integrals, 1) for plane in planes])
        return float(np.sqrt(np.mean((read / true - 1) ** 2)))

    def _obliquity(self) -> Input:
        """Each ray from a bowl crosses the plane at a slant, which the sum misses, and is heard by the directivity.

        That takes the face for uniform, so a fifth of the correction is its limit. Diffraction adds about 1/(2 k a).
        """
        field, element = self.peak.field, self.peak.radius
        source, wavenumber = (
            field.run.section("transducers", field.run.start["item"]),
            2 * np.pi * field.frequency / field.speed,
        )
        sine = source.number("radius") / (source.optional_number("radius_of_curvature") or math.inf)
        cosines = 1 - (1 - math.sqrt(1 - sine**2)) * (np.arange(50) + 0.5) / 50

        def factor(radius: float) -> float:
            return 1 / float(np.mean(disc(wavenumber * radius * np.sqrt(1 - cosines**2)) ** 2 / cosines))

        radius = element.value or 0.0
        sizes = (Term(term.influence, factor(radius + term.size(radius)) - factor(radius)) for term in element.terms)
        limit = (abs(factor(0.0) - 1) + abs(factor(radius) - factor(0.0))) / 5 + 1 / (
            2 * wavenumber * source.number("radius")
        )
        return Input(factor(radius), (*sizes, self._limit("the rays' slant", limit)))

    def _limit(self, what: str, size: float) -> Term:
        return Term(Influence(f"{what} in run {self.peak.field.run.uid}", "rectangular"), float(size) / math.sqrt(3))
