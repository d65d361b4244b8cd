"""What the tables of a result hold, whether on the terminal, on the page or in LaTeX."""

from collections.abc import Iterable
from typing import Any

from transitfit3.limb_darkening.laws import LAWS
from transitfit3.limb_darkening.profile import MEASURED
from transitfit3.posterior.declarations import BY_BAND
from transitfit3.report.assumption_tables import priors_table, star_table
from transitfit3.report.catalogue_table import catalogue_table
from transitfit3.report.decorrelation_table import decorrelation_table
from transitfit3.report.estimate_table import Cell, EstimateTable, Row, Summary, text_label
from transitfit3.report.parts_table import parts_table
from transitfit3.report.rounding import has_error, plain
from transitfit3.results.estimates import Estimate
from transitfit3.results.labels import band_in, label, label_in
from transitfit3.support.log import counted

#: How to read the tables.
CONVENTIONS = (
    "Values are posterior medians with 68% intervals. “Like for like” is what this fit would find"
    " if the star were the model atmosphere, and “offset” is the fitted value less that. Under the"
    " “theory prior” the limb darkening is tied to the model atmosphere. A “fixed” value was given"
    " to the fit; a “held” one was chosen by it, and then not sampled."
)
#: The quantities of a planet that even a brief table shows.
_HEADLINE = (
    *("t0", "period", "period_derivative", "radius_ratio", "impact", "duration", "a_over_rstar"),
    *("inclination", "radius", "radius_jupiter"),
)
_FITTED, _UNDER_THEORY = "Fitted", "Theory prior"


def status(summary: Summary) -> str:
    """Say whether a fit converged, how much it fitted, and where its noise is correlated."""
    sampler, model = summary["sampler"], summary["model"]
    return (
        f"{'Converged' if sampler['converged'] else 'NOT CONVERGED'}: {sampler['min_ess']:,.0f}"
        f" effective samples or more of each parameter, from {counted(model['points'], 'point')} in"
        f" {counted(model['windows'], 'window')}. Times are {summary['time_system']}."
        + _noise_remark(model["lightcurves"])
    )


def estimate_tables(summary: Summary, *, brief: bool = False) -> list[EstimateTable]:
    """Arrange a summary in tables: the planets, bands, components, light curves, star and priors.

    If `brief`, only the main quantities are shown, and no light curve's noise, star or priors.
    """
    tables = [_planet_table(summary, name, brief) for name in summary["planets"]]
    tables += [catalogue_table(summary, name) for name in summary.get("catalogue", ()) if not brief]
    for band in summary["limb_darkening"]:
        tables.append(_band_table(summary, band, brief))
        if len(summary["comparison"][band].get("tables", ())) > 1:
            tables += _theory_tables(summary, band, brief)
        if band in summary.get("parts", ()):
            tables.append(parts_table(summary, band, brief))
    for added in summary["model"].get("tables", ()):
        section, owner = added["section"], added["owner"]
        if section != "planets" and not (brief and section == "stars"):
            fitted = summary[section][owner]
            tables.append(_table(summary, owner, added["title"], [*fitted], {_FITTED: fitted}))
    if not brief:
        for name, fitted in summary["lightcurves"].items():
            shown = [key for key, value in fitted.items() if value["median"]]
            title = f"Light curve {band_in(summary, name)}"
            tables.append(_table(summary, name, title, shown, {_FITTED: fitted}))
            if name in summary.get("decorrelation", ()):
                tables.append(decorrelation_table(summary, name))
        tables += [star_table(summary), priors_table(summary)] if "assumptions" in summary else []
    return [table for table in tables if table.rows or table.remarks]


def are_all_tested(theories: dict[str, Any]) -> bool:
    """Whether each of a band's `tables` has a tension, and so like-for-like values to be shown."""
    return all(theory["tension"] for theory in theories.values())


def _noise_remark(lightcurves: dict[str, Any]) -> str:
    red = [name for name, about in lightcurves.items() if about.get("noise", "white") != "white"]
    return f" The errors allow for correlated noise in {', '.join(red)}." if red else ""


def _under_theory(summary: Summary, section: str, owner: str) -> dict[str, Estimate]:
    """A planet's or a band's estimates under the theory prior, of those that have an error."""
    estimates = (summary.get("theory_prior") or {}).get(section, {}).get(owner, {})
    return {name: value for name, value in estimates.items() if has_error(value)}


