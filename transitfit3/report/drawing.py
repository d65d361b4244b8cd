"""Having a result's figures drawn. If a helper draws them, matplotlib is not imported here."""

from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Executor
from contextlib import suppress
from dataclasses import replace
from functools import partial

from transitfit3.report import Images
from transitfit3.results.record import Record
from transitfit3.support.processes import map_in_forks

#: Waits for the figures, and returns them by name in the order of the page.
Drawing = Callable[[], dict[str, Images]]


def begin(result: Record, helper: Executor | None) -> Drawing:
    """Set a helper drawing. Without one, or if it fails, the figures are drawn when asked for."""
    here = partial(_render, result, in_forks=False)
    if helper:
        with suppress(BrokenExecutor):
            # A bare record needs no more imports there, and no figure shows the inputs.
            bare = Record(**vars(replace(result, _inputs={})))
            job = helper.submit(_render, bare, in_forks=True)
            return lambda: here() if job.exception() else job.result()
    return here


def _render(result: Record, *, in_forks: bool) -> dict[str, Images]:
    from transitfit3.report import figures

    names, render = figures.slowest_first(result), partial(figures.render, result)
    images = dict(zip(names, (map_in_forks if in_forks else map)(render, names), strict=True))
    return {name: images[name] for name in figures.available(result)}
