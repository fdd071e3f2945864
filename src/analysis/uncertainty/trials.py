"""Blocks of Monte Carlo trials, each boiled down to what the summary needs while it is still in the cache."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...errors import InputError
from ..values import Values
from .model import BoundModel
from .sampling import Draws, Sampler
from .surrogate import with_surrogates

BINS = 100
_PILOT, _FITTING, _CHECKING, _FIRST_BLOCK = range(4)  # The numbers of the random streams.
_PILOT_TRIALS = 4096
_SURROGATE_TRIALS = 1024
_PLOTTED_TRIALS = 250_000
_SINGLE_ERROR = 1e-4  # Of u.
_MOST_LOST = 1e-4  # Student's t and the normal have no ends, so the odd trial may leave a model's domain.


@dataclass(frozen=True)
class Frame:
    """Where an output's trials lie, from a pilot sample."""

    centre: float
    scale: float
    lower: float  # Trials between this and `upper` cannot be the end of a coverage interval.
    upper: float
    left: float  # The histogram's edges.
    right: float

    @classmethod
    def of(cls, pilot: Values, probability: float, block: int) -> "Frame":
        pilot, count = np.sort(pilot), len(pilot)
        margin = 7 * math.sqrt(probability * (1 - probability) * (1 / count + 1 / block)) + 20 / count
        kept = int((1 - probability + margin) * count)
        left, centre, right = (float(pilot[int(share * count)]) for share in (0.003, 0.5, 0.997))
        scale = right - left or abs(centre) or 1.0
        return cls(centre, scale, float(pilot[kept]), float(pilot[-kept]), left - 0.15 * scale, right + 0.15 * scale)


@dataclass(frozen=True)
class Block:
    """The sums, tails and histograms of one block of Monte Carlo trials.

    Each list has an entry for each output. Sums are of (trial - centre) / scale.
    """

    count: int
    lost: int
    sums: Values  # Of the first four powers: outputs by 4.
    products: Values  # Outputs by outputs.
    lower: list[Values]
    upper: list[Values]
    histograms: list[Values]  # With a bin for each side beyond the edges. Only the first blocks have them.


class Trials:
    """The source of Monte Carlo trials for some models, which it evaluates a block at a time."""

    def __init__(self, models: Sequence[BoundModel], probability: float, seed: int, block: int) -> None:
        # Once it has freed this much, glibc keeps the blocks' memory. Else it gives it back to the system after each,
        # and the page faults take longer than the trials.
        np.empty(30 * 2**20, np.uint8)
        self._sampler = Sampler(models, seed)
        quick = [with_surrogates(model, partial(self._surrogate_errors, index)) for index, model in enumerate(models)]
        self._models = [model for model, _ in quick]
        self.surrogates = [errors for _, errors in quick]
        self._single = False
        pilots = self._evaluate(_PILOT, _PILOT_TRIALS)
        self.frames = [Frame.of(pilot, probability, block) for pilot in pilots]
        # Single precision takes half the time. It serves only for one plain formula, seen to lose nothing by it.
        if not any(bound.computed for model in models for bound in model.inputs):
            singles = self._outputs(self._sampler.draw(_PILOT, _PILOT_TRIALS), _PILOT_TRIALS, np.float32)
            self._single = all(map(_is_as_good, singles, pilots))

    def _surrogate_errors(self, model: int, fitting: bool) -> Mapping[str, Values]:
        draws = self._sampler.draw(_FITTING if fitting else _CHECKING, _SURROGATE_TRIALS)
        if fitting:
            draws = {name: (np.clip(1.2 * scale * raw, -4.5, 4.5), 1.0) for name, (raw, scale) in draws.items()}
        return self._sampler.errors(model, draws)

    def _outputs(self, draws: Draws, count: int, precision: type) -> list[Values]:
        return [
            np.broadcast_to(model.evaluate(self._sampler.errors(index, draws, precision)), count)
            for index, model in enumerate(self._models)
        ]

    def _evaluate(self, stream: int, count: int) -> list[Values]:
        draws = self._sampler.draw(stream, count)
        for precision in (np.float32, np.float64) if self._single else (np.float64,):
            outputs = self._outputs(draws, count, precision)
            if all(np.isfinite(output).all() for output in outputs):
                return outputs
        finite = np.isfinite(outputs)
        worst = int(finite.sum(axis=1).argmin())
        lost = ~finite[worst]
        if lost.sum() > 3 + 2 * _MOST_LOST * count:
            errors = self._sampler.errors(worst, draws)
            blamed = max(errors, key=lambda name: np.abs(errors[name][lost]).mean() / np.abs(errors[name]).mean())
            raise InputError(
                f"The model has no finite value in {100 * lost.mean():.2g} % of the trials, most of all where "
                f"{blamed} is far from its value. Check that input's uncertainty and distribution."
            )
        return [output[finite.all(axis=0)] for output in outputs]

    def block(self, index: int, count: int) -> Block:
        outputs = self._evaluate(_FIRST_BLOCK + index, count)
        pairs = list(zip(outputs, self.frames, strict=True))
        with np.errstate(all="ignore"):
            moved = [(y - frame.centre) * (1 / frame.scale) for y, frame in pairs]
            squares = [d * d for d in moved]
            sums = [[d.sum(), s.sum(), _dot(s, d), _dot(s, s)] for d, s in zip(moved, squares, strict=True)]
            products = [[own[1] if a is b else _dot(a, b) for b in moved] for a, own in zip(moved, sums, strict=True)]
        tails = [(y.compress((y <= frame.lower) | (y >= frame.upper)), frame) for y, frame in pairs]
        return Block(
            count=len(outputs[0]),
            lost=count - len(outputs[0]),
            sums=np.array(sums, np.float64),
            products=np.array(products, np.float64),
            lower=[y.compress(y <= frame.lower) for y, frame in tails],
            upper=[y.compress(y >= frame.upper) for y, frame in tails],
            histograms=[_histogram(y, frame) for y, frame in pairs if index * count < _PLOTTED_TRIALS],
        )


def _is_as_good(single: Values, double: Values) -> bool:
    if len(single) != len(double):
        return False
    u = np.subtract(*np.sort(double)[[int(0.84 * len(double)), int(0.16 * len(double))]]) / 2
    return bool(1e-30 < u < 1e30 and np.abs(single - double).max() <= _SINGLE_ERROR * u)


def _dot(a: Values, b: Values) -> float:
    return float(np.einsum("i,i", a, b))  # BLAS would sum in an order that depends on its own threads.


def _histogram(trials: Values, frame: Frame) -> Values:
    places = (trials - frame.left) * (BINS / (frame.right - frame.left)) + 1
    return np.bincount(places.clip(0, BINS + 1).astype(np.intp), minlength=BINS + 2)
