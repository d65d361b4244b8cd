"""Sharing rows of parameters among threads."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

from threadpoolctl import threadpool_limits

from transitfit3.support.arrays import Array


class Threads:
    """Up to `count` threads, the caller's among them. The others exist only while `running`."""

    def __init__(self, count: int = 1) -> None:
        self._count = count
        self._pool: ThreadPoolExecutor | None = None

    @contextmanager
    def running(self) -> Iterator[None]:
        """Start the threads. BLAS gets one meanwhile, so that its sums repeat."""
        with threadpool_limits(1), ThreadPoolExecutor(self._count) as self._pool:
            try:
                yield
            finally:
                self._pool = None

    def share(self, function: Callable[[Array], None], rows: Array, most: int) -> None:
        """Call a function on the rows, dealt into at most so many parts."""
        parts = min(self._count, most)
        if self._pool is None or parts < 2:
            function(rows)
            return
        others = [self._pool.submit(function, rows[n::parts].copy()) for n in range(1, parts)]
        function(rows[::parts].copy())
        for other in others:
            other.result()
