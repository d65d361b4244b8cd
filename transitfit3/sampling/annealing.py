"""Finding all of a density, tails and ridges too, by closing in on it from far around.

Particles start from a wide distribution q and follow q^(1 − β) p^β as β rises from 0 to 1: they are
weighted, drawn again by weight, and moved by proposals fitted to themselves (Del Moral, Doucet &
Jasra 2006). Nothing has to walk along a ridge, as it is covered from the start.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from transitfit3.sampling.mixture import Mixture
from transitfit3.sampling.proposal import Proposal
from transitfit3.sampling.target import Target
from transitfit3.support.arrays import Array

_PARTICLES = 1000
#: Each rise of β keeps this share of the particles effective.
_KEPT = 0.3
#: At this β the particles are kept, to show where the tails are.
_WARM = 0.45
_MOST_STAGES, _MOST_SWEEPS = 80, 8


@dataclass(frozen=True)
class Survey:
    """Rough samples of a density, and of a wider one."""

    samples: Array
    wider: Array


def survey(target: Target, random: np.random.Generator) -> Survey:
    """Anneal from all around. If that misses the highest known peak, anneal from around that."""
    start, size = target.spread(_PARTICLES, random), len(target.names)
    particles = _Particles(target, start, random)
    found = particles.anneal()
    if target.density(target.peak[:1])[0] > np.median(particles.heights) + size + 15:
        shares = np.geomspace(1e-3, 0.1, len(start))[:, None]
        near = target.peak[random.integers(len(target.peak), size=len(start))]
        found = _Particles(target, near + shares * (start - near), random).anneal()
    return found


def resampled(log_weights: Array, count: int, random: np.random.Generator) -> Array:
    """Indices drawn by weight, as evenly as can be."""
    sums = np.cumsum(np.exp(log_weights - log_weights.max()))
    return np.searchsorted(sums, (np.arange(count) + random.random()) / count * sums[-1])


class _Particles:
    def __init__(self, target: Target, start: Array, random: np.random.Generator) -> None:
        self._target, self._random, self._beta = target, random, 0.0
        self._first = Mixture.fit(start, 1, random)
        self._points, self._firsts = start, self._first.log_density(start)
        self._density = target.density.near(np.vstack([target.peak[:16], start[:150]]))
        self.heights = self._density(start)

    def anneal(self) -> Survey:
        kept = []
        for goal in (_WARM, 1.0):
            for _ in range(_MOST_STAGES):
                self._rise(goal)
                if self._beta == goal:
                    break
                self._mix(self._points, 0.8)
                self._refocus()
            visited = self._mix(self._points, 0.8)
            self._refocus()
            for _ in range(4):  # better samples make better proposals, which reach further
                before, visited = visited, self._mix(visited, 1.6)
                if np.max(np.abs(np.log(visited.std(axis=0) / before.std(axis=0)))) < 0.1:
                    break
            kept.append(visited)
        return Survey(kept[1], kept[0])

    def _rise(self, goal: float) -> None:
        allowed = np.isfinite(self.heights)
        gains = np.where(allowed, self.heights - self._firsts, -1e300)
        gains -= gains.max()

        def surplus(log_rise: float) -> float:
            weights = np.exp(np.exp(log_rise) * gains)
            return float(weights.sum() ** 2 / (weights @ weights) - _KEPT * allowed.sum())

        rise = goal - self._beta
        is_there = surplus(np.log(rise)) >= 0
        rise = rise if is_there else float(np.exp(brentq(surplus, -200, np.log(rise), xtol=0.01)))
        self._beta = goal if is_there or self._beta + rise >= goal else self._beta + rise
        self._take(resampled(rise * gains, len(gains), self._random))

    def _take(self, rows: Array) -> None:
        self._points, self._firsts = self._points[rows], self._firsts[rows]
        self.heights = self.heights[rows]

    def _mix(self, examples: Array, moves: float) -> Array:
        """Sweep until each block has made so many moves on average; return the places visited."""
        random, beta, made, visited = self._random, self._beta, 0.0, []
        proposal = Proposal(self._target, random.permutation(examples)[:4000], random)
        straight, jacobian = proposal.map.straighten(self._points)
        for _ in range(int(_MOST_SWEEPS * moves / proposal.share)):
            moved, factors = proposal(straight, random)
            points, jacobians = proposal.map.bend(moved)
            heights, firsts = self._density(points), self._first.log_density(points)
            gains = beta * (heights - self.heights) + (1 - beta) * (firsts - self._firsts)
            taken = np.log(random.random(len(points))) < gains + factors + jacobians - jacobian
            for old, new in zip(
                (straight, jacobian, self._points, self.heights, self._firsts),
                (moved, jacobians, points, heights, firsts),
                strict=True,
            ):
                old[taken] = new[taken]
            visited.append(self._points.copy())
            if (made := made + taken.mean() * proposal.share) >= moves:
                break
        return np.vstack(visited)

    def _refocus(self) -> None:
        """Renew an approximation that has ceased to be good enough at this β."""
        exact, some = self._target.density, slice(None, None, len(self._points) // 8)
        if self._density is exact:
            return
        if self._beta * np.std(exact(self._points[some]) - self.heights[some]) > 0.15:
            self._density = exact.near(np.vstack([self._target.peak[:4], self._points]))
            self.heights = self._density(self._points)
