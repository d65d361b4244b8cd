"""From a problem and its chain to a record of the fit."""

import platform
from dataclasses import asdict
from importlib.metadata import version
from typing import Any

import numpy as np
from astropy.table import Column, Table, vstack

import transitfit3
from transitfit3.checks import detection as checks
from transitfit3.checks.period import check_periods
from transitfit3.likelihood.model import Packed
from transitfit3.likelihood.windowed import Model
from transitfit3.limb_darkening.profile import quantities
from transitfit3.results import comparison
from transitfit3.results.derived import UNITS, Samples, derive
from transitfit3.results.estimates import estimates
from transitfit3.results.record import FORMAT_VERSION, Record, as_json
from transitfit3.results.transits import transit_table
from transitfit3.sampling.chain import Chain
from transitfit3.sampling.convergence import LENGTHS
from transitfit3.sampling.sampler import Sampler
from transitfit3.search.best_fit import Problem
from transitfit3.support.arrays import Array
from transitfit3.support.log import Log, counted

_LIBRARIES = "numpy", "scipy", "astropy", "numba", "emcee", "batman-package", "celerite2"


def is_detected(problem: Problem) -> bool:
    """Whether the best fit found before sampling shows every planet."""
    residuals = checks.residual_checks(
        problem, problem.evaluator.model(problem.packed), Log(quiet=True)
    )
    found = checks.signal_to_noise(problem, problem.packed, residuals)
    return min(found.values()) >= checks.DETECTION


