"""Figures of many fits: one star under several laws, or many stars against theory."""

from itertools import cycle
from typing import Any

import numpy as np
from astropy.table import Table
from matplotlib.axes import Axes

from transitfit3.limb_darkening.profile import MEASURED
from transitfit3.report.style import FITTED, INK, POINTS, THEORY, Figure
from transitfit3.results.labels import label


def laws(table: Table) -> Figure:
    """Draw the radius ratio, χ² and evidence under each limb-darkening law and prior.

    `table` is the content of compare.ecsv. Every value is shown as a change from the first row's.
    """
    planets = list(dict.fromkeys(table["planet"]))
    first = table[table["planet"] == planets[0]]
    places, has_evidence = np.arange(len(first)), any(np.isfinite(first["log_evidence"]))
    series = []
    for name in planets:
        rows = table[table["planet"] == name]
        ratio = rows["radius_ratio"][0]
        shift, sd = 100 * rows["radius_ratio_shift"] / ratio, 100 * rows["radius_ratio_sd"] / ratio
        series.append((f"Shift in Rp/R* of {name}, %", shift, sd))
    series += [("Δχ²", first["chi2"] - first["chi2"][0], None)]
    if has_evidence:
        series += [("Δ ln evidence", first["log_evidence"], first["log_evidence_error"])]
    figure = Figure((1.8 + 2 * len(series), 1.2 + 0.28 * len(first)), layout="constrained")
    panels = figure.subplots(1, len(series), sharey=True)
    for axes, (text, values, errors) in zip(panels, series, strict=True):
        axes.axvline(0, color=POINTS, lw=0.8)
        axes.errorbar(values, places, xerr=errors, fmt="o", ms=4, lw=1, color=FITTED)
        if np.nanmax(np.abs(values)) > 100:
            axes.set_xscale("symlog", linthresh=10, linscale=2)
            axes.xaxis.set_major_formatter("{x:g}")
        axes.set_xlabel(text)
    names = [
        f"{law}, {prior}{'' if converged else ' (not converged)'}"
        for law, prior, converged in first.iterrows("law", "prior", "converged")
    ]
    axes.set_yticks(places, names)
    axes.invert_yaxis()
    figure.suptitle(table.meta["name"], size="large")
    return figure


def offsets(table: Table) -> Figure:
    """Draw each star's h′₁ and h′₂ less theory's, like for like, against its temperature.

    `table` is the content of batch.ecsv.
    """
    stars = table[np.unique(table["star"], return_index=True)[1]]
    figure = Figure((7, 5.2), layout="constrained")
    for axes, name in zip(figure.subplots(2, sharex=True), MEASURED, strict=True):
        measured = stars[np.isfinite(stars[f"{name}_offset"])]
        _draw_stars(axes, measured, f"{name}_offset")
        if line := (population := table.meta["offsets"]).get(name):
            teff = measured["teff"][measured["in_mean"]]
            teff = np.linspace(teff.min() - 50, teff.max() + 50, 50)
            hotter = (teff - population["teff"]) / 1000
            middle = line["mean"]["median"] + hotter * line["trend"]["median"]
            error = np.hypot(line["mean"]["sd"], hotter * line["trend"]["sd"])
            band = middle - error, middle + error
            axes.fill_between(teff, *band, color=THEORY, alpha=0.4, lw=0, label="Mean and trend")
        axes.axhline(0, color=INK, lw=0.8)
        axes.set_ylabel(f"{label(name)}, fitted less theory")
    axes.set_xlabel("Effective temperature (K)")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=5)
    return figure


def _draw_stars(axes: Axes, stars: Table, column: str) -> None:
    """Plot offsets against temperature, on a scale that suits the precise stars in the mean.

    Each band has a marker of its own. Stars that lie off the scale are triangles at its edge.
    """
    names = "teff", column, f"{column}_sd", "in_mean", "band"
    teff, offset, error, used, bands = (np.asarray(stars[name]) for name in names)
    precise = used & (error <= 4 * np.percentile(error[used], 25)) if used.any() else ~used
    reach = 1.2 * np.max((np.abs(offset) + error)[precise], initial=0.01)
    inside = np.abs(offset) < reach
    groups = [
        (used & (bands == band), FITTED, FITTED, marker, band)
        for band, marker in zip(dict.fromkeys(bands[used]), cycle("osDPX"))
    ]
    for chosen, colour, face, marker, text in [*groups, (~used, POINTS, "white", "o", "Left out")]:
        style: dict[str, Any] = {"ms": 3.5, "color": colour, "mfc": face}
        shown = chosen & inside
        axes.errorbar(
            teff[shown], offset[shown], error[shown], fmt=marker, lw=0.5, label=text, **style
        )
        for side, triangle in ((1, "^"), (-1, "v")):
            beyond = teff[chosen & (side * offset >= reach)]
            axes.plot(beyond, np.full(beyond.size, 0.96 * side * reach), triangle, **style)
    axes.plot([], [], "^", ms=3.5, color=INK, label="Off the scale")
    axes.set_ylim(-reach, reach)
