"""The fraction of a star's light that a dark disk blocks.

Lengths are in stellar radii: z is the separation of the centres, and k the disk's radius. The
limb darkening arrives as six *terms* (c₁, c₂, c₃, c₄, c, α), which cover every law:

    I(μ) = 1 − Σ cₙ (1 − μ^(n/2)) − c (1 − μ^α).

With G(r) = ∫₀ʳ I r dr, Green's theorem gives the blocked light as

    2 ∫₀^φ₁ G(r)/r² · (k² − z k cos φ) dφ + 2 G(1) θ₁,

where φ runs round the planet's edge from the point nearest the star's centre, φ₁ is where the edge
leaves the star, and θ₁ is half the angle of the stellar limb that the planet covers.
"""

import math

import numpy as np

from transitfit3.support.arrays import FloatArray
from transitfit3.support.jit import integer, jit, jit_allocating, jit_inline
from transitfit3.transit.arithmetic import empty_on_stack, multiply_add
from transitfit3.transit.trigonometry import angle_of, sine

#: The disks that are worked on together. One alone would keep the processor waiting on its roots.
BATCH = 20
#: The nodes of the finest Gauss–Legendre rule along the edge of a disk, which serves any radius.
MOST_NODES = integer(16)
#: The nodes of the rough rules, and their largest errors as fractions of the disk's area.
_ROUGH_RULES = (7, 3e-5), (8, 4e-6)
# Row n has the rule of n nodes. φ = φ₁ (1 − v²) crowds them at the limb, where the integrand has a
# branch point.
_ALONG_ARC, _WEIGHTS = np.zeros((2, MOST_NODES + 1, MOST_NODES))
for _n in range(1, MOST_NODES + 1):
    _x, _w = np.polynomial.legendre.leggauss(_n)
    _ALONG_ARC[_n, :_n], _WEIGHTS[_n, :_n] = 1 - ((_x + 1) / 2) ** 2, _w * (_x + 1) / 2


@jit_inline
def nodes_for(k: float, tolerance: float) -> int:
    """The nodes that a disk of radius k needs. A small disk blocks little light, and needs fewer.

    The error is then about 10⁻¹¹ of the star's light, or 10⁻¹⁰ for the most extreme profiles; or
    more, if the `tolerance` allows a rough rule.
    """
    for nodes, error in _ROUGH_RULES:
        if error * k * k < tolerance:
            return nodes
    return 10 if k < 0.05 else 12 if k < 0.15 else MOST_NODES


@jit_inline
def _arcs(z: float, k: float) -> tuple[float, float]:
    """The angles φ₁ and θ₁ of the module's formula, in radians."""
    # Heron's factors stay accurate at the contacts, where the cosine rule does not.
    area = math.sqrt(max((z - (k - 1)) * (z + (k - 1)) * (1 + k - z) * (1 + k + z), 0.0))
    excess = (k - 1) * (k + 1)
    return angle_of(z * z + excess, area, 2 * z * k), angle_of(z * z - excess, area, 2 * z)


@jit_inline
def _chord(z: float, k: float, arc: float, along: float) -> float:
    """z k (1 − cos φ) at φ = `along` × φ₁, for `arc` = φ₁."""
    return 2 * z * k * sine(0.5 * arc * along) ** 2


@jit
def _power_term(z: float, k: float, arc: float, alpha: float, nodes: int) -> float:
    """The integral along the disk's edge for I = μ^α, without its factor 2 φ₁ / (α + 2)."""
    total = 0.0
    for node in range(nodes):
        chord = _chord(z, k, arc, _ALONG_ARC[nodes, node])
        r2 = min(max((z - k) ** 2 + 2 * chord, 1e-100), 1.0)
        antiderivative = -math.expm1((1 + alpha / 2) * np.log1p(-r2)) / r2
        total += _WEIGHTS[nodes, node] * antiderivative * (k * (k - z) + chord)
    return total


