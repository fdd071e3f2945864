"""The balance's yearly programme."""

from ..devices.benches.balance import BalanceBench, Tuning
from .stubs.arguments import Metadata, procedure
from .stubs.balance.drives import Drive, Powers, find_tuning, is_certified, plan_drives, transducer_named
from .stubs.balance.meter import chosen_meter, meter_time, transfer
from .stubs.balance.tuning import (
    CURRENT,
    Offsets,
    detune,
    detuned_drives,
    find_resonance,
    remember,
    search_time,
    search_tone,
)
from .stubs.balance.weights import WEIGHTS, Count, Names, chosen_weights, weigh, weighing_load
from .stubs.balance.work import BalanceWork, captures_time
from .stubs.messages import Plan
from .stubs.needs import needs
from .stubs.repeat import Repeats


@procedure
@needs(WEIGHTS, CURRENT)
def balance_attestation(
    balance: BalanceBench,
    transducers: Names | None = None,
    powers: Powers | None = None,
    repeats: Repeats = 10,
    *,
    weights: Names | None = None,
    offsets: Offsets | None = None,
    readings: Count = 3,
    meters: Names | None = None,
    md: Metadata = None,
) -> Plan[str]:
    """Do the yearly programme as one run, with one summary.

    It checks the linearity. At each resonance of each transducer it then finds the resonance, and measures the
    detuning, the power and the conductance, which it sets against a certified one. Last, it checks the meters.

    Parameters
    ----------
    balance
        The bench.
    transducers
        Their names in the profile. By default, the profile's `item`. The meters are checked with the first.
    powers
        The nominal powers of the drive levels, as for `radiation_conductance`.
    repeats
        Captures at each level, observations of each resonance, and readings of each meter.
    weights
        As for `balance_linearity`.
    offsets
        As for `detuning`.
    readings
        Of each weight, and at each offset.
    meters
        Their names in the profile. By default, all.
    md
        Metadata for the start document.
    """
    described, names = balance.description, chosen_weights(balance, weights)
    discs = dict(transducer_named(balance, name) for name in transducers or [described.item])
    tunings = [find_tuning(balance, name, entry.frequency) for name, disc in discs.items() for entry in disc.resonances]

    def drives_for(tuning: Tuning) -> tuple[list[Drive], Drive, list[Drive]]:
        levels = plan_drives(balance, tuning, None, powers)
        middle = levels[len(levels) // 2]
        return levels, middle, detuned_drives(balance, middle, offsets)

    seconds, steps = weighing_load(names, readings)
    points = len(names)
    for tuning in tunings:
        search_tone(balance, tuning, None)
        levels, middle, detuned = drives_for(tuning)
        seconds += search_time(repeats) + captures_time(balance, [middle, *detuned], readings)
        seconds += captures_time(balance, levels, repeats)
        points += 1 + len(detuned) + len(levels) * (2 + is_certified(balance, tuning))
    on_meters = drives_for(tunings[0])[0]
    checked = [chosen_meter(balance, name, on_meters) for name in dict.fromkeys(meters or described.meters)]
    seconds += sum(meter_time(balance, name, on_meters, repeats) for name in checked)
    work = BalanceWork(balance, seconds, steps + len(discs) + len(checked))
    found: list[Tuning] = []

    def attest() -> Plan[None]:
        for name in names:
            yield from weigh(work, name, readings)
        measured: dict[Drive, int] = {}
        for tuning in tunings:
            found.append((yield from find_resonance(work, tuning, repeats)))
            levels, middle, detuned = drives_for(found[-1])
            yield from detune(work, middle, detuned, readings)
            for drive in levels:
                measured[drive] = yield from work.measure(drive, repeats)
                for procedure_done in ("conductance", "reproduce", *["maintain"] * is_certified(balance, tuning)):
                    yield from work.finish(procedure_done, measured[drive])
        for name in checked:
            yield from transfer(
                work, name, {d: series for d, series in measured.items() if d.tuning == found[0]}, repeats
            )

    points += len(checked) * len(on_meters)
    uid = yield from work.run(attest, method="attestation", item=", ".join(discs), points=points, md=md)
    remember(balance, found, uid)
    return uid
