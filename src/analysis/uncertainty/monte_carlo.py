"""The propagation of distributions (JCGM 101), and its verdict on the first-order result."""

import math
import os
from collections.abc import Generator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass, field
from numbers import Integral
from typing import Any

import numpy as np

from ...errors import InputError
from ..values import Values
from .first_order import PROBABILITY, check_probability
from .intervals import Intervals
from .model import BoundModel
from .sampling import shape
from .trials import BINS, Block, Trials

BLOCK, _ADAPTIVE_BLOCK = 2**16, 2**14
FEWEST_TRIALS, MOST_TRIALS, MOST_ADAPTIVE_TRIALS = 1000, 10**8, 10**7
DEFAULT_SEED = 1
_FEWEST_BLOCKS = 10
_FEWEST_OUTSIDE = 20  # Trials outside the coverage interval.
_MOST_THREADS = 4  # More of them only queue for the interpreter.
_SURE = 2.5  # Standard deviations between an end's offset and the tolerance, for a verdict that would repeat.

Interval = tuple[float, float]


@dataclass(frozen=True)
class Histogram:
    """The share of the trials in each of the equal bins from `left` to `right`, and the share `below` them."""

    left: float
    right: float
    below: float
    shares: list[float]


@dataclass(frozen=True)
class MonteCarlo:
    """The Monte Carlo result for one output, with its verdict on the first-order interval.

    `low` and `high` bound the shortest interval, and `k` is its half-width over `u`.

    Where an input has no variance, `value` is the middle of the symmetric interval, and `u` and what follows from it
    are None. The first-order interval `agrees` if its `offset`, the larger of its ends' distances from `low` and
    `high`, is within the `tolerance`. That verdict is `conclusive` if another seed would hardly change it. `surrogates`
    has the largest error found, over u, for each formula that a polynomial stood in for.
    """

    value: float
    u: float | None
    low: float
    high: float
    agrees: bool
    conclusive: bool
    offset: float
    tolerance: float
    symmetric_low: float
    symmetric_high: float
    k: float | None
    skewness: float | None
    excess_kurtosis: float | None
    trials: int
    seed: int
    surrogates: dict[str, float] = field(default_factory=dict)
    histogram: Histogram | None = None


@dataclass(frozen=True)
class Propagation:
    """A summary and its warnings for each model, and the correlation matrix of their trials."""

    outputs: list[MonteCarlo]
    warnings: list[list[str]]
    correlation: Values


def check_trials(trials: Any, seed: Any, probability: float) -> None:
    if probability > 0.9999:
        raise InputError(f"Monte Carlo takes a coverage probability of at most 0.9999, not {probability:g}.")
    fewest = max(FEWEST_TRIALS, round(_FEWEST_OUTSIDE / (1 - check_probability(probability))))
    whole = isinstance(trials, Integral) or (isinstance(trials, float) and trials.is_integer())
    if trials is not None and not (whole and fewest <= trials <= MOST_TRIALS):
        raise InputError(f"--trials is a whole number from {fewest} to {MOST_TRIALS}, not {trials}.")
    if seed is not None and not (isinstance(seed, Integral) and int(seed) >= 0):
        raise InputError(f"The seed is a whole number from 0 up, not {seed}.")


def numerical_tolerance(u: float) -> float:
    """Give half a unit of the last place of u, written to two digits."""
    return 10.0 ** (int(f"{u:.1e}".partition("e")[2]) - 1) / 2 if 0 < u < math.inf else 0.0


