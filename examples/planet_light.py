"""Are the error bars of occultations and phase curves honest? Fit injected ones.

python examples/planet_light.py DATA --fits 60 --first-seed 200
"""

import sys
from functools import partial
from pathlib import Path

import numpy as np
from calibration import LEVELS, holds, options, tabulated
from real_light import SOURCES, curves_in, light
from scipy import stats

from transitfit3 import Fitter

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from fits import observed
from injected_light import LIGHT, lit, survey


def an_occultation(data, seed, random):
    """From none to five standard errors deep."""
    time, depth = survey(), random.uniform(0, 1e-4)
    curve = observed(time, lit(time, depth), seed=seed)
    return curve, LIGHT | {"occultation": True}, {"occultation_depth": depth}


def an_eccentric_orbit(data, seed, random):
    time, (e, omega) = survey(), random.uniform([0, 0], [0.35, 360])
    truth = {"occultation_depth": 5e-4, "e_cos_omega": e * np.cos(np.radians(omega))}
    curve = observed(time, lit(time, 5e-4, e=e, w=omega), seed=seed)
    return curve, LIGHT | {"occultation": True, "eccentricity": 0.1}, truth


def kepler_90(data, seed, random):
    """A quarter of a star that varies, less the transits of its two giants."""
    curve = curves_in(data, "kepler-90/*.fits")[2 * (seed % 2)]
    keep = (np.abs(curve.time - 2455190.66) > 0.5) & (np.abs(curve.time - 2455305.12) > 0.5)
    return np.array([curve.time, curve.flux, curve.error])[:, keep], 29.4


def two_weeks(data, seed, random):
    rows, minutes = kepler_90(data, seed, random)
    start = random.uniform(rows[0, 0], rows[0, -1] - 14)
    return rows[:, (rows[0] > start) & (rows[0] < start + 14)], minutes


def hot_jupiters_star(name, binning, days, data, seed, random):
    """So many days of it, less its own planet's transits, occultations and phase curve."""
    (time, flux, error), exposure = light(data, name, binning)
    turns = np.outer(np.pi * time / SOURCES[name].known[0][0], (1, 2, 3))
    waves, calm = np.hstack([np.cos(turns), np.sin(turns)]), np.abs(flux - 1) < 4 * np.std(flux)
    flux = flux - waves @ np.linalg.lstsq(waves[calm], flux[calm] - 1)[0]
    start = random.choice(time[time <= max(time[-1] - days, time[0])])
    keep = (time >= start) & (time < start + days)
    return np.array([time, flux, error])[:, keep], 1440 * exposure


def white_noise(data, seed, random):
    time = survey(random.uniform(20, 90), 29.4)
    return np.array(observed(time, 1, 1e-4, seed)["data"]), 29.4


def a_phase_curve(star, data, seed, random, brighter=1):
    (time, flux, error), minutes = star(data, seed, random)
    orbit = {"period": random.uniform(1.5, 3), "t0": time[0] + random.random()}
    terms = random.uniform([1e-4, 1e-4, -40, 0], [3e-4, 3e-4, 40, 5e-5])
    terms[[0, 1, 3]] *= brighter
    flux = flux * lit(time, *terms, minutes=minutes, **orbit)
    names = "occultation_depth", "phase_amplitude", "phase_offset", "ellipsoidal"
    return (
        {"data": (time, flux, error), "exposure": f"{minutes} min"},
        orbit | {"phase_curve": True, "beaming": {"fixed": 0}},
        dict(zip(names, terms, strict=True)),
    )


HAT_P_7 = partial(hot_jupiters_star, "HAT-P-7, short cadence", 10, 450)
TRES_2 = partial(hot_jupiters_star, "TrES-2, long cadence", 30, 90)
WASP_4 = partial(hot_jupiters_star, "WASP-4, 2 min", 10, 30)
CASES = {
    "A phase curve in Kepler-90": partial(a_phase_curve, kepler_90),
    "A phase curve in two weeks of it": partial(a_phase_curve, two_weeks, brighter=3),
    "A phase curve in HAT-P-7": partial(a_phase_curve, HAT_P_7),
    "A phase curve in TrES-2": partial(a_phase_curve, TRES_2),
    "A phase curve in WASP-4": partial(a_phase_curve, WASP_4, brighter=5),
    "A phase curve in white noise": partial(a_phase_curve, white_noise),
    "An eccentric orbit": an_eccentric_orbit,
    "An occultation": an_occultation,
}


def one_fit(make, data, seed):
    curve, planet, truth = make(data, seed, np.random.default_rng([seed, 18]))
    result = Fitter(curve, planet, sampler={"seed": seed, "threads": 1}).run(progress=False)
    ranks = {name: np.mean(result.posterior[f"b.{name}"] < true) for name, true in truth.items()}
    return {
        "converged": result.converged,
        "doubted": any("phase curve" in warning for warning in result.warnings),
    } | ranks


def cells(ranks):
    """How many each interval holds, and the root mean square of the ranks as Gaussian σ."""
    sigmas = stats.norm.ppf(np.clip(ranks, 1e-4, 1 - 1e-4))
    held = (holds(ranks, level).sum() for level in LEVELS)
    return " | ".join([*map(str, held), f"{np.sqrt(np.mean(sigmas**2)):.2f}"])


def main():
    parser = options(__doc__, "results/planet-light")
    parser.add_argument("data", type=Path, help="the tests' folder of real light curves")
    parser.add_argument("--only", default="", help="the cases whose names hold this")
    args = parser.parse_args()
    folder = args.output
    print("| Injected | Converged | Doubted | Quantity | In 68% | In 95% | Scatter, σ |")
    print("|---" * 7 + "|")
    for case in (case for case in CASES if args.only in case):
        args.output = folder / f"{case.lower().replace(' ', '-')}.ecsv"
        fits = tabulated(partial(one_fit, CASES[case], args.data), args)
        first = f"{case} | {fits['converged'].sum()} | {fits['doubted'].sum()}"
        for name in fits.colnames[2:]:
            print(f"| {first} | `{name}` | {cells(fits[name])} |", flush=True)
            first = " | | "


if __name__ == "__main__":
    main()
