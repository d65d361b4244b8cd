"""Recompute the numbers of Kipping (2016), and redraw its eight figures.

Whether a profile is physical is decided here by brute force on a grid in μ, and never by the
criteria under test.
"""

import argparse
from pathlib import Path

import matplotlib as mpl
import numpy as np
from matplotlib.figure import Figure

from transitfit3.limb_darkening import cone, criteria, physical
from transitfit3.theory.tables import grid_for

BLUE, PINK, GREEN, RED, PURPLE, GREY = (
    "#0072b2", "#cc79a7", "#009e73", "#d55e00", "#6a3d9a", "#b8b8b8",
)  # fmt: skip
STYLE = {
    "font.size": 9,
    "font.family": "STIXGeneral",
    "mathtext.fontset": "stix",
    "axes.labelsize": 11,
    "grid.color": "0.88",
}
C_LABELS = "$c_2$", "$c_3$", "$c_4$"
BATCH = 20_000  # small enough to stay in the processor's cache

# (c₂, c₃, c₄) is thin along c₂ + c₃ + c₄, which conditions I and II hold between 0 and 1 (compare
# the limb with the centre). A box in (c₂, c₄, sum) has the same measure, and wastes fewer draws.
BOX = np.array([(-1.0, 10.0), (-2.0, 10.0), (0.0, 1.0)])


def meets_conditions(c):
    """Conditions I to III at 1,001 values of μ, even in √μ so as to resolve the limb."""
    holds = c[1] < 0
    for points in (6, 1001):  # the coarse pass only saves time
        c2, c3, c4 = c[:, holds]
        passes = np.ones(c2.size, bool)
        for s in np.linspace(0, 1, points):
            passes &= c2 * (1 - s**2) + c3 * (1 - s**3) + c4 * (1 - s**4) < 1
            passes &= c2 + 1.5 * s * c3 + 2 * s**2 * c4 > 0
        holds[holds] = passes
    return holds


def meets_criteria(c, modified=True):
    """All seven criteria."""
    return np.all(list(criteria.criteria(*c, modified=modified).values()), axis=0)


def rejection_sample(propose, accept, count):
    """`count` accepted points, and the fraction of the trials accepted with its error."""
    kept, found = [], 0
    while found < count:
        trial = propose()
        kept.append(trial[:, accept(trial)])
        found += kept[-1].shape[1]
    return np.hstack(kept)[:, :count], binomial(found, len(kept) * BATCH)


def binomial(hits, trials):
    """A fraction and its standard error."""
    fraction = hits / trials
    return fraction, np.sqrt(fraction * (1 - fraction) / trials)


def percent(fraction, error=0.0):
    """A percentage, with its Monte Carlo error where it has one."""
    return f"{100 * fraction:.3f} ± {100 * error:.3f}%" if error else f"{100 * fraction:.2f}%"


def share(test, c):
    """How many of these random points pass a test, as text."""
    hits = sum(test(c[:, i : i + BATCH]).sum() for i in range(0, c.shape[1], BATCH))
    misses = c.shape[1] - hits
    if 0 < misses < 10:  # too few for a standard error to mean much
        return f"all but {misses}"
    return percent(*binomial(hits, c.shape[1])) if misses else "all"


def measure(points, random):
    """The table's rows, and uniform samples of the criteria's region, the cone and the physical."""

    def in_cuboid():
        return random.uniform(*np.transpose(criteria.CUBOID), (BATCH, 3)).T

    def in_box():
        c2, c4, total = random.uniform(*BOX.T, (BATCH, 3)).T
        return np.array([c2, total - c2 - c4, c4])

    def in_cone(c):
        return cone.in_cone(*c)

    def in_physical_cube(c):
        return np.all(np.abs(np.array(physical.to_cube(*c)) - 0.5) <= 0.5, axis=0)

    allowed, efficiency = rejection_sample(in_cuboid, meets_criteria, points)
    region, filled = rejection_sample(in_box, meets_conditions, points)
    conal = np.array(cone.from_alpha(*random.random((3, points))))
    exact = np.array(physical.from_cube(*random.random((3, points))))
    volume, volume_error = np.multiply(filled, np.prod(np.diff(BOX)))
    sing = grid_for("kepler").rows[:, 6:9].T
    rows = [
        ("Bounding cuboid that meets A–G", "0.99%", percent(*efficiency)),
        ("Points meeting A–G that are physical", "100%", share(meets_conditions, allowed)),
        ("Cone that meets A–G", "97.3%", share(meets_criteria, conal)),
        ("Cone that is physical", "97.3% and 97.4%", share(meets_conditions, conal)),
        ("Physical region that meets A–G", "95.3%", share(meets_criteria, region)),
        (
            "Physical region that meets unmodified A–G",
            "100%",
            share(lambda c: meets_criteria(c, modified=False), region),
        ),
        ("Physical region inside the cone", "94.4%", share(in_cone, region)),
        ("Sing (2010) grid that is physical", "99.6%", percent(meets_conditions(sing).mean())),
        ("Sing (2010) grid inside the α cube", "97.7%", percent(in_cone(sing).mean())),
        ("Exact prior that is physical", "", share(meets_conditions, exact)),
        ("Physical region inside the exact prior", "", share(in_physical_cube, region)),
        ("Volume of the physical region", "", f"{volume:.3f} ± {volume_error:.3f}"),
    ]
    return rows, allowed, conal, region


