"""Whether each occultation is seen."""

from typing import Any

import numpy as np

from transitfit3.checks.fit import Fit
from transitfit3.support.log import Log

_DETECTED = 3.0


def check(fit: Fit, log: Log) -> dict[str, Any] | None:
    """For each depth, its signal-to-noise ratio and its 95% upper limit."""
    space, found = fit.best.space, {}
    if not space.model.has_light:
        return None
    drawn = space.named(fit.samples)
    for number, body in enumerate(space.model.planets):
        for name in (own["occultation_depth"] for own in body.light if own):
            if name in space.names:
                ratio = np.median(drawn[name]) / np.std(drawn[name])
                positive = drawn[name][drawn[name] > min(0, np.percentile(drawn[name], 95))]
                limit = max(np.percentile(positive, 95), np.std(drawn[name]))
                found[name] = {
                    "signal_to_noise": ratio,
                    "detected": ratio >= _DETECTED,
                    "upper_limit": limit,
                }
        if body.lit:
            behind = fit.best.posterior.pack(fit.samples).behind(number).orbits
            if (missed := np.mean(behind["impact"] >= 1 + behind["radius_ratio"])) > 0.02:
                log.warn(
                    f"Planet {body.name} has no occultation in {missed:.0%} of the samples, where"
                    " its depth is only the prior's."
                )
    return found