def _planet_table(summary: Summary, name: str, brief: bool) -> EstimateTable:
    """A planet's quantities, as fitted and under the theory prior.

    The remarks give the upper limit of any occultation that was not detected and, for the first
    planet, any reason why there are no values under the theory prior.
    """
    fitted, about = summary["planets"][name], summary["model"]["planets"][name]
    # A quantity that is fitted by band is shown for each band, and not under its plain name.
    hidden = {stem for stem in BY_BAND if any(key.startswith(f"{stem}_") for key in fitted)}
    if fitted["eccentricity"]["upper"] == 0:
        hidden |= {"eccentricity", "omega"}
    if not about["central_epoch"]:
        hidden.add("t0_central")
    shown = [key for key in fitted if key not in hidden]
    if brief:
        added = [key for key in fitted if f"{name}.{key}" in summary["model"].get("labels", ())]
        prefixes = "eccentricity", "omega", "e_cos", "e_sin", *BY_BAND
        if about["transits"] == 1:
            prefixes += ("t0_central",)
        shown = [key for key in shown if key in (*_HEADLINE, *added) or key.startswith(prefixes)]
    remarks = [
        f"{label_in(summary, name, key.removeprefix(f'{name}.')).words}: not detected, and under"
        f" {1e6 * check['upper_limit']:,.0f} ppm at 95%."
        for key, check in summary["checks"].get("occultation", {}).items()
        if key.startswith(f"{name}.occ") and not check["detected"]
    ]
    if summary.get("theory_prior") and name == next(iter(summary["planets"])):
        remarks.append(summary["theory_prior"]["reason"])
    title = f"Planet {name}, {counted(about['transits'], 'transit')}"
    columns = {_FITTED: fitted, _UNDER_THEORY: _under_theory(summary, "planets", name)}
    return _table(summary, name, title, shown, columns, remarks)


def _band_table(summary: Summary, band: str, brief: bool) -> EstimateTable:
    """A band's limb darkening beside the theory that was chosen for it, and what that means."""
    fitted, about = summary["limb_darkening"][band], summary["model"]["bands"][band]
    compared = summary["comparison"][band]
    columns = {_FITTED: fitted}
    if band in summary["theory"]:
        columns[compared["table"]] = summary["theory"][band]
    if compared.get("tension"):
        columns |= {"Like for like": compared["like_for_like"], "Offset": compared["offset"]}
    shown = [*LAWS[about["law"]].coefficients, *MEASURED]
    verdict = compared["verdict"]
    if not brief:
        if about["prior"] != "theory":
            columns[_UNDER_THEORY] = _under_theory(summary, "limb_darkening", band)
        shown += [key for key in fitted if key not in shown]
        verdict += " The transits crossed μ from {:.2f} to {:.2f}.".format(*compared["mu_range"])
    title = f"Limb darkening, {band_in(summary, band)} band: "
    title += f"{about['law']} law, {about['prior']} prior"
    return _table(summary, band, title, shown, columns, [verdict, compared.get("meaning")])


def _theory_tables(summary: Summary, band: str, brief: bool) -> list[EstimateTable]:
    """The h′₁ and h′₂ of every model atmosphere, and the fit's offsets if all were tested."""
    compared, name = summary["comparison"][band], band_in(summary, band)
    theories, title = compared["tables"], f"Every table for the {name} band"
    headings = [str(label(quantity)) for quantity in MEASURED]
    if not are_all_tested(theories):
        return [EstimateTable.of(title, headings, _rows_by_theory(theories, "theory"))]
    like = _rows_by_theory(theories, "like_for_like")
    offsets = _rows_by_theory(theories, "offset")
    for (_, cells), theory in zip(offsets, theories.values(), strict=True):
        cells += [_tension(theory), _tension(theory.get("real_stars"))]
    sigmas = [theory["tension"]["sigma"] for theory in theories.values()]
    reading = "The tables disagree on whether there is a tension, so it may be one model's fault."
    if max(sigmas) < 2 or min(sigmas) >= 2:
        reading = f"The star {'agrees with' if max(sigmas) < 2 else 'differs from'} every table."
    if not brief and any(theory.get("real_stars") for theory in theories.values()):
        reading += (
            " The tension with real stars allows for their mean offset from the table, and their"
            " scatter (Maxted 2023)."
        )
    columns = [*(f"Offset in {heading}" for heading in headings), "Tension", "With real stars"]
    remarks = reading, compared.get("caution")
    tested = EstimateTable.of(f"{title}: offsets, like for like", columns, offsets, remarks)
    values = EstimateTable.of(f"{title}: values, like for like", headings, like)
    return [tested] if brief else [values, tested]


def _rows_by_theory(theories: dict[str, Any], kind: str) -> list[Row]:
    """A row for each model atmosphere, with its h′₁ and h′₂ of one kind, such as 'offset'."""
    return [
        (text_label(name), [theory[kind][quantity] for quantity in MEASURED])
        for name, theory in theories.items()
    ]


def _tension(comparison: dict[str, Any] | None) -> str:
    return f"{comparison['tension']['sigma']:.1f}σ" if comparison else ""


def _table(
    summary: Summary,
    owner: str,
    title: str,
    quantities: list[str],
    columns: dict[str, dict[str, Estimate]],
    remarks: Iterable[str | None] = (),
) -> EstimateTable:
    """Tabulate quantities of an owner, such as planet 'b'. `columns` has estimates by heading.

    A fitted quantity that has no error is marked as 'held' if the fit chose it, or else as 'fixed'.
    """
    rows, held = [], summary.get("assumptions", {}).get("held", ())
    for name in dict.fromkeys(quantities):
        about, cells = label_in(summary, owner, name), list[Cell]()
        for heading, column in columns.items():
            if name not in column:
                cells.append("")
            elif has_error(value := about.shown(column[name])) or heading != _FITTED:
                cells.append(value)
            else:
                why = "held" if f"{owner}.{name}" in held else "fixed"
                cells.append(f"{plain(value['median'], name)} ({why})")
        rows.append((about, cells))
    return EstimateTable.of(title, list(columns), rows, remarks)
