"""emcee, run until it has converged.

The chain is the whole state: proposals are fitted to a seeded survey and to the burn-in, and each
round's random numbers are seeded by the step that it starts at. A resumed run is therefore the run
that was interrupted.
"""

import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import emcee
import numpy as np

from transitfit3.sampling.annealing import Survey, survey
from transitfit3.sampling.chain import Chain
from transitfit3.sampling.convergence import LENGTHS, autocorrelation_time
from transitfit3.sampling.importance import audit
from transitfit3.sampling.proposal import Proposal
from transitfit3.sampling.target import Density, Target
from transitfit3.support.arrays import Array

_ROUND = _FIRST_BURN = 50
_SHORTEST = 400  # steps after burn-in; a shorter chain has had little chance to meet a rare tail
_LONGEST_BURN = 2000
#: In ln P: how far an approximate density may be from the exact one, over the posterior.
TOLERANCE = 0.1


@dataclass(frozen=True)
class Verdict:
    """Whether a chain can be trusted."""

    times: Array  # of autocorrelation, by parameter
    needed: int  # steps after burn-in
    is_long: bool
    #: The rest are known only of a chain that is long enough.
    disputed: str | None = None  # a parameter of which importance sampling says otherwise
    importance_samples: float | None = None  # effective ones
    error: float | None = None  # of the approximate density, if one was used

    @property
    def converged(self) -> bool:
        """Whether it passed every test."""
        return self.is_long and not self.disputed and (self.error or 0) <= TOLERANCE


