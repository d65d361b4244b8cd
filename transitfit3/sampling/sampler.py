"""Running the walkers, which are independent Metropolis chains, until they have converged.

The chain is the whole state: proposals are fitted to a seeded run of sequential Monte Carlo (SMC)
and to the burn-in, and each round's random numbers are seeded by the step that it starts at. A
resumed run is therefore the run that was interrupted.
"""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from transitfit3.sampling.chain import Chain
from transitfit3.sampling.convergence import LENGTHS, autocorrelation_time
from transitfit3.sampling.correction import ApproximationError, Correction
from transitfit3.sampling.importance_check import FEWEST_EFFECTIVE, check_by_importance
from transitfit3.sampling.moves import walk
from transitfit3.sampling.problem import LogDensity, SamplingProblem
from transitfit3.sampling.proposal import Proposal
from transitfit3.sampling.smc import SMCSamples, continue_smc, run_smc
from transitfit3.support.arrays import FloatArray

#: The steps of each burn-in. They are few, because the walkers start from SMC's samples.
_BURN_IN = 25
#: The fewest steps after burn-in. A shorter chain has had little chance to meet a rare tail.
_SHORTEST = 275
#: If importance sampling still has too few draws after so many steps of burn-in, the run ends.
_PATIENCE = 2000
#: The candidates of each step: at first, and once a slow chain has started afresh.
_TRIES, _MANY_TRIES = 4, 12
#: What random numbers are for. Each purpose has a stream of its own, which these numbers seed.
_WALKING, _PROPOSING, _CHECKING, _SMC, _CORRECTING = 1, 2, 6, 8, 9


@dataclass(frozen=True)
class ConvergenceReport:
    """The outcome of the tests of whether a chain can be trusted."""

    times: FloatArray  # each parameter's autocorrelation time, in steps
    needed: int  # the steps that the chain needs after burn-in
    is_long: bool  # whether it has them
    # The rest are known only of a chain that is long enough.
    disputed: str | None = None  # a parameter on which importance sampling disagrees with it
    importance_samples: float | None = None  # the effective sample size of that test
    error: ApproximationError | None = None  # of the approximate log density, if one was used
    correction: Correction | None = None  # if that error needed one, and enough samples were left

    @property
    def converged(self) -> bool:
        """Whether the chain passed every test."""
        is_exact = not self.error or self.error.is_negligible or self.correction is not None
        return self.is_confirmed and is_exact

    @property
    def is_confirmed(self) -> bool:
        """Whether it is a fair sample of the density that the walkers used, exact or not."""
        return self.is_long and not (self.disputed or self.is_untested)

    @property
    def is_untested(self) -> bool:
        """Whether importance sampling was tried, but had too few effective draws to judge by."""
        return self.importance_samples is not None and self.importance_samples < FEWEST_EFFECTIVE


class _Setup(NamedTuple):
    """What the walkers use, which stays as it is from the start of one burn-in to the next."""

    smc: SMCSamples
    proposal: Proposal
    density: LogDensity  # the problem's, or an approximation of it


