"""The walkers' main move: mixtures fitted to blocks of parameters that are nearly independent."""

from collections.abc import Iterator

import numpy as np

from transitfit3.parameters import priors
from transitfit3.parameters.space import Space
from transitfit3.sampling.mixture import Mixture
from transitfit3.support.arrays import Array


class Proposal:
    """A block for each dataset's correlated noise, and one for all the rest."""

    def __init__(self, space: Space, samples: Array, random: np.random.Generator) -> None:
        noisy = {column for block in space.noise_blocks for column in block}
        rest = [column for column in range(len(space.names)) if column not in noisy]
        samples = random.permutation(np.unique(samples, axis=0))[:8000]
        self._parts = []
        for block in filter(None, [rest, *space.noise_blocks]):
            own = np.vstack([samples, *_plateaus(space, samples, block, random)])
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


def _plateaus(
    space: Space, samples: Array, block: list[int], random: np.random.Generator
) -> Iterator[Array]:
    """Made-up samples for a block of noise parameters, where walkers rarely go and would stick.

    If the white or the correlated noise can explain the data alone, the other is free to be as
    small as its prior allows: the posterior has a wide, low plateau beside its peak.
    """
    for column in block if block in space.noise_blocks else ():
        quantity = space.names[column].rpartition(".")[2]
        if quantity in ("error_scale", "noise_amplitude"):
            least = samples[np.argsort(samples[:, column])[: 1 + len(samples) // 50]].repeat(
                8, axis=0
            )
            for free in block[block.index(column) :] if quantity == "noise_amplitude" else [column]:
                least[:, free] = np.abs(
                    priors.draw(space.priors[space.names[free]], len(least), random)
                )
            yield least[least[:, column] < np.median(samples[:, column])]