def analyse(problem: Problem, sampler: Sampler, chain: Chain) -> Record:
    """Estimates, comparisons and checks. Doubts go to the problem's log."""
    config, space, log = problem.config, problem.space, problem.log
    system, fitted = space.system, not config.sampler.prior_only
    random = np.random.default_rng([config.sampler.seed, 5])
    rows = chain.thinned(max(8000, 3 * config.sampler.min_ess))
    best, some = problem.best, rows[:: max(1, len(rows) // problem.walkers)]
    if fitted:
        best = problem.climber.polished(problem.posterior, some, config.sampler.seed)
    packed = problem.posterior.pack(best)
    model = problem.evaluator.model(packed)
    profiles = {band: system.profile(space.named(best), band) for band in system.laws}

    samples = derive(space, rows, config.star, random)
    transits, lines = transit_table(problem, packed, rows)
    for name, line in lines.items():
        samples["planets"][name] |= line.draw(len(rows), random)
        log.note(
            f"The t0 and period of planet {name} are a line through its transits' times, under no"
            " prior."
        )

    checked: dict[str, Any] = {
        "batman": checks.against_batman(problem, packed, [*profiles.values()])
    }
    residuals = checks.residual_checks(problem, model, log if fitted else Log(quiet=True))
    checked |= {"residuals": residuals, "detection": {}, "pressing_on_bounds": []}
    if fitted:
        checked["detection"] = checks.detection(problem, packed, residuals)
    else:
        log.warn("The data were switched off (prior_only): these are the priors, not a fit.")
    detected = all(planet["detected"] for planet in checked["detection"].values())
    if fitted and detected:  # of a fit to noise they would only bury the one warning that matters
        checked["pressing_on_bounds"] = checks.check_bounds(problem, rows)
        checks.check_rivals(problem, rows)
        checks.check_coverage(problem, samples, model)
        check_periods(problem, samples, model)
    sampling = _sampling(problem, sampler, chain, detected)

    theory, compared, curves = {}, {}, []
    for band in space.bands:
        expected = comparison.theory_of(band)
        if expected is not None:
            theory[band.band] = estimates(quantities(expected))
        found = comparison.compare(problem, band, samples["limb_darkening"][band.band], rows, best)
        red = max(
            residuals[d.name]["red_noise_factor"]
            for d in system.datasets
            if d.band == band.band and d.name in residuals
        )
        compared[band.band] = comparison.judged(band, found, sampling["converged"], red)
        drawn = {name: np.atleast_1d(value) for name, value in space.named(rows).items()}
        curves.append(
            comparison.profile_table(band.band, system.profile(drawn, band.band), expected)
        )

    summary = {
        "format_version": FORMAT_VERSION,
        "name": config.name,
        "time_system": problem.data.time_label,
        "warnings": log.warnings,
        **{section: {k: estimates(v) for k, v in own.items()} for section, own in samples.items()},
        "theory": theory,
        "comparison": compared,
        "sampler": sampling,
        "checks": checked,
        "model": _description(problem, lines),
        "best_fit": _best_fit(problem, packed, model)
        | {"limb_darkening": {band: profile.coefficients for band, profile in profiles.items()}},
        "notes": log.notes,
        "provenance": _provenance(problem),
    }
    tables = _posterior(samples, len(rows)), _lightcurve(problem, model), transits, vstack(curves)
    for table in tables:
        table.meta = {"format_version": FORMAT_VERSION, "time_system": problem.data.time_label}
    return Record(
        as_json(summary), *tables, chain, config.model_dump(mode="json", exclude_none=True)
    )


def _sampling(problem: Problem, sampler: Sampler, chain: Chain, detected: bool) -> dict[str, Any]:
    settings, (steps, walkers, _) = problem.config.sampler, chain.kept.shape
    times = sampler.autocorrelation_times(chain)
    slowest, enough = (
        chain.names[int(times.argmax())],
        len(chain) - chain.burn >= sampler.steps_needed(chain),
    )
    if not enough:
        problem.log.warn(
            "The fit has not converged, so its error bars cannot be trusted. After burn-in the"
            f" chain is {steps / times.max():.0f} autocorrelation times of {slowest} long, with"
            f" {steps * walkers / times.max():,.0f} effective samples; it needs {LENGTHS} and"
            f" {settings.min_ess:,}. Raise sampler.max_steps; 'run --resume' extends a stored"
            " chain."
        )
    if chain.replaced:
        problem.log.note(f"Moved {counted(chain.replaced, 'stuck walker')} during burn-in.")
    return {
        # A chain on noise has settled on one of many peaks, however steady it looks.
        "converged": enough and detected,
        "min_ess": steps * walkers / times.max(),
        "seconds": chain.seconds,
        "steps": len(chain),
        "burn_in": chain.discard,
        "max_steps": settings.max_steps,
        "walkers": walkers,
        "acceptance": chain.accepted.mean() / len(chain),
        "stuck_walkers": chain.replaced,
        "max_autocorrelation_time": times.max(),
        "autocorrelation_time": dict(zip(chain.names, times, strict=True)),
    }


def _description(problem: Problem, lines: dict) -> dict[str, Any]:
    space, windows = problem.space, problem.evaluator.windows
    return {
        "free": space.names,
        "planets": {
            body.name: {
                "transits": np.unique(windows.holding(n)[1]).size,
                "central_epoch": lines[body.name].epoch if body.name in lines else space.central[n],
            }
            for n, body in enumerate(space.system.bodies)
        },
        "bands": {b.band: {"law": b.law.name, "prior": b.treatment.prior} for b in space.bands},
        "lightcurves": {dataset.name: {"band": dataset.band} for dataset in windows.datasets},
        "points": windows.used.sum(),
        "clipped": (~windows.used).sum(),
        "windows": len(windows),
    }


def _best_fit(problem: Problem, best: Packed, model: Model) -> dict[str, Any]:
    system, windows = problem.space.system, problem.evaluator.windows
    return {
        "chi2": np.sum(windows.used * ((windows.flux - model.flux) / windows.error) ** 2),
        "log_likelihood": problem.evaluator(best, np.ones(1, dtype=bool))[0],
        "planets": {
            body.name: {band: asdict(best.planet(n, m)) for m, band in enumerate(system.laws)}
            for n, body in enumerate(system.bodies)
        },
        "lightcurves": {
            dataset.name: {"error_scale": noise[0], "dilution": noise[1]}
            for dataset, noise in zip(system.datasets, best.noise[0], strict=True)
        },
    }


def _provenance(problem: Problem) -> dict[str, Any]:
    ours = {"transitfit3": transitfit3.__version__, "python": platform.python_version()}
    inputs = {curve.source: curve.sheet.sha256 for curve in problem.data.curves}
    return {
        "versions": ours | {name: version(name) for name in _LIBRARIES},
        "seed": problem.config.sampler.seed,
        "inputs": [{"source": source, "sha256": digest} for source, digest in inputs.items()],
    }


def _posterior(samples: Samples, rows: int) -> Table:
    return Table(
        [
            Column(np.broadcast_to(values, rows), f"{owner}.{quantity}", unit=UNITS.get(quantity))
            for section in samples.values()
            for owner, own in section.items()
            for quantity, values in own.items()
        ]
    )


def _lightcurve(problem: Problem, model: Model) -> Table:
    windows = problem.evaluator.windows
    names: Array = np.array([dataset.name for dataset in windows.datasets])
    columns = {
        "time": windows.time,
        "flux": windows.flux,
        "error": windows.error,
        "baseline": model.baseline,
        "model": model.flux,
        "residual": windows.flux - model.flux,
        "used": windows.used,
        "transit": model.transit,
        "exposure": windows.exposure * 86400,
        "window": windows.index,
        "lightcurve": names[windows.owner],
    }
    return Table(columns, units={"time": "d", "exposure": "s"})
