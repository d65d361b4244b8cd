"""Check for residuals that repeat in every transit, and so are a fault of the model, not noise."""

import math
from typing import Any

from transitfit3.checks import occultation_time
from transitfit3.checks.fit import SampledFit
from transitfit3.support.log import Log

#: ln of the probability below which noise does not explain residuals that repeat.
_UNLIKELY = math.log(1e-4)


def is_misfit(probability: float) -> bool:
    """Whether a summary's `misfit_probability` is one that draws a warning."""
    return probability < math.exp(_UNLIKELY)


def misfitted(fit: SampledFit) -> list[str]:
    """The names of the datasets whose residuals follow the transit more than noise could."""
    pairs = zip(fit.windows.datasets, fit.evidence, strict=False)
    return [dataset.name for dataset, evidence in pairs if evidence.misfit < _UNLIKELY]


def check(fit: SampledFit, log: Log) -> dict[str, Any]:
    """Warn of each dataset in which the model does not fit the shape of the transits.

    Returns, for each dataset by name, the `log_likelihood_gain` from correlated noise, and the
    `misfit_probability` that noise would repeat in every transit as much as the residuals do.
    """
    for name in misfitted(fit):
        log.warn(
            f"The model does not fit the shape of the transits in '{name}': the residuals follow"
            f" the transit as noise would not. {_advice(fit)}"
        )
    return {
        dataset.name: {
            "log_likelihood_gain": noise.gain,
            "misfit_probability": math.exp(noise.misfit),
        }
        for dataset, noise in zip(fit.windows.datasets, fit.evidence, strict=False)
    }


def _advice(fit: SampledFit) -> str:
    """The likely causes of a misfit, with their cures."""
    if occultation_time.has_misplaced(fit):
        return (
            "The likely cause is the occultation that is not where the fit has it, which pulls the"
            " transits' time and length with it. Mend that first, as its own warning says."
        )
    return (
        "Look at the folded figure. Check the exposure, and free the limb darkening or anything"
        " else that is fixed; or the star may be spotted."
    )
