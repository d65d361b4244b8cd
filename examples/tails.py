"""Are the tails right? Set the hard fits beside nautilus, a nested sampler that owes them nothing.

python examples/tails.py DATA grazing "binned TrES-2"

DATA is the folder of real light curves that docs/validation.md describes. nautilus gets the exact
likelihood and the stated priors, in a box far wider than our posterior.
"""

import argparse
import logging
import sys
from pathlib import Path

import numpy as np
from nautilus import Sampler

from transitfit3 import Fitter

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from ordinary import case

LEVELS = np.array([0.01, 0.99])


def nested(posterior, chain, live):
    """Parameters and their weights. The box has 12 standard deviations either side of the chain's
    mean along each principal axis, and is cut to what the priors allow."""
    rows = posterior.space.coordinates(chain)
    centre, scale = rows.mean(axis=0), rows.std(axis=0)
    variances, axes = np.linalg.eigh(np.corrcoef(rows.T))

    def in_box(cube):
        return centre + scale * (12 * (2 * cube - 1) * np.sqrt(variances) @ axes.T)

    options = {"n_dim": centre.size, "n_live": live, "n_networks": 0, "vectorized": True, "seed": 0}
    sampler = Sampler(in_box, posterior, **options)
    sampler.run(n_eff=5000, discard_exploration=True)
    points, log_weights, _ = sampler.posterior()
    kept = np.isfinite(log_weights)
    return posterior.space.parameters(points[kept]), np.exp(log_weights[kept]), sampler.n_eff


def compared(name, data, live):
    """A row of the table: nautilus's weight below our 1st percentiles, and above our 99th."""
    fitter = Fitter(**case(name, 0, data))
    chain, posterior = fitter.run(progress=False)._chain, fitter._problem.best.posterior
    rows = chain.thinned(100_000)
    with np.errstate(all="ignore"):
        values, weights, effective = nested(posterior, rows, live)
    low, high = np.quantile(rows, LEVELS, axis=0)
    shares = 100 * np.array([weights @ (values < low), weights @ (values > high)]) / weights.sum()
    worst = chain.names[np.abs(shares - 1).max(axis=0).argmax()]
    spread = f"{shares.mean():.2f}% | {shares.min():.2f}% to {shares.max():.2f}%"
    return f"| {name} | {len(chain.names)} | {effective:,.0f} | {spread} | `{worst}` |"


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("data", type=Path, help="the folder of real light curves")
    parser.add_argument("cases", nargs="+", help="their names in tests/ordinary.py")
    parser.add_argument("--live", type=int, default=2000, help="nautilus's live points")
    args = parser.parse_args()
    logging.getLogger("transitfit3").setLevel(logging.ERROR)
    print("| Fit | Parameters | nautilus's effective samples | Mean | Range | Furthest from 1% |")
    print("|---" * 6 + "|")
    for name in args.cases:
        print(compared(name, args.data.resolve(), args.live), flush=True)


if __name__ == "__main__":
    main()
