"""What one hydrophone's stay at a station gave, whichever instrument heard it."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from statistics import fmean
from typing import Any

from ...figures import Chart
from ...run import Row
from ...uncertainty.inputs import Input
from ...values import Complexes


@dataclass(frozen=True)
class Visit:
    """One hydrophone's repeats at a station. `responses` has a row for each repeat and a column for each frequency.

    By bursts a response is the hydrophone's channel over the drive's, if the bench has one for that, and by
    spectrometry it is S21. Either has its time of flight taken out.
    """

    hydrophone: str
    rows: Sequence[Row]
    responses: Complexes
    time_of_flight: Input
    snr: float
    warnings: list[str]
    charts: list[Chart]
    currents: list[float] = field(
        default_factory=list
    )  # By bursts: the volts on the drive's channel at each frequency.
    gating: list[str | float] = field(default_factory=list)  # By spectrometry: a row of `gating_listing`.

    @property
    def time(self) -> float:
        return fmean(row["bench_time"] for row in self.rows)


def grouped(rows: Sequence[Row], key: str) -> dict[Any, list[Row]]:
    groups = defaultdict(list)
    for row in rows:
        groups[row[key]].append(row)
    return groups
