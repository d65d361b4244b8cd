"""The walkers' main move: mixtures fitted to blocks of parameters that are nearly independent."""

import numpy as np

from transitfit3.sampling.mixture import Mixture
from transitfit3.sampling.target import Coordinates
from transitfit3.support.arrays import Array


class Proposal:
    """A mixture for each of the space's blocks, and one for all the rest."""

    def __init__(self, space: Coordinates, samples: Array, random: np.random.Generator) -> None:
        apart = {column for block in space.blocks for column in block}
        rest = [column for column in range(len(space.names)) if column not in apart]
        samples = random.permutation(np.unique(samples, axis=0))[:8000]
        self._parts = []
        for block in filter(None, [rest, *space.blocks]):
            own = np.vstack([samples, *space.plateaus(samples, block, random)])
            self._parts.append((block, Mixture.fit(space.coordinates(own)[:, block], random)))

    def __call__(self, points: Array, random: np.random.RandomState) -> tuple[Array, Array]:
        """New points and their log Hastings factors. Each walker moves some of the blocks."""
        moving = random.random((len(self._parts), len(points))) < 0.4
        moving[random.randint(len(self._parts), size=len(points)), np.arange(len(points))] = True
        proposed, factors = points.copy(), np.zeros(len(points))
        for (block, mixture), walkers in zip(self._parts, moving, strict=True):
            own = np.ix_(walkers, block)
            proposed[own], factor = mixture.propose(points[own], random)
            factors[walkers] += factor
        return proposed, factors
