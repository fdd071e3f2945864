"""Free-field sensitivity by reciprocity between a projector P, a reversible transducer T and the item H."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache
from statistics import fmean
from typing import Any

import numpy as np

from ...units import show
from ..benches.underwater import readings as underwater
from ..benches.underwater.pool_readings import Pair, Transfer
from ..figures import Listing
from ..method import Findings, Measurement, Method
from ..physics import water
from ..run import Row, Run
from ..uncertainty.inputs import Input, Term
from ..uncertainty.model import Model, Variable
from ..values import Values

_EFFECTS = (
    "uneven_response",
    "spherical_wave",
    "directivity",
    "depth",
    "loading",
    "acoustic_noise",
    "electrical_noise",
)
_OF_TECHNIQUE = {"chirp": ("residual_echoes", "smoothing"), "burst": ("steady_part",)}
_CHECKED_AT = 3  # Standard uncertainties.


def sensitivity(
    frequency: Values,
    density: Values,
    transfer_ph: Values,
    transfer_th: Values,
    transfer_pt: Values,
    distance_ph: Values,
    distance_th: Values,
    distance_pt: Values,
    current_probe: Values,
    preamplifier_gain: Values,
    digitising: Values,
    near_field: Values,
    uncorrected: Values,
    repeatability: Values,
) -> Values:
    """Volts for each pascal of a plane wave. A transfer is the received voltage over the current probe's."""
    impedance = transfer_ph * transfer_th / transfer_pt * current_probe / (preamplifier_gain * digitising)
    distance = distance_ph * distance_th / distance_pt
    return np.sqrt(2 * distance * impedance / (density * frequency)) / near_field * uncorrected * repeatability


def near_field(frequency: Values, sound_speed: Values, distance_ph: Values, distance_th: Values) -> Values:
    """In a spherical wave the velocity exceeds p/(rho c) by sqrt(1 + 1/(kd)^2). This is the mean for both pairs."""
    k = 2 * np.pi * frequency / sound_speed
    return ((1 + 1 / (k * distance_ph) ** 2) * (1 + 1 / (k * distance_th) ** 2)) ** 0.25


def uncorrected(
    non_reciprocity: Values,
    uneven_response: Values,
    spherical_wave: Values,
    directivity: Values,
    depth: Values,
    loading: Values,
    acoustic_noise: Values,
    electrical_noise: Values,
    steady_part: Values,
    residual_echoes: Values,
    smoothing: Values,
) -> Values:
    transducers = non_reciprocity * uneven_response * spherical_wave * directivity * depth * loading
    return transducers * acoustic_noise * electrical_noise * steady_part * residual_echoes * smoothing


VARIABLES = (
    *underwater.WATER_VARIABLES,
    *underwater.factors(("digitising", "non_reciprocity", *_EFFECTS, *_OF_TECHNIQUE["chirp"], *_OF_TECHNIQUE["burst"])),
    *(Variable(f"transfer_{pair}") for pair in ("ph", "th", "pt")),
    *(Variable(f"delay_{pair}", "s", exact=True) for pair in ("ph", "th", "pt")),
    Variable("distance_ph", "m", lambda sound_speed, delay_ph: sound_speed * delay_ph),
    Variable("distance_th", "m", lambda sound_speed, delay_th: sound_speed * delay_th),
    Variable("distance_pt", "m", lambda sound_speed, delay_pt: sound_speed * delay_pt),
    Variable("density", "kg/m3", water.density),
    Variable("current_probe", "V/A"),
    Variable("near_field", "", near_field),
    Variable("uncorrected", "", uncorrected),
)
MODEL = Model(sensitivity, VARIABLES)
Mountings = Mapping[str, Sequence[Pair]]  # Each pair's repeats, by its name.


def analyse(run: Run, settings: Mapping[str, Any]) -> Findings:
    @cache
    def pair(name: str, channel: str, repeat: int) -> Pair:
        vector = name.endswith("H") and underwater.is_vector(run)
        return Pair(run, run.rows(pair=name, channel=channel, repeat=repeat), vector)

    findings = Findings()
    checks: dict[float, tuple[float, float]] = {}
    for point in underwater.in_order(run):
        frequency, repeats = point["frequency"], range(1, point["repeats"] + 1)
        pairs = {
            name: [pair(name, point["channel"] if name.endswith("H") else "", repeat) for repeat in repeats]
            for name in ("PT", "TP", "PH", "TH")
        }
        if frequency not in checks:
            checks[frequency] = _reciprocity(run, pairs, frequency)
        findings.measurements.append(_measurement(run, point, pairs, *checks[frequency]))
        findings.charts = findings.charts or [pairs["PH"][0].chart(frequency)]
    if checks:
        _report(findings, checks)
    return findings


