"""The fitted limb darkening of a band, set against theory."""

from typing import Any

import numpy as np
from astropy.table import Table, vstack
from scipy import special

from transitfit3.checks.fit import Fit
from transitfit3.limb_darkening.profile import LimbDarkening, quantities
from transitfit3.parameters.darkening import BandPrior
from transitfit3.results.estimates import PERCENTILES, estimate, estimates
from transitfit3.results.like_for_like import LikeForLike, as_fitted
from transitfit3.search.best_fit import BestFit
from transitfit3.support.arrays import Array, Values
from transitfit3.theory.grid import TABULATED

MEASURED = "h1_prime", "h2_prime"
#: The prior dominates if the data leave h′₁ or h′₂ more than this share of its prior width.
DOMINATED = 0.5
_MU = np.linspace(0, 1, 61) ** 2


def by_band(fit: Fit, converged: bool, prior_only: bool) -> tuple[dict, dict, Table]:
    """Each band's theory and its comparison with the fit, and the table of both profiles."""
    space, theory, compared, curves = fit.best.space, {}, {}, []
    drawn = {k: np.broadcast_to(v, len(fit.samples)) for k, v in space.named(fit.samples).items()}
    for band in space.bands:
        fitted, expected = space.model.profile(drawn, band.band), theory_of(band)
        if expected is not None:
            theory[band.band] = estimates(quantities(expected))
        found = compare(fit.best, band, quantities(fitted), fit.samples, prior_only)
        names = [d.name for d in space.model.datasets if d.band == band.band]
        red = max(own["red_noise_factor"] for name, own in fit.residuals.items() if name in names)
        compared[band.band] = judged(band, found, converged, red)
        curves.append(profile_table(band.band, fitted, expected))
    return theory, compared, vstack(curves)


def theory_of(band: BandPrior) -> LimbDarkening | None:
    """The table's profile in the band's law, over the star's uncertainties."""
    if band.theory is None:
        return None
    grid, law = band.theory.grid, band.law.name
    if law in TABULATED:
        return grid.profile(band.theory.draws, law)
    matched = [
        list(grid.profile(star, law).coefficients.values()) for star in band.theory.draws[:200]
    ]
    return LimbDarkening(*np.transpose(matched), law=law)


def compare(
    fit: BestFit, band: BandPrior, fitted: dict[str, Values], samples: Array, prior_only: bool
) -> dict[str, Any]:
    """What the data say of the limb darkening, and whether that tests the theory."""
    found: dict[str, Any] = {"mu_range": _mu_crossed(fit, band, samples)}
    whole = len(band.names) == len(band.law.coefficients)
    if band.names:
        drawn = band.fixed | band.draw(4000, np.random.default_rng(0))
        prior = quantities(band.complete(drawn))
        found["width_over_prior"] = {
            name: float(np.std(fitted[name]) / (np.std(prior[name]) + 1e-12)) for name in MEASURED
        }
    free = whole and band.treatment.prior in ("kipping", "physical")
    found["prior_dominated"] = not free or max(found["width_over_prior"].values()) > DOMINATED
    if band.theory:
        found["table"] = band.theory.grid.name
        found["star"] = dict(zip(("teff", "logg", "feh"), band.theory.star.tolist(), strict=True))
    if band.theory and free and not prior_only:
        found |= _offsets(band, fitted, as_fitted(fit, band, samples))
        if any(dataset.noise.quantities for dataset in fit.space.model.datasets):
            del found["prior_free_offset"]  # it takes the noise as white
    return found


def judged(band: BandPrior, found: dict[str, Any], converged: bool, red: float) -> dict[str, Any]:
    """The comparison with its verdict, and a tension only where one can be claimed.

    `red` is the factor by which correlated noise has made the fit's errors too small.
    """
    raw, tension = found.get("tension"), None
    if raw and converged and not found["prior_dominated"]:
        chi2, freedom = raw["chi2"] / red**2, raw["degrees_of_freedom"]
        log_p = -chi2 / 2 if freedom == 2 else np.log(2) + special.log_ndtr(-np.sqrt(chi2))
        sigma = abs(float(special.ndtri_exp(log_p - np.log(2))))
        tension = raw | {"chi2": chi2, "sigma": sigma, "red_noise_factor": red}
    found = found | {"tension": tension}
    return found | {"verdict": _verdict(band, found, converged)}


