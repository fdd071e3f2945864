"""What the three interferometric methods share: the sensitivity's formula, its common inputs, and a sweep's summary."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ....errors import InputError
from ....units import show
from ...engine.specifications import tolerance_of, value_of
from ...figures import Display, Listing
from ...method import Findings, Measurement
from ...run import Row, Run, waveform
from ...setup_section import SetupSection
from ...signals.waveform import Waveform
from ...uncertainty.inputs import Influence, Input, Term, type_a
from ...uncertainty.model import Model, Variable
from ...values import Values

UNIT = "C/(m/s2)"
DISPLAY = Display("pC/(m/s2)", 1e-12)
REFERENCE_FREQUENCY = 160.0
HELIUM_NEON = 632.82e-9
RECORDS = "records"  # Streams of traces are named for this and their length, since a stream's arrays cannot vary.
_SHARPEST_RESONANCE = 20
_CREDIBLE = 1.5  # A result this many times off the profile's sensitivity suggests a wrong setting.

VARIABLES = (
    Variable("frequency", "Hz"),
    Variable("frequency_drift", default=1.0),
    Variable(
        "wavelength",
        "m",
        default=HELIUM_NEON,
        bounds=(200e-9, 2e-6),
        assumed="No wavelength is given: a helium-neon laser's 632.82 nm is assumed.",
    ),
    Variable("tilt", default=1.0),
    Variable("voltage_rms", "V"),
    Variable("amplifier_factor", "C/V"),
    Variable("transverse", default=1.0),
    Variable("repeatability", default=1.0, bounds=(0, math.inf)),
)
# A voltmeter takes in harmonics, hum and noise, which a fitted sine leaves out.
VOLTMETER_VARIABLES = (Variable("distortion", default=1.0), Variable("noise", default=1.0))


def charge_sensitivity(
    voltage_rms: Values, amplifier_factor: Values, frequency: Values, displacement: Values
) -> Values:
    return np.sqrt(2) * voltage_rms * amplifier_factor / ((2 * np.pi * frequency) ** 2 * displacement)


def traces(row: Row) -> tuple[Waveform, Waveform, Waveform]:
    return waveform(row, "cosine"), waveform(row, "sine"), waveform(row, "output")


def records(run: Run, frequency: float) -> list[Row]:
    return [row for name in run.streams if name.startswith(RECORDS) for row in run.rows(name, frequency=frequency)]


def laser_wavelength(run: Run) -> float:
    return run.section("interferometer", "wavelength").number("value")


def _accelerometer(run: Run) -> SetupSection:
    return run.section("accelerometers", run.start["item"])


def term(run: Run, name: str, scale: float = 1.0) -> Term:
    """Give one of the profile's [method] terms."""
    whole = tolerance_of(run, "method", name)
    return replace(whole, u=whole.u * scale)


def transverse(run: Run, frequency: float, aspect: str) -> Term:
    """Give the share of the output that may come from sideways motion, whose direction and phase are not known."""
    bands = run.section("shaker").sections("transverse")
    sideways = next(band.number("ratio") for band in bands if frequency <= band.number("up_to"))
    leak = sideways * _accelerometer(run).number("transverse_sensitivity")
    return Term(Influence(f"{aspect} of the transverse motion in run {run.uid}", "arcsine"), leak / math.sqrt(2))


def common_inputs(run: Run, frequency: float) -> dict[str, Input]:
    return {
        "frequency": Input(frequency, (term(run, "frequency"),)),
        "frequency_drift": Input(1.0, (term(run, "frequency_drift"),)),
        "wavelength": value_of(run, "interferometer", "wavelength"),
        "tilt": Input(1.0, (term(run, "tilt"),)),
        "amplifier_factor": value_of(run, "charge_amplifier", "factor"),
        "transverse": Input(1.0, (transverse(run, frequency, "direction"),)),
    }