def _reciprocity(run: Run, pairs: Mountings, frequency: float) -> tuple[float, float]:
    """Give the logarithm of Z_TP over Z_PT, and its limit. Half of that logarithm goes into the result."""
    forth, back = ([pair.transfer(frequency) for pair in pairs[name]] for name in ("PT", "TP"))
    noise = math.hypot(_noise(run, pairs["PT"], forth, frequency).u, _noise(run, pairs["TP"], back, frequency).u)
    allowed = 2 * underwater.method_term(run, "non_reciprocity").u
    ratio = fmean(b.value / f.value for f, b in zip(forth, back, strict=True))
    return math.log(ratio), _CHECKED_AT * math.hypot(allowed, noise)


def _noise(run: Run, mountings: Sequence[Pair], transfers: Sequence[Transfer], frequency: float) -> Term:
    """Give the noise of the first mounting, once every mounting's is found small enough."""
    what = f"{mountings[0]} at {show(frequency, 'Hz')}"
    first, *_ = (underwater.noise_term(found.value, found.u, found.dof, what, run) for found in transfers)
    return first


def _measurement(run: Run, point: Row, pairs: Mountings, unevenness: float, limit: float) -> Measurement:
    frequency, item, technique = point["frequency"], run.start["item"], run.start["technique"]
    inputs: dict[str, Input] = {}
    squares = np.ones(point["repeats"])
    echoing = 1.0
    for name, power in (("PH", 1), ("TH", 1), ("PT", -1)):
        transfers = [pair.transfer(frequency) for pair in pairs[name]]
        noise = _noise(run, pairs[name], transfers, frequency)
        delays = np.array([pair.delay for pair in pairs[name]])
        # Carried to the mean distance, since the pair hangs a little differently each time.
        values = np.array([found.value for found in transfers]) * delays / delays.mean()
        squares *= values**power
        echoing *= ((transfers[0].unprocessed or transfers[0].value) / transfers[0].value) ** power
        whose = name if name == "PT" else f"{name} {item} {point['channel']}".strip()
        inputs |= {
            # Among repeats the noise is already part of the scatter.
            f"transfer_{name.lower()}": Input(float(values.mean()), (noise,) if len(values) == 1 else ()),
            f"delay_{name.lower()}": Input(float(delays.mean())),
            f"distance_{name.lower()}": Input(terms=(underwater.method_term(run, "distance", whose),)),
        }
    inputs = {name: replace(given, exact=True) for name, given in inputs.items()}
    rows = [pair.rows[0] for name in ("PH", "TH", "PT") for pair in pairs[name]]
    inputs |= underwater.common_inputs(run, point, rows, np.sqrt(squares).tolist())
    inputs |= {name: Input(1.0, (underwater.method_term(run, name),)) for name in _EFFECTS + _OF_TECHNIQUE[technique]}
    reciprocal = underwater.method_term(run, "non_reciprocity")
    if abs(unevenness) > limit:
        reciprocal = replace(reciprocal, u=abs(unevenness) / 2)
    inputs |= {
        "non_reciprocity": Input(1.0, (reciprocal,)),
        "density": Input(terms=(underwater.method_term(run, "density"),)),
        "digitising": Input(
            1.0, (underwater.channel_gain(run, "receiver"), underwater.channel_gain(run, "current", -1))
        ),
        "current_probe": run.section("current_probe").stated(
            "sensitivity", underwater.influence(run, "current_probe", "sensitivity")
        ),
    }
    if not underwater.is_vector(run):
        inputs["near_field"] = Input(1.0, exact=True)
    details = {"technique": technique, "repeats": point["repeats"], "reciprocity_ratio": math.exp(unevenness)}
    if technique == "chirp":
        details["unprocessed_ratio"] = math.sqrt(echoing)
    channel = point["channel"] or None
    return Measurement("sensitivity", "V/Pa", MODEL, inputs, frequency, item, channel, underwater.DISPLAY, details)


def _report(findings: Findings, checks: Mapping[float, tuple[float, float]]) -> None:
    decibels = 20 / math.log(10)
    failed = [frequency for frequency, (found, limit) in sorted(checks.items()) if abs(found) > limit]
    rows: list[list[str | float]] = [
        [show(f, "Hz"), round(decibels * found, 2) + 0.0, round(decibels * limit, 2), "no" if f in failed else "yes"]
        for f, (found, limit) in sorted(checks.items())
    ]
    columns = ["Frequency", "Z_TP over Z_PT, dB", "Limit, dB", "Reciprocal"]
    findings.listings.append(Listing("Reciprocity of the reversible transducer", columns, rows))
    if failed:
        findings.warnings.append(
            f"{', '.join(show(frequency, 'Hz') for frequency in failed)}: the reversible transducer or the projector "
            "is not reciprocal. U is widened by the difference that was found. Lower the drive, or use another."
        )


METHOD = Method("Free-field sensitivity by three-transducer reciprocity", analyse, VARIABLES)
