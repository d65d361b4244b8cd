"""The compiled core of the likelihood.

In a window the flux is y = m · Xβ + noise, where m is the transit and Xβ the baseline. With weights
W = 1/σ², A = (mX)ᵀ W (mX), an error scale s and a flat prior on the p coefficients β, integrating
over β leaves

    ln L = −χ²/2s² − (N − p) ln s − ½ ln |A| + constant,

where χ² is least over β. Both come from one elimination of the Gram matrix of [mX, y − m]. That
matrix is known beforehand for m = 1, so only the points in transit are visited.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from transitfit3.arrays import Array
from transitfit3.jit import allocating_kernel, kernel, summing_kernel
from transitfit3.transit.evaluate import BLOCK, add_transits
from transitfit3.transit.orbit import a_from_duration, make_orbit
from transitfit3.transit.shape import COLUMNS, MOST_PIECES, tabulate


class Points(NamedTuple):
    """The data, each window scaled to a median flux of one."""

    time: Array
    half: Array  # of each exposure
    excess: Array  # y − 1
    weight: Array  # zero for outliers
    basis: Array
    edges: Array
    # The rest have one entry a window.
    rank: Array
    dataset: Array
    band: Array
    longest: Array  # half exposure
    gram: Array  # of [X, y − 1]; the excess has the last row whatever the rank
    freedom: Array  # N − p
    constant: Array
    white: Array  # whether its noise is uncorrelated


@kernel
def complete_orbits(orbits: Array, planet: int, from_duration: bool) -> None:
    """Turn a planet's durations into a/R*, which is NaN if it misses the star's disk or hits it."""
    for row in range(len(orbits)):
        p = orbits[row, planet]
        period, k, a, impact, e = p[1], p[2], p[3], p[4], p[5]
        if not (period > 0 and k >= 0 and 0 <= impact < 1 + k and 0 <= e < 1):
            a = math.nan
        elif from_duration:
            a = a_from_duration(period, a, impact, e, p[6], k)
        p[3] = a if 1 + k < a * (1 - e) < math.inf and math.isfinite(p[0] + p[6]) else math.nan


@kernel
def _tabulate_band(packed: Any, row: int, band: int, shapes: Array, counts: Array) -> None:
    for planet in range(len(counts)):
        p = packed.orbits[row, planet]
        orbit = make_orbit(p[1], p[3], p[4], p[5], p[6])
        k = packed.radii[row, band, planet]
        counts[planet] = tabulate(shapes[planet], orbit, k, packed.terms[row, band])


@kernel
def _add_planets(
    points: Points,
    window: int,
    orbits: Array,
    delays: Array,
    shapes: Array,
    counts: Array,
    work: Array,
    out: Array,
) -> tuple[int, int]:
    """Add the light that the planets block in a window; return the range of points touched."""
    start, stop = points.edges[window], points.edges[window + 1]
    time, half = points.time[start:stop], points.half[start:stop]
    lowest, highest = time.size, 0
    for planet in range(len(counts)):
        t0, period = orbits[planet, 0] + delays[planet], orbits[planet, 1]
        shape, longest = shapes[planet, : counts[planet]], points.longest[window]
        low, high = add_transits(shape, t0, period, time, half, longest, work, out)
        lowest, highest = min(lowest, low), max(highest, high)
    return lowest, highest


@allocating_kernel
def transits(points: Points, packed: Any, rows: Array, delays: Array) -> Array:
    """The diluted transit m by (row, node, point), for delays by (window, node, planet)."""
    planets, nodes = packed.orbits.shape[1], delays.shape[1]
    shapes, counts = np.empty((planets, MOST_PIECES, COLUMNS)), np.empty(planets, np.int64)
    work, flux = np.empty(2 * BLOCK), np.zeros((rows.size, nodes, points.time.size))
    for number in range(rows.size):
        row = rows[number]
        for band in range(packed.terms.shape[1]):
            _tabulate_band(packed, row, band, shapes, counts)
            for w in range(len(points.band)):
                share = 1 - packed.noise[row, points.dataset[w], 1]
                for node in range(nodes if points.band[w] == band else 0):
                    out, late = (
                        flux[number, node, points.edges[w] : points.edges[w + 1]],
                        delays[w, node],
                    )
                    _add_planets(points, w, packed.orbits[row], late, shapes, counts, work, out)
                    for i in range(out.size):
                        out[i] = 1 - share * out[i]
    return flux


@summing_kernel
def _add_transit_to_gram(
    points: Points, start: int, rank: int, share: float, blocked: Array, spare: Array, gram: Array
) -> None:
    """Account for the light blocked at the points from `start` on, and zero `blocked` again."""
    size, last = blocked.size, len(gram) - 1
    excess, weight = points.excess[start : start + size], points.weight[start : start + size]
    squares = 0.0
    for i in range(size):
        dip = share * blocked[i]
        squares += weight[i] * dip * (2 * excess[i] + dip)
        spare[i] = weight[i] * dip * (1 - excess[i] - dip)
        blocked[i] = weight[i] * dip * (dip - 2)
    gram[last, last] += squares
    for j in range(rank):
        first, total = points.basis[j, start : start + size], 0.0
        for i in range(size):
            total += spare[i] * first[i]
        gram[last, j] += total
        for n in range(j + 1):
            second, total = points.basis[n, start : start + size], 0.0
            for i in range(size):
                total += blocked[i] * first[i] * second[i]
            gram[j, n] += total
    for i in range(size):
        blocked[i] = 0.0


@kernel
def marginalise(gram: Array, rank: int, scale: float) -> float:
    """−χ²/2s² − ½ ln |A|, from the lower triangle of a Gram matrix, which is overwritten."""
    determinant = 1.0
    for pivot in range(rank):
        if not gram[pivot, pivot] > 0:
            return -math.inf
        determinant *= gram[pivot, pivot] / gram[0, 0]
        for j in range(pivot + 1, len(gram)):
            factor = gram[j, pivot] / gram[pivot, pivot]
            for n in range(pivot + 1, j + 1):
                gram[j, n] -= factor * gram[n, pivot]
    return -0.5 * (gram[-1, -1] / scale**2 + math.log(determinant) + rank * math.log(gram[0, 0]))


@allocating_kernel
def white_noise(
    points: Points, packed: Any, rows: Array, delays: Array, log_weights: Array, out: Array
) -> None:
    """Write ln L to out[row, window, node], for delays[window, node, planet] that have weight."""
    planets, width = packed.orbits.shape[1], points.gram.shape[1]
    shapes, counts = np.empty((planets, MOST_PIECES, COLUMNS)), np.empty(planets, np.int64)
    most = 0
    for w in range(len(points.band)):
        most = max(most, points.edges[w + 1] - points.edges[w])
    work, blocked, spare = np.empty(2 * BLOCK), np.zeros(most), np.empty(most)
    gram = np.empty((width, width))
    for row in rows:
        for band in range(packed.terms.shape[1]):
            _tabulate_band(packed, row, band, shapes, counts)
            for w in range(len(points.band)):
                if points.band[w] != band or not points.white[w]:
                    continue
                scale = packed.noise[row, points.dataset[w], 0]
                share = 1 - packed.noise[row, points.dataset[w], 1]
                constant = points.constant[w] - points.freedom[w] * math.log(scale)
                for node in range(log_weights.shape[1]):
                    if log_weights[w, node] == -math.inf:
                        break
                    for j in range(width):
                        for n in range(j + 1):
                            gram[j, n] = points.gram[w, j, n]
                    low, high = _add_planets(
                        points,
                        w,
                        packed.orbits[row],
                        delays[w, node],
                        shapes,
                        counts,
                        work,
                        blocked,
                    )
                    start, rank = points.edges[w] + low, points.rank[w]
                    _add_transit_to_gram(points, start, rank, share, blocked[low:high], spare, gram)
                    out[row, w, node] = constant + marginalise(gram, rank, scale)


@allocating_kernel
def segment_grams(columns: Array, variance: Array, sizes: Array) -> tuple[Array, Array]:
    """For each run of independent rows, their Gram matrix and the logarithm of ∏ variance."""
    width, row = columns.shape[1], 0
    grams, log_determinants = np.zeros((sizes.size, width, width)), np.zeros(sizes.size)
    for segment in range(sizes.size):
        for i in range(row, row + sizes[segment]):
            log_determinants[segment] += math.log(variance[i])
            for j in range(width):
                weighted = columns[i, j] / variance[i]
                for n in range(width):
                    grams[segment, j, n] += weighted * columns[i, n]
        row += sizes[segment]
    return grams, log_determinants


@allocating_kernel
def segment_likelihoods(grams: Array, ranks: Array) -> Array:
    """`marginalise` for each Gram matrix."""
    found = np.empty(ranks.size)
    for segment in range(ranks.size):
        found[segment] = marginalise(grams[segment], ranks[segment], 1.0)
    return found
