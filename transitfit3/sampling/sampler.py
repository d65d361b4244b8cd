"""emcee, run until it has converged.

The chain is the whole state: proposals are fitted to its burn-in, and each round's random numbers
are seeded by the step that it starts at. A resumed run is therefore the run that was interrupted.
"""

import time
from collections.abc import Callable

import emcee
import numpy as np

from transitfit3.sampling.chain import Chain
from transitfit3.sampling.convergence import LENGTHS, autocorrelation_time
from transitfit3.sampling.proposal import Proposal
from transitfit3.sampling.target import Coordinates
from transitfit3.support.arrays import Array

_ROUND = 50
_FIRST_BURN = 300
_SHORTEST = 400  # steps after burn-in; a shorter chain has had little chance to meet a rare tail


class Sampler:
    """Grows a chain in rounds. Burn-in doubles for as long as better proposals would pay."""

    def __init__(
        self,
        log_probability: Callable[[Array], Array],
        space: Coordinates,
        seed: int,
        min_ess: int,
        max_steps: int,
    ) -> None:
        self._density, self._space = log_probability, space
        self.seed, self.min_ess, self.max_steps = seed, min_ess, max_steps
        self._fitted: tuple[int, Proposal | None] = 0, None

    def run(self, start: Array | Chain, limit: int, watch: Callable[[Chain, int], None]) -> Chain:
        """Start walkers at these coordinates, or go on with a chain. `watch` also gets the goal."""
        if isinstance(start, Chain):
            chain, first = start, None
        else:
            empty, accepted = np.empty((0, *start.shape)), np.zeros(len(start))
            chain, first = (
                Chain(self._space.names, empty, empty[..., 0], accepted, _FIRST_BURN),
                start,
            )
        goal, began = chain.burn + _SHORTEST, time.perf_counter() - chain.seconds
        while True:
            if len(chain) - chain.burn >= _FIRST_BURN:
                needed = self.steps_needed(chain)
                if len(chain) - chain.burn >= needed:
                    return chain
                if len(chain) >= 2 * chain.burn and needed > 5 * chain.burn and chain.burn < 2000:
                    chain.burn = len(chain)
                goal = chain.burn + needed
            if len(chain) >= limit:
                return chain
            steps = min(_round_from(len(chain), chain.burn), limit - len(chain))
            self._advance(chain, self._positions(chain) if first is None else first, steps)
            first = None
            chain.seconds = time.perf_counter() - began
            watch(chain, min(max(goal, len(chain)), limit))

    def autocorrelation_times(self, chain: Chain) -> Array:
        """For each parameter, the longer of its own and its coordinate's."""
        own = autocorrelation_time(chain.kept)
        return np.maximum(own, autocorrelation_time(self._space.coordinates(chain.kept)))

    def steps_needed(self, chain: Chain) -> int:
        """How many steps after burn-in would be enough, as far as the chain shows."""
        lengths = max(LENGTHS, self.min_ess / chain.samples.shape[1])
        return max(_SHORTEST, int(np.ceil(lengths * self.autocorrelation_times(chain).max())))

    def _advance(self, chain: Chain, positions: Array, steps: int) -> None:
        # Differential evolution explores; the mixture mixes within what has been explored.
        exploring = 0.5 if len(chain) < chain.burn else 0.2
        moves: list[tuple[emcee.moves.Move, float]] = [(emcee.moves.DEMove(sigma=0.3), exploring)]
        if proposal := self._proposal(chain):
            moves.append((emcee.moves.MHMove(proposal), 1 - exploring))
        walkers, size = positions.shape
        ensemble = emcee.EnsembleSampler(walkers, size, self._density, moves=moves, vectorize=True)
        # emcee's wrapper prints a traceback on Ctrl-C. Without this attribute, that is all we lose.
        ensemble.log_prob_fn = self._density
        random = np.random.RandomState(np.random.MT19937([self.seed, 1, len(chain)]))
        state = emcee.State(positions, random_state=random.get_state())
        with np.errstate(all="ignore"):
            ensemble.run_mcmc(state, steps, skip_initial_state_check=True)
            samples = self._space.parameters(ensemble.get_chain())
        chain.samples = np.concatenate([chain.samples, samples])
        chain.log_probability = np.concatenate([chain.log_probability, ensemble.get_log_prob()])
        chain.accepted = chain.accepted + ensemble.backend.accepted

    def _proposal(self, chain: Chain) -> Proposal | None:
        """Fitted to the later part of the burn-in so far, and so frozen once that is over."""
        end = min(len(chain), chain.burn)
        if end != self._fitted[0]:
            recent = slice(end // 2, end)
            healthy = ~_stuck(chain.log_probability[recent], len(chain.names))
            samples = chain.samples[recent][:: 1 + end // 600, healthy].reshape(
                -1, len(chain.names)
            )
            random = np.random.default_rng([self.seed, 2, end])
            self._fitted = end, Proposal(self._space, samples, random)
        return self._fitted[1]

    def _positions(self, chain: Chain) -> Array:
        """The last step. During burn-in, a stuck walker takes an earlier place of a healthy one."""
        positions = chain.samples[-1].copy()
        if len(chain) <= chain.burn:
            stuck = _stuck(chain.log_probability[-_ROUND:], len(chain.names))
            places = chain.samples[-_ROUND // 2 :, ~stuck].reshape(-1, len(chain.names))
            random = np.random.default_rng([self.seed, 3, len(chain)])
            positions[stuck] = random.choice(places, stuck.sum())
            chain.replaced += int(stuck.sum())
        return self._space.coordinates(positions)


def _round_from(step: int, burn: int) -> int:
    """Rounds lengthen with the chain, so that judging it stays a small part of the work."""
    return _ROUND if step < _FIRST_BURN else 2 * _ROUND * (1 + (step - burn) // 1000)


def _stuck(log_probability: Array, dimensions: int) -> Array:
    """The walkers that have stayed far below the others, or have not moved while most did."""
    level = log_probability[len(log_probability) // 2 :].max(axis=0)
    still = np.ptp(log_probability, axis=0) == 0
    return (level < np.median(level) - 10 - dimensions) | (still & (still.mean() < 0.25))
