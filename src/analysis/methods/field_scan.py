"""A line, a plane or a volume of a field: its peak pressures, and the sizes of the beam that its points show.

The map gives the beam's shape. The anchor, which is read again and again at the map's strongest place, gives its level.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import scipy

from ...units import show
from ..benches.tank.field import quantities as models
from ..benches.tank.field.beam_map import HALF, BeamMap
from ..benches.tank.field.grid import FRAME, LINES, NEIGHBOURS, TIES, Grid, reduced, tied
from ..benches.tank.field.map_anchor import pickup_warnings, timed_field
from ..benches.tank.field.map_charts import charts
from ..benches.tank.field.peak import Peak
from ..benches.tank.field.profiles import Profile
from ..benches.tank.field.records import DISTANCE, MEGAPASCALS, MILLIMETRES
from ..benches.tank.scan_readings import SQUARE_MILLIMETRES
from ..benches.tank.visit import grouped
from ..figures import Listing
from ..method import Findings, Measurement, Method
from ..run import Run
from ..uncertainty.inputs import Influence, Input, Term
from ..values import Array

_POOR_TIE, _OTHER_LEVEL = 0.05, 0.2
_FAINT = 0.05  # Of the top.


def analyse(run: Run, settings: Mapping[str, Any]) -> Findings:
    if not run.finished:
        again = f"The scan has {len(run.rows())} points. If it was cut short, run it again with resume={run.uid[:8]}."
        return Findings(warnings=[again] * bool(run.rows()))
    scan = _Scan(run)
    measurements = [*scan.pressures(), *scan.sizes()]
    drawn = charts(scan.beam, scan.megapascals("positive"), scan.megapascals("negative"))
    return Findings(measurements, scan.warnings, [*drawn, scan.peak.chart()], [scan.listing()])


class _Scan:
    """A finished scan. `warnings` grows as its quantities are found."""

    def __init__(self, run: Run) -> None:
        self.run, self.grid = run, Grid.of(run.start["grid"])
        self.field, self._travel = timed_field(run)
        self.peak = Peak.of(self.field)
        self._rows = [reduced("primary", row) for row in run.rows()]
        parts, levels = self._column("part"), self._column("level")
        gains, self._ties = tied(levels, parts, [reduced(TIES, row) for row in run.rows(TIES)])
        self._gains, self._parts = self.grid.arranged(gains), self.grid.arranged(parts)
        centre = self.field.distance_of(run.rows(FRAME)[0])
        self.beam = BeamMap(self.grid, self._on_the_grid("level"), self._on_the_grid("noise"), centre)
        self._on_the_focus = run.start["centre"] == "focus"
        # A scan that is not about the focus gives the values at its own distance.
        self._at = {} if self._on_the_focus else {"at": self.field.distance}
        self.warnings = [*self.peak.warnings(), *pickup_warnings(self.field, centre - self.grid.half("z"))]
        self.warnings += self._doubts()

    def pressures(self) -> Iterator[Measurement]:
        for parameter in ("positive", "negative"):
            inputs = self.peak.inputs(parameter) | {"voltage": Input(self.peak.mean(parameter), exact=True)}
            name = f"peak_{parameter}_pressure"
            yield self.field.measurement(name, "Pa", models.PRESSURE, inputs, MEGAPASCALS, **self._at)

    def sizes(self) -> Iterator[Measurement]:
        measure, extents = self.field.measurement, {axis: self._extent(axis) for axis in self.grid.axes}
        for axis in "xy":
            if inputs := extents.get(axis):
                yield measure(
                    "beam_width", "m", models.LENGTHS[axis], inputs, MILLIMETRES, f"{axis}, -6 dB", **self._at
                )
        if (x := extents.get("x")) and (y := extents.get("y")):
            if area := self.beam.area():
                inputs = {
                    "read_area": replace(_product(x["read_length"], y["read_length"]), value=area),
                    "averaging": _product(x["averaging"], y["averaging"]),
                }
                yield measure("beam_area", "m2", models.AREA, inputs, SQUARE_MILLIMETRES, "-6 dB", **self._at)
            else:
                self.warnings.append("There is no beam_area: the -6 dB contour reaches the edge of the scan.")
        if inputs := extents.get("z"):
            yield measure("focal_length", "m", models.LENGTHS["z"], inputs, MILLIMETRES)
        if "z" in extents and (travel := self._travel_to_the_top()):
            yield measure("focal_distance", "m", DISTANCE, {"travel": travel}, MILLIMETRES)

    def megapascals(self, parameter: str) -> Array:
        """Give the map of a peak pressure, scaled so that at its top it has the anchor's value."""
        volts, peak = self._on_the_grid(parameter), self.peak
        at_the_anchor = peak.mean(parameter) * (peak.inputs(parameter)["averaging"].value or 1.0)
        scale = at_the_anchor / float(self.beam.section(volts, "", self.beam.top))
        return volts * scale / peak.sensitivity.value / 1e6

    def listing(self) -> Listing:
        source, grid = self.field.source, self.grid
        cells: dict[str, str | float] = {
            "Points": " x ".join(map(str, grid.counts)),
            "Steps": ", ".join(f"{axis} {show(grid.step(axis), 'm', 3)}" for axis in grid.axes),
            "Peak at": show(self.field.distance, "m", 4),
            "Drive": show(source["drive"], "V") if source["drive"] else "its own",
            "Cycles": str(source["cycles"]),
            "Hydrophone": self.run.start["hydrophone"],
            "Element's size": f"{100 * self.peak.correction:+.1f} %",
        }
        if self._ties:
            cells["Resumed, with gains of"] = ", ".join(f"{tie.gain:.4f}" for tie in self._ties)
        return Listing("How it was scanned", list(cells), [list(cells.values())])

    def _column(self, name: str) -> Array:
        return np.fromiter((row[name] for row in self._rows), np.float64, len(self._rows))

    def _on_the_grid(self, name: str) -> Array:
        return self.grid.arranged(self._column(name)) * self._gains

    def _doubts(self) -> Iterator[str]:
        if edges := [axis for axis in self.grid.axes if self.beam.at_an_edge(axis)]:
            yield f"The scan is strongest at its edge along {' and '.join(edges)}, so the peak may lie outside it."
        for tie in self._ties:
            if tie.misfit > max(_POOR_TIE, 6 * tie.u if tie.u < _POOR_TIE else 0):
                yield (
                    f"The points that were read again on resuming differ in shape by {100 * tie.misfit:.0f} %. They "
                    "were weak, or the beam has changed: look for a seam in the map."
                )
        top = float(self.beam.section(self.beam.levels, "", self.beam.top))
        change = np.mean([pulse.amplitude for pulse in self.peak.seen]) / top - 1 if top else math.inf
        if abs(change) > _OTHER_LEVEL:
            yield (
                f"The repeats at the peak differ from the map's top by {100 * change:+.0f} %. The step is too coarse, "
                "or the source drifted, or a bubble came or went."
            )

    def _extent(self, axis: str) -> dict[str, Input] | None:
        """Give the inputs for the distance between the -6 dB points along an axis, or warn of why there is none."""

        def extent(line: Profile) -> tuple[float, float] | None:
            return line.extent(HALF, outermost=axis != "z")

        name, line = "focal_length" if axis == "z" else "beam_width", self.beam.line(axis)
        if not self.beam.resolves(axis):
            self.warnings.append(
                f"There is no {name} along {axis}: fewer than three points lie in the beam, so its peak may be missed."
            )
            return None
        if (seen := extent(line)) is None:
            self.warnings.append(f"There is no {name}: along {axis}, the scan does not fall by 6 dB on both sides.")
            return None
        deconvolved, corrected = (extent(line.scaled(factors)) for factors in self._factors(axis, line))
        if deconvolved and corrected:
            length = deconvolved[0]
            averaging = self.peak.averaging(corrected[0] / length, self.peak.correction**2)
        else:
            length, averaging = seen[0], self.peak.averaging(1.0, abs(self.peak.correction))
            self.warnings.append(f"The {name} along {axis} is not corrected for the hydrophone. Scan wider.")
        left = self._influence(f"what deconvolution leaves in the extent along {axis}", "rectangular")
        terms = (*self._terms(f"extent along {axis}", axis, extent, seen), Term(left, abs(length - seen[0]) / 3))
        if self._on_the_focus and "z" not in self.grid.axes:
            # A focus widens at most in proportion to its distance, which neither the search nor the scan finds exactly.
            u = self.run.rows(FRAME)[0]["depth_u"] / self.field.distance
            terms += (Term(self._influence("the search's error in depth"), u, relative=True),)
        elif self._on_the_focus and axis != "z" and (travel := self._travel_to_the_top()):
            terms += tuple(Term(term.influence, term.u / self.field.distance, relative=True) for term in travel.terms)
        elif self.run.start["centre"] == "distance" and axis != "z":
            terms += self._from_the_distance(axis, length)
        return {"read_length": Input(length, terms), "averaging": averaging}

    def _from_the_distance(self, axis: str, width: float) -> tuple[Term, ...]:
        """Give what the distance's uncertainty does to a width, from the cuts before and behind. The steeper counts."""
        slopes = []
        for shift, rows in grouped(self.run.rows(NEIGHBOURS, axis=axis), "shift").items():
            offsets, levels = np.array([(row["offset"], self.peak.pulses.of(row).amplitude) for row in rows]).T
            if found := Profile(offsets, levels, np.zeros_like(levels)).extent(HALF, outermost=True):
                slopes.append((found[0] - width) / shift)
        if len(slopes) < 2:
            self.warnings.append(
                f"The width along {axis} could not be read both before and behind the scan, so its U may allow too "
                "little for the error in the distance. Scan wider."
            )
        return self.field.from_the_distance(max(slopes, key=abs, default=0.0))

    def _travel_to_the_top(self) -> Input | None:
        line = self.beam.line("z")
        if not self.beam.resolves("z") or self.beam.at_an_edge("z") or (seen := line.top()) is None:
            return None
        top = line.scaled(self._factors("z", line)[1]).top() or seen
        left = self._influence("what the hydrophone leaves in the peak's place", "rectangular")
        terms = (*self._terms("peak's place", "z", Profile.top, seen), Term(left, abs(top[0] - seen[0]) / 3))
        return Input(top[0] - self.field.distance + self._travel, tuple(term for term in terms if term.u))

    def _terms(
        self, what: str, axis: str, read: Callable[[Profile], tuple[float, float] | None], seen: tuple[float, float]
    ) -> tuple[Term, ...]:
        """Give what noise, and each tie between the parts of a resumed scan, do to what is read off a line."""
        between = ((read(self.beam.other_line(axis)) or seen)[0] - seen[0]) / math.sqrt(3)
        terms = [Term(self._influence(f"noise and sampling of the {what}"), math.hypot(seen[1], between))]
        for tie in self._ties:
            other = replace(self.beam, levels=self.beam.levels * (1 + tie.u * (self._parts >= tie.part)))
            moved = (read(other.line(axis)) or seen)[0] - seen[0]
            terms.append(Term(self._influence(f"tie of part {tie.part:g}"), moved))
        return tuple(terms)

    def _factors(self, axis: str, line: Profile) -> tuple[Array, Array]:
        """Give the factors that deconvolve a line's levels, and those that also take them to a point receiver's.

        They come from the few of its points that were kept whole, with their rings.
        """
        groups = list(grouped(self.run.rows(LINES, axis=axis), "point").values())
        pulses = [(self.peak.as_heard.of(group[0]), *self.peak.at(group)) for group in groups]
        squares = np.array([[pulse.amplitude**2 for pulse in each] for each in pulses])
        squares[:, 0] *= squares[:, 1].max() / squares[:, 0].max()
        places = np.array([group[0]["offset"] for group in groups]) + self.beam.origin(axis)
        # A ratio has a pole at each null of the beam, but a difference of squares is smooth.
        heard, *others = scipy.interpolate.CubicSpline(places, squares)(line.places.clip(places[0], places[-1])).T
        levels = np.maximum(line.amplitudes / line.amplitudes.max(), _FAINT)
        deconvolving, correcting = (np.sqrt((1 + (each - heard) / heard.max() / levels**2).clip(0)) for each in others)
        return deconvolving, correcting

    def _influence(self, what: str, distribution: Any = "normal") -> Influence:
        return Influence(f"{what} in run {self.run.uid}", distribution)


def _product(*factors: Input) -> Input:
    """Multiply inputs. Their terms become relative, and those of one influence add."""
    sizes: dict[Influence, float] = {}
    for factor in factors:
        for term in factor.terms:
            value = factor.value or 1.0
            sizes[term.influence] = sizes.get(term.influence, 0.0) + term.size(value) / value
    terms = tuple(Term(influence, size, relative=True) for influence, size in sizes.items())
    return Input(math.prod(factor.value or 0.0 for factor in factors), terms)


METHOD = Method("Field scan", analyse, models.VARIABLES, reduce=reduced, standard="IEC 62127-1")
