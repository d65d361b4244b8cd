"""One transit as a piecewise polynomial in time.

For one set of parameters every transit has the same shape, so the integral is done at a few dozen
times and interpolated. Pieces end at the contacts. Each is a Chebyshev interpolant in the square
root of the time from its contact, which removes the leading singularity, and is halved until its
last coefficients are negligible. Each also carries its antiderivative: the mean over an exposure
of any length is then the difference of two values, with no supersampling.

A *shape* is an array with a row for each piece, in time order, and the columns named below.
"""

import math

import numpy as np

from transitfit3.support.arrays import FloatArray
from transitfit3.support.jit import integer, jit
from transitfit3.transit.arithmetic import empty_on_stack, multiply_add
from transitfit3.transit.integral import BATCH, integrate_batch, nodes_for
from transitfit3.transit.orbit import Orbit, contacts, write_separations

#: The nodes, and so the coefficients, of each piece's interpolant.
_ORDER = BATCH
#: The error allowed in the interpolant, as a fraction of the star's light.
TOLERANCE = 2e-10
_MOST_HALVINGS = 12
#: The coefficients of each power series. The antiderivative needs two more than the interpolant.
TERMS = _ORDER + 2
#: The rows that a shape may need: a transit has six stretches, each beside one contact.
MOST_PIECES = 6 * (_MOST_HALVINGS + 1) * 2

# A piece covers START ≤ t < END, with x = √|t − CONTACT| · SCALE − SHIFT in [−1, 1]. Power series
# in x follow: the blocked fraction from VALUE, and its integral since first contact from INTEGRAL.
# CUMULATIVE is that integral at END.
START, END, CONTACT, SCALE, SHIFT, CUMULATIVE, VALUE = map(integer, range(7))
INTEGRAL = VALUE + TERMS
COLUMNS = INTEGRAL + TERMS

# The Chebyshev nodes, and matrices from values there to a Chebyshev series, and on to powers of x.
_X = np.cos(np.pi * (np.arange(_ORDER) + 0.5) / _ORDER)
_FROM_CHEBYSHEV = np.polynomial.chebyshev.chebvander(_X, _ORDER - 1)
_TO_CHEBYSHEV = np.array(np.linalg.inv(_FROM_CHEBYSHEV).T, dtype=np.float64, order="C")
_TO_POWERS = np.zeros((_ORDER, _ORDER))
for _n in range(_ORDER):
    _TO_POWERS[_n, : _n + 1] = np.polynomial.chebyshev.cheb2poly([0] * _n + [1])


@jit
def _multiply(vector: FloatArray, matrix: FloatArray, product: FloatArray) -> None:
    """Write vector @ matrix to `product`, summing in a fixed order."""
    for column in range(_ORDER):
        total = 0.0
        for row in range(_ORDER):
            total = multiply_add(vector[row], matrix[row, column], total)
        product[column] = total


@jit
def _interpolate(
    piece: FloatArray,
    orbit: Orbit,
    k: float,
    terms: FloatArray,
    side: float,
    near: float,
    far: float,
    tolerance: float,
) -> float:
    """Fit the piece for near ≤ √|t − contact| ≤ far, and return an estimate of its error.

    `side` is +1 for times after the contact, and −1 for times before it. The `tolerance` is that of
    the integral at each time.
    """
    middle, half = (far + near) / 2, (far - near) / 2
    piece[SCALE], piece[SHIFT] = 1 / half, middle / half
    times, z, radii = empty_on_stack(_ORDER), empty_on_stack(_ORDER), empty_on_stack(_ORDER)
    for node in range(_ORDER):
        times[node], radii[node] = piece[CONTACT] + side * (middle + half * _X[node]) ** 2, k
    write_separations(orbit, times, z)
    blocked, series = empty_on_stack(_ORDER), empty_on_stack(_ORDER)
    integrate_batch(z, radii, terms, nodes_for(k, tolerance), blocked)
    _multiply(blocked, _TO_CHEBYSHEV, series)
    _multiply(series, _TO_POWERS, piece[VALUE:])
    piece[VALUE + _ORDER : INTEGRAL] = 0.0
    return abs(series[-1]) + abs(series[-2])


