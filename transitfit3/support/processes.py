"""Other processes, to work beside this one."""

import gc
import multiprocessing
import os
import pkgutil
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import contextmanager
from typing import Any, TypeVar

from transitfit3.support.machine import processors, recycle_memory

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

#: What the forks of `map_in_forks` call. They inherit it, so its data need not be pickled.
_inherited: Callable[[Any], Any]


def other_process() -> ProcessPoolExecutor:
    """A pool of one process, which starts with its first job."""
    return ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), _serve_parent)


@contextmanager
def helper(*preparations: str) -> Iterator[Executor | None]:
    """A process that first calls these, each a 'module:function'; None if there can be none.

    It is stopped on leaving, whatever it is doing.
    """
    others = set(multiprocessing.active_children())
    try:
        pool = other_process()
        pool.submit(_prepare, preparations)
    except (OSError, NotImplementedError):  # some containers forbid the locks that a pool needs
        yield None
        return
    ours = set(multiprocessing.active_children()) - others
    with pool:
        try:
            yield pool
        finally:
            for process in ours:
                process.terminate()


def map_in_forks(function: Callable[[Item], Outcome], items: Sequence[Item]) -> list[Outcome]:
    """For a helper: share items among copies of itself, which start with all that it has loaded."""
    if sys.platform != "linux":  # elsewhere forking is unsafe or impossible
        return list(map(function, items))
    global _inherited
    _inherited, count = function, min(processors(), len(items))
    with (
        # Python warns of forking beside a thread, but a helper's only waits for its parent.
        warnings.catch_warnings(action="ignore", category=DeprecationWarning),
        ProcessPoolExecutor(count, multiprocessing.get_context("fork"), _serve_parent) as forks,
    ):
        return list(forks.map(_call_inherited, items))


def _call_inherited(item: Any) -> Any:
    gc.disable()  # a fork does not last, and a search for garbage would copy all that it inherited
    return _inherited(item)


def _prepare(preparations: tuple[str, ...]) -> None:
    recycle_memory()
    for name in preparations:
        pkgutil.resolve_name(name)()


def _serve_parent() -> None:
    """Leave Ctrl-C to the parent, and do not outlive it: an orphan would keep its folder locked."""

    def follow() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=follow, daemon=True).start()
