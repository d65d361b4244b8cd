"""Reasons to doubt a fit, other than its residuals."""

import warnings
from typing import Any

import numpy as np

from transitfit3.checks.residuals import check_residuals
from transitfit3.lightcurves.lightcurve import scatter
from transitfit3.likelihood.model import Packed
from transitfit3.likelihood.windowed import Model
from transitfit3.limb_darkening.profile import LimbDarkening
from transitfit3.results.derived import Samples
from transitfit3.search.best_fit import Problem
from transitfit3.support.arrays import Array
from transitfit3.support.log import Log, counted
from transitfit3.transit.model import TransitModel
from transitfit3.transit.planet import Planet

#: The least signal-to-noise ratio that counts as a transit: the Kepler pipeline's threshold.
DETECTION = 7.1
#: A posterior may rest on zero for these, as nature sets that bound.
_FRACTIONS = {"impact", "eccentricity", "dilution"}


def signal_to_noise(problem: Problem, best: Packed, residuals: dict[str, Any]) -> dict[str, float]:
    """Each planet's √(2 Δ ln L) against no planet, less for any correlated noise."""
    wanted, found = np.ones(1, dtype=bool), {}
    factors = [(own["red_noise_factor"], own["points"]) for own in residuals.values()]
    red = np.average([f for f, _ in factors], weights=[points for _, points in factors])
    best = best._replace(noise=best.noise.copy())
    for noise, dataset in zip(best.noise[0], problem.space.system.datasets, strict=True):
        if not dataset.entry.noise:  # a fit to a few points of noise shrinks their error scale
            seen = [scatter(curve.flux) / np.median(curve.error) for curve in dataset.curves]
            noise[0] = max(noise[0], np.median(seen))
    for planet, body in enumerate(problem.space.system.bodies):
        without = best._replace(radii=best.radii * (np.arange(best.radii.shape[2]) != planet))
        gain = float((problem.evaluator(best, wanted) - problem.evaluator(without, wanted))[0])
        # Dimming a whole window leaves its baseline more room, which is no sign of a planet.
        windows, transit = problem.evaluator.windows, problem.evaluator.transit
        gain += windows.rank @ np.log(windows.sum(transit(best)) / windows.sum(transit(without)))
        found[body.name] = float(np.sqrt(2 * max(gain, 0)) / red)
    return found


def detection(problem: Problem, best: Packed, residuals: dict[str, Any]) -> dict[str, Any]:
    """Whether each planet is seen."""
    found = signal_to_noise(problem, best, residuals)
    for name, ratio in found.items():
        if ratio < DETECTION:
            problem.log.warn(
                f"No transit of planet {name} is detected: the signal-to-noise ratio is"
                f" {ratio:.1f}, below {DETECTION}. Its parameters may describe noise. Check t0, the"
                " period, the time system, and the units of any priors."
            )
    return {name: {"signal_to_noise": r, "detected": r >= DETECTION} for name, r in found.items()}


def residual_checks(problem: Problem, model: Model, log: Log) -> dict[str, Any]:
    """The residuals of a model, on timescales up to half of the longest transit."""
    longest = max(ephemeris.duration for ephemeris in problem.ephemerides)
    return check_residuals(problem.evaluator.windows, model, longest, log)


def check_bounds(problem: Problem, samples: Array) -> list[str]:
    """The parameters whose posterior is cut off by a bound of the prior."""
    pressing, quiet = [], set()
    for (name, prior), values in zip(problem.space.priors.items(), samples.T, strict=False):
        owner, _, quantity = name.rpartition(".")
        scale = np.log if prior.loguniform else np.asarray
        tails = np.percentile(scale(values), (1, 99))
        for side, bound, tail in zip(("lower", "upper"), prior.bounds, tails, strict=True):
            natural = quantity == "omega" or (quantity in _FRACTIONS and bound == 0)
            if natural or not abs(tail - scale(bound)) < 0.25 * np.std(scale(values)):
                continue
            pressing.append(name)
            if (quantity, side) == ("noise_amplitude", "lower"):
                quiet.add(owner)
                problem.log.note(
                    f"'{owner}' may have no correlated noise: its amplitude reaches down to"
                    f" {bound:g}."
                )
            elif not (owner in quiet and quantity.startswith("noise_")):
                problem.log.warn(
                    f"{name} presses on the {side} bound of its prior, {bound:.10g}, so its error"
                    " bar depends on that bound. Widen the prior, or state the one you believe."
                )
    return list(dict.fromkeys(pressing))


