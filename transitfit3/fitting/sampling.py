"""Sampling a problem to a result, with its progress and checkpoints."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace

from transitfit3.config.schema import Sampler as SamplerSettings
from transitfit3.fitting.result import Result
from transitfit3.parameters.posterior import Posterior
from transitfit3.results import analysis
from transitfit3.sampling.chain import Chain
from transitfit3.sampling.sampler import Sampler
from transitfit3.search.best_fit import Problem
from transitfit3.support.progress import phase

#: At the default max_steps, a fit that shows no transit stops here: it would never converge.
_STEPS_ON_NOISE = 2000


def sample(
    problem: Problem,
    chain: Chain | None = None,
    keep: Callable[[Chain], None] = lambda chain: None,
) -> Result:
    """Sample a problem, from the start or from a chain. `keep` is given the chain as it grows."""
    settings = problem.config.sampler
    posterior = Posterior(problem.space) if settings.prior_only else problem.posterior
    sampler, limit = Sampler(posterior, settings.seed, settings.min_ess), settings.max_steps
    with problem.threads.running():
        is_usual = limit == SamplerSettings().max_steps and not settings.prior_only
        if is_usual and not analysis.is_detected(problem):
            limit = _STEPS_ON_NOISE
            problem.log.note(
                f"No transit is detected, so sampling stops at {limit:,} steps. To go on, change"
                " sampler.max_steps."
            )
        with _watching(keep) as watch:
            chain = sampler.run(chain or problem.start, limit, watch)
        with phase("Checking the fit"):
            return Result(**vars(analysis.analyse(problem, sampler, chain)))


@contextmanager
def _watching(keep: Callable[[Chain], None]) -> Iterator[Callable[[Chain, int], None]]:
    """Show progress, and keep the chain: every second or so, at the end, and on Ctrl-C."""
    latest, due = None, 0.0

    def watch(chain: Chain, goal: int) -> None:
        nonlocal latest, due
        latest = replace(chain)
        sampling.count(len(chain), goal)
        if (began := time.monotonic()) >= due:
            keep(latest)
            due = began + max(1, 20 * (time.monotonic() - began))

    with phase("Sampling", "steps") as sampling:
        try:
            yield watch
        finally:
            if latest:
                keep(latest)
