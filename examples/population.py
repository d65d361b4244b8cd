"""Does a survey recover its stars' offset from theory? Fit stars whose population is known.

    python examples/population.py --fits 200

Each transit is batman's, in the Kepler band. Each star has its table's four-parameter profile,
moved by offsets that are drawn from the population below. The noise is from 150 to 3,000 ppm, so
that the prior dominates many of the fits.
"""

import numpy as np
from calibration import options, tabulated
from verdicts import MEASURED, STAR_ERRORS, profile, transit, white_light

from transitfit3 import Fitter
from transitfit3.report.rounding import written
from transitfit3.studies import batch_table
from transitfit3.studies.targets import Target

#: For h′₁ and h′₂: the mean at `TEFF`, the change per 1,000 K, and the scatter about that line.
TRUTH = {"mean": (0.004, -0.012), "trend": (0.006, 0.0), "scatter": (0.005, 0.010)}
TEFF, CORRELATION = 5700, -0.4


def simulated(seed):
    """The settings of a fit at the defaults, and the star's true offsets."""
    random = np.random.default_rng([seed, 32])
    star = random.uniform([5000, 4.1, -0.2], [6400, 4.55, 0.3])
    spread = np.outer(*[TRUTH["scatter"]] * 2) * np.array([[1, CORRELATION], [CORRELATION, 1]])
    offsets = random.multivariate_normal(line_at(star[0]), spread)
    (times, _, _), exposure, period, t0 = white_light(random)
    planet = t0, period, *random.uniform([0.08, 0, 0.10], [0.13, 0.8, 0.16])
    error = np.full(times.size, 150e-6 * 20 ** random.random())
    flux = random.normal(transit(times, exposure, planet, profile(star, "kepler", offsets)), error)
    stated = zip(random.normal(star, STAR_ERRORS), STAR_ERRORS, strict=True)
    return {
        "lightcurves": {"data": (times, flux, error), "band": "kepler", "exposure": "120 s"},
        "planets": {"t0": t0, "period": period},
        "star": {k: {"normal": v} for k, v in zip(("teff", "logg", "feh"), stated, strict=True)},
        "sampler": {"seed": seed, "threads": 1},
    }, offsets


def line_at(teff):
    return TRUTH["mean"] + np.multiply(TRUTH["trend"], (teff - TEFF) / 1000)


def one_fit(seed):
    """The star's row of a batch's table, with its true offsets."""
    settings, offsets = simulated(seed)
    summary = Fitter(**settings).run(progress=False).summary
    (row,) = batch_table.tabulate([Target(f"star-{seed}", None)], [summary])
    return dict(row) | {f"true {name}": true for name, true in zip(MEASURED, offsets, strict=True)}


def table(fits):
    """A Markdown table of the population that is found, beside the true one."""
    found = batch_table.mean_offsets(fits)
    lines = ["| Quantity | Found | True |", "|---|---|---|"]
    for key, truths in (TRUTH | {"mean": line_at(found["teff"])}).items():
        for name, true in zip(MEASURED, truths, strict=True):
            lines.append(f"| {name} {key} | {written(found[name][key])} | {true:.4f} |")
    lines.append(f"| correlation | {written(found['correlation'])} | {CORRELATION} |")
    return "\n".join(lines)


def main():
    fits = tabulated(one_fit, options(__doc__, "results/population.ecsv").parse_args())
    used = fits[fits["in_mean"]]
    print(f"{len(used)} of {len(fits)} stars count; the prior dominates", end=" ")
    print(f"{used['prior_dominated'].sum()} of them.\n\n{table(fits)}")


if __name__ == "__main__":
    main()
