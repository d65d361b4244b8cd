"""The distribution that moves are proposed from: an approximation of the density being sampled.

A transport map takes the coordinates to *reference* coordinates, in which the density is roughly a
ball. There, each block of coordinates has a Student-t mixture of its own.
"""

import numpy as np

from transitfit3.sampling.mixture import Mixture
from transitfit3.sampling.problem import Block, BlockedDensity, SamplingProblem
from transitfit3.sampling.transport import TransportMap
from transitfit3.support.arrays import FloatArray

#: The share of the weight that goes to the mixture of the wider samples, to cover the tails.
_DEFENSIVE_SHARE = 0.15


class Proposal:
    """A transport map and a mixture for each block, fitted to samples.

    Parameters
    ----------
    problem : SamplingProblem
    samples : (sample, coordinate) array
        Samples of the density. Some may repeat.
    random : Generator
    wider : (sample, coordinate) array, optional
        Samples of a wider density, which covers the tails.

    Attributes
    ----------
    map : TransportMap
    blocks : list of Block
    mixtures : list of Mixture
        Each block's, in reference coordinates.
    wide_mixtures : list of Mixture
        The same with half of the weight on the wider samples, to test a chain's tails with.
    """

    def __init__(
        self,
        problem: SamplingProblem,
        samples: FloatArray,
        random: np.random.Generator,
        wider: FloatArray | None = None,
    ) -> None:
        self.blocks = blocks = problem.blocks
        pooled = samples if wider is None else np.vstack([samples, wider])
        self.map = TransportMap(pooled, _count_distinct(pooled, blocks), blocks)
        self.mixtures = self.wide_mixtures = self._fit_mixtures(samples, random)
        if wider is not None:
            pairs = list(zip(self.mixtures, self._fit_mixtures(wider, random), strict=True))
            self.mixtures = [narrow.joined(wide, _DEFENSIVE_SHARE) for narrow, wide in pairs]
            self.wide_mixtures = [narrow.joined(wide, 0.5) for narrow, wide in pairs]

    def _fit_mixtures(self, samples: FloatArray, random: np.random.Generator) -> list[Mixture]:
        reference, distinct = self.map.forward(samples)[0], _count_distinct(samples, self.blocks)
        return [
            Mixture.fit(
                reference[:, columns], distinct if len(columns) > 1 or not family else 1, random
            )
            for columns, _, family, *_ in self.blocks
        ]

    def log_density(self, points: FloatArray) -> FloatArray:
        """The proposal's log density, up to a constant, at points by (point, coordinate)."""
        reference, log_jacobians = self.map.forward(points)
        pairs = zip(self.blocks, self.mixtures, strict=True)
        of_blocks = [mixture.log_density(reference[:, block.columns]) for block, mixture in pairs]
        return np.asarray(sum(of_blocks) - log_jacobians.sum(axis=1))

    def parts_of(
        self, density: BlockedDensity, reference: FloatArray, family: list[int]
    ) -> FloatArray:
        """A log density in reference coordinates, by (row, block of a family given by numbers).

        Each is the part that depends on that block. For a block by itself, it is the whole.
        """
        if self.is_whole(family):
            return self.whole_of(density, reference)[:, None]
        points, log_jacobians = self.map.inverse(reference)
        parts = density.by_block(points, [self.blocks[number] for number in family])
        return parts + log_jacobians[:, family]

    def is_whole(self, family: list[int]) -> bool:
        """Whether these are the numbers of one block that is of no family."""
        return len(family) == 1 and not self.blocks[family[0]].family

    def whole_of(self, density: BlockedDensity, reference: FloatArray) -> FloatArray:
        """A log density in reference coordinates, which are by (row, coordinate)."""
        points, log_jacobians = self.map.inverse(reference)
        return np.asarray(density(points) + log_jacobians.sum(axis=1))


def _count_distinct(samples: FloatArray, blocks: list[Block]) -> int:
    """How many independent samples these are worth, given that some are repeats."""
    repeats = np.unique(samples[:, blocks[0].columns[0]], return_counts=True)[1]
    return int(repeats.sum() ** 2 / (repeats @ repeats))
