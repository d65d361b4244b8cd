"""Moving the walkers, which are independent Metropolis chains: none looks at any other.

emcee runs them, with one move of ours. It updates a block of coordinates at a time, mostly by
independence Metropolis–Hastings, through several candidates that are evaluated all at once. The
blocks of a family share their evaluations, so a hundred of them cost little more than one.
"""

import math
from functools import partial
from typing import NamedTuple

import emcee
import numpy as np

from transitfit3.sampling.problem import BlockedDensity, families
from transitfit3.sampling.proposal import Proposal
from transitfit3.support.arrays import BoolArray, FloatArray, IntArray


class Walk(NamedTuple):
    """Where the walkers went."""

    points: FloatArray  # (step, walker, coordinate)
    log_prob: FloatArray  # (step, walker): the log density there
    accepted: FloatArray  # (walker,): the number of steps in which it moved


def walk(
    density: BlockedDensity,
    proposal: Proposal,
    start: FloatArray,
    steps: int,
    tries: int,
    random: np.random.Generator,
) -> Walk:
    """Advance walkers by `steps` steps on a log density, from `start`, by (walker, coordinate).

    In each step the largest block gets `tries` candidates, and smaller blocks get fewer. Loose
    blocks that move as a family get half, and do not count as the largest: it is their parents that
    stick, as a move of those must carry all of them along.
    """
    log_probability = partial(proposal.whole_of, density)
    move = _BlockMove(density, proposal, tries, random)
    ensemble = emcee.EnsembleSampler(*start.shape, log_probability, moves=move, vectorize=True)
    reference = proposal.map.forward(start)[0]
    state = emcee.State(reference, log_prob=log_probability(reference))
    ensemble.run_mcmc(state, steps, skip_initial_state_check=True)
    points, log_jacobians = proposal.map.inverse(ensemble.get_chain(flat=True))
    log_prob = ensemble.get_log_prob() - log_jacobians.sum(axis=1).reshape(steps, -1)
    return Walk(points.reshape(steps, *start.shape), log_prob, ensemble.backend.accepted)


class _BlockMove(emcee.moves.Move):
    """For each block, a Metropolis–Hastings update through each of several candidates in turn.

    The candidates do not depend on which of them was accepted last, so they are evaluated together.
    The move works in the proposal's reference coordinates.
    """

    def __init__(
        self,
        density: BlockedDensity,
        proposal: Proposal,
        tries: int,
        random: np.random.Generator,
    ) -> None:
        self._density, self._proposal, self._tries, self._random = density, proposal, tries, random
        blocks = proposal.blocks
        self._loose = [n for n, block in enumerate(blocks) if block.is_loose and density.separates]
        self._families = [family for family in families(blocks) if family[0] not in self._loose]

    def propose(self, model: object, state: emcee.State) -> tuple[emcee.State, BoolArray]:
        """Take one step, as emcee asks: return the new state, and which walkers moved."""
        points, log_prob = state.coords.copy(), state.log_prob
        for family in self._families:
            log_prob = self._update(points, log_prob, family)
        if self._loose:
            log_prob = self._update_loose(points, log_prob)
        return emcee.State(points, log_prob=log_prob), (points != state.coords).any(axis=1)

    def _update(self, points: FloatArray, log_prob: FloatArray, family: list[int]) -> FloatArray:
        """Move a family's blocks of the walkers' `points` in place. Return the new log density."""
        proposal, (count, size), tries = self._proposal, points.shape, self._tries_of(family)
        # By (walker, candidate, coordinate or block). Candidate 0 is where the walker is now.
        candidates = points[:, None].repeat(1 + tries, axis=1)
        log_proposals = np.empty((count, 1 + tries, len(family)))
        members = [(proposal.blocks[n].columns, proposal.mixtures[n]) for n in family]
        for place, (columns, mixture) in enumerate(members):
            candidates[..., columns], log_proposals[..., place] = mixture.propose(
                points[:, columns], tries, self._random
            )
        first = int(proposal.is_whole(family))  # the walker's whole density is known
        parts = np.empty(log_proposals.shape)
        parts[:, 0] = log_prob[:, None]
        parts[:, first:] = proposal.parts_of(
            self._density, candidates[:, first:].reshape(-1, size), family
        ).reshape(count, -1, len(family))

        chosen = _accepted_last(parts - log_proposals, self._random)
        for place, (columns, _) in enumerate(members):
            points[:, columns] = candidates[np.arange(count), chosen[:, place]][:, columns]
        reached = np.take_along_axis(parts, chosen[:, None], axis=1)[:, 0]
        return np.asarray(
            reached[:, 0] if first else log_prob + (reached - parts[:, 0]).sum(axis=1)
        )

    def _tries_of(self, family: list[int]) -> int:
        if family == self._loose:
            return math.ceil(self._tries / 2)
        sizes = np.array([len(block.columns) for block in self._proposal.blocks])
        sizes[self._loose] = 0
        share = sizes[family].max() / sizes.max()
        return max(math.isqrt(self._tries), math.ceil(self._tries * share**2))

    def _update_loose(self, points: FloatArray, log_prob: FloatArray) -> FloatArray:
        """Move the loose blocks as a family, and then accept or refuse that as one proposal.

        The family's update is reversible under the sum of its parts, so the test needs only what
        that sum leaves out.
        """
        moved = points.copy()
        expected = self._update(moved, log_prob, self._loose)
        found = self._proposal.whole_of(self._density, moved)
        is_accepted = found + self._random.exponential(size=found.size) > expected
        points[is_accepted] = moved[is_accepted]
        return np.where(is_accepted, found, log_prob)


def _accepted_last(log_weights: FloatArray, random: np.random.Generator) -> IntArray:
    """Try each candidate in turn, from the first, and give the last that was accepted.

    The log of the density over the proposal is by (walker, candidate, block), and the result is by
    (walker, block).
    """
    # Accept if u < w_new / w_old for a uniform u. An exponential variate is −ln u.
    thresholds = log_weights + random.exponential(size=log_weights.shape)
    present, chosen = log_weights[:, 0].copy(), np.zeros(log_weights[:, 0].shape, dtype=int)
    for number in range(1, log_weights.shape[1]):
        is_accepted = thresholds[:, number] > present
        chosen[is_accepted], present[is_accepted] = number, log_weights[:, number][is_accepted]
    return chosen
