"""Do the intervals cover the truth? Fit simulated light curves whose truths come from the prior.

python examples/calibration.py --fits 200
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from astropy.table import Table
from scipy import stats
from tqdm import tqdm

from transitfit3 import Fitter
from transitfit3.config.document import Document
from transitfit3.studies.simulation import simulate
from transitfit3.support.log import Log

QUANTITIES = "b.radius_ratio", "b.impact", "b.duration", "kepler.h1_prime", "kepler.h2_prime"
PLANET = {
    "period": {"normal": [3.0, 1e-4]},
    "t0": {"normal": [2455001.2, 0.002]},
    "radius_ratio": {"loguniform": [0.03, 0.2]},
    "impact": {"uniform": [0, "1+k"]},
    "duration": {"uniform": [0.08, 0.16]},
}
CADENCES = [
    {"exposure": "58.85 s", "simulate": {"days": 9, "scatter": 3e-4}},
    {"exposure": "1765.5 s", "simulate": {"days": 45, "scatter": 8e-5}},
]


def one_fit(seed):
    """The share of the posterior that lies below each truth."""
    curve = CADENCES[seed % 2] | {"band": "kepler", "error_scale": {"loguniform": [0.5, 2]}}
    settings = {"lightcurves": curve, "planets": PLANET, "sampler": {"seed": seed, "threads": 1}}
    made = simulate(Document(settings), seed, Log(quiet=True))
    result = Fitter(**made.settings).run(progress=False)
    owners = made.truth["planets"] | made.truth["limb_darkening"]
    truth = {name: owners[name.split(".")[0]][name.split(".")[1]] for name in QUANTITIES}
    sampler = result.summary["sampler"]
    return {
        "seed": seed,
        "converged": result.converged,
        "detected": result.summary["checks"]["detection"]["b"]["detected"],
        "warnings": len(result.warnings),
        **{key: sampler[key] for key in ("steps", "seconds", "max_autocorrelation_time")},
        **{f"true {name}": value for name, value in truth.items()},
        **{name: np.mean(result.posterior[name] < value) for name, value in truth.items()},
    }


def coverage(fits):
    """A Markdown table of how often each interval holds the truth."""
    errors = [100 * np.sqrt(p * (1 - p) / len(fits)) for p in (0.6827, 0.95)]
    lines = [
        "| Quantity | 68% interval | 95% interval | Uniformity of ranks, p |",
        "|---|---|---|---|",
    ]
    for name in QUANTITIES:
        held = [np.mean(np.abs(fits[name] - 0.5) < level / 2) for level in (0.6827, 0.95)]
        uniform = stats.kstest(fits[name], "uniform").pvalue
        lines.append(f"| `{name}` | {held[0]:.1%} | {held[1]:.1%} | {uniform:.2f} |")
    lines.append(f"| Expected | 68.3 ± {errors[0]:.1f}% | 95.0 ± {errors[1]:.1f}% | |")
    return "\n".join(lines)


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--fits", type=int, default=200)
    parser.add_argument("--output", type=Path, default=Path("results/calibration.ecsv"))
    args = parser.parse_args()
    with ProcessPoolExecutor() as pool:
        fits = Table(list(tqdm(pool.map(one_fit, range(args.fits)), total=args.fits)))
    args.output.parent.mkdir(parents=True, exist_ok=True)
    fits.write(args.output, overwrite=True)
    failed, unseen = np.sum(~fits["converged"]), np.sum(~fits["detected"])
    print(f"Of {len(fits)} fits, {failed} did not converge; {unseen} of those detected no transit.")
    print(f"\nAll fits:\n\n{coverage(fits)}")
    print(f"\nConverged fits:\n\n{coverage(fits[fits['converged']])}")


if __name__ == "__main__":
    main()
