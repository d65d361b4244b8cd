"""Slow, obvious implementations that the fast ones are tested against."""

import mpmath
import numpy as np
from scipy.optimize import brentq

FORMULAE = {
    "sing": lambda m, c2, c3, c4: 1 - c2 * (1 - m) - c3 * (1 - m**1.5) - c4 * (1 - m**2),
    "linear": lambda m, u: 1 - u * (1 - m),
    "quadratic": lambda m, u1, u2: 1 - u1 * (1 - m) - u2 * (1 - m) ** 2,
    "square-root": lambda m, s1, s2: 1 - s1 * (1 - m) - s2 * (1 - m**0.5),
    "power-2": lambda m, c, exponent: 1 - c * (1 - m**exponent),
    "four-parameter": lambda m, *c: 1 - sum(c[n] * (1 - m ** ((n + 1) / 2)) for n in range(4)),
}


def ring_flux(z, k, ld):
    """Relative flux by 25-digit quadrature over rings of the star."""
    with mpmath.workdps(25):
        z, k = mpmath.mpf(float(z)), mpmath.mpf(float(k))

        def ring(r):
            return FORMULAE[ld.law](mpmath.sqrt(1 - r * r), *ld.coefficients.values()) * r

        def covered(r):
            return ring(r) * mpmath.acos(max(-1, min(1, (r * r + z * z - k * k) / (2 * r * z))))

        inner, outer = min(abs(z - k), 1), min(z + k, 1)
        blocked = mpmath.pi * mpmath.quad(ring, [0, inner]) if k > z else 0
        if outer > inner:
            blocked += mpmath.quad(covered, [inner, outer])
        return float(1 - blocked / (mpmath.pi * mpmath.quad(ring, [0, 1])))


def sky_separation(time, planet):
    """Separation from the textbook orbit, and infinity behind the star."""
    e, w = planet.eccentricity, np.radians(planet.omega)
    at_transit = 2 * np.arctan(np.sqrt((1 - e) / (1 + e)) * np.tan((np.pi / 2 - w) / 2))
    mean = at_transit - e * np.sin(at_transit) + 2 * np.pi * (time - planet.t0) / planet.period
    eccentric = mean
    if e:
        eccentric = np.array(
            [brentq(lambda x, m=m: x - e * np.sin(x) - m, m - 1, m + 1, xtol=1e-15) for m in mean]
        )
    true = 2 * np.arctan(np.sqrt((1 + e) / (1 - e)) * np.tan(eccentric / 2))
    r = planet.a_over_rstar * (1 - e * np.cos(eccentric))
    cos_i = planet.impact * (1 + e * np.sin(w)) / (planet.a_over_rstar * (1 - e * e))
    z = r * np.hypot(np.cos(w + true), np.sin(w + true) * cos_i)
    return np.where(np.sin(w + true) > 0, z, np.inf)


def meets_conditions(c2, c3, c4, points=400):
    """Conditions I to III of Kipping (2016), on a grid in √μ."""
    holds = c3 < 0
    for mu in np.linspace(0, 1, points) ** 2:
        holds = holds & (FORMULAE["sing"](mu, c2, c3, c4) > 0)
        holds &= c2 + 1.5 * c3 * mu**0.5 + 2 * c4 * mu > 0
    return holds
