"""A hydrophone's record in a stored run, with what that run knew of its bench and its source."""

import re
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ....errors import InputError, unknown
from ...engine.captured import captures, record_of
from ...engine.specifications import channel_gain, tolerance_of, value_of
from ...run import Row, Run, waveform
from ...signals.waveform import Waveform
from ...uncertainty.first_order import first_order
from ...uncertainty.inputs import Input, Term
from ...uncertainty.model import Model, Variable
from . import readings as tank
from .field import sensitivity
from .field.records import ANCHOR, DISTANCE, Field
from .pulse_inputs import INFLUENCES, calibration_data, conditions_of
from .reference_curve import reference_of

_CHANNEL = re.compile(r"(.+)_ch(\d+)")


@dataclass(frozen=True)
class StoredPulse:
    """A record from a run. `calibration` has the start document's entries for the run's own, if it has one.

    `names` are the hydrophone's in the profile, and its serial number.
    """

    record: Waveform
    channel: str
    conditions: dict[str, Input] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    calibration: dict[str, Any] = field(default_factory=dict)
    names: tuple[str, ...] = ()


def pulse_in(run: Run, channel: str | None) -> StoredPulse:
    """Find the hydrophone's record. `channel` chooses among those of a count."""
    method, rows = run.start.get("method"), run.rows()
    if method == "pressure":
        row = next(captures(run))
        own = {key: run.start[key] for key in ("calibration", INFLUENCES) if key in run.start}
        names = tuple(run.start.get("hydrophone_names", ()))
        return StoredPulse(record_of(row), row["channel"], conditions_of(run), run.start["warnings"], own, names)
    if "field" in run.start and run.rows(ANCHOR) and method != "hologram":
        return _at_the_anchor(run)
    if method == "alignment" and rows and rows[0]["step"] == "hydrophone":
        name = run.start["item"]
        conditions = _bench(run, name) | {"water_temperature": tank.water_temperature(run, rows)}
        return StoredPulse(waveform(rows[0], "signal"), "hydrophone", conditions, names=_names(run, name))
    if rows and (found := [m for key in rows[0] if (m := _CHANNEL.fullmatch(key)) and f"{m[1]}_dt" in rows[0]]):
        return _counted(run, rows[0], found, channel)
    raise InputError(
        f"Run {run.uid[:8]} ({run.start.get('plan_name', 'no plan')}) holds no hydrophone's pulse. Give a run of a "
        "field plan other than hologram, of align on a hydrophone, of evaluate pressure, or a count of an oscilloscope."
    )


def _counted(run: Run, row: Row, found: list[re.Match[str]], channel: str | None) -> StoredPulse:
    names = [match[0] for match in found]
    if channel is not None:
        found = [match for match in found if channel.lower() in (match[0].lower(), match[2], f"ch{match[2]}")]
        if not found:
            raise InputError(unknown("channel", channel, names))
    if len(found) > 1:
        raise InputError(
            f"Run {run.uid[:8]} has the channels {', '.join(names)}. Name the hydrophone's: --set channel=NAME."
        )
    key, scope = found[0][0], found[0][1]
    volts = np.asarray(row[key], dtype=float)
    # A count says that a record is clipped, but not where.
    clipped = np.isin(volts, [volts.min(), volts.max()]) & bool(row.get(f"{key}_clipped"))
    warnings = [f"Run {run.uid[:8]} does not describe its bench. If a preamplifier is not calibrated, set extra_gain."]
    warnings += [f"Run {run.uid[:8]} has several records, and only the first is used."] * (len(run.rows()) > 1)
    return StoredPulse(Waveform(volts, row[f"{scope}_t0"], row[f"{scope}_dt"], clipped), key, warnings=warnings)


def _at_the_anchor(run: Run) -> StoredPulse:
    found, name = Field.of(run), run.start["hydrophone"]
    source = found.source
    conditions = _bench(run, name) | {
        "water_temperature": found.inputs["water_temperature"],
        "repeatability": found.inputs["repeatability"],
        "distance": _computed(DISTANCE, found.inputs | {"travel": Input(0.0)}),
    }
    warnings = [
        f"Neither the values nor U allow for the size and the tilt of the hydrophone's element in run {run.uid[:8]}, "
        "as those of acoustic_output do."
    ]
    if source["sent"] < source["cycles"]:
        warnings.append(
            f"Run {run.uid[:8]} sent {source['sent']} of the burst's {source['cycles']} cycles. The integral, the "
            "duration and the intensities are those of the shorter burst, so the source's repetition is not applied."
        )
    else:
        period = Input(source["repetition"])
        if not source["drive"]:
            place = ("transducers", run.start["item"])
            own = run.section(*place, "self_driven")
            period = own.stated("repetition", run.influence(*place, aspect="repetition"))
        rate = Model(lambda repetition: 1 / repetition, (Variable("repetition", "s"),))
        conditions["repetition_rate"] = _computed(rate, {"repetition": period})
    calibration = {}
    if run.start.get("reference"):
        file = run.start["reference"].get("curve", {})
        calibration = calibration_data(reference_of(run), **{k: file[k] for k in ("inverts", "sources") if k in file})
    # The repeats are not averaged sample by sample, since jitter would round a shock off.
    first = found.record(found.anchor[0])
    record = replace(first, volts=first.volts * np.mean(found.levels) / found.levels[0])
    return StoredPulse(record, "hydrophone", conditions, warnings, calibration, _names(run, name))


def _bench(run: Run, hydrophone: str) -> dict[str, Input]:
    known = {
        "scope_gain": Input(1.0, (channel_gain(run, "hydrophone"),)),
        "timebase": Input(1.0, (tolerance_of(run, "scope", "timebase"),)),
        "preamplifier_gain": tank.preamplifier_gain(run),
    }
    if run.section("hydrophones", hydrophone).has("capacitance") and run.section().has("preamplifier"):
        capacitances = {
            "capacitance": value_of(run, "hydrophones", hydrophone, "capacitance"),
            "input_capacitance": value_of(run, "preamplifier", "input_capacitance", aspect="input capacitance"),
        }
        known["loading"] = _computed(Model(lambda loading: loading, sensitivity.VARIABLES), capacitances)
    return known


def _names(run: Run, hydrophone: str) -> tuple[str, ...]:
    entry = run.section("hydrophones", hydrophone)
    return (hydrophone, entry.text("serial")) if entry.has("serial") else (hydrophone,)


def _computed(model: Model, inputs: dict[str, Input]) -> Input:
    budget = first_order(model.bind(inputs))
    return Input(budget.value, tuple(Term(influence, size) for influence, size in budget.components.items() if size))