def _verdict(band: BandPrior, found: dict[str, Any], converged: bool) -> str:
    if not band.names:
        return "The limb darkening was fixed, not measured."
    if "offset" not in found and found["prior_dominated"] and not band.is_free:
        return "The limb darkening was held by its prior, so it is no test of theory."
    if not converged:
        return "The fit did not converge, so no tension with theory is claimed."
    first, second = found["width_over_prior"].values()
    widths = f"h′₁ to {first:.0%} and h′₂ to {second:.0%} of their prior widths"
    if found["prior_dominated"]:
        return (
            f"The prior dominates the limb darkening: the data narrow it only in part ({widths})."
            " It is no test of theory, and no tension is claimed."
        )
    if "offset" not in found:
        return f"The data narrow {widths}. There is no theory to compare with."
    sigma, red = found["tension"]["sigma"], found["tension"]["red_noise_factor"]
    allowance = f", with errors widened {red:.1f} times for correlated noise" if red > 1 else ""
    relation = (
        "agrees with" if sigma < 2 else "differs mildly from" if sigma < 3 else "differs from"
    )
    return (
        f"The limb darkening {relation} {found['table']}, like for like: the joint tension in h′₁"
        f" and h′₂ is {sigma:.1f}σ{allowance}. The data narrow {widths}."
    )


def profile_table(band: str, fitted: LimbDarkening, theory: LimbDarkening | None) -> Table:
    """Percentiles of the intensity against μ."""
    table = Table({"band": np.full(_MU.size, band), "mu": _MU})
    names = "lower", "median", "upper", "lower_95", "upper_95"
    for source, profile in (("fitted", fitted), ("theory", theory)):
        if profile is not None:
            levels = np.percentile(profile.intensity(_MU), (*PERCENTILES, 2.5, 97.5), axis=0)
            table.add_columns(list(levels), names=[f"{source}_{name}" for name in names])
    return table


def _offsets(band: BandPrior, fitted: dict[str, Values], fair: LikeForLike) -> dict[str, Any]:
    """The star's uncertainties move the like-for-like profile as they move the table's."""
    assert band.theory is not None
    grid, data = band.theory.grid, np.array([fitted[name] for name in MEASURED])
    centre, spread = (
        np.array([getattr(grid.profile(star, "four-parameter"), name) for name in MEASURED])
        for star in (band.theory.star, band.theory.draws)
    )
    expected = (
        spread + (np.array([getattr(fair.profile, name) for name in MEASURED]) - centre)[:, None]
    )
    offsets = data - np.array([np.resize(row, data.shape[1]) for row in expected])
    tested = offsets[: len(band.law.coefficients)]  # the linear law has one degree of freedom
    mean = tested.mean(axis=1)
    chi2 = float(mean @ np.linalg.solve(np.atleast_2d(np.cov(tested)), mean))
    return {
        "like_for_like": dict(zip(MEASURED, map(estimate, expected), strict=True)),
        "like_for_like_coefficients": fair.profile.coefficients,
        "prior_free_offset": {
            name: {"value": value, "sd": error, "theory_sd": np.std(own)}
            for name, value, error, own in zip(
                MEASURED, fair.offset, fair.error, spread, strict=True
            )
        },
        "offset": dict(zip(MEASURED, map(estimate, offsets), strict=True)),
        "tension": {"chi2": chi2, "degrees_of_freedom": mean.size},
    }


def _mu_crossed(fit: BestFit, band: BandPrior, samples: Array) -> list[float]:
    """From the limb to the most central part of the star that any planet covers."""
    sets, number = (
        fit.posterior.pack(samples),
        list(fit.space.model.laws).index(band.band),
    )
    nearest = np.median(sets.orbits["impact"] - sets.radii[:, number], axis=0).min()
    return [0.0, float(np.sqrt(1 - np.clip(nearest, 0, 1) ** 2))]