class Sampler:
    """Grows a chain in rounds. What it has made so far becomes burn-in if it can do much better."""

    def __init__(self, target: Target, walkers: int, seed: int, min_ess: int) -> None:
        self._target, self._walkers, self._seed, self._min_ess = target, walkers, seed, min_ess
        self._fitted: dict[tuple[int, bool], tuple[Proposal, Density]] = {}

    @np.errstate(all="ignore")
    def run(
        self, chain: Chain | None, limit: int, watch: Callable[[Chain, int], None]
    ) -> tuple[Chain, Verdict]:
        """Begin a chain, or go on with one. `watch` gets it after each round, with the goal."""
        if chain is None:
            empty = np.empty((0, self._walkers, len(self._target.names)))
            chain = Chain(
                self._target.names, empty, empty[..., 0], np.zeros(self._walkers), _FIRST_BURN
            )
        goal, began = chain.burn + _SHORTEST, time.perf_counter() - chain.seconds
        while True:
            is_last = len(chain) >= limit
            if is_last or len(chain) - chain.burn >= _SHORTEST:
                verdict = self._judge(chain)
                chain.seconds = time.perf_counter() - began
                if is_last or verdict.converged:
                    return chain, verdict
                chain.is_exact |= (verdict.error or 0) > TOLERANCE
                is_slow = verdict.needed > 2 * len(chain) + 200 and len(chain) >= 2 * chain.burn
                if verdict.is_long or (is_slow and len(chain) < _LONGEST_BURN):
                    chain.burn = len(chain) + _ROUND
                goal = chain.burn + verdict.needed
            self._advance(chain, min(_round_from(len(chain), chain.burn), limit - len(chain)))
            chain.seconds = time.perf_counter() - began
            watch(chain, min(max(goal, len(chain)), limit))

    def _judge(self, chain: Chain) -> Verdict:
        target, (steps, walkers, _) = self._target, chain.kept.shape
        times = np.maximum(*map(autocorrelation_time, (chain.kept, target.coordinates(chain.kept))))
        needed = max(_SHORTEST, int(np.ceil(max(LENGTHS, self._min_ess / walkers) * times.max())))
        if len(chain) - chain.burn < needed:
            return Verdict(times, needed, False)
        (proposal, density), rows = self._tools(chain), chain.thinned(20_000)
        effective = min(steps * walkers / times.max(), len(rows))
        found = audit(target, density, proposal, rows, effective, self._random(6, chain.burn))
        error = self._error(density, target.coordinates(rows))
        return Verdict(times, needed, True, found.disputed, found.effective, error)

    def _error(self, density: Density, rows: Array) -> float | None:
        """The most that an approximation is off, at rows from the bulk and from each extreme."""
        if density is self._target.density:
            return None
        extremes = np.unique([rows.argmin(axis=0), rows.argmax(axis=0)])
        rows = np.vstack([rows[extremes], rows[:: len(rows) // 48]])
        errors = density(rows) - self._target.density(rows)
        return float(np.nan_to_num(np.abs(errors - np.median(errors)).max(), nan=np.inf))

    def _advance(self, chain: Chain, steps: int) -> None:
        target, (proposal, density) = self._target, self._tools(chain)
        if len(chain) in (0, chain.burn - _ROUND):
            samples = self._examples(chain)
            chosen = self._random(3, len(chain)).integers(len(samples), size=len(chain.accepted))
            positions = samples[chosen]
        else:
            positions = target.coordinates(chain.samples[-1])

        def log_probability(straight: Array) -> Array:
            points, jacobian = proposal.map.bend(straight)
            return density(points) + jacobian

        # Differential evolution reaches where the proposal does not.
        moves = [(emcee.moves.DEMove(sigma=0.3), 0.06), (emcee.moves.MHMove(proposal), 0.94)]
        ensemble = emcee.EnsembleSampler(
            *positions.shape, log_probability, moves=moves, vectorize=True
        )
        # emcee's wrapper prints a traceback on Ctrl-C. Without this attribute, that is all we lose.
        ensemble.log_prob_fn = log_probability
        random = np.random.RandomState(np.random.MT19937([self._seed, 1, len(chain)]))
        state = emcee.State(proposal.map.straighten(positions)[0], random_state=random.get_state())
        ensemble.run_mcmc(state, steps, skip_initial_state_check=True)
        points, jacobian = proposal.map.bend(ensemble.get_chain(flat=True))
        samples = target.parameters(points).reshape(steps, *positions.shape)
        heights = ensemble.get_log_prob() - jacobian.reshape(steps, -1)
        chain.samples = np.concatenate([chain.samples, samples])
        chain.log_probability = np.concatenate([chain.log_probability, heights])
        chain.accepted = chain.accepted + ensemble.backend.accepted

    def _tools(self, chain: Chain) -> tuple[Proposal, Density]:
        """The proposal and the density, which stay as they are from a round before burn-in ends."""
        key, exact = (min(chain.burn - _ROUND, len(chain)), chain.is_exact), self._target.density
        if key not in self._fitted:
            samples, wider = self._examples(chain), self._survey.wider[-3000:]
            proposal = Proposal(self._target, samples, self._random(2, key[0]), wider)
            density = exact
            if not chain.is_exact:
                rows = np.vstack([samples, wider])
                ends = np.unique([rows.argmin(axis=0), rows.argmax(axis=0)])
                density = exact.near(
                    np.vstack([self._target.peak[:1], rows[ends], rows[:: len(rows) // 120]])
                )
            if (self._error(density, samples) or 0) > TOLERANCE:
                density = exact
            self._fitted = {key: (proposal, density)}
        return self._fitted[key]

    def _examples(self, chain: Chain) -> Array:
        """The survey's samples, and those of any earlier burn-in and of its audit."""
        samples, earlier = self._survey.samples[-4000:], chain.samples[: chain.burn - _ROUND]
        if not len(earlier):
            return samples
        random, target = self._random(7, len(earlier)), self._target
        rows = random.choice(earlier[len(earlier) // 4 :].reshape(-1, len(chain.names)), 8000)
        samples = np.vstack([samples[-1000:], target.coordinates(rows)])
        proposal = Proposal(target, samples, random, self._survey.wider[-3000:])
        density = target.density.near(np.vstack([target.peak[:1], samples]))
        return np.vstack([samples, audit(target, density, proposal, rows, 1, random).samples])

    @cached_property
    def _survey(self) -> Survey:
        return survey(self._target, self._random(8, 0))

    def _random(self, purpose: int, step: int) -> np.random.Generator:
        return np.random.default_rng([self._seed, purpose, step])


def _round_from(step: int, burn: int) -> int:
    """Rounds lengthen with the chain, so that judging it stays a small part of the work."""
    if step < burn:
        return _ROUND
    return 2 * _ROUND * (1 + (step - burn) // 1000)
