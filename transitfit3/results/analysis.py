"""Analysing a sampled fit: its estimates, checks and comparison with theory, as a `Record`.

This module runs the steps. `results.summary` and `results.tables` lay out what is stored.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from astropy import constants

from transitfit3.checks import check_all
from transitfit3.checks.detection import are_all_in_gaps, are_all_settled
from transitfit3.checks.fit import SampledFit
from transitfit3.lightcurves.observations import Observations, curves_of
from transitfit3.optimization.best_fit import BestFit
from transitfit3.parameters.prior import Prior
from transitfit3.parameters.star import UNKNOWN_FEH
from transitfit3.posterior import priors
from transitfit3.posterior.samples import Samples
from transitfit3.residuals.noise import NoiseEvidence
from transitfit3.results import catalogue, decorrelation, parts, summary, tables, theory_prior
from transitfit3.results.comparison import ATMOSPHERE, Comparison
from transitfit3.results.record import FORMAT_VERSION, Record, as_json
from transitfit3.results.transits import draw_ephemerides, transit_table
from transitfit3.sampling.chain import Chain
from transitfit3.sampling.convergence import LENGTHS
from transitfit3.sampling.sampler import ConvergenceReport
from transitfit3.search.transits import EphemerisPrior
from transitfit3.support.log import Log


@dataclass(frozen=True)
class FitContext:
    """What the analysis needs to know of a fit's input, besides its best fit and its chain."""

    name: str  # the fit's title
    data: Observations
    star: dict[str, Prior | None]  # the config's section of that name, with any header's values
    evidence: list[NoiseEvidence]  # of each dataset's correlated noise, from the pilot fit
    planets: list[EphemerisPrior]  # what was stated of each planet's times
    settings: dict[str, Any]  # the resolved config, in JSON's types
    further_priors: list[str]  # the columns of the posterior that a log_prior reads
    held: frozenset[str]  # the parameters that were to be fitted, and that the fit chose to hold


