"""Sequential Monte Carlo: finding all of a density, with its tails and ridges, by tempering.

Particles start from a wide distribution q, and follow the tempered density q^(1 − β) p^β as β rises
from 0 to 1. At each stage they are weighted, resampled, and moved by a proposal that is fitted to
them (Del Moral, Doucet & Jasra 2006). Nothing has to walk along a ridge, as it is covered from the
start.

A proposal falls short in corners, so few particles go there, and the next one would fall shorter.
A particle therefore counts for more in the next fit, the more the last proposal neglected its
place. Its *neglect* is that extra weight. If a block asks for it, the last rounds are also made
under an `umbrella`.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from transitfit3.sampling.mixture import Mixture
from transitfit3.sampling.moves import walk
from transitfit3.sampling.problem import Block, BlockedDensity, SamplingProblem
from transitfit3.sampling.proposal import Proposal
from transitfit3.sampling.umbrella import Umbrella
from transitfit3.sampling.weighted import effective_sample_size, resample
from transitfit3.support.arrays import FloatArray, Floats

#: The particles at the start, and the walkers of each stage, which leave two particles each.
_FIRST_PARTICLES, _STAGE_WALKERS = 1500, 450
#: Each rise of β keeps this share of the particles effective.
_EFFECTIVE_SHARE = 0.25
#: A stage's proposal is fitted to this share of its rise in β. It lags, and so is wider.
_PROPOSAL_LAG = 0.3
#: The β at which the particles are kept as the wider samples, to show where the tails are.
_WIDE_BETA = 0.45
#: The walkers of each round at a steady β. Rounds end when the proposal neglects little.
_ROUND_WALKERS = 700, 950, 1300, 1700, 2300, 3100
#: Under an umbrella, there are always this many.
_UMBRELLA_ROUNDS = 3
#: A place is neglected if its importance weight is more than this many times the median. The
#: further factor is its neglect, up to a limit.
_NEGLECTED, _MOST_NEGLECT = 2, 20
#: The mean neglect is little if it exceeds 1 by less than this for each block.
_LITTLE_NEGLECT = 0.12
_MOST_STAGES = 80
#: Below `_WIDE_BETA`, β may grow by this factor between tests of an approximate density.
_UNTESTED_GROWTH = 8


@dataclass(frozen=True)
class SMCSamples:
    """Rough samples to fit a proposal to, by (sample, coordinate). They favour the corners."""

    samples: FloatArray  # of the density
    wider: FloatArray  # of the tempered density, at β = `_WIDE_BETA`
    starts: FloatArray  # for walkers: like `samples`, but with any umbrella taken away


def run_smc(problem: SamplingProblem, random: np.random.Generator) -> SMCSamples:
    """Map a density by sequential Monte Carlo, starting from the problem's wide spread of points.

    If the particles miss the most probable point known, they start again from around that point.
    """
    start, size = problem.spread(_FIRST_PARTICLES, random), len(problem.names)
    particles = _Particles(problem, start, random)
    samples = particles.run()
    if problem.density(problem.peak[:1])[0] > np.median(particles.log_prob) + size + 15:
        shrinkage = np.geomspace(1e-3, 0.1, len(start))[:, None]
        peak = problem.peak[random.integers(len(problem.peak), size=len(start))]
        samples = _Particles(problem, peak + shrinkage * (start - peak), random).run()
    return samples


def continue_smc(
    problem: SamplingProblem, samples: FloatArray, wider: FloatArray, random: np.random.Generator
) -> SMCSamples:
    """Run more rounds at β = 1, from samples that reach further than those of `run_smc` did.

    `samples` and `wider` are by (sample, coordinate). `wider` is handed back as it is.
    """
    return _Particles(problem, samples, random, beta=1.0).refine(wider, _ROUND_WALKERS[2:])


class _Initial:
    """The wide distribution q: for each block, a Student-t fitted to the first particles."""

    separates = True

    def __init__(self, start: FloatArray, blocks: list[Block], random: np.random.Generator) -> None:
        self._blocks = blocks
        self._by_first = {b.columns[0]: Mixture.fit(start[:, b.columns], 1, random) for b in blocks}

    def __call__(self, coordinates: FloatArray) -> FloatArray:
        return np.asarray(self.by_block(coordinates, self._blocks).sum(axis=1))

    def by_block(self, coordinates: FloatArray, family: Sequence[Block]) -> FloatArray:
        return np.column_stack(
            [self._by_first[b.columns[0]].log_density(coordinates[:, b.columns]) for b in family]
        )


@dataclass(frozen=True)
class _Tempered:
    """The tempered density, ln q^(1 − β) p^β, times any umbrella."""

    target: BlockedDensity  # p
    initial: BlockedDensity  # q
    beta: float
    umbrella: Umbrella | None  # over parents, so it is no part of any family's blocks

    def __call__(self, coordinates: FloatArray) -> FloatArray:
        target, initial = self.target(coordinates), self.initial(coordinates)
        return self.beta * target + (1 - self.beta) * initial + self.raised_by(coordinates)

    def raised_by(self, coordinates: FloatArray) -> Floats:
        return self.umbrella(coordinates) if self.umbrella else 0.0

    def by_block(self, coordinates: FloatArray, family: Sequence[Block]) -> FloatArray:
        target, initial = (d.by_block(coordinates, family) for d in (self.target, self.initial))
        return self.beta * target + (1 - self.beta) * initial

    @property
    def separates(self) -> bool:
        return self.target.separates


class _Particles:
    """A population of particles that follows the tempered density."""

    def __init__(
        self,
        problem: SamplingProblem,
        start: FloatArray,
        random: np.random.Generator,
        beta: float = 0.0,
    ) -> None:
        self._problem, self._random, self._beta = problem, random, beta
        self._initial = _Initial(start, problem.blocks, random)  # q
        self._density = problem.density.near(np.vstack([problem.peak[:16], start]), roughly=True)
        self._points, self.log_prob = start, self._density(start)  # ln p, not tempered
        self._log_neglect = np.zeros(len(start))
        self._umbrella: Umbrella | None = None
        self._tested_beta = 0.0  # at which the density was last compared with the exact one

    def run(self) -> SMCSamples:
        """Raise β to `_WIDE_BETA`, keep the particles there, and go on to the true density."""
        self._temper_to(_WIDE_BETA)
        for walkers in _ROUND_WALKERS[:2]:
            if not self._neglects_little():
                self._move(self._examples(), walkers, 3)
        wider = self._examples()
        self._temper_to(1.0)
        return self.refine(wider, _ROUND_WALKERS)

    def refine(self, wider: FloatArray, rounds: tuple[int, ...]) -> SMCSamples:
        """Refit the proposal and move, with so many walkers a round, until it neglects little.

        Better examples make better proposals, which reach further.
        """
        if columns := [c for block in self._problem.blocks for c in block.under_umbrella]:
            umbrella = Umbrella(self._points, columns)
            return self._refine_under(umbrella, wider, rounds[:_UMBRELLA_ROUNDS])
        for walkers in rounds:
            self._move(self._examples(), walkers, 3, wider)
            if self._neglects_little():
                break
        examples = self._examples()
        return SMCSamples(examples, wider, examples)

    def _refine_under(
        self, umbrella: Umbrella, wider: FloatArray, rounds: tuple[int, ...]
    ) -> SMCSamples:
        """Refit and move under an umbrella, with the examples of all the rounds so far.

        A map of many blocks needs many distinct examples, so only the root of the neglect counts.
        """
        self._umbrella, pooled = umbrella, []
        log_weights: Floats = umbrella(self._points)
        examples = self._examples(log_weights - self._log_neglect / 2)
        for walkers in rounds:
            self._move(examples, walkers, 3, wider, log_weights)
            pooled.append(self._examples(-self._log_neglect / 2))
            examples, log_weights = np.vstack(pooled), 0.0
        starts = self._examples(-self._log_neglect - umbrella(self._points))
        return SMCSamples(examples, wider, starts)

    def _neglects_little(self) -> bool:
        allowed = 1 + _LITTLE_NEGLECT * len(self._problem.blocks)
        return bool(np.exp(self._log_neglect).mean() < allowed)

    def _examples(self, log_weights: Floats = 0.0) -> FloatArray:
        """The particles, resampled by these weights and their neglect, to fit a proposal to."""
        chosen = resample(log_weights + self._log_neglect, len(self._points), self._random)
        return self._points[chosen]

    def _temper_to(self, goal: float) -> None:
        """Raise β to the goal in stages, moving the particles at each."""
        for stage in range(_MOST_STAGES):
            allowed, remaining = np.isfinite(self.log_prob), goal - self._beta
            log_initial = self._initial(self._points)
            log_ratios = np.where(allowed, self.log_prob - log_initial, -1e300)
            log_ratios -= log_ratios.max()
            rise = _largest_rise(log_ratios, remaining, _EFFECTIVE_SHARE * allowed.sum())
            is_last = rise > 0.999 * remaining or stage == _MOST_STAGES - 1
            self._beta = goal if is_last else self._beta + rise
            log_weights = np.where(allowed, rise * log_ratios, -np.inf)
            examples = self._examples(_PROPOSAL_LAG * log_weights)
            self._move(examples, _STAGE_WALKERS, 2, log_weights=log_weights)
            if is_last:
                break

    def _move(
        self,
        examples: FloatArray,
        walkers: int,
        tries: int,
        wider: FloatArray | None = None,
        log_weights: Floats = 0.0,
    ) -> None:
        """Resample walkers by weight and take two steps, by a proposal fitted to the examples.

        Both steps' points become particles.
        """
        proposal = Proposal(self._problem, examples, self._random, wider)
        log_weights = log_weights + np.zeros(len(self._points))
        start = self._points[resample(log_weights, walkers, self._random)]
        self._check_approximation(start)
        tempered = _Tempered(self._density, self._initial, self._beta, self._umbrella)
        path = walk(tempered, proposal, start, 2, tries, self._random)
        self._points, log_tempered = np.concatenate(path.points), path.log_prob.ravel()
        log_initial, raised = self._initial(self._points), tempered.raised_by(self._points)
        self.log_prob = log_initial + (log_tempered - raised - log_initial) / self._beta
        log_importance = log_tempered - proposal.log_density(self._points)
        excess = log_importance - np.median(log_importance) - np.log(_NEGLECTED)
        self._log_neglect = np.clip(np.nan_to_num(excess), 0, np.log(_MOST_NEGLECT))

    def _check_approximation(self, points: FloatArray) -> None:
        """Renew an approximate density that is not good enough at this β; refine it; or give it up.

        The particles only shape a proposal, and the exact density may cost a thousand times more.
        """
        exact, untested_until = self._problem.density, _UNTESTED_GROWTH * self._tested_beta
        if self._density is exact or self._beta < min(_WIDE_BETA, untested_until):
            return
        test_points = points[:: math.ceil(len(points) / 8)]
        log_exact, self._tested_beta = exact(test_points), self._beta

        def tempered_error() -> float:
            return self._beta * float(np.std(log_exact - self._density(test_points)))

        rows = np.vstack([self._problem.peak[:4], points])
        if tempered_error() > 0.15:
            self._density = exact.near(rows, roughly=True)
        if self._beta > _WIDE_BETA and tempered_error() > 0.7:
            self._density = exact.near(rows)
            if tempered_error() > 1.5:
                self._density = exact


def _largest_rise(log_ratios: FloatArray, most: float, effective: float) -> float:
    """How far β can rise, up to `most`, and leave this many particles effective.

    `log_ratios` is ln(p/q) at each particle.
    """

    def surplus(log_rise: float) -> float:
        return effective_sample_size(np.exp(log_rise) * log_ratios) - effective

    if surplus(np.log(most)) >= 0:
        return most
    return float(np.exp(brentq(surplus, -200, np.log(most), xtol=0.01)))