def check_rivals(problem: Problem, samples: Array) -> None:
    """Whether the optimiser found another transit, as good, that the walkers never visited."""
    space = problem.space
    drawn = space.named(samples)
    for rival in map(space.named, problem.climber.rivals):
        for name in [
            name
            for body in space.system.bodies
            for name in (body.size, body.key("t0"), body.key("impact"))
        ]:
            room = np.ptp(drawn[name]) / 2
            if not np.min(drawn[name]) - room <= rival[name] <= np.max(drawn[name]) + room:
                problem.log.warn(
                    f"Another solution fits about as well, with {name} near {rival[name]:.7g}, and"
                    " the error bars leave it out. Give priors on the ephemeris, the density or"
                    " the limb darkening to choose one."
                )
                return


def check_coverage(problem: Problem, samples: Samples, model: Model) -> None:
    """Whether the windows and the clipping did justice to the transits that were found."""
    windows, log = problem.evaluator.windows, problem.log
    narrowest = min(dataset.entry.window for dataset in windows.datasets)
    for ephemeris in problem.ephemerides:
        own = samples["planets"][ephemeris.name]
        if np.percentile(own["duration"], 84) > 2 * narrowest * ephemeris.duration:
            log.warn(
                f"The transit of planet {ephemeris.name} may be longer than its windows. Give a"
                " prior on its duration, or a wider window."
            )
        if (grazing := np.mean(own["impact"] + own["radius_ratio"] > 1)) > 0.5:
            log.warn(
                f"Planet {ephemeris.name} grazes the star in {grazing:.0%} of the samples, so its"
                " radius ratio depends on the priors. A prior on star.density or radius_ratio"
                " would help."
            )
    in_transit = model.transit < 1
    lost = int(np.sum(in_transit & ~windows.used))
    if lost > 3 + 0.02 * in_transit.sum():
        log.warn(
            f"Clipping removed {counted(lost, 'point')} in transit, {lost / in_transit.sum():.0%}"
            " of them. The model may not fit: look at the single transits, and try transit_times"
            " or clip: none."
        )


def against_batman(
    problem: Problem, best: Packed, profiles: list[LimbDarkening]
) -> dict[str, float]:
    """The largest difference from batman across the transits of the best fit."""
    worst = max(
        _difference(best.planet(planet, band), profile)
        for planet in range(best.orbits.shape[1])
        for band, profile in enumerate(profiles)
    )
    if not worst < 5e-6:
        problem.log.warn(
            f"At the best fit the transit model differs from batman's by {worst * 1e6:.3g} ppm,"
            " more than batman's usual error. Please report this, with config.resolved.yaml."
        )
    return {"difference_ppm": worst * 1e6}


def _difference(planet: Planet, profile: LimbDarkening) -> float:
    with warnings.catch_warnings(action="ignore"):
        import batman

    theirs = batman.TransitParams()
    theirs.t0, theirs.per, theirs.rp = 0.0, planet.period, planet.radius_ratio
    theirs.a, theirs.inc = planet.a_over_rstar, planet.inclination
    theirs.ecc, theirs.w = planet.eccentricity, planet.omega
    terms = [float(term) for term in profile._terms]
    theirs.limb_dark, theirs.u = ("power2", terms[4:]) if terms[4] else ("nonlinear", terms[:4])
    time = (planet.t0 + np.linspace(-0.6, 0.6, 200) * planet.duration) - planet.t0
    # A step given outright spares batman a search for one, which fails for small planets.
    flux = batman.TransitModel(theirs, time, fac=5e-4).light_curve(theirs)
    return float(np.abs(TransitModel(planet.t0 + time).flux(planet, profile) - flux).max())
