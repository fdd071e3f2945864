"""Polynomials that stand in for costly formulas during Monte Carlo, each with its error checked on the result."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from math import comb
from typing import Any

import numpy as np

from ...errors import InputError
from ..values import Values
from .model import BoundModel, Formula, arguments

TOLERANCE = 1e-3  # Of the result's u: a fifth of the least numerical tolerance that two digits can have.
_MOST_OPERATIONS = 200
_MOST_TERMS = 220
_MOST_DEGREE = 8
_CHUNK = 512


class _Probe(np.lib.mixins.NDArrayOperatorsMixin):
    """A stand-in argument that passes through elementwise arithmetic, counting it, and through nothing else."""

    def __init__(self) -> None:
        self.operations = 0

    def __array_ufunc__(self, ufunc: Any, method: str, *operands: Any, **options: Any) -> "_Probe":
        if method != "__call__" or any(np.ndim(x) for x in operands if x is not self):
            raise TypeError
        self.operations += 1
        return self

    def __array__(self, *given: Any, **options: Any) -> Any:
        raise TypeError


def is_costly(formula: Formula) -> bool:
    """Tell by what it does. Timing it would let the machine's load change a seeded result."""
    probe = _Probe()
    try:
        formula(*(probe for _ in arguments(formula)))
    except Exception:  # It integrates, indexes or iterates; how that fails on a probe is the formula's affair.
        return True
    return probe.operations > _MOST_OPERATIONS


@dataclass(frozen=True, eq=False)
class _Chunked:
    """The formula itself, on a few trials at a time, since it may hold thousands of nodes for each."""

    formula: Formula
    arguments: tuple[str, ...]

    def __call__(self, *given: Values) -> Values:
        count = max(map(np.size, given), default=1)
        if count <= _CHUNK:
            return self.formula(*given)
        chunks = ([x[at : at + _CHUNK] if np.ndim(x) else x for x in given] for at in range(0, count, _CHUNK))
        return np.concatenate([self.formula(*chunk) for chunk in chunks])


def _monomials(scaled: Sequence[Values], degree: int) -> Iterator[Values]:
    """Give every product of up to `degree` of them, depth first, so that few are in memory at once."""

    def below(product: Values, first: int, left: int) -> Iterator[Values]:
        yield product
        for index in range(first, len(scaled) if left else 0):
            yield from below(product * scaled[index], index, left - 1)

    return below(np.ones_like(scaled[0]), 0, degree)


@dataclass(frozen=True, eq=False)
class _Polynomial:
    """A polynomial that stands in for a formula within the box that it was fitted in.

    The few trials outside go to the formula itself.
    """

    exact: Formula
    arguments: tuple[str, ...]
    box: Mapping[int, tuple[float, float]]  # The middle and half-width of each argument that varies, by its place.
    degree: int
    coefficients: Values

    def __call__(self, *given: Values) -> Values:
        scaled = _scaled(given, self.box)
        terms = zip(self.coefficients, _monomials(scaled, self.degree), strict=True)
        result: Values = sum(c * term for c, term in terms)
        outside = np.flatnonzero(np.logical_or.reduce([np.abs(x) > 1 for x in scaled]))
        if outside.size:
            result[outside] = self.exact(*(x[outside] if np.ndim(x) else x for x in given))
        return result


def _scaled(given: Sequence[Values], box: Mapping[int, tuple[float, float]]) -> list[Values]:
    return [(given[place] - middle) / half for place, (middle, half) in box.items()]


def _fits(exact: Formula, given: Sequence[Values], found: Values) -> Iterator[_Polynomial]:
    """Fit polynomials of rising degree."""
    box = {i: ((x.max() + x.min()) / 2, np.ptp(x) / 2) for i, x in enumerate(given) if np.ndim(x) and np.ptp(x)}
    if not box or np.iscomplexobj(found) or not all(np.isfinite(x).all() for x in (*given, found)):
        return
    for degree in range(1, _MOST_DEGREE + 1):
        if comb(len(box) + degree, degree) > _MOST_TERMS:
            return
        terms = np.array(list(_monomials(_scaled(given, box), degree))).T
        yield _Polynomial(exact, arguments(exact), box, degree, np.linalg.lstsq(terms, found, rcond=1e-10)[0])


def _with(model: BoundModel, name: str, formula: Formula) -> BoundModel:
    inputs = (replace(b, variable=replace(b.variable, formula=formula)) if b.name == name else b for b in model.inputs)
    return replace(model, inputs=tuple(inputs))


def with_surrogates(
    model: BoundModel, errors: Callable[[bool], Mapping[str, Values]]
) -> tuple[BoundModel, dict[str, float]]:
    """Give the model with its costly formulas replaced, and for each the largest error found, as a part of u.

    `errors(True)` draws errors to fit to, over a wider range than the trials', and `errors(False)` others to check
    with. A formula that no polynomial follows closely enough is kept.
    """
    formulas = {b.name: b.variable.formula for b in model.inputs if b.computed and b.variable.formula}
    costly = {name: _Chunked(f, arguments(f)) for name, f in formulas.items() if is_costly(f)}
    for name, chunked in costly.items():
        model = _with(model, name, chunked)
    if not costly:
        return model, {}
    fitting, checking = errors(True), errors(False)
    try:
        values, expected = model.moved(fitting), model.evaluate(checking)
    except InputError:
        return model, {}
    u = float(np.subtract(*np.percentile(expected, [84.13, 15.87]))) / 2
    found: dict[str, float] = {}
    for name, chunked in costly.items():
        given = [values[argument] for argument in chunked.arguments]
        for polynomial in _fits(chunked, given, values[name] - fitting.get(name, 0.0)):
            # Each check is of the whole model, so the errors of several stand-ins cannot add up past the tolerance.
            candidate = _with(model, name, polynomial)
            error = float(np.max(np.abs(candidate.evaluate(checking) - expected)))
            if error < TOLERANCE * u * (len(found) + 1) / len(costly):
                model, found[name] = candidate, error / u
                break
    return model, found
