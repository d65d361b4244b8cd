"""The depth of a transit, and the radius ratio that has a given depth."""

import math

import numpy as np

from transitfit3.support.arrays import Array
from transitfit3.support.jit import allocating_kernel
from transitfit3.transit.integral import blocked_fraction


@allocating_kernel
def depths(impact: Array, k: Array, terms: Array) -> Array:
    """The fraction of the light blocked at mid-transit, for each set of parameters."""
    found = np.empty(k.size)
    for i in range(k.size):
        found[i] = blocked_fraction(impact[i], k[i], terms[i])
    return found


@allocating_kernel
def radii(root_depth: Array, offset: Array, slope: Array, terms: Array) -> tuple[Array, Array]:
    """The k below 1 with this √depth at the impact parameter offset + slope · k, and d√depth/dk.

    With a slope from 0 to 1 a larger disk covers the smaller, so there is at most one; else NaN.
    """
    found, gradient = np.full(slope.size, math.nan), np.full(slope.size, math.nan)
    for i in range(slope.size):
        if not (root_depth[i] > 0 and 0 <= slope[i] < 1):
            continue
        low, high = max((offset[i] - 1) / (1 - slope[i]), 0.0), 1.0
        k = min(low + root_depth[i], (low + high) / 2)
        for _ in range(60):  # Newton's method, inside a shrinking bracket
            here = math.sqrt(blocked_fraction(offset[i] + slope[i] * k, k, terms[i]))
            beyond = k * (1 + 1e-6)
            there = math.sqrt(blocked_fraction(offset[i] + slope[i] * beyond, beyond, terms[i]))
            rate = (there - here) / (beyond - k)
            step = (root_depth[i] - here) / rate
            if abs(step) < 1e-7 * k:
                found[i], gradient[i] = k + step, rate
                break
            low, high = (k, high) if here < root_depth[i] else (low, k)
            if not high - low > 1e-12:
                break
            k = k + step if low < k + step < high else (low + high) / 2
    return found, gradient
