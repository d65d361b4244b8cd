"""The prior on one band's limb darkening, and what theory expects of it."""

from collections.abc import MutableMapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from transitfit3.config.schema import Star, Treatment
from transitfit3.limb_darkening.laws import law_named
from transitfit3.limb_darkening.profile import LimbDarkening, quantities
from transitfit3.limb_darkening.regions import region_of
from transitfit3.parameters import priors
from transitfit3.support.arrays import Array, Values
from transitfit3.support.errors import InputError, suggest
from transitfit3.support.log import Log
from transitfit3.theory.grid import Grid, kepler_grid

_SUMMARIES = ("h1_prime", "h2_prime", "limb_intensity")


@dataclass(frozen=True)
class Theory:
    """A table, and the star's (Teff, log g, [M/H]): the best values, and draws that it covers."""

    grid: Grid
    star: Array
    draws: Array

    @classmethod
    def of(cls, grid: Grid, star: Star, log: Log) -> "Theory":
        """Raises an InputError that says why, if the table has nothing for this star."""
        if not (star.teff and star.logg and star.feh):
            raise InputError(
                "The star's temperature or gravity is unknown. Set star.teff and star.logg."
            )
        given = star.teff, star.logg, star.feh
        centre = np.array([prior.guess for prior in given])
        grid.profile(centre)
        random = np.random.default_rng(0)
        draws = np.column_stack([priors.draw(prior, 4000, random) for prior in given])
        covered = grid.covers(draws)
        if covered.mean() < 0.99:
            log.note(
                f"{1 - covered.mean():.0%} of the star's uncertainty lies off the {grid.name} grid,"
                " and is left out of the theory's."
            )
        return cls(grid, centre, np.vstack([centre, centre, draws[covered]]))


