"""Following a chain as it grows: its progress, and its checkpoints."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace

from transitfit3.sampling.chain import Chain
from transitfit3.support.progress import phase


@contextmanager
def watching(keep: Callable[[Chain], None]) -> Iterator[Callable[[Chain, int], None]]:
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
