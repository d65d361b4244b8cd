"""Many stars' offsets from theory: their mean, trend with temperature and intrinsic scatter.

Each star's two offsets, in h′₁ and h′₂, are Gaussian about a straight line in temperature. Their
covariance is that of its own measurement, plus an intrinsic one that all the stars share. The line
is marginalised exactly, and the intrinsic covariance on a grid.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.special import softmax

from transitfit3.limb_darkening.profile import MEASURED
from transitfit3.results.estimates import estimate
from transitfit3.support.arrays import FloatArray

#: The fewest stars to average. With fewer, the scatter is all but unknown, and so is the mean.
FEWEST = 4
#: The prior on each intrinsic scatter is flat up to this, which is half of h′₂ itself.
_MOST_SCATTER = 0.1
#: A trend is the change over so many kelvin, and has a Gaussian prior of this width about zero.
_KELVIN, _TREND_SD = 1000, 0.02
#: The grid's cells in the two scatters and their correlation, and how often it closes in.
_CELLS, _ZOOMS = (22, 22, 9), 3
#: It closes in on the cells whose log density is within this of the best.
_DROP = 10
_DRAWS = 20_000


class StarOffsets(NamedTuple):
    """One star's measured h′₁ and h′₂, less the theory's."""

    value: FloatArray  # (2,)
    covariance: FloatArray  # (2, 2)
    teff: float  # K


def describe(stars: Sequence[StarOffsets]) -> dict[str, Any]:
    """Count some stars and, if they are enough, estimate the population that they are from.

    Returns `stars`; for each of h′₁ and h′₂ its `mean`, its `trend` per 1,000 K and its `scatter`;
    the scatter's `correlation`; and the `teff` at which the mean holds, amid the stars that count.
    """
    if len(stars) < FEWEST:
        return {"stars": len(stars)}
    value, covariance, teff = map(np.array, zip(*stars, strict=True))
    variance = np.trace(covariance, axis1=1, axis2=2)
    centre = round(float(np.average(teff, weights=1 / (variance + np.median(variance)))), -1)
    hotter = (teff - centre) / _KELVIN

    low, high = np.array([0.0, 0, -1]), np.array([_MOST_SCATTER, _MOST_SCATTER, 1])
    for _ in range(_ZOOMS):
        size = (high - low) / _CELLS
        cells = low + (np.indices(_CELLS).reshape(3, -1).T + 0.5) * size
        log_density, lines, precisions = _given_scatter(cells, value, covariance, hotter)
        likely = cells[log_density > log_density.max() - _DROP]
        low = np.maximum(likely.min(axis=0) - 1.5 * size, low)
        high = np.minimum(likely.max(axis=0) + 1.5 * size, high)

    random = np.random.default_rng(0)
    drawn = random.choice(len(cells), _DRAWS, p=softmax(log_density))
    *scatters, correlation = (cells[drawn] + random.uniform(-0.5, 0.5, (_DRAWS, 3)) * size).T
    factors = np.linalg.cholesky(np.linalg.inv(precisions))[drawn]
    line = lines[drawn] + (factors @ random.standard_normal((_DRAWS, 4, 1)))[..., 0]
    described = {"stars": len(stars), "teff": centre, "correlation": estimate(correlation)}
    for n, name in enumerate(MEASURED):
        samples = {"mean": line[:, n], "trend": line[:, 2 + n], "scatter": scatters[n]}
        described[name] = {key: estimate(column) for key, column in samples.items()}
    return described


def _given_scatter(
    cells: FloatArray, value: FloatArray, covariance: FloatArray, hotter: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """For rows of two scatters and a correlation: ln L with the line marginalised, and the line.

    The line is the two means and the two trends, and comes as its best value and its precision.
    """
    first, second, correlation = cells.T
    cross = correlation * first * second
    log_density, projected = np.zeros(len(cells)), np.zeros((2, 2, len(cells)))
    sums = np.zeros((3, 2, 2, len(cells)))  # of the weights, times each power of the temperature
    for offsets, own, x in zip(value, covariance, hotter, strict=True):
        a, b, c = own[0, 0] + first**2, own[0, 1] + cross, own[1, 1] + second**2
        determinant = a * c - b * b
        weight = np.array([[c, -b], [-b, a]]) / determinant
        weighted = np.tensordot(offsets, weight, 1)
        log_density -= (np.log(determinant) + offsets @ weighted) / 2
        projected += np.multiply.outer([1, x], weighted)
        sums += np.multiply.outer([1, x, x * x], weight)
    flat, linear, square = np.moveaxis(sums, 3, 1)
    precision = np.block([[flat, linear], [linear, square + np.eye(2) / _TREND_SD**2]])
    target = projected.reshape(4, -1).T
    line = np.linalg.solve(precision, target[..., None])[..., 0]
    log_density += (np.sum(line * target, axis=1) - np.linalg.slogdet(precision)[1]) / 2
    return log_density, line, precision
