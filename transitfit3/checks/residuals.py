"""Whether the residuals look like the noise that the fit assumed."""

from typing import Any

from transitfit3.checks.fit import Fit
from transitfit3.support.log import Log


def check(fit: Fit, log: Log) -> dict[str, Any]:
    """Warn of correlated residuals, and of more scatter in transit than out of it."""
    for dataset in fit.best.space.model.datasets:
        if not (own := fit.residuals.get(dataset.name)):
            continue
        red, ratio = own["red_noise_factor"], own["in_over_out"]
        if red > 1:
            worst = next(step for step in own["binned"] if step["ratio"] == red)
            cure = (
                "Add noise: matern32 to this light curve, or decorrelate against its other columns."
            )
            log.warn(
                f"The residuals of '{dataset.name}' are correlated: in bins of"
                f" {worst['minutes']:.0f} min they scatter {worst['ratio']:.1f} times as much as"
                " white noise, so the error bars are too small."
                f" {'Try the other noise kernel, or a mask.' if dataset.noise.quantities else cure}"
            )
        if ratio and ratio["ratio"] > max(1.1, 1 + 4 * ratio["error"]):
            log.warn(
                f"The residuals of '{dataset.name}' scatter {ratio['ratio']:.2f} times as much in"
                " transit as out of it. If the transits come early or late, set transit_times:"
                " true; if the planet crosses spots, use mask or skip_transits; and check the"
                " exposure."
            )
    return fit.residuals
