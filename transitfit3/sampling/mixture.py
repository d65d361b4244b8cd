"""A mixture of Student-t distributions that imitates the posterior, and moves that use it.

The moves leave the mixture itself unchanged, so the Metropolis–Hastings ratio is that of the
posterior over the mixture. A poor imitation makes a chain slow, never wrong.
"""

import warnings
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.cluster.vq import kmeans2

from transitfit3.support.arrays import Array

_FREEDOM = 8
#: The weight and the relative width of one more component, which covers all the samples widely.
_WIDE = 0.04, 1.5


@dataclass(frozen=True)
class Mixture:
    """Components with these weights, centres and Cholesky factors."""

    weights: Array
    centres: Array
    factors: Array

    @classmethod
    def fit(cls, samples: Array, random: np.random.Generator) -> "Mixture":
        """Expectation–maximisation from k-means, with more components for more samples."""
        size, dimensions = samples.shape
        centre, scale = samples.mean(axis=0), samples.std(axis=0) + 1e-300
        standard = (samples - centre) / scale
        factor = np.linalg.cholesky(standard.T @ standard / size + 1e-10 * np.eye(dimensions))
        white = standard @ np.linalg.inv(factor).T
        count = int(np.clip(size / (4 * dimensions * (dimensions + 3)), 1, 12))
        with warnings.catch_warnings(action="ignore"):  # of empty clusters
            # Curvature lies along the directions in which the samples are least Gaussian.
            stress = 0.1 + np.abs(np.mean(white[:, :, None] * white[:, None, :] ** 2, axis=0)).sum(
                1
            )
            labels = kmeans2(white * stress, count, minit="points", rng=random)[1]
        shares = np.eye(count)[labels].T
        for _ in range(12):
            mixture = cls._of(white, shares)
            log_shares = mixture._components(white)[0]
            shares = np.exp(log_shares - log_shares.max(axis=0))
            shares /= shares.sum(axis=0)
        factor = scale[:, None] * factor
        return cls(
            np.append(mixture.weights * (1 - _WIDE[0]), _WIDE[0]),
            centre + np.vstack([mixture.centres, np.zeros(dimensions)]) @ factor.T,
            factor @ np.vstack([mixture.factors, _WIDE[1] * np.eye(dimensions)[None]]),
        )

    @classmethod
    def _of(cls, samples: Array, shares: Array) -> "Mixture":
        totals, dimensions = shares.sum(axis=1) + 1e-9, samples.shape[1]
        centres = shares @ samples / totals[:, None]
        offsets = samples - centres[:, None]
        scatter = (offsets * shares[..., None]).transpose(0, 2, 1) @ offsets
        pooled = scatter.sum(axis=0) / totals.sum() + 1e-8 * np.eye(dimensions)
        covariances = (scatter + 2 * pooled) / (totals + 2)[:, None, None]
        weights = (totals + 0.1 * totals.mean()) / (1.1 * totals.sum())
        return cls(weights, centres, np.linalg.cholesky(0.9 * covariances))

    @cached_property
    def _whitening(self) -> tuple[Array, Array]:
        heights = np.log(self.weights) - np.log(self.factors.diagonal(0, 1, 2)).sum(axis=1)
        return np.linalg.inv(self.factors).transpose(0, 2, 1).copy(), heights[:, None]

    def _components(self, points: Array) -> tuple[Array, Array]:
        """Each component's log density and squared Mahalanobis distance, by component and point."""
        whiten, heights = self._whitening
        white = (points - self.centres[:, None]) @ whiten
        distances = np.einsum("knd,knd->kn", white, white)
        return heights - (_FREEDOM + points.shape[1]) / 2 * np.log1p(
            distances / _FREEDOM
        ), distances

    def propose(self, points: Array, random: np.random.RandomState) -> tuple[Array, Array]:
        """New points and their log Hastings factors.

        Most are drawn afresh from the mixture. The rest stay in their own component and keep part
        of their offset from its centre, which is how a walker leaves a place the mixture misses.
        """
        size, dimensions = points.shape
        densities, distances = self._components(points)
        fresh = random.random(size) < 0.7
        odds = np.where(fresh, np.log(self.weights)[:, None], densities)
        chosen = np.argmax(odds + random.gumbel(size=odds.shape), axis=0)
        # A Student-t is a Gaussian of random variance; a local move draws that given the point.
        distance = np.where(fresh, 0, distances[chosen, np.arange(size)])
        variance = (_FREEDOM + distance) / random.chisquare(_FREEDOM + dimensions * ~fresh)
        renewed = np.where(fresh, 1, random.uniform(0.2, 0.8, size))
        noise = random.standard_normal(points.shape) * (renewed * np.sqrt(variance))[:, None]
        centres = self.centres[chosen]
        kept = np.sqrt(1 - renewed**2)[:, None] * (points - centres)
        proposed = centres + kept + (self.factors[chosen] @ noise[..., None])[..., 0]
        before, after = densities, self._components(proposed)[0]
        return proposed, np.logaddexp.reduce(before) - np.logaddexp.reduce(after)
