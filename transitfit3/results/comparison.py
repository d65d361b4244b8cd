"""Comparing each band's fitted limb darkening with what model atmospheres predict.

Profiles are compared in h′₁ = I(⅔) and h′₂ = I(⅔) − I(⅓), where I(μ) is the intensity.
`like_for_like` measures the offsets, `offsets` judges them, and `verdict` puts them in words.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from astropy.table import Table, vstack

from transitfit3.checks.fit import SampledFit
from transitfit3.likelihood.model import Named
from transitfit3.limb_darkening.profile import MEASURED, LimbDarkening, quantities
from transitfit3.optimization.best_fit import BestFit
from transitfit3.posterior.darkening import FREE, BandPrior
from transitfit3.residuals.least_squares import LeastSquares
from transitfit3.results import verdict
from transitfit3.results.estimates import PERCENTILES, estimate, estimates
from transitfit3.results.like_for_like import LikeForLike
from transitfit3.results.offsets import Offsets
from transitfit3.support.arrays import FloatArray
from transitfit3.theory.expectation import Theory
from transitfit3.theory.grid import TABULATED
from transitfit3.theory.wavelengths import central_wavelength

#: The prior dominates if the data leave h′₁ or h′₂ more than this share of its prior width.
DOMINATED = 0.5
#: The star's parameters by which a table is read, in its order.
ATMOSPHERE = "teff", "logg", "feh"
#: The values of μ at which profiles are tabulated, closest together at the limb.
_MU = np.linspace(0, 1, 61) ** 2


@dataclass(frozen=True)
class Comparison:
    """A fit's limb darkening against theory, band by band."""

    fit: SampledFit
    values: Named  # the posterior's samples of every parameter
    star_errors: Mapping[str, float]  # of each of `ATMOSPHERE`
    star_sources: Mapping[str, str]  # of each: 'config', 'catalogue', 'header' or 'assumed'
    converged: bool  # if not, no tension is claimed
    prior_only: bool  # whether the data were switched off, so that there are no offsets

    def by_band(self) -> tuple[dict[str, Any], dict[str, Any], Table]:
        """The summary's `theory` and `comparison`, and a table of the intensities against μ."""
        space, theory, compared, curves = self.fit.best.space, {}, {}, []
        drawn = {k: np.broadcast_to(v, len(self.fit.samples)) for k, v in self.values.items()}
        teff = space.model.star.get("teff")
        shares_radius = any(len(set(p.radii)) < len(p.radii) for p in space.model.planets)
        for band in space.bands:
            fitted = space.model.profile(drawn, band.band)
            expected = band.theory.profiles(band.law.name) if band.theory else None
            if expected is not None:
                theory[band.band] = estimates(quantities(expected))
            entry = self._compare(band, fitted)
            entry["verdict"] = verdict.verdict(band, entry, self.converged)
            entry["verdict"] += verdict.shared_radius_caution(entry) if shares_radius else ""
            if teff and (caution := verdict.rotation_caution(teff.guess)):
                entry |= {"caution": caution, "verdict": f"{entry['verdict']} {caution}"}
            compared[band.band] = entry
            curves.append(_profile_table(band.band, fitted, expected))
        return theory, compared, vstack(curves)

    def _compare(self, band: BandPrior, fitted: LimbDarkening) -> dict[str, Any]:
        """Measure how far the data narrow a band's prior and, if they can, its offsets."""
        fit, named = self.fit, quantities(fitted)
        entry: dict[str, Any] = {"mu_range": _mu_crossed(fit.best, band, fit.samples)}
        if wavelength := central_wavelength(band.spelling):
            entry["wavelength"] = wavelength
        if band.names:
            drawn = band.fixed | band.draw(4000, np.random.default_rng(0))
            prior = quantities(band.complete(drawn))
            entry["width_over_prior"] = {
                name: float(np.std(named[name]) / (np.std(prior[name]) + 1e-12))
                for name in MEASURED
            }
        if any(f"{band.band}.{name}" in fit.further_priors for name in named):
            entry["has_log_prior"] = True
        none_fixed = len(band.names) == len(band.law.coefficients)
        free = none_fixed and band.choice.prior in FREE and "has_log_prior" not in entry
        entry["prior_dominated"] = not free or max(entry["width_over_prior"].values()) > DOMINATED
        entry |= {"tension": None, "tables": {}}
        if not band.theory:
            return entry
        theories = {theory.grid.name: theory for theory in band.theory.with_others()}
        entry |= {
            "table": band.theory.grid.name,
            "star": dict(zip(ATMOSPHERE, band.theory.star.tolist(), strict=True)),
            "star_errors": self.star_errors,
            "star_sources": self.star_sources,
            "tables": {
                name: {"theory": _predicted_summaries(theory, band), "tension": None}
                | _approximation(theory)
                for name, theory in theories.items()
            },
        } | _approximation(band.theory)
        if free and not self.prior_only and (offsets := self._offsets(band, band.theory, fitted)):
            is_judged = self.converged and not entry["prior_dominated"]
            for name, theory in theories.items():
                against = offsets.from_table(theory)
                against |= {} if is_judged else {"tension": None, "real_stars": None}
                entry["tables"][name] |= against
                entry |= against if theory is band.theory else {}
            if is_judged:
                entry["sensitivity"] = offsets.sensitivity(band.theory)
                entry["meaning"] = verdict.meaning(entry)
        return entry

    def _offsets(self, band: BandPrior, theory: Theory, fitted: LimbDarkening) -> Offsets | None:
        """A band's offsets, or None if it has no point in transit."""
        fit, datasets = self.fit, self.fit.windows.datasets
        numbers = [n for n, dataset in enumerate(datasets) if dataset.band == band.band]
        if not fit.prediction.blocked[np.isin(fit.windows.point_dataset, numbers)].any():
            return None
        scatters = filter(None, (fit.residuals.get(datasets[n].name) for n in numbers))
        red = max(scatter["red_noise_factor"] for scatter in scatters)
        parts = fit.parts.get(band.band)
        between_parts = parts.added_variance[1:] if parts else np.zeros(2)
        like_for_like = LikeForLike.of(self._least_squares, band, theory)
        return Offsets(like_for_like, fitted, red, between_parts)

    @cached_property
    def _least_squares(self) -> LeastSquares:
        return LeastSquares(self.fit.best, self.fit.prediction, self.fit.samples)


