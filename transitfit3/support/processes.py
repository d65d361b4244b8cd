"""Other processes, to work beside this one."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import contextmanager
from importlib import import_module

from transitfit3.support.machine import collect_seldom


def other_process() -> ProcessPoolExecutor:
    """A pool of one process, which starts with its first job."""
    return ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), _serve_parent)


@contextmanager
def helper(*modules: str) -> Iterator[Executor | None]:
    """A process that imports these modules while this one works; None if there can be none."""
    try:
        pool = other_process()
        pool.submit(_warm_up, modules)
    except (OSError, NotImplementedError):  # some containers forbid the locks that a pool needs
        yield None
        return
    with pool:
        yield pool


def _warm_up(modules: tuple[str, ...]) -> None:
    collect_seldom()
    # corner would import arviz wherever that is installed, which takes seconds, and we use none.
    sys.modules["arviz"] = None  # type: ignore[assignment]
    for module in modules:
        import_module(module)


def _serve_parent() -> None:
    """Leave Ctrl-C to the parent, and do not outlive it: an orphan would keep its folder locked."""

    def follow() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=follow, daemon=True).start()
