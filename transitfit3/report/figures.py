"""The figures of a result, by name."""

from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Executor
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from matplotlib.figure import Figure

from transitfit3.report import FIGURES, data_figures, posterior_figures, style
from transitfit3.results.record import Record

_DRAWERS: dict[str, Callable[[Record], Figure]] = {
    "folded": data_figures.folded,
    "transits": data_figures.transits,
    "timing": data_figures.timing,
    "residuals": data_figures.residuals,
    "limb_darkening": posterior_figures.limb_darkening,
    "corner": posterior_figures.corner_plot,
    "traces": posterior_figures.traces,
}
#: These take about half the time, and need neither the light curve nor the kernels.
_FOR_A_HELPER = "corner", "traces"


def available(result: Record) -> list[str]:
    """The figures that this result has."""
    has = {"timing": "o_minus_c" in result.transits.colnames, "traces": bool(result._chain_if_any)}
    return [name for name in FIGURES if has.get(name, True)]


def draw(result: Record, name: str) -> Figure:
    """One figure."""
    with style.styled():
        return _DRAWERS[name](result)


def write_all(result: Record, folder: Path, helper: Executor | None) -> dict[str, bytes]:
    """Write every figure, and return their PNG images. A helper process draws some meanwhile."""
    lean = replace(result, lightcurve=result.lightcurve[:0], _inputs={})
    elsewhere, images = {}, {}
    if helper:
        with suppress(BrokenExecutor):  # what it fails to draw is drawn here
            shared = [name for name in available(result) if name in _FOR_A_HELPER]
            elsewhere = {n: helper.submit(style.render, _DRAWERS[n], lean) for n in shared}
    for name in sorted(available(result), key=elsewhere.__contains__):
        if name in elsewhere and not elsewhere[name].exception():
            rendered = elsewhere[name].result()
        else:
            rendered = style.render(_DRAWERS[name], result)
        images[name] = style.save(rendered, folder, name)
    return {name: images[name] for name in available(result)}