def analyse(
    best: BestFit, chain: Chain, convergence: ConvergenceReport, context: FitContext, log: Log
) -> Record:
    """Summarise the posterior, check the fit, and compare its limb darkening with theory.

    The best fit is first optimised again from the chain's samples, in case they found a higher
    peak. Reasons to doubt the result go to the log, and from there into the summary.
    """
    asked = context.settings["sampler"]
    random, is_fitted = np.random.default_rng([asked["seed"], 5]), not asked["prior_only"]
    corrected = convergence.correction and convergence.correction.drawn
    rows = corrected.samples if corrected else chain.thinned(max(8000, 3 * asked["min_ess"]))
    if is_fitted:
        starts = rows[:: max(1, len(rows) // chain.samples.shape[1])]
        best = best.reoptimised(starts, np.random.default_rng([asked["seed"], 4]))
    model, curves = best.space.model, curves_of(context.data.datasets)
    values = best.space.named(rows)
    samples = Samples(best.space, values, len(rows), random).by_section()
    stated = context.evidence, context.planets, context.further_priors
    density = _stellar_density(context.star)
    fit = SampledFit(best, rows, samples["planets"], curves, density, *stated)
    transits, ephemerides = transit_table(fit, is_fitted, log)
    timed = {name: draw_ephemerides(line, len(rows), random) for name, line in ephemerides.items()}
    for name in timed:
        samples["planets"][name] |= timed[name]
        log.note(
            f"The t0 and period of planet {name} are a line through its transits' times, under no"
            " prior."
        )
    checked = check_all(fit, log, prior_only=not is_fitted)
    detected = are_all_settled(checked["detection"])
    if not (convergence.converged or are_all_in_gaps(checked["detection"])):
        _warn_unconverged(chain, convergence, asked["min_ess"], log)
    sampling = summary.sampler_section(chain, convergence, asked["max_steps"], detected)
    by_part = fit.parts if is_fitted else {}
    if not all(band.agree for band in by_part.values()):
        values = parts.widened(best.space, rows, by_part, random)
        samples = Samples(best.space, values, len(rows), random).by_section()
        for name in timed:
            samples["planets"][name] |= timed[name]
    theory, compared, profiles = Comparison(
        fit, values, *_adopted_star(context), sampling["converged"], not is_fitted
    ).by_band()
    under_theory = None
    if is_fitted:
        drawn = corrected or chain.in_blocks(24_000, convergence.times.max())
        under_theory = theory_prior.section(fit, drawn, sampling["converged"], random)
    header = {"format_version": FORMAT_VERSION, "time_system": context.data.time_label}
    sections = header | {
        "name": context.name,
        "position": _position(context),
        "warnings": log.warnings,
        **summary.estimate_sections(model, samples),
        "catalogue": catalogue.section(context.settings, samples["planets"]),
        "theory": theory,
        "comparison": compared,
        "theory_prior": under_theory,
        "parts": parts.section(best.space, by_part),
        "decorrelation": decorrelation.section(best, rows) if is_fitted else {},
        **summary.mid_times_section(fit.published_times),
        **summary.velocity_points_section(fit.velocities),
        "sampler": sampling,
        "checks": checked,
        "model": summary.model_section(best, ephemerides, checked["detection"]),
        "assumptions": summary.assumptions_section(
            best.space, samples, _stated_star(context), context.held, context.further_priors
        ),
        "best_fit": summary.best_fit_section(best, fit.prediction, fit.velocities),
        "notes": log.notes,
        "provenance": summary.provenance_section(context.data, asked["seed"]),
    }
    posterior = tables.posterior_table(model, samples)
    stored = posterior, tables.lightcurve_table(best, fit.prediction), transits, profiles
    for table in stored:
        table.meta = dict(header)
    return Record(as_json(sections), *stored, chain, context.settings)


def _stated_star(context: FitContext) -> dict[str, dict[str, Any]]:
    """The `value`, `sd` and `source` of the star's Teff, log g, [Fe/H], radius and mass, if known.

    A value that is the header's counts as the header's, even where config.resolved.yaml states it.
    So does one that is the catalogue's.
    """
    star = {}
    entries = filter(None, (p.get("catalogue_entry") for p in context.settings["planets"]))
    listed = {k: Prior.model_validate(v) for entry in entries for k, v in entry["star"].items()}
    for key in (*ATMOSPHERE, "radius", "mass"):
        if prior := context.star[key]:
            sd = 0.0 if prior.fixed is not None else priors.spread(prior)
            source = "header" if prior.guess == context.data.star.get(key) else "config"
            if key in listed and prior.guess == listed[key].guess:
                source = "catalogue"
            if key == "feh" and prior.normal == UNKNOWN_FEH:
                source = "assumed"
            star[key] = {"value": prior.guess, "sd": sd, "source": source}
            if prior.peak and not priors.is_gaussian(prior):
                star[key]["prior"] = prior.model_dump(mode="json")
    return star


def _position(context: FitContext) -> dict[str, float] | None:
    """The star's `ra` and `dec` in degrees, from the config or else a header; None if unknown."""
    stated = context.data.star | context.settings["star"]
    position = {key: stated[key] for key in ("ra", "dec") if stated.get(key) is not None}
    return position if len(position) == 2 else None


def _adopted_star(context: FitContext) -> tuple[dict[str, float], dict[str, str]]:
    """The errors of the star's Teff, log g and [Fe/H], and where each value came from."""
    star = {key: known for key, known in _stated_star(context).items() if key in ATMOSPHERE}
    return {key: star[key]["sd"] for key in star}, {key: star[key]["source"] for key in star}


def _stellar_density(star: dict[str, Prior | None]) -> float | None:
    """The star's mean density in g/cm³ from its log g and radius, or None if either is unknown."""
    logg, radius = star["logg"], star["radius"]
    if not (logg and radius):
        return None
    gravity, metres = 10**logg.guess / 100, radius.guess * constants.R_sun.value  # SI
    return 3 * gravity / (4 * np.pi * constants.G.value * metres) / 1000


def _warn_unconverged(chain: Chain, convergence: ConvergenceReport, min_ess: int, log: Log) -> None:
    """Warn that a chain has not converged, and say which test it fails."""
    (steps, walkers, _), times = chain.kept.shape, convergence.times
    cure = "Raise sampler.max_steps; 'run --resume' extends a stored chain."
    if convergence.is_untested:
        draws = convergence.importance_samples
        why = f"Importance sampling has too few effective draws to test it: {draws:.0f}."
        cure = "Fix some parameters or narrow their priors, or try another sampler.seed."
    elif convergence.disputed:
        why = f"Importance sampling disagrees with the walkers on {convergence.disputed}."
    elif convergence.error:
        why = f"Its approximate likelihood is off by {convergence.error.worst:.2g} in ln L."
    else:
        why = (
            f"After burn-in the chain is {steps / times.max():.0f} autocorrelation times of"
            f" {chain.names[int(times.argmax())]} long, with {steps * walkers / times.max():,.0f}"
            f" effective samples; it needs {LENGTHS} and {min_ess:,}."
        )
    log.warn(f"The fit has not converged, so its error bars cannot be trusted. {why} {cure}")