class Sampler:
    """Grows a chain in rounds, until it converges.

    If the chain is very slow, or is long enough but fails a test, all of it becomes burn-in and
    the walkers start afresh with a better proposal.

    Parameters
    ----------
    problem : SamplingProblem
    walkers : int
        The number of independent chains.
    seed : int
    min_ess : int
        The effective sample size that every parameter needs.
    """

    def __init__(self, problem: SamplingProblem, walkers: int, seed: int, min_ess: int) -> None:
        self._problem, self._walkers, self._seed, self._min_ess = problem, walkers, seed, min_ess
        self._latest_setup: dict[tuple[int, bool], _Setup] = {}

    @np.errstate(all="ignore")
    def run(
        self, chain: Chain | None, limit: int, watch: Callable[[Chain, int], None]
    ) -> tuple[Chain, ConvergenceReport]:
        """Begin a chain, or continue one in place, until it converges or has `limit` steps.

        After each round, `watch` is called with the chain and the length that it seems to need.
        """
        if chain is None:
            empty = np.empty((0, self._walkers, len(self._problem.names)))
            accepted = np.zeros(self._walkers)
            chain = Chain(self._problem.names, empty, empty[..., 0], accepted, _BURN_IN)
        chain.burn = min(chain.burn, len(chain) + _BURN_IN)  # stored format 1 has longer burn-ins
        goal, began = chain.burn + _SHORTEST, time.perf_counter() - chain.seconds
        while True:
            is_last = len(chain) >= limit
            if is_last or len(chain) - chain.burn >= _SHORTEST:
                report = self._test_convergence(chain)
                chain.seconds = time.perf_counter() - began
                is_hopeless = report.is_untested and chain.burn > _PATIENCE
                if is_last or report.converged or is_hopeless:
                    return chain, report
                if report.error and (report.is_confirmed or not report.error.is_correctable):
                    chain.is_exact = True
                is_slow = report.needed > len(chain) + 3 * _SHORTEST and len(chain) > 2 * chain.burn
                if report.is_long or is_slow:  # start afresh
                    chain.burn = len(chain) + _BURN_IN
                goal = chain.burn + (_SHORTEST if chain.burn > len(chain) else report.needed)
            self._advance(chain, min(_round_length(len(chain), chain.burn), limit - len(chain)))
            chain.seconds = time.perf_counter() - began
            watch(chain, min(max(goal, len(chain)), limit))

    def _test_convergence(self, chain: Chain) -> ConvergenceReport:
        """Test the chain's length; then its quantiles, and any approximation of the density."""
        problem, (steps, walkers, _) = self._problem, chain.kept.shape
        times = np.maximum(
            autocorrelation_time(chain.kept), autocorrelation_time(problem.coordinates(chain.kept))
        )
        needed = self._steps_needed(times, self._min_ess)
        if len(chain) - chain.burn < needed:
            return ConvergenceReport(times, needed, False)
        (_, proposal, density), samples = self._setup_for(chain), chain.thinned(20_000)
        error = self._error_of(density, problem.coordinates(samples), bulk=48)
        wanted = None  # effective samples of the approximation, if it needs correcting
        if error and error.is_correctable and not error.is_negligible:
            wanted = self._min_ess / error.efficiency
            needed = self._steps_needed(times, 1.25 * wanted)
            if len(chain) - chain.burn < needed:
                return ConvergenceReport(times, needed, False)
        effective = min(steps * walkers / times.max(), len(samples))
        random = self._random(_CHECKING, chain.burn)
        check = check_by_importance(problem, density, proposal, samples, effective, random)
        report = ConvergenceReport(times, needed, True, check.disputed, check.effective, error)
        if not (wanted and report.is_confirmed):
            return report
        # The exact density may be costly, so at first it weighs barely enough samples.
        random = self._random(_CORRECTING, len(chain))
        for count in (1.15 * wanted, 2 * wanted):
            correction = Correction.of(
                problem, density, chain.in_blocks(int(count), times.max()), random
            )
            if correction.effective_size >= self._min_ess:
                return replace(report, correction=correction)
        return report

    def _steps_needed(self, times: FloatArray, effective: float) -> int:
        """The steps after burn-in that give so many effective samples, and are enough to judge."""
        return max(_SHORTEST, int(np.ceil(max(LENGTHS, effective / self._walkers) * times.max())))

    def _error_of(
        self, density: LogDensity, points: FloatArray, bulk: int
    ) -> ApproximationError | None:
        """The error of a log density among these coordinates, or None if it is the exact one."""
        exact = self._problem.density
        return None if density is exact else ApproximationError.of(density, exact, points, bulk)

    def _advance(self, chain: Chain, steps: int) -> None:
        """Add steps to the chain. A burn-in starts from SMC's samples."""
        problem, (smc, proposal, density) = self._problem, self._setup_for(chain)
        random = self._random(_WALKING, len(chain))
        if len(chain) == chain.burn - _BURN_IN:
            start = random.choice(smc.starts, len(chain.accepted))
        else:
            start = problem.coordinates(chain.samples[-1])
        tries = _MANY_TRIES if chain.burn > _BURN_IN and not chain.is_exact else _TRIES
        path = walk(density, proposal, start, steps, tries, random)
        chain.samples = np.concatenate([chain.samples, problem.parameters(path.points)])
        chain.log_probability = np.concatenate([chain.log_probability, path.log_prob])
        chain.accepted = chain.accepted + path.accepted

    def _setup_for(self, chain: Chain) -> _Setup:
        """The setup of the chain's latest burn-in, which is made when it is first needed."""
        key = chain.burn, chain.is_exact
        if key not in self._latest_setup:
            earlier = chain.samples[: chain.burn - _BURN_IN]
            random = self._random(_PROPOSING, chain.burn)
            smc = self._continue_smc(earlier, random) if len(earlier) else self._first_smc
            self._latest_setup = {key: self._make_setup(smc, chain.is_exact, random)}
        return self._latest_setup[key]

    def _make_setup(self, smc: SMCSamples, is_exact: bool, random: np.random.Generator) -> _Setup:
        """Fit a proposal to SMC's samples, and approximate the density if that is good enough."""
        density = exact = self._problem.density
        if not is_exact:
            density = exact.near(np.vstack([self._problem.peak[:1], smc.samples, smc.wider[::10]]))
        if (error := self._error_of(density, smc.samples, bulk=12)) and not error.is_correctable:
            density = exact
        return _Setup(smc, Proposal(self._problem, smc.samples, random, smc.wider), density)

    def _continue_smc(self, earlier: FloatArray, random: np.random.Generator) -> SMCSamples:
        """Continue SMC from its first samples, the earlier steps, and importance sampling."""
        first, problem = self._first_smc, self._problem
        steps = earlier[len(earlier) // 4 :]
        visited = random.choice(steps.reshape(-1, len(problem.names)), 2000)
        samples = np.vstack([random.choice(first.starts, 1000), problem.coordinates(visited)])
        _, proposal, density = self._make_setup(replace(first, samples=samples), False, random)
        check = check_by_importance(problem, density, proposal, visited, 1, random)
        return continue_smc(problem, np.vstack([samples, check.samples]), first.wider, random)

    @cached_property
    def _first_smc(self) -> SMCSamples:
        return run_smc(self._problem, self._random(_SMC, 0))

    def _random(self, purpose: int, step: int) -> np.random.Generator:
        return np.random.default_rng([self._seed, purpose, step])


def _round_length(step: int, burn: int) -> int:
    """The steps of the round that starts at `step`, in a chain with `burn` steps of burn-in.

    Rounds lengthen with the chain, so that testing it stays a small part of the work.
    """
    if step < burn:
        return burn - step
    return 2 * _BURN_IN * (1 + (step - burn) // 500) - step % (2 * _BURN_IN)
