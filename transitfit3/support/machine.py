"""What the machine offers, and not wasting it."""

import atexit
import ctypes
import gc
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3  # as malloc.h has them


def processors() -> int:
    """How many processors this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def recycle_memory() -> None:
    """For a process of our own that does not last: spend less of it on managing memory.

    Our libraries make a million lasting objects. By default Python searches them for garbage over
    and over, and again on leaving, which takes a fifth of a small fit's time. And glibc hands each
    large array back to the system, which must clear its pages again for the next.
    """
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(_M_MMAP_THRESHOLD, 32 << 20)  # the most that it allows
        mallopt(_M_TRIM_THRESHOLD, 128 << 20)


@contextmanager
def without(module: str) -> Iterator[None]:
    """Let a slow module seem absent, to libraries that import it if they can and do without it."""
    if module in sys.modules:
        yield
        return
    sys.modules[module] = None  # type: ignore[assignment]
    try:
        yield
    finally:
        del sys.modules[module]
