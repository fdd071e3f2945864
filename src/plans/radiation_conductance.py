"""Measure a transducer's radiation conductance."""

from ..devices.benches.balance import BalanceBench
from .stubs.arguments import Frequency, Metadata, Name, procedure
from .stubs.balance.drives import Exposure, Powers, find_tuning, plan_drives
from .stubs.balance.work import BalanceWork, captures_time
from .stubs.messages import Plan
from .stubs.progress import steps_by_hand
from .stubs.references import StoredRun
from .stubs.repeat import Repeats


@procedure
def radiation_conductance(
    balance: BalanceBench,
    transducer: Name | None = None,
    powers: Powers | None = None,
    repeats: Repeats = 10,
    *,
    frequency: Frequency | None = None,
    exposure: Exposure | None = None,
    resonance: StoredRun = None,
    md: Metadata = None,
) -> Plan[str]:
    """Measure the power for each volt squared at several drive levels, and find where its scatter comes from.

    Parameters
    ----------
    balance
        The bench.
    transducer
        Its name in the profile. By default, the profile's `item`.
    powers
        The nominal powers, which set the voltages. By default 0.1, 0.4 and 1 W, or less where 1 W is too much.
    repeats
        Captures at each level: a count, or a target for the level's type A uncertainty.
    frequency
        Which resonance, by its frequency in the profile; by default the first. Any other is played as it is given.
    exposure
        Seconds of sound. By default, the longest that the profile allows at the power.
    resonance
        A stored run that found or used the resonance: its uid, "last", or the run itself. By default the resonance is
        where this session's latest search found it, or else where the profile has it.
    md
        Metadata for the start document.
    """
    tuning = find_tuning(balance, transducer, frequency, resonance)
    drives = plan_drives(balance, tuning, frequency, powers, exposure)
    seconds = captures_time(balance, drives, repeats)
    work = BalanceWork(balance, seconds, steps_by_hand(balance.transducer, tuning.transducer))

    def measure() -> Plan[None]:
        for drive in drives:
            series = yield from work.measure(drive, repeats)
            yield from work.finish("conductance", series)

    return (yield from work.run(measure, method="conductance", item=tuning.transducer, points=len(drives), md=md))
