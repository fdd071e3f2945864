"""Independent influences as GTC's elementary uncertain numbers."""

from collections.abc import Iterable
from typing import Any, Protocol


class Source(Protocol):
    """What GTC needs to know of an influence: its identity, its degrees of freedom and its ensemble."""

    @property
    def id(self) -> str: ...
    @property
    def dof(self) -> float: ...
    @property
    def ensemble(self) -> str: ...


def elementary(influences: Iterable[Source]) -> dict[str, Any]:
    """Make a number of value 0 and uncertainty 1 for each id. An ensemble's share their degrees of freedom."""
    import GTC

    numbers = {}
    ensembles: dict[str, list[Source]] = {}
    for influence in {influence.id: influence for influence in influences}.values():
        if influence.ensemble:
            ensembles.setdefault(influence.ensemble, []).append(influence)
        else:
            numbers[influence.id] = GTC.ureal(0, 1, influence.dof, label=influence.id)
    for members in ensembles.values():
        ids = [member.id for member in members]
        numbers.update(zip(ids, GTC.multiple_ureal([0] * len(ids), [1] * len(ids), members[0].dof, ids), strict=True))
    return numbers