class BandPrior:
    """Uniform over a region of the coefficients, times any further priors on the profile.

    `names` are the free parameters: the coefficients, or the axes of the region's cube. The map
    between the two has a constant Jacobian, so the prior is the same in either.
    """

    def __init__(
        self, band: str, treatment: Treatment, star: Star, in_cube: bool, log: Log
    ) -> None:
        self.band, self.treatment, self.law = band, treatment, law_named(treatment.law)
        self.region = region_of(self.law, treatment.prior)
        given = treatment.coefficients
        held = self._held()
        self.theory = self._theory(star, len(held) < len(self.law.coefficients), log)
        if treatment.prior == "fixed" and self.theory and len(held) < len(self.law.coefficients):
            if not held.keys() <= set(self.law.coefficients):
                raise InputError(
                    f"prior: fixed takes values for {', '.join(self.law.coefficients)} only."
                )
            held = self.theory.grid.profile(self.theory.star, self.law.name).coefficients | held
        in_cube = in_cube and not held and bool(self.region.cube)
        self.in_cube = in_cube or not held.keys() <= set(self.law.coefficients)
        self._axes = self.region.cube if self.in_cube else self.law.coefficients
        if not held.keys() <= set(self._axes):
            choices = map(", ".join, filter(None, (self.law.coefficients, self.region.cube)))
            raise InputError(
                f"{', '.join(held)} cannot be fixed in this way. Fix some of"
                f" {' or some of '.join(choices)}, and give the others a narrow normal prior."
            )
        self.fixed = {f"{band}.{name}": value for name, value in held.items()}
        self.names = [f"{band}.{name}" for name in self._axes if name not in held]
        self.further = {k: v for k, v in given.items() if not v.is_default and v.fixed is None}
        if treatment.prior == "theory" and self.theory and self.names:
            count = min(3, len(self.law.coefficients))
            expected = _summaries(self.theory.grid.profile(self.theory.draws))[:, :count]
            errors = [getattr(treatment.model_error, name) for name in _SUMMARIES[:count]]
            covariance = np.cov(expected.T) + np.diag(np.square(errors))
            self._expected = expected.mean(axis=0), np.linalg.inv(np.linalg.cholesky(covariance))
        if not self.names:
            profile = self.complete(self.fixed)
            if not profile.is_physical:
                log.warn(
                    f"The fixed limb darkening in the band '{band}' is not physical: {profile}."
                )

    @property
    def is_free(self) -> bool:
        """Whether nothing but the region limits the profile."""
        whole = len(self.names) == len(self._axes) and not self.further
        return whole and self.treatment.prior in ("kipping", "physical")

    def complete(self, values: MutableMapping[str, Values]) -> LimbDarkening:
        """The profile that the values give. Its coefficients are added to them."""
        own: Values = [values[f"{self.band}.{name}"] for name in self._axes]
        if self.in_cube:
            own = self.region.from_cube(*own)
            values.update(
                zip((f"{self.band}.{c}" for c in self.law.coefficients), own, strict=True)
            )
        return LimbDarkening(*own, law=self.law.name)

    def log_density(self, values: MutableMapping[str, Values]) -> Values:
        """The prior, up to a constant. The values gain the coefficients."""
        if not self.names:
            return 0.0
        profile = self.complete(values)
        inside = self.region.contains(*profile.coefficients.values())
        for name in self.names if self.in_cube else ():
            inside = inside & (values[name] >= 0) & (values[name] <= 1)
        total = np.where(inside, 0.0, -np.inf)
        if self.further:
            found = quantities(profile)
            total = total + sum(priors.log_density(p, found[k]) for k, p in self.further.items())
        if self.treatment.prior == "theory":
            mean, whiten = self._expected
            total = total - 0.5 * (
                ((_summaries(profile)[:, : mean.size] - mean) @ whiten.T) ** 2
            ).sum(1)
        return total

    def draw(self, count: int, random: np.random.Generator) -> dict[str, Array]:
        """The free parameters of profiles that the prior favours: true draws if `is_free`."""
        if not self.names:
            return {}
        size = count if self.is_free else 200_000
        trials = self.region.draw(size, len(self._axes), random)
        if self.in_cube and self.region.to_cube:
            trials = np.array(self.region.to_cube(*trials))
        values = {f"{self.band}.{k}": v for k, v in zip(self._axes, trials, strict=True)}
        with np.errstate(all="ignore"):
            density = np.nan_to_num(
                self.log_density(values | self.fixed), nan=-np.inf, neginf=-np.inf
            )
        # The Gumbel trick: a weighted choice with no repeats.
        chosen = np.argsort(-density - random.gumbel(size=size))[:count]
        chosen = chosen[np.isfinite(density[chosen])]
        if chosen.size < min(count, 8):
            raise InputError(
                f"the coefficients given for the band '{self.band}' leave almost no room inside"
                f" prior: {self.treatment.prior}. Widen them, or fix all of them."
            )
        return {name: np.resize(values[name][chosen], count) for name in self.names}

    def _held(self) -> dict[str, float]:
        known = quantities(LimbDarkening(*self.law.sunlike, law=self.law.name))
        held = {}
        for name, prior in self.treatment.coefficients.items():
            if name not in known:
                raise InputError(f"the {self.law.name} law has no '{name}'. {suggest(name, known)}")
            if prior.fixed is not None or self.treatment.prior == "fixed":
                held[name] = prior.guess
                if name.startswith(("alpha", "q")) and not 0 <= prior.guess <= 1:
                    raise InputError(f"{name} is {prior.guess:g}; it must be from 0 to 1.")
        return held

    def _theory(self, star: Star, incomplete: bool, log: Log) -> Theory | None:
        grid = Grid(Path(self.treatment.table)) if self.treatment.table else None
        grid = grid or (kepler_grid() if self.band == "kepler" else None)
        why = (
            f"Sing's (2010) table is for the Kepler band, not '{self.band}'. Give one for this band"
            " as limb_darkening.table, or set band: kepler if that is what the data are."
        )
        try:
            if grid:
                return Theory.of(grid, star, log)
        except InputError as error:
            why = str(error)
        if self.treatment.prior in ("theory", "fixed") and incomplete:
            raise InputError(f"prior: {self.treatment.prior} needs theory. {why}")
        (log.warn if grid and star.teff and star.logg else log.note)(
            f"No comparison with theory. {why}"
        )
        return None


def _summaries(profile: LimbDarkening) -> Array:
    return np.column_stack([profile.h1_prime, profile.h2_prime, profile.intensity(0)])
