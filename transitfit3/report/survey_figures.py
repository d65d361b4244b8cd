"""Figures of many fits."""

import numpy as np
from astropy.table import Table

from transitfit3.report.labels import label
from transitfit3.report.style import FITTED, INK, POINTS, Figure
from transitfit3.results.comparison import MEASURED


def laws(table: Table) -> Figure:
    """The radius ratio, χ² and evidence under each limb-darkening treatment."""
    planets = list(dict.fromkeys(table["planet"]))
    first = table[table["planet"] == planets[0]]
    places, has_evidence = np.arange(len(first)), any(np.isfinite(first["log_evidence"]))
    count = len(planets) + 1 + has_evidence
    figure = Figure((1.8 + 2 * count, 1.2 + 0.28 * len(first)), layout="constrained")
    series = [
        (
            f"Shift in Rp/R* of {name}, %",
            *(
                100 * own[key] / own["radius_ratio"][0]
                for key in ("radius_ratio_shift", "radius_ratio_sd")
            ),
        )
        for name in planets
        for own in [table[table["planet"] == name]]
    ]
    series += [("Δχ²", first["chi2"] - first["chi2"][0], None)]
    series += [("Δ ln evidence", first["log_evidence"], first["log_evidence_error"])] * has_evidence
    for axes, (text, values, errors) in zip(
        figure.subplots(1, count, sharey=True), series, strict=True
    ):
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
    """Fitted less theory, like for like, against temperature."""
    stars = table[np.unique(table["star"], return_index=True)[1]]
    figure = Figure((7, 5.2), layout="constrained")
    for axes, name in zip(figure.subplots(2, sharex=True), MEASURED, strict=True):
        axes.axhline(0, color=INK, lw=0.8)
        for used, colour, face, text in (
            (False, POINTS, "white", "Left out"),
            (True, FITTED, FITTED, "In the mean"),
        ):
            own = stars[(stars["in_mean"] == used) & np.isfinite(stars[f"{name}_offset"])]
            values = own["teff"], own[f"{name}_offset"], own[f"{name}_offset_sd"]
            axes.errorbar(*values, fmt="o", ms=3.5, lw=0.6, color=colour, mfc=face, label=text)
        if found := table.meta["offsets"].get(name):
            axes.axhspan(
                found["mean"]["lower"],
                found["mean"]["upper"],
                color=FITTED,
                alpha=0.25,
                lw=0,
                label="Mean",
            )
            reach = 1.2 * np.max(np.abs(values[1]) + values[2])
            axes.set_ylim(-reach, reach)
        axes.set_ylabel(f"{label(name)}, fitted less theory")
    axes.set_xlabel("Effective temperature (K)")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=3)
    return figure
