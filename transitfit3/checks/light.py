"""Whether each occultation is seen, and whether the star could pass for a planet's light."""

from typing import Any

import numpy as np
from scipy import special

from transitfit3.checks.fit import Fit
from transitfit3.search.directions import by_parameter
from transitfit3.support.log import Log

_DETECTED = 3.0
#: Correlated noise that lasts this share of an orbit is of a star that may vary in step with it.
_LASTING = 0.03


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
    _compare_orbits(fit, log)
    _doubt_phase_curves(fit, log)
    return found


def _doubt_phase_curves(fit: Fit, log: Log) -> None:
    """Windows have independent noise, and no scatter between orbits shows what is alike in all."""
    sets = fit.best.sets
    longest = sets.noise["timescale"].max()
    for body, period in zip(fit.best.space.model.planets, sets.orbits["period"][0], strict=True):
        if any("phase_amplitude" in own for own in body.light) and longest > _LASTING * period:
            log.warn(
                f"The star varies over {24 * longest:.1f} h, and any part of that which keeps step"
                f" with planet {body.name}'s orbit passes for its phase curve. The errors of the"
                " amplitude and the offset leave that out, and may need widening by 40% or more."
                " The occultation's depth is less exposed."
            )


def _compare_orbits(fit: Fit, log: Log) -> None:
    """The star may vary on these timescales in a way that the noise model has missed."""
    space, seen, windows = fit.best.space, fit.prediction, fit.windows
    slopes = by_parameter(fit.best, fit.best.likelihood)
    if len(slopes) != len(space.names):
        return
    worst = {}
    for name in (name for body in space.model.planets for name in body.lit if name in space.names):
        slope = seen.weigh(slopes[[space.names.index(name)]])[0]
        weight = windows.sum(slope**2)
        own = weight > 0.2 * np.median(weight[weight > 1e-3 * weight.max()])
        chi2 = np.sum(windows.sum(slope * seen.whitened)[own] ** 2 / weight[own])
        if own.sum() > 4 and special.chdtrc(own.sum() - 1, chi2) < 3e-4:
            worst[name] = np.sqrt(chi2 / (own.sum() - 1))
    if named := [f"{name} {factor:.1f} times" for name, factor in worst.items() if factor > 1.3]:
        log.warn(
            "From orbit to orbit, the planet's light scatters more than the noise model allows:"
            f" {', '.join(named)}. Widen those error bars by as much. The star probably varies over"
            " about an orbit; occultation: true alone is less exposed to that."
        )
