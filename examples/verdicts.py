"""Does the verdict on theory mean what it says? Fit stars that are the model atmosphere, or nearly.

python examples/verdicts.py --fits 300
python examples/verdicts.py --fits 100 --light DATA
python examples/verdicts.py --fits 60 --offset 2

Each transit is batman's, with the four-parameter profile of the band's default table. `--offset`
moves that profile by so many times the mean offset of real stars (Maxted 2023). `--light` puts the
transits into the light of HAT-P-7; DATA is the folder that docs/validation.md describes.
"""

import time
from functools import partial
from pathlib import Path

import batman
import numpy as np
from calibration import options, tabulated
from real_light import ephemeris, light

from transitfit3 import Fitter, theoretical_limb_darkening

MEASURED = "h1_prime", "h2_prime"
#: Observed less model, in h′₁ and h′₂, against each band's default table (Maxted 2023, table 3).
MAXTED = {"kepler": (0.003, -0.013), "tess": (0.004, -0.009)}
#: The errors of the Teff, log g and [Fe/H] that a fit is given. Its values are off by as much.
STAR_ERRORS = 60, 0.08, 0.06
TRANSITS, CADENCE = 8, 120 / 86400


def profile(star, band, offsets):
    """The table's four coefficients, with terms in μ and μ² added to move h′₁ and h′₂ so far."""
    table = theoretical_limb_darkening(*star, band=band, law="four-parameter")
    first, second = offsets
    mu = np.array([[2 / 3], [1 / 3]])
    c2, c4 = np.linalg.solve(mu ** [1, 2] - 1, [first, first - second])
    return np.add(list(table.coefficients.values()), [0, c2, 0, c4])


def transit(times, exposure, planet, coefficients):
    """batman's relative flux, averaged over each exposure."""
    t0, period, k, b, duration = planet
    p = batman.TransitParams()
    p.t0, p.per, p.rp, p.ecc, p.w = 0.0, period, k, 0.0, 90.0
    p.a = np.sqrt(b**2 + ((1 + k) ** 2 - b**2) / np.sin(np.pi * duration / period) ** 2)
    p.inc = np.degrees(np.arccos(b / p.a))
    p.limb_dark, p.u = "nonlinear", list(coefficients)
    since = (times - t0 + period / 2) % period - period / 2
    near, flux = np.abs(since) < duration / 2 + exposure, np.ones(times.size)
    instants = since[near, None] + exposure * np.array([-1, 0, 1]) / 3
    model = batman.TransitModel(p, instants.ravel(), fac=1e-3)
    flux[near] = model.light_curve(p).reshape(instants.shape).mean(axis=1)
    return flux


def white_light(random):
    """Rows of time, flux and error about eight transits; the exposure; the period; and t0."""
    period, t0 = random.uniform(2.5, 4.5), 2455001 + random.random()
    near = np.arange(-0.3, 0.3, CADENCE)
    times = np.concatenate([t0 + n * period + near + random.random() * CADENCE for n in range(8)])
    error = np.full(times.size, random.uniform(150e-6, 600e-6))
    return (times, random.normal(1, error), error), CADENCE, period, t0


def real_light(folder, random):
    """The same, from HAT-P-7's short cadence without its own planet."""
    rows, exposure = light(folder, "HAT-P-7, short cadence")
    period, t0 = ephemeris(rows[0], exposure, TRANSITS, random)
    is_inside = np.abs((rows[0] - t0) / period - (TRANSITS - 1) / 2) < TRANSITS / 2
    return rows[:, is_inside], exposure, period, t0


