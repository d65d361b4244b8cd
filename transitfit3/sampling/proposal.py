"""An imitation of a density, to propose moves from: a mixture for each block, once straightened."""

from typing import Any

import numpy as np

from transitfit3.sampling.mixture import Mixture
from transitfit3.sampling.straightening import Straightening
from transitfit3.sampling.target import Target
from transitfit3.support.arrays import Array

#: The share of the moves that go by the wider samples.
_DEFENSIVE = 0.15


class Proposal:
    """Fitted to samples of the density and, if there are any, of a wider one that has its tails."""

    def __init__(
        self,
        target: Target,
        samples: Array,
        random: np.random.Generator,
        wider: Array | None = None,
    ) -> None:
        groups = [samples] if wider is None else [samples, wider]
        self._blocks, pooled = target.blocks, np.vstack(groups)
        self.map = Straightening(
            pooled, _distinct(pooled, self._blocks), self._blocks, target.shared
        )
        fitted = []
        for group in groups:
            straight, distinct = self.map.straighten(group)[0], _distinct(group, self._blocks)
            fitted.append([Mixture.fit(straight[:, own], distinct, random) for own in self._blocks])
        self._narrow, self._wide = fitted[0], fitted[-1]
        self._mixtures = self._narrow
        if wider is not None:
            self._mixtures = [a.joined(b, _DEFENSIVE) for a, b in zip(*fitted, strict=True)]

    @property
    def share(self) -> float:
        """How likely a move is to change any one block."""
        return 1 / len(self._blocks) + (1 - 1 / len(self._blocks)) * self._also

    @property
    def _also(self) -> float:
        return 1 / len(self._blocks)

    def __call__(self, straight: Array, random: Any) -> tuple[Array, Array]:
        """New straight points and their log Hastings factors. Each moves about two blocks."""
        if len(self._blocks) == 1:
            moving = np.ones((1, len(straight)), dtype=bool)
        else:
            first, second = random.random((2, len(self._blocks), len(straight)))
            moving = (first == first.max(axis=0)) | (second < self._also)
        proposed, factors = straight.copy(), np.zeros(len(straight))
        for block, mixture, rows in zip(self._blocks, self._mixtures, moving, strict=True):
            own = np.ix_(rows, block)
            proposed[own], factor = mixture.propose(straight[own], random)
            factors[rows] += factor
        return proposed, factors

    def scout(self, count: int, random: np.random.Generator) -> tuple[Array, Array]:
        """Independent points, in half of which one block is drawn widely, and their log density."""
        size, parts = len(self._blocks), zip(self._blocks, self._narrow, self._wide, strict=True)
        widened = random.integers(2 * size, size=count)
        straight = np.empty((count, sum(map(len, self._blocks))))
        narrowly, ratios = np.zeros(count), [np.full(count, np.log(size))]
        for number, (block, narrow, wide) in enumerate(parts):
            own = narrow.draw(count, random)
            own[widened == number] = wide.draw(int(np.sum(widened == number)), random)
            straight[:, block], density = own, narrow.log_density(own)
            narrowly += density
            ratios.append(wide.log_density(own) - density)
        points, jacobian = self.map.bend(straight)
        return points, narrowly + np.logaddexp.reduce(ratios) - jacobian


def _distinct(samples: Array, blocks: list[list[int]]) -> int:
    """A move changes a block or two, so of many blocks, rows that differ have much alike."""
    return int(np.unique(samples[:, blocks[-1][-1]]).size / max(1, len(blocks) / 2))
