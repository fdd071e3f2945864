"""A transducer's radiation conductance: its power for each RMS volt squared."""

import math
from collections.abc import Mapping, Sequence
from statistics import fmean, harmonic_mean, variance
from typing import Any

from ...units import show
from ..benches.balance import model
from ..benches.balance.captures import FIT_OPTIONS, Captures
from ..benches.balance.record import finished, note_conditions
from ..benches.balance.verdicts import error_bounds
from ..engine.tabulated import tabulated
from ..figures import Chart, Display, Listing, Series
from ..method import Findings, Measurement, Method
from ..run import Run
from ..uncertainty.inputs import Influence, Input, Term
from ..uncertainty.model import Model, Variable
from ..values import Values
from .radiation_force import usual_inputs

DISPLAY = Display("mS", 1e-3)


def conductance(power: Values, voltage: Values, drive_level: Values, repeatability: Values) -> Values:
    return power / voltage**2 * drive_level * repeatability


VARIABLES = (
    *model.INPUTS,
    Variable("power", "W", model.radiated_power),
    Variable("drive_level", default=1.0, exact=True),
)
MODEL = Model(conductance, VARIABLES)


def analyse(run: Run, settings: Mapping[str, Any]) -> Findings:
    findings = Findings(reviews=[error_bounds])
    if "source" in run.start:
        findings.measurements += tabulated(run, "conductance", "S", MODEL, display=DISPLAY, fixed=usual_inputs(run))
    else:
        add_conductances(findings, run, settings)
        note_conditions(findings, run)
    return findings


def add_conductances(findings: Findings, run: Run, settings: Mapping[str, Any]) -> None:
    resonances: dict[tuple[str, float], list[Captures]] = {}
    for series in finished(run, "conductance"):
        captures = Captures.of(run, series, settings)
        resonances.setdefault((captures.transducer, captures.frequency), []).append(captures)
    for levels in resonances.values():
        _add(findings, levels)


def _add(findings: Findings, levels: Sequence[Captures]) -> None:
    """The result is the mean of the levels' conductances. Variances here are relative."""
    first, count = levels[0], len(levels)
    name = f"{first.transducer} at {show(first.frequency, 'Hz')}"
    masses = [fmean(level.masses()) for level in levels]
    slopes = [mass / level.mean("voltage") ** 2 for mass, level in zip(masses, levels, strict=True)]
    noise = [fmean((fit.u_noise / fit.mass) ** 2 for fit in level.fits) for level in levels]
    scatter = [term for level in levels for term in level.scatter()]
    of_means = [term.u**2 for term in scatter] or noise
    between = max(variance(slopes) / fmean(slopes) ** 2 - fmean(of_means), 0.0) if count > 1 else 0.0
    of_levels = Influence(f"drive level of {name} in run {first.run.uid}", "t", max(count - 1, 1), "A")
    # At the harmonic mean, an offset of the balance has the effect that it has on the mean of the levels.
    mass, inputs = harmonic_mean(masses), first.inputs()
    of_fits = Influence(f"balance's noise for {name} in run {first.run.uid}", "t", first.fits[0].dof, "A")
    single = () if scatter else (Term(of_fits, math.sqrt(sum(noise)) / count, True),)
    inputs |= {
        "mass": Input(mass, (*first.balance_errors(), *single)),
        "voltage": Input(math.sqrt(mass / fmean(slopes)), inputs["voltage"].terms),
        "water_temperature": Input(
            fmean(level.mean("water_temperature") for level in levels), inputs["water_temperature"].terms
        ),
        "repeatability": Input(1.0, tuple(Term(term.influence, term.u / count, True) for term in scatter)),
        "drive_level": Input(1.0, (Term(of_levels, math.sqrt(between / count), True),) if count > 1 else ()),
    }
    split = {"balance noise": fmean(noise)}
    if scatter:
        of_captures = fmean(term.u**2 * len(level.rows) for term, level in zip(scatter, levels, strict=True))
        split["repeats"] = max(of_captures - fmean(noise), 0.0)
    split |= {"drive level": between} if count > 1 else {}
    details = {key: first.details[key] for key in ("drive_frequency", "resonance", "resonance_run")} | {
        "voltages": [level.nominal_voltage for level in levels],
        "repeats": min(len(level.rows) for level in levels),
        "spoilt": sum(len(level.spoilt) for level in levels),
        "variances": {part.replace(" ", "_"): size for part, size in split.items()},
    }
    findings.measurements.append(
        Measurement("conductance", "S", MODEL, inputs, first.frequency, first.transducer, None, DISPLAY, details)
    )
    # As shares of the mean, these hold whatever `--set` does to the inputs.
    offsets = [100 * (slope / fmean(slopes) - 1) for slope in slopes]
    spreads = [100 * math.sqrt(size) for size in of_means]
    by_level: list[list[str | float]] = [
        [show(level.nominal_voltage, "V"), str(len(level.rows)), f"{offset:+.2f}", f"{spread:.2f}"]
        for level, offset, spread in zip(levels, offsets, spreads, strict=True)
    ]
    parts: list[list[str | float]] = [
        [part, f"{100 * math.sqrt(size):.2f}", f"{100 * size / sum(split.values()):.0f}"]
        for part, size in split.items()
    ]
    findings.listings += [
        Listing(f"Drive levels of {name}", ["Voltage", "Captures", "From the mean, %", "Type A, %"], by_level),
        Listing(f"The scatter of one capture of {name}", ["From", "Standard deviation, %", "Share, %"], parts),
    ]
    points = Series("", [level.nominal_voltage for level in levels], offsets, "points", spreads)
    findings.charts.append(Chart(f"Conductance of {name}", "Drive (V)", "From the mean (%)", [points]))
    for one in levels:
        one.note(findings)


METHOD = Method("Radiation conductance", analyse, VARIABLES, FIT_OPTIONS, reads_tables=True, standard="IEC 61161")