def simulated(seed, offset=0.0, folder=None, **darkening):
    """The settings of a fit at the defaults, and its true planet."""
    random = np.random.default_rng([seed, 27])
    band = "kepler" if folder or seed % 2 == 0 else "tess"
    star = random.uniform([5000, 4.1, -0.2], [6400, 4.55, 0.3])
    (times, flux, error), exposure, period, t0 = (
        real_light(folder, random) if folder else white_light(random)
    )
    planet = t0, period, *random.uniform([0.08, 0, 0.10], [0.13, 0.8, 0.16])
    flux = flux * transit(
        times, exposure, planet, profile(star, band, offset * np.array(MAXTED[band]))
    )
    stated = zip(random.normal(star, STAR_ERRORS), STAR_ERRORS, strict=True)
    return {
        "lightcurves": {
            "data": (times, flux, error),
            "band": band,
            "exposure": f"{86400 * exposure} s",
        },
        "planets": {"t0": random.normal(t0, 2e-3), "period": random.normal(period, 1e-4)},
        "star": {k: {"normal": v} for k, v in zip(("teff", "logg", "feh"), stated, strict=True)},
        "limb_darkening": darkening,
        "sampler": {"seed": seed, "threads": 1},
    }, planet


def one_fit(offset, folder, darkening, seed):
    """A row of what one fit says of theory. Pulls are in the fit's own standard deviations."""
    settings, (_, _, k, impact, _) = simulated(seed, offset, folder, **darkening)
    band, start = settings["lightcurves"]["band"], time.process_time()
    result = Fitter(**settings).run(progress=False)
    summary, row = result.summary, {"seed": seed, "band": band, "impact": impact}
    compared, under_theory = summary["comparison"][band], summary["theory_prior"]["planets"]
    row |= {"seconds": time.process_time() - start, "warnings": len(result.warnings)}
    row["tension"] = (compared["tension"] or {}).get("sigma", np.nan)
    real = compared["real_stars"]
    row["real_stars"] = real["tension"]["sigma"] if real else np.nan
    for name, true in zip(MEASURED, offset * np.array(MAXTED[band]), strict=True):
        fitted, free = compared["offset"][name], compared["prior_free_offset"][name]
        row[f"offset {name}"], row[f"error {name}"] = fitted["median"], fitted["sd"]
        row[f"pull {name}"] = (fitted["median"] - true) / fitted["sd"]
        row[f"prior-free {name}"] = (free["value"] - true) / np.hypot(free["sd"], free["theory_sd"])
    for name, planets in (("k free", summary["planets"]), ("k theory", under_theory)):
        fitted = planets["b"]["radius_ratio"] if planets else {"median": np.nan, "sd": np.nan}
        row[name], row[f"error {name}"] = (fitted["median"] - k) / fitted["sd"], fitted["sd"]
    return row


def table(fits):
    """A Markdown table of the claims, and of the mean and the scatter of each pull."""
    pulls = [f"{kind} {name}" for kind in ("pull", "prior-free") for name in MEASURED]
    pulls += ["k free", "k theory"]
    headings = "Stars", "Fits", "Judged", "2σ", "3σ", "2σ from real stars", *pulls
    lines = [f"| {' | '.join(headings)} |", "|---" * len(headings) + "|"]
    groups = {band: fits[fits["band"] == band] for band in MAXTED if band in fits["band"]}
    for name, own in (groups | {"b > 0.6": fits[fits["impact"] > 0.6], "All": fits}).items():
        judged = own[np.isfinite(own["tension"])]
        cells = [name, len(own), len(judged)]
        cells += [f"{np.mean(judged['tension'] >= sigma):.1%}" for sigma in (2, 3)]
        cells.append(f"{np.mean(judged['real_stars'] >= 2):.1%}")
        cells += [f"{np.nanmean(judged[p]):+.2f} ± {np.nanstd(judged[p]):.2f}" for p in pulls]
        lines.append(f"| {' | '.join(map(str, cells))} |")
    return "\n".join(lines)


def main():
    parser = options(__doc__, "results/verdicts.ecsv")
    parser.add_argument("--offset", type=float, default=0, help="in units of Maxted's")
    parser.add_argument("--light", type=Path, help="the folder of real light curves")
    parser.add_argument("--law", default="sing")
    parser.add_argument("--prior", default="kipping")
    args = parser.parse_args()
    darkening, folder = {"law": args.law, "prior": args.prior}, args.light and args.light.resolve()
    print(table(tabulated(partial(one_fit, args.offset, folder, darkening), args)))


if __name__ == "__main__":
    main()