def voltmeter_inputs(
    run: Run, frequency: float, displacement: float, voltage: float, third_harmonic_weight: float
) -> dict[str, Input]:
    """Harmonics raise an RMS reading by anything up to half their stated power: the middle of that is taken off.

    The third also changes the displacement that the interferometer finds, by a ninth of it times the method's weight.
    """
    shaker = run.section("shaker")
    ratio = frequency / _accelerometer(run).number("resonance")
    boost = {n: abs(1 - ratio**2) / max(abs(1 - (n * ratio) ** 2), 1 / _SHARPEST_RESONANCE) for n in (2, 3)}
    ends = shaker.number("second_harmonic"), shaker.number("second_harmonic_at_stroke")
    second = float(np.interp(displacement, (0, shaker.number("max_displacement")), ends))
    excess = ((second * boost[2]) ** 2 + (shaker.number("third_harmonic") * boost[3]) ** 2) / 4
    power = Influence(run.influence("shaker", aspect="distortion"), "rectangular")
    phase = Influence(run.influence("shaker", aspect="third harmonic's phase"), "arcsine")
    third = third_harmonic_weight * shaker.number("third_harmonic") / 9
    accuracy = tolerance_of(run, "voltmeter", "accuracy", aspect="gain")
    return {
        "voltage_rms": Input(voltage, (accuracy,)),
        "distortion": Input(1 / (1 + excess), (Term(power, excess / math.sqrt(3)), Term(phase, third / math.sqrt(2)))),
        "noise": Input(1.0, (term(run, "noise", 1 / voltage),)),
    }


def repeatability(run: Run, frequency: float, results: Sequence[float]) -> Input:
    """`results` has a value for each repeat that is in proportion to its sensitivity."""
    return Input(1.0, type_a(results, f"scatter at {show(frequency, 'Hz')} in run {run.uid}"))


def level(frequency: float, displacement: float) -> dict[str, float]:
    angular = 2 * math.pi * frequency
    return {"acceleration": angular * angular * displacement, "displacement": displacement}


def measurement(
    run: Run, model: Model, inputs: dict[str, Input], frequency: float, displacement: float, **details: float
) -> Measurement:
    details |= level(frequency, displacement)
    return Measurement(
        "sensitivity", UNIT, model, inputs, frequency, run.start["item"], display=DISPLAY, details=details
    )


def frequencies(run: Run) -> list[float]:
    return sorted(point["frequency"] for point in run.finished)


def sum_up(findings: Findings, run: Run) -> Findings:
    """Add each sweep's deviations from its reference point, and warn of a result that is far from the profile's."""
    sweeps: dict[tuple[str | None, str | None], dict[int, float]] = {}
    for index, m in enumerate(findings.measurements):
        # A table may lack an input, which only the engine can take from the settings.
        with suppress(InputError):
            if m.quantity == "sensitivity" and m.frequency:
                value = float(m.model.bind(m.inputs).evaluate())
                sweeps.setdefault((m.item, m.channel), {})[index] = value
    for labels, values in sweeps.items():
        if len(values) > 1 and all(0 < value < math.inf for value in values.values()):
            _add_deviations(findings, values, " ".join(filter(None, labels)) if len(sweeps) > 1 else "")
        if "setup" in run.start:
            times = next(iter(values.values())) / _accelerometer(run).number("sensitivity")
            if not 1 / _CREDIBLE < times < _CREDIBLE:
                findings.warnings.append(
                    f"The readings give {times:.2g} times the profile's sensitivity. "
                    "Check the charge amplifier's factor, and the item."
                )
    return findings


def _add_deviations(findings: Findings, values: dict[int, float], name: str) -> None:
    """The reference is 160 Hz, or in a sweep that lacks it the point nearest to it."""
    places = {index: findings.measurements[index].frequency or 0.0 for index in values}
    reference = min(places, key=lambda index: abs(math.log(places[index] / REFERENCE_FREQUENCY)))
    rows: list[list[str | float]] = []
    for index in sorted(places, key=places.__getitem__):
        m, deviation = findings.measurements[index], values[index] / values[reference] - 1
        details = {**m.details, "deviation": deviation, "reference_frequency": places[reference]}
        findings.measurements[index] = replace(m, details=details)
        level = f"{m.details['acceleration']:.3g}" if "acceleration" in m.details else ""
        rows.append([show(places[index], "Hz"), level, f"{100 * deviation:+z.2f}"])
    title = f"Deviation{f' of {name}' * bool(name)} from {show(places[reference], 'Hz')}"
    findings.listings.append(Listing(title, ["Frequency", "Acceleration, m/s2", "Deviation, %"], rows))
