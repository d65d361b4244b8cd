"""The parameters whose posterior is cut off by a bound of the prior."""

import numpy as np

from transitfit3.checks.fit import Fit
from transitfit3.support.log import Log

#: A posterior may rest on zero for these, as nature sets that bound.
_FRACTIONS = {"impact", "eccentricity", "dilution"}


def check(fit: Fit, log: Log) -> list[str]:
    """Name them, unless nature sets the bound."""
    pressing, quiet = [], set()
    for (name, prior), values in zip(fit.best.space.priors.items(), fit.samples.T, strict=False):
        owner, _, quantity = name.rpartition(".")
        scale = np.log if prior.loguniform else np.asarray
        tails = np.percentile(scale(values), (1, 99))
        for side, bound, tail in zip(("lower", "upper"), prior.bounds, tails, strict=True):
            natural = quantity == "omega" or (quantity in _FRACTIONS and bound == 0)
            if natural or not abs(tail - scale(bound)) < 0.25 * np.std(scale(values)):
                continue
            pressing.append(name)
            if (quantity, side) == ("noise_amplitude", "lower"):
                quiet.add(owner)
                log.note(
                    f"'{owner}' may have no correlated noise: its amplitude reaches down to"
                    f" {bound:g}."
                )
            elif not (owner in quiet and quantity.startswith("noise_")):
                log.warn(
                    f"{name} presses on the {side} bound of its prior, {bound:.10g}, so its error"
                    " bar depends on that bound. Widen the prior, or state the one you believe."
                )
    return list(dict.fromkeys(pressing))
