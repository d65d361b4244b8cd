"""Finding the posterior's highest peak, and places near it for the walkers to start."""

import numpy as np

from transitfit3.config.schema import PlanetSettings
from transitfit3.parameters.posterior import Posterior
from transitfit3.parameters.space import Space
from transitfit3.search.start import first_population
from transitfit3.search.transits import Found, as_stated
from transitfit3.support.arrays import Array

#: A peak is a rival if its log density is within this of the highest.
_NEARLY = 7


class Climber:
    """A population of `size` rows of coordinates, the best first, that evolves uphill."""

    def __init__(
        self, space: Space, planets: list[PlanetSettings], found: list[Found], size: int, seed: int
    ) -> None:
        self._space, self._planets, self._size = space, planets, size
        self._random = np.random.default_rng([seed, 0])
        self._population = np.empty((0, len(space.names)))
        #: The trial of each planet from which the highest peak was reached.
        self.found = found
        #: The free parameters at each peak that was nearly as high.
        self.rivals: list[Array] = []

    @property
    def best(self) -> Array:
        """The free parameters at the highest peak."""
        return self._space.parameters(self._population[0])

    def explore(self, posterior: Posterior, thoroughly: bool) -> None:
        """Climb from what the search found and, where that may mislead, from elsewhere too."""
        peaks: list[tuple[float, Array, list[Found]]] = []

        def climb(population: Array, found: list[Found]) -> None:
            top = posterior.maximise(population, self._random, tolerance=0.5)
            peaks.append((float(posterior(top[:1])[0]), top, found))
            _, self._population, self.found = max(peaks, key=lambda peak: peak[0])

        planets = list(zip(self.found, self._planets, strict=True))
        stated = [[as_stated(*planet, share) for planet in planets] for share in (0.5, 1.0)]
        for found in [self.found, *(stated if thoroughly else ())]:
            climb(self.fresh(found), found)
        for population in self._other_chords() if thoroughly or self._is_v_shaped() else ():
            climb(population, self.found)
        least = max(height for height, _, _ in peaks) - _NEARLY
        self.rivals = [self._space.parameters(top[0]) for height, top, _ in peaks if height > least]

    def follow(self, posterior: Posterior, *, far: bool) -> None:
        """Climb again, as the posterior has changed: a little, or so that its peak may be far."""
        start = self.loosened(0.3) if far else self.loosened()
        self._population = posterior.maximise(start, self._random, tolerance=0.5)

    def fresh(self, found: list[Found] | None) -> Array:
        """A new population about these trials or, with none, all over the priors."""
        return first_population(self._space, self._planets, found, self._size, self._random)

    def loosened(self, most: float = 1e-4) -> Array:
        """The population, stretched, and moved up to `most` of the way to a new one."""
        best, loosened = self._population[0], self._population.copy()
        jitter = np.geomspace(1e-4, most, self._size)[:, None] * (self.fresh(self.found) - best)
        for factor in (1, 2):
            trials = best + factor * (self._population - best) + jitter
            allowed = np.isfinite(Posterior(self._space)(trials))
            loosened[allowed] = trials[allowed]
        return loosened

    def polished(self, posterior: Posterior, samples: Array, seed: int) -> Array:
        """The best fit, sought again from posterior samples, which may have found a higher peak."""
        population = np.vstack([self._population[:1], self._space.coordinates(samples)])
        random = np.random.default_rng([seed, 4])
        with np.errstate(all="ignore"):
            return self._space.parameters(posterior.maximise(population, random, 0.05, 150)[0])

    def _is_v_shaped(self) -> bool:
        values, system = self._space.named(self.best), self._space.system
        is_dark = any(system.profile(values, band).h1_prime < 0.65 for band in system.laws)
        grazes = any(values[b.key("impact")] + values[b.radii[0]] > 1 for b in system.bodies)
        return is_dark or grazes

    def _other_chords(self) -> list[Array]:
        """Populations with about the best depth and width, across the star's middle and its edge.

        A grazing transit looks like a central one of a very dark star: they are separate peaks.
        """
        space = self._space
        strongest = max(range(len(self.found)), key=lambda n: self.found[n].score)
        impact = space.system.bodies[strongest].key("impact")
        if impact not in space.names:
            return []
        fresh = np.vstack([self.fresh(self.found) for _ in range(3)])
        darkening = [name for band in space.bands for name in band.names]
        redrawn = np.isin(space.names, [impact, *darkening])
        trials = np.where(redrawn, fresh, 0.9 * self._population[0] + 0.1 * fresh)
        trials = np.where(np.isfinite(Posterior(space)(trials))[:, None], trials, fresh)
        return np.split(trials[np.argsort(trials[:, space.names.index(impact)])], 3)[::2]