def propagate(
    models: Sequence[BoundModel],
    stated: Sequence[Interval],
    probability: float = PROBABILITY,
    *,
    trials: int | None = None,
    seed: int | None = None,
    threads: int | None = None,
) -> Propagation:
    """Run the models on the same draws, and judge each one's `stated` first-order interval.

    With no count of `trials` it stops once the results are stable. The `threads` never change a number.
    """
    check_trials(trials, seed, probability)
    seed = DEFAULT_SEED if seed is None else int(seed)
    total = int(trials or MOST_ADAPTIVE_TRIALS)
    count = max(1, total // max(BLOCK if trials else _ADAPTIVE_BLOCK, math.ceil(100 / (1 - probability))))
    sizes = [total // count + (index < total % count) for index in range(count)]
    source = Trials(models, probability, seed, sizes[-1])
    outputs = [_Output(i, model, stated[i], source, probability) for i, model in enumerate(models)]
    blocks: list[Block] = []
    judged = 0  # A verdict sorts all the trials so far, so it is sought only as they grow by a quarter.
    with closing(_blocks(source, sizes, threads, ahead=4 if trials is None else 64)) as coming:
        for block in coming:
            blocks.append(block)
            if trials is None:
                for output in outputs:
                    output.watch(block)
                if len(blocks) >= 1.25 * judged and all(output.is_stable() for output in outputs):
                    judged = len(blocks)
                    if all(output.is_decided(blocks) for output in outputs):
                        break
    return Propagation(
        [output.summary(blocks, seed) for output in outputs],
        [output.warnings(blocks) for output in outputs],
        _correlation(blocks),
    )


def _blocks(source: Trials, sizes: Sequence[int], threads: int | None, ahead: int) -> Generator[Block, None, None]:
    """Give the blocks in their order, whichever thread made them."""
    threads = threads or min(os.cpu_count() or 1, _MOST_THREADS)
    if threads == 1:
        yield from map(source.block, range(len(sizes)), sizes)
        return
    pool = ThreadPoolExecutor(threads)
    try:
        for first in range(0, len(sizes), ahead * threads):
            yield from pool.map(source.block, range(first, len(sizes)), sizes[first:][: ahead * threads])
    finally:
        pool.shutdown(cancel_futures=True)


def _correlation(blocks: Sequence[Block]) -> Values:
    count = sum(block.count for block in blocks)
    means = sum(block.sums[:, 0] for block in blocks) / count
    covariance = sum(block.products for block in blocks) / count - np.outer(means, means)
    with np.errstate(all="ignore"):
        return covariance / np.sqrt(np.outer(covariance.diagonal(), covariance.diagonal()))


class _Output:
    """One model's part of the blocks."""

    def __init__(self, index: int, model: BoundModel, stated: Interval, source: Trials, probability: float) -> None:
        self._index, self._stated, self._probability = index, stated, probability
        self._frame, self._surrogates = source.frames[index], source.surrogates[index]
        self._without_variance = [
            bound.name
            for bound in model.inputs
            if any(size and shape(i) == "t" and i.dof < 3 for i, size in bound.components.items())
        ]
        self._watched: list[tuple[float, float, float, float]] = []  # Each block's mean, u and two ends.

    def _moments(self, blocks: Sequence[Block]) -> tuple[float, float, float, float]:
        """Give the mean, the standard deviation, the skewness and the excess kurtosis."""
        count = sum(block.count for block in blocks)
        m1, m2, m3, m4 = np.sum([block.sums[self._index] for block in blocks], axis=0) / count
        with np.errstate(all="ignore"):
            variance = np.maximum(m2 - m1**2, 0)
            skewness = (m3 - 3 * m1 * m2 + 2 * m1**3) / variance**1.5
            kurtosis = (m4 - 4 * m1 * m3 + 6 * m1**2 * m2 - 3 * m1**4) / variance**2 - 3
        u = self._frame.scale * math.sqrt(variance * count / (count - 1))
        return float(self._frame.centre + self._frame.scale * m1), u, float(skewness), float(kurtosis)

    def _intervals(self, blocks: Sequence[Block]) -> Intervals:
        lower = np.concatenate([block.lower[self._index] for block in blocks])
        upper = np.concatenate([block.upper[self._index] for block in blocks])
        return Intervals.of(lower, upper, sum(block.count for block in blocks), self._probability)

    def _tolerance(self, u: float, low: float, high: float) -> float:
        rounding = 8 * math.ulp(max(abs(low), abs(high)))
        return max(numerical_tolerance((high - low) / 4 if self._without_variance else u), rounding)

    def watch(self, block: Block) -> None:
        self._watched.append((*self._moments([block])[:2], *self._intervals([block]).shortest))
        watched = np.array(self._watched)
        self._noise = (watched - watched[0]).std(axis=0) / math.sqrt(max(len(watched) - 1, 1))
        self._delta = self._tolerance(*watched.mean(axis=0)[1:])

    def is_stable(self) -> bool:
        noise = self._noise[2:] if self._without_variance else self._noise
        return len(self._watched) >= _FEWEST_BLOCKS and bool(np.all(2 * noise <= self._delta))

    def _offset(self, low: float, high: float) -> float:
        return max(abs(low - self._stated[0]), abs(high - self._stated[1]))

    def is_decided(self, blocks: Sequence[Block]) -> bool:
        """Stable ends may still be off by the whole tolerance, so a close verdict takes a fifth of it (clause 8.2)."""
        intervals = self._intervals(blocks)
        ends, noise = intervals.shortest, intervals.noise
        delta = self._tolerance(self._moments(blocks)[1], *ends)
        return abs(self._offset(*ends) - delta) >= _SURE * noise or 2 * noise <= delta / 5

    def summary(self, blocks: Sequence[Block], seed: int) -> MonteCarlo:
        mean, u, skewness, kurtosis = self._moments(blocks)
        intervals = self._intervals(blocks)
        (low, high), symmetric = intervals.shortest, intervals.symmetric
        tolerance = self._tolerance(u, low, high)
        offset = self._offset(low, high)
        spread = not self._without_variance and 0 < u < math.inf
        counts = sum(block.histograms[self._index] for block in blocks if block.histograms)
        shares = np.round(counts / np.sum(counts), 6).tolist()
        return MonteCarlo(
            value=sum(symmetric) / 2 if self._without_variance else mean,
            u=None if self._without_variance else u,
            low=low,
            high=high,
            agrees=offset <= tolerance,
            conclusive=abs(offset - tolerance) >= _SURE * intervals.noise,
            offset=offset,
            tolerance=tolerance,
            symmetric_low=symmetric[0],
            symmetric_high=symmetric[1],
            k=(high - low) / 2 / u if spread else None,
            skewness=skewness if spread else None,
            excess_kurtosis=kurtosis if spread else None,
            trials=sum(block.count for block in blocks),
            seed=seed,
            surrogates=self._surrogates,
            histogram=Histogram(self._frame.left, self._frame.right, shares[0], shares[1 : BINS + 1]),
        )

    def warnings(self, blocks: Sequence[Block]) -> list[str]:
        warnings = []
        if self._without_variance:
            warnings.append(
                f"With fewer than 3 degrees of freedom, {', '.join(self._without_variance)} has no variance. "
                "Monte Carlo gives the interval, and no u."
            )
        if self._watched and not self.is_stable():
            warnings.append(
                f"Monte Carlo reached its cap of {MOST_ADAPTIVE_TRIALS} trials before two digits of u were stable."
            )
        if lost := sum(block.lost for block in blocks):
            warnings.append(f"Monte Carlo left out {lost} far-out trials, in which the model has no finite value.")
        return warnings
