"""A mixture of Student-t distributions that approximates a density, and moves that use it.

The moves leave the mixture itself unchanged, so the Metropolis–Hastings ratio is that of the
density over the mixture. A poor approximation makes a chain slow, never wrong.
"""

import warnings
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.cluster.vq import kmeans2

from transitfit3.support.arrays import FloatArray, IntArray, location_and_shape

#: The degrees of freedom of every component.
_DEGREES_OF_FREEDOM = 12
#: A factor on each variance. Too wide a proposal costs far less than too narrow a one.
_INFLATION = 1.15
#: The weights of two more components about all the samples: one is wide, and one is long in the
#: first coordinate, along which a block's ridge runs.
_WIDE_WEIGHTS = 0.04, 0.08
#: The share of the moves that stay near the walker. The rest are independent of it.
_LOCAL_SHARE = 0.2


@dataclass(frozen=True)
class Mixture:
    """A mixture of multivariate Student-t distributions."""

    weights: FloatArray  # (component,)
    centres: FloatArray  # (component, coordinate)
    factors: FloatArray  # (component, coordinate, coordinate): its scale's Cholesky factor

    @classmethod
    def fit(cls, samples: FloatArray, distinct: int, random: np.random.Generator) -> "Mixture":
        """Fit samples, by (sample, coordinate), with expectation–maximisation from k-means.

        `distinct` is how many independent samples they are worth. More allow more components.
        """
        size, dimensions = samples.shape
        centre, scale, factor = location_and_shape(samples)
        white = (samples - centre) / scale @ np.linalg.inv(factor).T
        count = int(np.clip(distinct / (3 * dimensions * (dimensions + 3)), 1, 12))
        labels = _clusters(white, count, random) if count > 1 else np.zeros(size, int)
        mixture = cls._from_responsibilities(white, np.eye(count)[labels].T)
        for _ in range(7 if count > 1 else 0):
            log_densities = mixture._components(white)[0]
            shares = np.exp(log_densities - log_densities.max(axis=0))
            mixture = cls._from_responsibilities(white, shares / shares.sum(axis=0))
        factor = scale[:, None] * factor
        wide = np.array([1.5 * np.eye(dimensions), np.diag([2.5, *[1.1] * (dimensions - 1)])])
        return cls(
            np.append(mixture.weights * (1 - sum(_WIDE_WEIGHTS)), _WIDE_WEIGHTS),
            centre + np.vstack([mixture.centres, np.zeros((2, dimensions))]) @ factor.T,
            factor @ np.vstack([mixture.factors, wide]),
        )

    @classmethod
    def _from_responsibilities(cls, samples: FloatArray, responsibilities: FloatArray) -> "Mixture":
        """The maximisation step, given each component's share of each sample."""
        totals, dimensions = responsibilities.sum(axis=1) + 1e-9, samples.shape[1]
        centres = responsibilities @ samples / totals[:, None]
        offsets = samples - centres[:, None]
        scatter = (offsets * responsibilities[..., None]).transpose(0, 2, 1) @ offsets
        pooled = scatter.sum(axis=0) / totals.sum() + 1e-8 * np.eye(dimensions)
        covariances = (scatter + 2 * pooled) / (totals + 2)[:, None, None]
        weights = (totals + 0.1 * totals.mean()) / (1.1 * totals.sum())
        return cls(weights, centres, np.linalg.cholesky(_INFLATION * covariances))

    @cached_property
    def _whitening(self) -> tuple[FloatArray, FloatArray]:
        """One matrix that whitens a point for every component at once, and their log peaks.

        The matrix acts on a point's offset from the first centre, with a one appended.
        """
        log_peaks = np.log(self.weights) - np.log(self.factors.diagonal(0, 1, 2)).sum(axis=1)
        inverses = np.linalg.inv(self.factors)
        shifts = inverses @ (self.centres[0] - self.centres)[..., None]
        affine = np.concatenate([inverses, shifts], axis=2)
        return affine.reshape(-1, affine.shape[2]).astype(np.float64), log_peaks[:, None]

    def _components(self, points: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Each component's log density and squared Mahalanobis distance, by component and point."""
        (whiten, log_peaks), (count, size) = self._whitening, points.shape
        offsets = np.ones((size + 1, count))
        offsets[:size] = (points - self.centres[0]).T
        white = (whiten @ offsets).reshape(len(log_peaks), size, count)
        distances = np.einsum("kdn,kdn->kn", white, white)
        exponent = (_DEGREES_OF_FREEDOM + size) / 2
        return log_peaks - exponent * np.log(1 + distances / _DEGREES_OF_FREEDOM), distances

    def joined(self, other: "Mixture", share: float) -> "Mixture":
        """The mixture of this one and another, which gets `share` of the weight."""
        return Mixture(
            np.append((1 - share) * self.weights, share * other.weights),
            np.vstack([self.centres, other.centres]),
            np.vstack([self.factors, other.factors]),
        )

    def log_density(self, points: FloatArray) -> FloatArray:
        """The log density at points by (point, coordinate).

        It lacks a constant that depends on the number of dimensions alone.
        """
        return _log_sum_exp(self._components(points)[0])

    def draw(self, count: int, random: np.random.Generator) -> FloatArray:
        """Draw independent points, with shape (count, coordinate)."""
        cumulative = self.weights.cumsum()
        chosen = cumulative[:-1].searchsorted(cumulative[-1] * random.random(count))
        noise = random.standard_normal((count, self.centres.shape[1]))
        noise *= np.sqrt(_DEGREES_OF_FREEDOM / random.chisquare(_DEGREES_OF_FREEDOM, (count, 1)))
        return np.asarray(
            self.centres[chosen] + np.einsum("nij,nj->ni", self.factors[chosen], noise)
        )

    def propose(
        self, points: FloatArray, tries: int, random: np.random.Generator
    ) -> tuple[FloatArray, FloatArray]:
        """Propose `tries` candidates for each of the points, which are by (point, coordinate).

        Most points get independent draws. The rest get draws from their own component, about a
        pivot that is drawn near them, which is how a walker leaves a place that the mixture misses.
        Under the mixture, a point and its candidates are exchangeable in either case.

        Returns
        -------
        candidates : (point, 1 + tries, coordinate) array
            Each point itself, and then its candidates.
        log_density : (point, 1 + tries) array
        """
        size, dimensions = points.shape
        candidates = self.draw(size * (1 + tries), random).reshape(size, 1 + tries, dimensions)
        candidates[:, 0] = points
        local = np.flatnonzero(random.random(size) < _LOCAL_SHARE)
        log_densities, distances = self._components(points[local])
        # Draw each point's component in proportion to its density there (the Gumbel-max trick).
        component = np.argmax(log_densities + random.gumbel(size=log_densities.shape), axis=0)
        # A Student-t is a Gaussian of random variance, which is drawn given the point.
        variance = _DEGREES_OF_FREEDOM + distances[component, np.arange(local.size)]
        variance /= random.chisquare(_DEGREES_OF_FREEDOM + dimensions, local.size)
        # Two Crank–Nicolson steps, to the pivot and on from it, keep that Gaussian.
        step_size = 0.7 * 0.15 ** random.random((local.size, 1, 1))
        noise = random.standard_normal((local.size, 1 + tries, dimensions))
        noise = noise @ self.factors[component].mT
        noise *= step_size * np.sqrt(variance)[:, None, None]
        persistence, centres = np.sqrt(1 - step_size**2), self.centres[component, None]
        pivots = persistence * (points[local, None] - centres) + noise[:, :1]
        candidates[local, 1:] = centres + persistence * pivots + noise[:, 1:]
        return candidates, self.log_density(candidates.reshape(-1, dimensions)).reshape(size, -1)


def _clusters(white: FloatArray, count: int, random: np.random.Generator) -> IntArray:
    """The number of each whitened sample's cluster, among `count` that k-means finds."""
    # Curvature lies along the directions in which the samples are least Gaussian.
    emphasis = 0.1 + np.abs(white.T @ white**2 / len(white)).sum(axis=1)
    with warnings.catch_warnings(action="ignore"):  # of empty clusters
        return np.asarray(kmeans2(white * emphasis, count, minit="points", rng=random)[1])


def _log_sum_exp(logs: FloatArray) -> FloatArray:
    """ln Σ exp over the first axis."""
    top = logs.max(axis=0)
    return np.asarray(top + np.log(np.exp(logs - top).sum(axis=0)))