def _approximation(theory: Theory) -> dict[str, Any]:
    """The summary's `approximation_error` of an approximate theory; nothing for any other."""
    if (error := theory.approximation_error) is None:
        return {}
    return {"approximation_error": dict(zip(MEASURED, error.tolist(), strict=True))}


def _predicted_summaries(theory: Theory, band: BandPrior) -> dict[str, Any]:
    """Estimates of h′₁ and h′₂ straight from a theory's table, without any fit."""
    profile = theory.profiles(band.law.name if band.law.name in TABULATED else "sing")
    return {name: estimate(getattr(profile, name)) for name in MEASURED}


def _profile_table(band: str, fitted: LimbDarkening, theory: LimbDarkening | None) -> Table:
    """Tabulate percentiles of the fitted and the predicted intensity against μ."""
    table = Table({"band": np.full(_MU.size, band), "mu": _MU})
    names = "lower", "median", "upper", "lower_95", "upper_95"
    for source, profile in (("fitted", fitted), ("theory", theory)):
        if profile is not None:
            levels = np.percentile(profile.intensity(_MU), (*PERCENTILES, 2.5, 97.5), axis=0)
            table.add_columns(list(levels), names=[f"{source}_{name}" for name in names])
    return table


def _mu_crossed(fit: BestFit, band: BandPrior, samples: FloatArray) -> list[float]:
    """The range of μ that the planets cover: from the limb to the most central point of any."""
    sets, number = fit.posterior.pack(samples), list(fit.space.model.laws).index(band.band)
    nearest = np.median(sets.orbits["impact"] - sets.radii[:, number], axis=0).min()
    return [0.0, float(np.sqrt(1 - np.clip(nearest, 0, 1) ** 2))]