def draw_envelopes(allowed):
    """The paper's figures 1 to 3."""
    figure = Figure((7.2, 2.6), layout="constrained")
    sweep = (1 - np.cos(np.linspace(0, np.pi, 400))) / 2  # dense where the curves are steep
    planes = (
        (0, 1, criteria.c3_envelope, 9 * sweep),
        (0, 2, criteria.c4_envelope, 9 * sweep),
        (1, 2, criteria.c4_envelope_in_c3, -8 + 6 * np.sqrt(2) * (2 * sweep - 1)),
    )
    for axes, (x, y, envelope, along) in zip(figure.subplots(1, 3), planes, strict=True):
        axes.plot(*allowed[[x, y], :15_000], ".", color="0.45", markersize=1, markeredgewidth=0)
        low, high = envelope(along)
        binds = along >= (1 if envelope is criteria.c4_envelope else -np.inf)
        name = rf"$c_{{{y + 2},\mathrm{{env}}}}"
        axes.plot(along, high, color=PINK, label=name + "^+$")
        axes.plot(along[binds], low[binds], color=BLUE, label=name + "^-$")
        axes.plot(along[~binds], low[~binds], ":", color=BLUE)
        axes.set(xlabel=C_LABELS[x], ylabel=C_LABELS[y])
        axes.locator_params(integer=True, steps=[1, 2, 4, 5], nbins=6)
        axes.legend(frameon=False, handlelength=1, borderaxespad=0.2)
    return figure


def draw_frames(region):
    """The paper's figures 4 to 7."""
    figure = Figure((7.2, 6.4))
    figure.subplots_adjust(left=0.06, right=0.94, bottom=0.03, top=0.97, wspace=0.05, hspace=0)
    c = region[:, :12_000]
    met = meets_criteria(c)
    frames = (
        (c, C_LABELS, (22, -150)),
        (cone.to_e(*c), ("$e_2$", "$e_3$", "$e_4$"), (18, -70)),
        (cone.to_g(*c), ("$g_2$", "$g_3$", "$g_4$"), (12, -25)),
        (cone.to_alpha(*c), (r"$\alpha_h$", r"$\alpha_r$", r"$\alpha_\theta$"), (18, -25)),
    )
    for number, (points, labels, (elevation, azimuth)) in enumerate(frames, 1):
        axes = figure.add_subplot(2, 2, number, projection="3d", elev=elevation, azim=azimuth)
        for chosen, colour, label in (
            (met, GREEN, "Physical, and meets the modified criteria"),
            (~met, RED, "Physical, but fails modified F or G"),
        ):
            style = {"markersize": 2, "markeredgewidth": 0, "color": colour}
            axes.plot(*np.array(points)[:, chosen], ".", label=label, **style)
        axes.set(xlabel=labels[0], ylabel=labels[1], zlabel=labels[2], facecolor="none")
        axes.set_box_aspect((1, 1, 0.85), zoom=0.92)
        axes.locator_params(nbins=4)
        for axis in (axes.xaxis, axes.yaxis, axes.zaxis):
            axis.set_pane_color("white")
            axis.set_rotate_label(False)
    entries = axes.get_legend_handles_labels()
    figure.legend(*entries, loc="upper center", ncols=2, frameon=False, markerscale=5)
    return figure


def draw_histograms(allowed, conal):
    """The paper's figure 8."""
    figure = Figure((7.2, 2.6), layout="constrained")
    panels = figure.subplots(1, 3)
    for axes, label, cut, drawn in zip(panels, C_LABELS, allowed, conal, strict=True):
        width = round(np.ptp(cut) / 9) / 4  # with an edge at zero, where the criteria cut
        edges = width * np.arange(drawn.min() // width, drawn.max() // width + 2)
        axes.hist(cut, edges, density=True, color=GREY, label="Uniform in $c$, cut by criteria A–G")
        density, _ = np.histogram(drawn, edges, density=True)
        middles = (edges[1:] + edges[:-1]) / 2
        axes.plot(middles, density, "--", color=PURPLE, label=r"Uniform in the $\alpha$ cube")
        axes.set_xlabel(label)
    panels[0].set_ylabel("Probability density", size=9)
    entries = panels[0].get_legend_handles_labels()
    figure.legend(*entries, loc="outside upper center", ncols=2, frameon=False)
    return figure


def main(argv=None):
    """Print the table, and write it and the figures to the output folder."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--points", type=int, default=10**6, help="points in each sample (default: %(default)s)"
    )
    parser.add_argument(
        "--output", type=Path, default="results/kipping2016", help="default: %(default)s"
    )
    args = parser.parse_args(argv)
    if args.points < 1000:
        parser.error("--points must be at least 1000")
    args.output.mkdir(parents=True, exist_ok=True)

    rows, allowed, conal, region = measure(args.points, np.random.default_rng(2016))
    rows = [("Quantity", "Paper", "Recomputed"), ("-" * 41, "-" * 15, "-" * 15), *rows]
    table = "".join(f"| {name:<41} | {paper:<15} | {ours:<15} |\n" for name, paper, ours in rows)
    (args.output / "table.md").write_text(table, encoding="utf-8")
    with mpl.rc_context(STYLE):
        draw_envelopes(allowed).savefig(args.output / "envelopes.png", dpi=150)
        draw_frames(region).savefig(args.output / "frames.png", dpi=150)
        draw_histograms(allowed, conal).savefig(args.output / "histograms.png", dpi=150)
    print(f"{table}\nThe table and figures are in {args.output}")


if __name__ == "__main__":
    main()
