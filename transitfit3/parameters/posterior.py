"""Prior times likelihood, and its maximum."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import differential_evolution

from transitfit3.likelihood.model import ParameterSets
from transitfit3.likelihood.windowed import WindowLikelihood
from transitfit3.parameters.space import ParameterSpace
from transitfit3.support.arrays import Array


@dataclass
class Posterior:
    """The log posterior density of rows of coordinates. With no likelihood the data are off."""

    space: ParameterSpace
    likelihood: WindowLikelihood | None = None

    def __call__(self, coordinates: Array) -> Array:
        with np.errstate(all="ignore"):
            values, prior = self.space.values(coordinates)
            sets = self.space.model.pack(values, len(coordinates))
            if self.likelihood is None:
                return np.where(sets.possible, prior, -np.inf)
            return prior + self.likelihood(sets, prior > -np.inf)

    def pack(self, parameters: Array) -> ParameterSets:
        """One row of free parameters, or many, for the likelihood."""
        rows = np.atleast_2d(parameters)
        return self.space.model.pack(self.space.named(rows), len(rows))

    def maximise(
        self,
        population: Array,
        random: np.random.Generator,
        tolerance: float,
        generations: int = 3000,
    ) -> Array:
        """Evolve a population until its log densities agree to the tolerance; best first."""
        low, high = population.min(axis=0), population.max(axis=0)
        centre, width = (low + high) / 2, high - low + 1e-12
        found = differential_evolution(
            lambda scaled: -self(centre + width * scaled.T),
            [(-1e3, 1e3)] * centre.size,
            init=(population - centre) / width,
            strategy="randtobest1bin",
            recombination=0.9,
            mutation=(0.4, 0.9),
            maxiter=generations,
            tol=0,
            atol=tolerance,
            polish=False,
            vectorized=True,
            updating="deferred",
            rng=random,
        )
        return (
            centre + width * found.population[np.argsort(found.population_energies, kind="stable")]
        )
