"""The figures of a result, by name."""

from collections.abc import Callable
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


def available(result: Record) -> list[str]:
    """The figures that this result has."""
    return [name for name in FIGURES if name != "timing" or "o_minus_c" in result.transits.colnames]


def draw(result: Record, name: str) -> Figure:
    """One figure."""
    with style.styled():
        return _DRAWERS[name](result)


def write_all(result: Record, folder: Path) -> dict[str, bytes]:
    """Write every figure, and return their PNG images."""
    return {name: style.save(draw(result, name), folder, name) for name in available(result)}
