"""Whether the optimiser found another transit, as good, that the walkers never visited."""

import numpy as np

from transitfit3.checks.fit import Fit
from transitfit3.support.log import Log


def check(fit: Fit, log: Log) -> None:
    """Name the first."""
    space = fit.best.space
    drawn = space.named(fit.samples)
    names = [name for p in space.model.planets for name in (p.size, p.key("t0"), p.key("impact"))]
    for rival in map(space.named, fit.best.peak.rivals):
        for name in names:
            room = np.ptp(drawn[name]) / 2
            if not np.min(drawn[name]) - room <= rival[name] <= np.max(drawn[name]) + room:
                log.warn(
                    f"Another solution fits about as well, with {name} near {rival[name]:.7g}, and"
                    " the error bars leave it out. Give priors on the ephemeris, the density or"
                    " the limb darkening to choose one."
                )
                return