@jit
def _append_pieces(
    shape: FloatArray,
    count: int,
    orbit: Orbit,
    k: float,
    terms: FloatArray,
    contact: float,
    until: float,
    tolerance: float,
) -> int:
    """Append pieces for the times between a contact and `until`; return the new count."""
    side = 1.0 if until > contact else -1.0
    reach = math.sqrt(abs(until - contact))
    # Walk a binary tree in time order: `done` and `size` count the smallest pieces allowed.
    whole = 1 << _MOST_HALVINGS
    done, size, budget = 0, whole, count + MOST_PIECES // 6
    # If the star can be all but eclipsed, the shape can turn more sharply than any node would see.
    is_sharp = abs(1 - k) < 1e-3
    while done < whole and reach > 0:
        first = done if side > 0 else whole - done - size
        near, far = reach * first / whole, reach * (first + size) / whole
        piece = shape[count]
        piece[CONTACT] = contact
        error = _interpolate(piece, orbit, k, terms, side, near, far, tolerance)
        is_rough = error > tolerance or (is_sharp and first == 0)
        if is_rough and size > 1 and count + _MOST_HALVINGS + 1 <= budget:
            size //= 2
            continue
        piece[START] = contact + side * (near if side > 0 else far) ** 2
        piece[END] = contact + side * (far if side > 0 else near) ** 2
        count += 1
        done += size
        size = done & -done  # the largest branch that starts here: the lowest set bit
    return count


@jit
def _integrate(shape: FloatArray) -> None:
    """Fill in the antiderivatives, using dt = ±2 (x + SHIFT) dx / SCALE²."""
    cumulative = 0.0
    for row in range(len(shape)):
        piece = shape[row]
        side = 1.0 if piece[START] + piece[END] > 2 * piece[CONTACT] else -1.0
        factor = 2 * side / piece[SCALE] ** 2
        odd = even = 0.0
        for n in range(1, TERMS):
            below = piece[VALUE + n - 2] if n > 1 else 0.0
            term = factor * (piece[SHIFT] * piece[VALUE + n - 1] + below) * (1 / n)
            piece[INTEGRAL + n] = term
            odd, even = (odd + term, even) if n % 2 else (odd, even + term)
        piece[INTEGRAL] = cumulative - (even - side * odd)
        cumulative += 2 * side * odd
        piece[CUMULATIVE] = cumulative
        if row > 0:
            piece[START] = shape[row - 1, END]


@jit
def tabulate(space: FloatArray, orbit: Orbit, k: float, terms: FloatArray, tolerance: float) -> int:
    """Write one transit's shape into the first rows of `space`, and return how many rows it has.

    `space` has shape (MOST_PIECES, COLUMNS). `k` is the radius ratio, `terms` are the six
    limb-darkening terms that `integral` describes, and `tolerance` is the error allowed, as a
    fraction of the star's light. If the planet does not transit, there are no rows.
    """
    first, fourth = contacts(orbit, 1 + k)
    if k == 0 or not fourth > first:
        return 0
    second, third = contacts(orbit, abs(1 - k))
    contact_times = (first, second, third, fourth)
    count = integer(0)
    # The time between two contacts is cut at its middle, and each stretch belongs to the nearer.
    for stretch in range(3 if orbit.e == 0 else 6):
        contact = contact_times[(stretch + 1) // 2]
        middle = (contact_times[stretch // 2] + contact_times[stretch // 2 + 1]) / 2
        count = _append_pieces(space, count, orbit, k, terms, contact, middle, tolerance)
    if orbit.e == 0:  # egress mirrors ingress
        for row in range(count):
            source, image = space[row], space[2 * count - 1 - row]
            for column in range(SCALE, INTEGRAL):
                image[column] = source[column]
            image[START], image[END] = -source[END], -source[START]
            image[CONTACT] = -source[CONTACT]
        count *= 2
    _integrate(space[:count])
    return count
