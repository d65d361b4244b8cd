"""The summary's section on the catalogue's values of the planets."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from transitfit3.parameters.prior import Peak, Prior
from transitfit3.results.estimates import Estimate, gaussian
from transitfit3.support.arrays import Floats


def section(
    settings: dict[str, Any], samples: Mapping[str, Mapping[str, Floats]]
) -> dict[str, dict[str, Any]]:
    """The `name`, `source` and `values` of each planet that has a `catalogue_entry`.

    `samples` has the posterior by planet and quantity. The listed t0 is moved to the fitted one's
    epoch, with the error that the period adds on the way.
    """
    found = {}
    for planet in (p for p in settings["planets"] if "catalogue_entry" in p):
        entry = planet["catalogue_entry"]
        values = {name: _as_estimate(value) for name, value in entry["planet"].items()}
        if (t0 := values.get("t0")) and (period := values.get("period")):
            elapsed = float(np.median(samples[planet["name"]]["t0"])) - t0["median"]
            orbits = round(elapsed / period["median"])
            sd = math.hypot(t0["sd"], orbits * period["sd"])
            values["t0"] = gaussian(t0["median"] + orbits * period["median"], sd)
        found[planet["name"]] = {"name": entry["name"], "source": entry["source"], "values": values}
    return found


def _as_estimate(stated: Any) -> Estimate:
    prior = Prior.model_validate(stated)
    value, below, above = prior.peak or Peak(prior.guess, 0, 0)
    errors = {"lower": value - below, "upper": value + above, "sd": (below + above) / 2}
    return {"median": value} | errors
