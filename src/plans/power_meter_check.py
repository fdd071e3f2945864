"""Check a working power meter against the balance."""

from ..devices.benches.balance import BalanceBench
from .stubs.arguments import Frequency, Metadata, Name, procedure
from .stubs.balance.drives import Powers, find_tuning, plan_drives
from .stubs.balance.meter import METERS, check_meter
from .stubs.messages import Plan
from .stubs.needs import needs
from .stubs.references import StoredRun
from .stubs.repeat import Repeats


@procedure
@needs(METERS)
def power_meter_check(
    balance: BalanceBench,
    meter: Name | None = None,
    powers: Powers | None = None,
    repeats: Repeats = 10,
    *,
    transducer: Name | None = None,
    frequency: Frequency | None = None,
    resonance: StoredRun = None,
    md: Metadata = None,
) -> Plan[str]:
    """Measure a transducer on the balance, then have it read on a power meter, and judge the meter by its limit.

    Parameters
    ----------
    balance
        The bench.
    meter
        Its name in the profile. By default, the first.
    powers
        The nominal powers, which set the voltages. By default 0.1, 0.4 and 1 W, or less where 1 W is too much.
    repeats
        Captures, and readings of the meter, at each power.
    transducer
        Its name in the profile. By default, the profile's `item`.
    frequency
        Which resonance, by its frequency in the profile; by default the first. Any other is played as it is given.
    resonance
        A stored run that found or used the resonance: its uid, "last", or the run itself. By default the resonance is
        where this session's latest search found it, or else where the profile has it.
    md
        Metadata for the start document.
    """
    tuning = find_tuning(balance, transducer, frequency, resonance)
    return (yield from check_meter(balance, meter, plan_drives(balance, tuning, frequency, powers), repeats, md))
