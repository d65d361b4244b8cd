"""Sampling a problem to a result, with a progress bar and checkpoints."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace

from tqdm import tqdm

from transitfit3.fitting.result import Result
from transitfit3.fitting.steps import Prepared, finish
from transitfit3.sampling.chain import Chain


def sample(
    problem: Prepared,
    chain: Chain | None = None,
    keep: Callable[[Chain], None] = lambda chain: None,
    progress: bool = True,
) -> Result:
    """Sample a problem, from the start or from a chain. `keep` is given the chain as it grows."""
    with _watching(keep, len(chain or ()), progress) as watch:
        return Result(**vars(finish(problem, chain, watch)))


@contextmanager
def _watching(
    keep: Callable[[Chain], None], done: int, progress: bool
) -> Iterator[Callable[[Chain, int], None]]:
    """Show progress, and keep the chain: every second or so, at the end, and on Ctrl-C."""
    latest, due = None, 0.0

    def watch(chain: Chain, goal: int) -> None:
        nonlocal latest, due
        latest, bar.total = replace(chain), goal
        bar.update(len(chain) - bar.n)
        if (began := time.monotonic()) >= due:
            keep(latest)
            due = began + max(1, 20 * (time.monotonic() - began))

    with tqdm(
        desc="Sampling", unit=" steps", initial=done, disable=not progress, mininterval=0.5
    ) as bar:
        try:
            yield watch
        finally:
            if latest:
                keep(latest)
        bar.total = bar.n
