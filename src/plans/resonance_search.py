"""Find a transducer's resonance."""

from ..analysis.benches.balance.record import SWEEPS
from ..devices.benches.balance import BalanceBench
from .stubs.arguments import Frequency, Metadata, Name, procedure
from .stubs.balance.drives import find_tuning
from .stubs.balance.tuning import CURRENT, Span, find_resonance, remember, search_time, search_tone
from .stubs.balance.work import BalanceWork
from .stubs.messages import Plan
from .stubs.needs import needs
from .stubs.progress import steps_by_hand
from .stubs.repeat import Repeats


@procedure
@needs(CURRENT)
def resonance_search(
    balance: BalanceBench,
    transducer: Name | None = None,
    frequency: Frequency | None = None,
    repeats: Repeats = 10,
    *,
    span: Span | None = None,
    md: Metadata = None,
) -> Plan[str]:
    """Find the frequency at which a transducer draws the most current for its voltage.

    The session's later plans drive there. Those of another session take this run as their `resonance`.

    Parameters
    ----------
    balance
        The bench.
    transducer
        Its name in the profile. By default, the profile's `item`.
    frequency
        Which of its resonances in the profile. By default, the first.
    repeats
        Observations of the peak.
    span
        How far to look on either side of the profile's frequency. By default 10 %, or 3 % for a crystal.
    md
        Metadata for the start document.
    """
    tuning = find_tuning(balance, transducer, frequency)
    search_tone(balance, tuning, span)
    work = BalanceWork(balance, search_time(repeats), steps_by_hand(balance.transducer, tuning.transducer), SWEEPS)
    found = []

    def search() -> Plan[None]:
        found.append((yield from find_resonance(work, tuning, repeats, span)))

    uid = yield from work.run(search, method="resonance", item=tuning.transducer, points=1, md=md)
    remember(balance, found, uid)
    return uid