@jit
def integrate_batch(
    z: FloatArray, k: FloatArray, terms: FloatArray, nodes: int, blocked: FloatArray
) -> None:
    """Write to `blocked` the fraction of the star's light that each of `BATCH` disks blocks.

    `z` and `k` are their separations and radii, in stellar radii. `terms` is one row, with each
    disk's six limb-darkening terms in turn. If it is short, its last six serve for all the rest.
    `nodes` is the size of the rule along their edges, up to `MOST_NODES`.
    """
    arc, limb_arc, total = empty_on_stack(BATCH), empty_on_stack(BATCH), empty_on_stack(BATCH)
    q0, q4, q5 = empty_on_stack(BATCH), empty_on_stack(BATCH), empty_on_stack(BATCH)
    q6, q7, whole_star = empty_on_stack(BATCH), empty_on_stack(BATCH), empty_on_stack(BATCH)
    are_inside = True  # disks that are wholly on the star have φ₁ = π and θ₁ = 0
    for i in range(BATCH):
        arc[i], limb_arc[i], total[i] = math.pi, 0.0, 0.0
        are_inside &= z[i] + k[i] < 1 - 1e-12  # by more than rounding
    if not are_inside:
        for i in range(BATCH):
            arc[i], limb_arc[i] = _arcs(z[i], k[i])
    # In s = √μ, G/r² is a polynomial over (1 + s)(1 + s²): the factor 1 − s cancels exactly.
    # It equals q0 + s⁴ (q4 + q5 s + q6 s² + q7 s³) / ((1 + s)(1 + s²)). `whole_star` is G(1).
    stars = min(terms.size // 6, BATCH)
    for star in range(stars):
        c = terms[6 * star :]
        seventh = c[3] * (1 / 4)
        sixth = seventh + c[2] * (1 / 3.5)
        fifth = sixth + c[1] * (1 / 3)
        fourth = fifth + c[0] * (1 / 2.5)
        zeroth = fourth + (1 - c[0] - c[1] - c[2] - c[3] - c[4]) / 2
        end = star + 1 if star + 1 < stars else BATCH  # the last star serves all the rest
        for i in range(star, end):
            q4[i], q5[i], q6[i], q7[i] = fourth, fifth, sixth, seventh
            whole_star[i] = q0[i] = zeroth
        if c[4] != 0:
            for i in range(star, end):
                total[i] = c[4] / (c[5] + 2) * _power_term(z[i], k[i], arc[i], c[5], nodes)
                whole_star[i] += c[4] / (c[5] + 2)
    chord, mu = empty_on_stack(BATCH), empty_on_stack(BATCH)
    for node in range(nodes):
        along, weight = _ALONG_ARC[nodes, node], _WEIGHTS[nodes, node]
        for i in range(BATCH):
            chord[i] = _chord(z[i], k[i], arc[i], along)
            mu[i] = math.sqrt(abs(1 - (z[i] - k[i]) ** 2 - 2 * chord[i]))
        for i in range(BATCH):
            s = math.sqrt(mu[i])
            high, low = multiply_add(s, q7[i], q6[i]), multiply_add(s, q5[i], q4[i])
            rest = mu[i] * mu[i] * multiply_add(mu[i], high, low) / ((1 + s) * (1 + mu[i]))
            lever = weight * (k[i] * (k[i] - z[i]) + chord[i])
            total[i] = multiply_add(q0[i] + rest, lever, total[i])
    for i in range(BATCH):
        fraction = (arc[i] * total[i] / whole_star[i] + limb_arc[i]) * (1 / math.pi)
        is_clear = (z[i] >= 1 + k[i]) | (k[i] == 0)
        is_covered = z[i] <= k[i] - 1 + 1e-100  # below that, z² underflows
        blocked[i] = 0.0 if is_clear else 1.0 if is_covered else fraction


@jit_allocating
def blocked_fractions(z: FloatArray, k: FloatArray, terms: FloatArray) -> FloatArray:
    """The fraction of the star's light that each of n disks blocks, with shape (n,).

    Parameters
    ----------
    z : (n,) array
        The separations of the centres, in stellar radii.
    k : (n,) or (1,) array
        The disks' radii, in stellar radii.
    terms : (n, 6) or (1, 6) array
        The limb darkening, as the module describes it.
    """
    flat, blocked = terms.reshape(terms.size), np.empty(z.size + BATCH)
    batch_z, batch_k = empty_on_stack(BATCH), empty_on_stack(BATCH)
    for first in range(0, z.size, BATCH):
        for i in range(BATCH):
            batch_z[i] = z[min(first + i, z.size - 1)]
            batch_k[i] = k[min(first + i, k.size - 1)]
        batch_terms = flat[min(6 * first, flat.size - 6) :]
        integrate_batch(batch_z, batch_k, batch_terms, MOST_NODES, blocked[first:])
    return blocked[: z.size]
