"""The planet's own light, its occultation, and the tides and motion that it gives the star.

An occultation is a transit seen from behind: the orbit's ω turns by 180°, and the disk is uniform.
Parameters come by name, as numbers or as arrays that broadcast.
"""

import math
from typing import Any

import numpy as np

from transitfit3.support.arrays import Array, Values
from transitfit3.support.jit import allocating_kernel
from transitfit3.transit.orbit import make_orbit, solve_kepler

#: The terms that vary through the orbit.
PHASE_CURVE = "phase_amplitude", "phase_offset", "ellipsoidal", "beaming"
QUANTITIES = "occultation_depth", *PHASE_CURVE
#: Days for light to cross the Sun's radius.
_SOLAR_RADIUS = 6.957e8 / 299_792_458 / 86400


def phase_of_occultation(e: Values, omega: Values) -> Values:
    """The share of a period from inferior to superior conjunction."""
    turn = np.pi + 2 * np.arctan2(e * np.cos(np.radians(omega)), np.sqrt(1 - e * e))
    return (turn - np.sin(turn)) / (2 * np.pi)


def from_behind(orbit: Any, star_radius: Values) -> dict[str, Values]:
    """The t0, impact and omega of the transit that has an orbit's occultation's shape and time.

    With the star's radius in solar radii, light's time across the orbit is added.
    """
    e, omega, impact = orbit["eccentricity"], orbit["omega"], orbit["impact"]
    sine = e * np.sin(np.radians(omega))
    near = orbit["a_over_rstar"] * (1 - e * e) / (1 + sine)
    farther = (1 + sine) / (1 - sine)
    delay = _SOLAR_RADIUS * star_radius * (1 + farther) * np.sqrt(near**2 - impact**2)
    t0 = orbit["t0"] + (orbit["period"] * phase_of_occultation(e, omega) + delay)
    return {"t0": t0, "impact": impact * farther, "omega": omega + 180}


def added(orbit: Any, light: Any, since: Array, half: Array, overlap: Array) -> Array:
    """The light that a planet adds, by (set, point), for parameters by (set, 1).

    `since` is the days from t0, `half` is half of each exposure, and `overlap` is the share of a
    uniform star that the transit from behind blocks.
    """
    own, tides = light["occultation_depth"], 0.0
    if any(np.any(light[name]) for name in PHASE_CURVE):
        angle = 2 * np.pi / orbit["period"] * since
        for row in np.flatnonzero(orbit["eccentricity"]):
            shape = (float(np.ravel(orbit[name])[row]) for name in ("eccentricity", "omega"))
            angle[row] = turned(angle[row], *shape)
        once = np.sinc(2 * half / np.mean(orbit["period"]))
        twice = np.sinc(4 * half / np.mean(orbit["period"]))
        cosine, sine, offset = np.cos(angle), np.sin(angle), np.radians(light["phase_offset"])
        facing = once * (sine * np.sin(offset) - cosine * np.cos(offset))
        own = own + light["phase_amplitude"] / 2 * (facing - np.cos(offset))
        tides = light["beaming"] * once * sine - light["ellipsoidal"] * twice * (2 * cosine**2 - 1)
    return np.asarray(own * (1 - overlap / np.maximum(orbit["radius_ratio"], 1e-100) ** 2) + tides)


@allocating_kernel
def turned(mean_angle: Array, e: float, omega: float) -> Array:
    """The true angle from inferior conjunction, for each mean one."""
    orbit, found = make_orbit(1.0, 1.0, 0.0, e, omega), np.empty(mean_angle.size)
    mean = np.empty(found.size)
    for i in range(found.size):
        mean[i] = (orbit.mean_anomaly + mean_angle[i] + math.pi) % (2 * math.pi) - math.pi
    solve_kepler(mean, e, found)
    for i, anomaly in enumerate(found):
        true = math.atan2(math.sqrt(1 - e * e) * math.sin(anomaly), math.cos(anomaly) - e)
        found[i] = true + math.radians(omega) - math.pi / 2
    return found
