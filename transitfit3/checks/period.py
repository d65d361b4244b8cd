"""Signs that a fit has the wrong period, however well it converged."""

import numpy as np
from astropy import constants

from transitfit3.checks.detection import DETECTION
from transitfit3.config.values import Prior
from transitfit3.lightcurves.observations import curves_of
from transitfit3.likelihood.windowed import Model
from transitfit3.results.derived import Samples
from transitfit3.search.best_fit import Problem
from transitfit3.search.transits import search

#: Catalogue gravities are rough, and eccentricity changes the apparent density too.
_DENSITY_FACTOR = 6


def check_periods(problem: Problem, samples: Samples, model: Model) -> None:
    """Whether each period could be twice or half the true one, or in the wrong unit."""
    for planet, ephemeris in enumerate(problem.ephemerides):
        own, name = samples["planets"][ephemeris.name], ephemeris.name
        if _dips_between(problem, planet, float(np.median(own["depth"]))):
            problem.log.warn(
                f"The star dips as deeply halfway between the transits of planet {name}. Try half"
                " the period; it may also be an eclipsing binary."
            )
        if _odd_and_even_differ(problem, planet, model):
            problem.log.warn(
                f"The odd and even transits of planet {name} differ in depth. Try twice the period;"
                " it may also be an eclipsing binary."
            )
        star = problem.config.star
        if star.logg and star.radius:
            mass = 3 * 10**star.logg.guess / (4 * np.pi * constants.G.cgs.value)
            expected = mass / (star.radius.guess * constants.R_sun.cgs.value)
            low, middle, high = np.percentile(own["stellar_density"], (2.5, 50, 97.5))
            if not low / _DENSITY_FACTOR < expected < high * _DENSITY_FACTOR:
                problem.log.warn(
                    f"Planet {name} gives the star a density of {middle:.2g} g/cm³, but its log g"
                    f" and radius give {expected:.2g}. Check the period, which is in days, and the"
                    " star; or the orbit may be eccentric."
                )


def _dips_between(problem: Problem, planet: int, depth: float) -> bool:
    ephemeris = problem.ephemerides[planet]
    known = {
        "t0": ephemeris.t0 + ephemeris.period / 2,
        "period": ephemeris.period,
        "duration": ephemeris.duration,
    }
    update = {key: Prior(fixed=value) for key, value in known.items()}
    halfway = problem.config.planets[planet].model_copy(update=update | {"transit_times": False})
    curves = curves_of(problem.data.datasets)
    for other in problem.ephemerides:
        curves = other.removed_from(curves)
    found = search(curves, halfway) if curves else None
    return bool(found and found.score > DETECTION and 0.5 < found.depth / depth < 2)


def _odd_and_even_differ(problem: Problem, planet: int, model: Model) -> bool:
    """By over a fifth of the depth, and by more than those of one parity differ."""
    windows = problem.evaluator.windows
    own, epochs = windows.holding(planet)
    dip = (1 - model.transit) * windows.used / windows.error
    deviation = (windows.flux - model.flux) / windows.error * windows.used
    weight = windows.sum(dip**2)[own] + 1e-30
    excess = windows.sum(dip * deviation)[own] / weight
    odd = epochs % 2 == 1
    if odd.all() or not odd.any():
        return False
    means = [np.average(excess[side], weights=weight[side]) for side in (~odd, odd)]
    within = weight @ (excess - np.take(means, odd.astype(int))) ** 2 / max(own.size - 2, 1)
    variance = max(within, np.var(deviation)) * (1 / weight[odd].sum() + 1 / weight[~odd].sum())
    return bool(abs(means[1] - means[0]) > max(0.2, 5 * np.sqrt(variance)))
