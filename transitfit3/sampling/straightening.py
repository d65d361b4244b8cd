"""Coordinates in which samples that lie on a thin, curved sheet fill a ball.

Each coordinate in turn is taken less a polynomial in earlier ones, and over a scale whose logarithm
is another. The map is triangular, so its inverse and its Jacobian cost no more than it does.
"""

from dataclasses import dataclass
from functools import cache
from itertools import combinations_with_replacement

import numpy as np
from scipy.linalg import solve_triangular

from transitfit3.support.arrays import Array

#: A term is kept if it stands this many standard errors from zero.
_SIGNIFICANT = 3.5
#: The terms of each degree are made from so many of a coordinate's parents.
_PARENTS = {2: 7, 3: 4, 4: 1}
#: Polynomials are trusted this much further out than the samples go.
_REACH = 1.4


@dataclass(frozen=True)
class _Step:
    """One coordinate's mean and log scale, from products of rows of the table."""

    factors: Array  # (4, term)
    weights: Array  # (2, term)
    limits: tuple[float, float]  # of the log scale

    def __call__(self, table: Array) -> tuple[Array, Array]:
        mean, log_scale = self.weights @ table[self.factors].prod(axis=0)
        return mean, np.minimum(np.maximum(log_scale, self.limits[0]), self.limits[1])


class Straightening:
    """Fitted to samples, of which `distinct` are independent.

    It works on a table whose rows are the whitened coordinates, the same held near the range of
    the samples so that no polynomial runs away, and ones.
    """

    def __init__(self, samples: Array, distinct: int, blocks: list[list[int]], shared: list[int]):
        self._order = order = [column for block in blocks for column in block]
        self._centre, size = samples.mean(axis=0)[order], len(order)
        offsets = samples[:, order] - self._centre
        scale = offsets.std(axis=0) + 1e-14 * (np.abs(self._centre) + 1e-3)
        correlation = (offsets / scale).T @ (offsets / scale) / len(samples) + 1e-12 * np.eye(size)
        parents, self._inverse = [], np.zeros((size, size))
        for block in blocks:
            for row in map(order.index, block):
                related = dict.fromkeys(map(order.index, block + shared))
                parents.append([other for other in related if other < row])
                own = [*parents[row], row]
                last = np.linalg.inv(np.linalg.cholesky(correlation[np.ix_(own, own)]))[-1]
                self._inverse[row, own] = last / scale[own]
        self._factor = solve_triangular(self._inverse, np.eye(size), lower=True)
        white = self._inverse @ offsets.T
        self._range = _REACH * np.array([white.min(axis=1), white.max(axis=1)])[..., None]
        table = self._table(white)
        self._steps = [
            _fit(table, row, tuple(size + other for other in own), distinct)
            for row, own in enumerate(parents)
        ]

    def straighten(self, points: Array) -> tuple[Array, Array]:
        """The straight coordinates, and ln |∂ points / ∂ straight| up to a constant."""
        table = self._table(self._inverse @ (points[:, self._order] - self._centre).T)
        straight, jacobian = np.empty(points.shape), np.zeros(len(points))
        for row, (column, step) in enumerate(zip(self._order, self._steps, strict=True)):
            mean, log_scale = step(table)
            straight[:, column] = (table[row] - mean) * np.exp(-log_scale)
            jacobian += log_scale
        return straight, jacobian

    def bend(self, straight: Array) -> tuple[Array, Array]:
        """The inverse of `straighten`, with the same Jacobian."""
        size, (low, high) = len(self._order), self._range
        table, jacobian = np.ones((2 * size + 1, len(straight))), np.zeros(len(straight))
        for row, (column, step) in enumerate(zip(self._order, self._steps, strict=True)):
            mean, log_scale = step(table)
            table[row] = mean + np.exp(log_scale) * straight[:, column]
            table[size + row] = np.minimum(np.maximum(table[row], low[row]), high[row])
            jacobian += log_scale
        points = np.empty(straight.shape)
        points[:, self._order] = self._centre + (self._factor @ table[:size]).T
        return points, jacobian

    def _table(self, white: Array) -> Array:
        return np.vstack([white, np.clip(white, *self._range), np.ones(white.shape[1])])


@cache
def _terms(parents: tuple[int, ...]) -> tuple[Array, int]:
    """The factors of each term, the lowest degrees first, and how many may enter the scale."""
    linear = [(), *((parent,) for parent in parents)]
    curved = [
        sorted(
            combinations_with_replacement(parents[:count], degree),
            key=lambda t: parents.index(t[-1]),
        )
        for degree, count in _PARENTS.items()
    ]
    terms = [*linear, *(term for own in curved for term in own)]
    factors = np.array([(*term, -1, -1, -1, -1)[:4] for term in terms]).T
    return factors, len(linear) + min(len(curved[0]), 6)


def _fit(table: Array, row: int, parents: tuple[int, ...], distinct: int) -> _Step:
    factors, gentle = _terms(parents)
    factors = factors[:, : max(1, distinct // 8)]
    terms, values = table[factors].prod(axis=0), table[row]
    weights = np.zeros((2, len(terms)))
    weights[0] = _regress(terms, values, distinct)
    squares = (values - weights[0] @ terms) ** 2
    logs = np.log(squares + 0.1 * np.median(squares) + 1e-24) / 2
    weights[1, :gentle] = 1.3 * _regress(terms[:gentle], logs, distinct)  # the 0.1 flattens it
    log_scale = weights[1] @ terms
    if weights[1, 1:].any():
        precision = np.exp(log_scale.mean() - log_scale)
        weights[0] = _regress(terms * precision, values * precision, distinct)
    spread = np.log(np.std((values - weights[0] @ terms) * np.exp(-log_scale)) + 1e-12)
    weights[1, 0] += spread
    kept = weights.any(axis=0)
    limits = log_scale.min() + spread, log_scale.max() + spread
    return _Step(factors[:, kept], weights[:, kept], limits)


def _regress(terms: Array, values: Array, distinct: int) -> Array:
    """Least squares, without what each term adds to the earlier ones unless that is significant."""
    gram = terms @ terms.T
    factor = np.linalg.cholesky(gram + np.diag(1e-9 * gram.diagonal() + 1e-12))
    amounts = solve_triangular(factor, terms @ values, lower=True, check_finite=False)
    left = max(values @ values - amounts @ amounts, 0)
    amounts[1:] *= amounts[1:] ** 2 > _SIGNIFICANT**2 * left / distinct
    return np.asarray(solve_triangular(factor.T, amounts, check_finite=False))
