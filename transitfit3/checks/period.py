"""Signs that a fit has the wrong period, however well it converged."""

import numpy as np

from transitfit3.checks.detection import DETECTION
from transitfit3.checks.fit import Fit
from transitfit3.config.values import Prior
from transitfit3.search.transits import Candidate, search
from transitfit3.support.log import Log

#: Catalogue gravities are rough, and eccentricity changes the apparent density too.
_DENSITY_FACTOR = 6


def check(fit: Fit, log: Log) -> None:
    """Whether each period could be twice or half the true one, or in the wrong unit."""
    for planet, ephemeris in enumerate(fit.best.ephemerides):
        own, name = fit.planets[ephemeris.name], ephemeris.name
        if _dips_between(fit, planet, float(np.median(own["depth"]))):
            log.warn(
                f"The star dips as deeply halfway between the transits of planet {name}. Try half"
                " the period; it may also be an eclipsing binary."
            )
        if _odd_and_even_differ(fit, planet):
            log.warn(
                f"The odd and even transits of planet {name} differ in depth. Try twice the period;"
                " it may also be an eclipsing binary."
            )
        if expected := fit.star_density:
            low, middle, high = np.percentile(own["stellar_density"], (2.5, 50, 97.5))
            if not low / _DENSITY_FACTOR < expected < high * _DENSITY_FACTOR:
                log.warn(
                    f"Planet {name} gives the star a density of {middle:.2g} g/cm³, but its log g"
                    f" and radius give {expected:.2g}. Check the period, which is in days, and the"
                    " star; or the orbit may be eccentric."
                )


def _dips_between(fit: Fit, planet: int, depth: float) -> bool:
    ephemeris = fit.best.ephemerides[planet]
    known = ephemeris.t0 + ephemeris.period / 2, ephemeris.period, ephemeris.duration
    t0, period, duration = (Prior(fixed=value) for value in known)
    halfway, curves = Candidate(ephemeris.name, t0, period, duration, ephemeris.skipped), fit.curves
    for other in fit.best.ephemerides:
        curves = other.removed_from(curves)
    found = search(curves, halfway) if curves else None
    return bool(found and found.score > DETECTION and 0.5 < found.depth / depth < 2)


def _odd_and_even_differ(fit: Fit, planet: int) -> bool:
    """By over a fifth of the depth, and by more than those of one parity differ."""
    windows, prediction = fit.windows, fit.prediction
    own, epochs = windows.holding(planet)
    dip = (1 - prediction.transit) * windows.used / windows.error
    # Correlated noise stays in, for a process would take up the very difference that is sought.
    deviation = prediction.residual * windows.level / windows.error * windows.used
    weight = windows.sum(dip**2)[own] + 1e-30
    excess = windows.sum(dip * deviation)[own] / weight
    odd = epochs % 2 == 1
    if odd.all() or not odd.any():
        return False
    means = [np.average(excess[side], weights=weight[side]) for side in (~odd, odd)]
    within = weight @ (excess - np.take(means, odd.astype(int))) ** 2 / max(own.size - 2, 1)
    variance = max(within, np.var(deviation)) * (1 / weight[odd].sum() + 1 / weight[~odd].sum())
    return bool(abs(means[1] - means[0]) > max(0.2, 5 * np.sqrt(variance)))
