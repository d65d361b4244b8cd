"""Where the planet is on the sky, and when it touches the star's limb.

Lengths are in stellar radii and times in days from inferior conjunction, at which the true anomaly
is π/2 − ω. Positions along the orbit are given by the eccentric anomaly.
"""

import math
from typing import NamedTuple

from transitfit3.support.jit import kernel


class Orbit(NamedTuple):
    """A Keplerian orbit, in the quantities that its geometry needs."""

    mean_motion: float
    a: float
    e: float
    cos_inclination: float
    cos_omega: float
    sin_omega: float
    conjunction: float  # eccentric anomaly
    mean_anomaly: float  # at conjunction
    rises: float  # eccentric anomaly at which the planet comes in front of the star
    sets: float  # and at which it passes behind


@kernel
def _eccentric_anomaly(true_anomaly: float, e: float) -> float:
    """Continuous in the true anomaly, unlike the half-angle tangent form."""
    if e == 0:
        return true_anomaly
    beta = e / (1 + math.sqrt(1 - e * e))
    lag = math.atan(beta * math.sin(true_anomaly) / (1 + beta * math.cos(true_anomaly)))
    return true_anomaly - 2 * lag


@kernel
def make_orbit(period: float, a: float, impact: float, e: float, omega: float) -> Orbit:
    """The orbit with this impact parameter at conjunction; omega is in degrees."""
    w = math.radians(omega)
    conjunction = _eccentric_anomaly(math.pi / 2 - w, e)
    return Orbit(
        2 * math.pi / period,
        a,
        e,
        impact * (1 + e * math.sin(w)) / (a * (1 - e * e)),
        math.cos(w),
        math.sin(w),
        conjunction,
        conjunction - e * math.sin(conjunction),
        _eccentric_anomaly(-w, e),
        _eccentric_anomaly(math.pi - w, e),
    )


@kernel
def solve_kepler(mean_anomaly: float, e: float) -> float:
    """The eccentric anomaly, by Halley's method from Danby's starting point."""
    anomaly = mean_anomaly + math.copysign(0.85 * e, math.sin(mean_anomaly))
    for _ in range(50):
        curvature = e * math.sin(anomaly)
        miss, slope = anomaly - curvature - mean_anomaly, 1 - e * math.cos(anomaly)
        step = miss / (slope - 0.5 * miss * curvature / slope)
        anomaly -= step
        if abs(step) < 1e-6 * slope:  # the next step would be about its cube
            break
    return anomaly


@kernel
def _on_sky(orbit: Orbit, anomaly: float) -> tuple[float, float]:
    """The separation z, and z dz/dE."""
    cosine, sine = math.cos(anomaly), math.sin(anomaly)
    minor = orbit.a * math.sqrt(1 - orbit.e**2)
    p, q = orbit.a * (cosine - orbit.e), minor * sine
    dp, dq = -orbit.a * sine, minor * cosine
    c, s, tilt = orbit.cos_omega, orbit.sin_omega, orbit.cos_inclination
    x, y = p * c - q * s, (p * s + q * c) * tilt
    return math.sqrt(x * x + y * y), x * (dp * c - dq * s) + y * (dp * s + dq * c) * tilt


@kernel
def separation(orbit: Orbit, time: float) -> float:
    """The distance on the sky between the centres of star and planet."""
    if orbit.e == 0:
        along, tilt = math.sin(orbit.mean_motion * time), orbit.cos_inclination
        return orbit.a * math.sqrt(along * along * (1 - tilt * tilt) + tilt * tilt)
    anomaly = solve_kepler(orbit.mean_anomaly + orbit.mean_motion * time, orbit.e)
    return _on_sky(orbit, anomaly)[0]


@kernel
def _miss(orbit: Orbit, anomaly: float, target: float) -> float:
    z, slope = _on_sky(orbit, anomaly)
    return slope if target < 0 else z - target


@kernel
def _seek(orbit: Orbit, start: float, limit: float, target: float) -> float:
    """The first anomaly from start towards limit with z = target (target < 0: with z least)."""
    near, near_miss = start, _miss(orbit, start, target)
    far, far_miss = near, near_miss
    step = 1 / orbit.a
    while far_miss * near_miss > 0:
        if far == limit:
            return limit
        near, near_miss = far, far_miss
        far = limit if step >= abs(limit - far) else far + math.copysign(step, limit - far)
        far_miss = _miss(orbit, far, target)
        step *= 2
    for _ in range(100):  # the Illinois method
        if abs(far_miss) < 1e-13 or abs(far - near) < 1e-15:
            break
        trial = far - far_miss * (far - near) / (far_miss - near_miss)
        miss = _miss(orbit, trial, target)
        near, near_miss = (far, far_miss) if miss * far_miss < 0 else (near, near_miss / 2)
        far, far_miss = trial, miss
    return far


@kernel
def _time(orbit: Orbit, anomaly: float) -> float:
    return (anomaly - orbit.e * math.sin(anomaly) - orbit.mean_anomaly) / orbit.mean_motion


@kernel
def contacts(orbit: Orbit, z: float) -> tuple[float, float]:
    """When the separation falls to z and regains it; failing that, the closest approach, twice."""
    if orbit.e == 0:
        impact = orbit.a * orbit.cos_inclination
        if impact >= z:
            return 0.0, 0.0
        sine2 = (z - impact) * (z + impact) / ((orbit.a - impact) * (orbit.a + impact))
        half = math.asin(math.sqrt(min(sine2, 1.0))) / orbit.mean_motion
        return -half, half
    receding = _on_sky(orbit, orbit.conjunction)[1] > 0
    closest = _seek(orbit, orbit.conjunction, orbit.rises if receding else orbit.sets, -1.0)
    if _on_sky(orbit, closest)[0] >= z:
        return _time(orbit, closest), _time(orbit, closest)
    enters, leaves = _seek(orbit, closest, orbit.rises, z), _seek(orbit, closest, orbit.sets, z)
    return _time(orbit, enters), _time(orbit, leaves)


@kernel
def time_within(period: float, a: float, impact: float, e: float, omega: float, z: float) -> float:
    """How long the separation stays below z: the transit's duration for z = 1 + k."""
    enters, leaves = contacts(make_orbit(period, a, impact, e, omega), z)
    return leaves - enters


@kernel
def a_from_duration(
    period: float, duration: float, impact: float, e: float, omega: float, k: float
) -> float:
    """The a/R* that gives this first-to-fourth-contact duration; NaN where none does."""
    if not (impact < 1 + k and duration > 0):
        return math.nan
    sine = math.sin(math.radians(omega))
    nearness = (1 + e * sine) / (1 - e * e)  # a over the distance at conjunction
    half_angle = math.pi * duration / period * nearness * (1 + e * sine) / math.sqrt(1 - e * e)
    if e == 0 and half_angle >= math.pi / 2:
        return math.nan
    chord2 = (1 + k - impact) * (1 + k + impact)
    a = nearness * math.sqrt(impact**2 + chord2 / math.sin(min(half_angle, 1.5708)) ** 2)
    if e == 0:
        return a
    slope, previous, step = -1.0, 0.0, 0.0
    for _ in range(30):  # the secant method, in logarithms
        miss = math.log(time_within(period, a, impact, e, omega, 1 + k) / duration)
        if abs(miss) < 1e-10:
            return a
        if step != 0:
            slope = (miss - previous) / step
        previous, step = miss, -miss / slope
        a *= math.exp(step)
        if not a > nearness * (1 + k):
            break
    return math.nan
