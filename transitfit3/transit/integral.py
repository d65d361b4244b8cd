"""The fraction of a star's light that a dark disk blocks.

A profile arrives as six *terms* (c₁, c₂, c₃, c₄, c, α), which cover every law:

    I(μ) = 1 − Σ cₙ (1 − μ^(n/2)) − c (1 − μ^α).

With G(r) = ∫₀ʳ I r dr, Green's theorem gives the blocked light as

    2 ∫₀^φ₁ G(r)/r² · (k² − z k cos φ) dφ + 2 G(1) θ₁,

where φ runs round the planet's edge from the point nearest the star's centre, φ₁ is where the edge
leaves the star, and θ₁ is half the angle of the stellar limb that the planet covers.
"""

import math

import numpy as np

from transitfit3.support.arrays import Array
from transitfit3.support.jit import allocating_kernel, kernel
from transitfit3.transit.arithmetic import empty_on_stack, multiply_add, sum_of_products

_NODES = 16
_x, _w = np.polynomial.legendre.leggauss(_NODES)
# φ = φ₁ (1 − v²) crowds the nodes at the limb, where the integrand has a branch point.
_ALONG_ARC = 1 - ((_x + 1) / 2) ** 2
_WEIGHTS = _w * (_x + 1) / 2
_SINE_SERIES = np.array([(-1) ** n / math.factorial(2 * n + 1) for n in range(9, -1, -1)])


@kernel
def _sine(x: float) -> float:
    """sin x on [0, π/2] to rounding error. Unlike the C library's, it vectorises."""
    total = _SINE_SERIES[0]
    for n in range(1, 10):
        total = multiply_add(total, x * x, _SINE_SERIES[n])
    return total * x


@kernel
def _arcs(z: float, k: float) -> tuple[float, float]:
    """φ₁ and θ₁, for disks that overlap without the star being wholly covered."""
    if z <= 1 - k:
        return math.pi, 0.0
    # Heron's factors stay accurate at the contacts, where the cosine rule does not.
    area = math.sqrt(max((z - (k - 1)) * (z + (k - 1)) * (1 + k - z) * (1 + k + z), 0.0))
    excess = (k - 1) * (k + 1)
    return math.atan2(area, z * z + excess), math.atan2(area, z * z - excess)


@kernel
def blocked_fraction(z: float, k: float, terms: Array) -> float:
    """The fraction of the light blocked by a disk of radius k at separation z (stellar radii)."""
    if z >= 1 + k or k == 0:
        return 0.0
    if z <= k - 1 + 1e-100:  # below that, z² underflows
        return 1.0
    arc, limb_arc = _arcs(z, k)

    # In s = √μ, G/r² is a polynomial over (1 + s)(1 + s²): the factor 1 − s cancels exactly.
    q7 = terms[3] / 4
    q6 = q7 + terms[2] / 3.5
    q5 = q6 + terms[1] / 3
    q4 = q5 + terms[0] / 2.5
    q0 = q4 + (1 - terms[0] - terms[1] - terms[2] - terms[3] - terms[4]) / 2
    integrand = empty_on_stack(_NODES)
    for n in range(_NODES):
        chord = 2 * z * k * _sine(0.5 * arc * _ALONG_ARC[n]) ** 2
        mu = math.sqrt(abs(1 - (z - k) ** 2 - 2 * chord))
        s = math.sqrt(mu)
        cubic = multiply_add(mu, multiply_add(s, q7, q6), multiply_add(s, q5, q4))
        primitive = q0 + mu * mu * cubic / ((1 + s) * (1 + mu))
        integrand[n] = primitive * (k * (k - z) + chord)

    power = terms[4] / (terms[5] + 2)
    if power != 0:
        for n in range(_NODES):
            chord = 2 * z * k * _sine(0.5 * arc * _ALONG_ARC[n]) ** 2
            r2 = min(max((z - k) ** 2 + 2 * chord, 1e-100), 1.0)
            primitive = -math.expm1((1 + terms[5] / 2) * math.log1p(-r2)) / r2
            integrand[n] += power * primitive * (k * (k - z) + chord)
    total = sum_of_products((integrand, _WEIGHTS))
    return (arc * total / (q0 + power) + limb_arc) / math.pi


@allocating_kernel
def blocked_fractions(z: Array, k: float, terms: Array) -> Array:
    """`blocked_fraction` at each separation."""
    blocked = np.empty(z.size)
    for i in range(z.size):
        blocked[i] = blocked_fraction(z[i], k, terms)
    return blocked
