"""Check the balance with small weights."""

from ..analysis.benches.balance.record import WEIGHINGS
from ..devices.benches.balance import BalanceBench
from .stubs.arguments import Metadata, procedure
from .stubs.balance.weights import WEIGHTS, Count, Names, chosen_weights, weigh, weighing_load
from .stubs.balance.work import BalanceWork
from .stubs.messages import Plan
from .stubs.needs import needs


@procedure
@needs(WEIGHTS)
def balance_linearity(
    balance: BalanceBench,
    weights: Names | None = None,
    repeats: Count = 3,
    *,
    md: Metadata = None,
) -> Plan[str]:
    """Weigh each weight, and give how far the balance's reading lies from its mass. A person changes the weights.

    Parameters
    ----------
    balance
        The bench.
    weights
        Their names in the profile. By default, all.
    repeats
        Readings of 60 s for each weight.
    md
        Metadata for the start document.
    """
    names = chosen_weights(balance, weights)
    work = BalanceWork(balance, *weighing_load(names, repeats), WEIGHINGS)

    def check() -> Plan[None]:
        for name in names:
            yield from weigh(work, name, repeats)

    return (yield from work.run(check, method="balance_linearity", item="balance", points=len(names), md=md))
