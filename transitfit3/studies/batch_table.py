"""A batch's table, batch.ecsv: a row for each planet, and the mean offsets from theory.

The *outcome* of a target is the summary of its fit, or the exception that stopped it.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from astropy.table import Table

from transitfit3.checks.misfit import is_misfit
from transitfit3.fitting import storage
from transitfit3.limb_darkening.profile import MEASURED
from transitfit3.results.estimates import gaussian
from transitfit3.results.labels import band_in
from transitfit3.results.record import FORMAT_VERSION, read_summary
from transitfit3.studies import population
from transitfit3.studies.targets import Target
from transitfit3.support import files
from transitfit3.support.errors import InputError

NAME = storage.BATCH.last
#: Rows of the table, each by its columns' names.
Rows = list[dict[str, Any]]

#: The quantities of a planet that the table has.
_PLANET = "period", "t0", "radius_ratio", "impact", "duration"
_ESTIMATES = (*_PLANET, *MEASURED, *(f"{name}_offset" for name in MEASURED))
#: Every column in order, with its value in the row of a fit that failed.
_BLANK: dict[str, Any] = {"name": "", "star": "", "planet": "", "status": "failed"}
_BLANK |= {"band": "", "teff": np.nan}
_BLANK |= {column: np.nan for name in _ESTIMATES for column in (name, f"{name}_sd")}
_BLANK |= {"offset_correlation": np.nan}
_BLANK |= {"prior_dominated": False, "in_mean": False, "warnings": 0, "reason": "", "folder": ""}
_KEPT = "This is an earlier result, as the latest run failed:"


def tabulate(targets: list[Target], outcomes: list[Any]) -> Table:
    """Make the table of these targets alone, from the outcome of each."""
    return _table([row for pair in zip(targets, outcomes, strict=True) for row in _rows(*pair)])


def read(folder: Path) -> dict[str, Rows]:
    """Read the rows that earlier runs wrote in a batch's folder, by each star's subfolder."""
    if not (path := folder / NAME).exists():
        return {}
    try:
        table = files.read_table(path)
        if table.meta["format_version"] <= FORMAT_VERSION:
            if "offset_correlation" not in table.colnames:  # as earlier releases wrote it
                table["offset_correlation"] = np.nan
            return by_star(table)
    except (OSError, ValueError, KeyError, TypeError):
        raise InputError(
            f"{path}: damaged, or not a batch's table, so its targets cannot be kept. Restore it,"
            " or move it away: finished fits are listed again as their targets are run."
        ) from None
    raise InputError(f"{path}: written by a later release. Upgrade transitfit3.")


def by_star(table: Table) -> dict[str, Rows]:
    """A batch's rows as plain values, by each star's subfolder."""
    stars = dict[str, Rows]()
    for cells in table.iterrows(*_BLANK):
        row = {
            name: blank if cell is np.ma.masked else type(blank)(cell)
            for (name, blank), cell in zip(_BLANK.items(), cells, strict=True)
        }
        stars.setdefault(str(row["folder"]), []).append(row)
    return stars


def updated(
    earlier: dict[str, Rows],
    targets: list[Target],
    outcomes: list[Any],
    of_star: Callable[[str], Path],
) -> Table:
    """Make the table of the `earlier` rows, with these targets' rows replaced or added.

    A failure replaces no finished result: the earlier rows stay, and their 'reason' says so.
    `of_star` gives the path of a star's subfolder from its name.
    """
    stars = dict(earlier)
    for target, outcome in zip(targets, outcomes, strict=True):
        rows = _rows(target, outcome)
        if isinstance(outcome, BaseException):
            finished = [row for row in earlier.get(target.folder, []) if row["status"] != "failed"]
            with suppress(InputError, KeyError):
                finished = _rows(target, read_summary(of_star(target.folder)))
            remark = f"{_KEPT} {rows[0]['reason']}"
            rows = [
                row | {"reason": f"{row['reason'].partition(_KEPT)[0].strip()} {remark}".strip()}
                for row in finished
            ] or rows
        stars[target.folder] = rows
    table = _table([row for rows in stars.values() for row in rows])
    table.meta["offsets_by_band_and_table"] = by_band_and_table(table, of_star)
    return table


def _table(rows: Rows) -> Table:
    table = Table(rows, names=list(_BLANK), units=dict.fromkeys(("period", "t0", "duration"), "d"))
    table.meta = {"format_version": FORMAT_VERSION, "offsets": mean_offsets(table)}
    return table


def _rows(target: Target, outcome: Any) -> Rows:
    """A row for each of a target's planets. Of several bands, the first with a theory is shown."""
    star = _BLANK | {"star": target.name, "folder": target.folder}
    if isinstance(outcome, BaseException):
        kind = "" if isinstance(outcome, InputError) else f"{type(outcome).__name__}: "
        star["reason"] = kind + " ".join(str(outcome).split())
        return [star | {"name": name} for name in target.planets or [target.name]]
    comparisons = outcome["comparison"]
    band = next(
        (band for band, compared in comparisons.items() if "offset" in compared),
        next(iter(comparisons)),
    )
    compared, converged = comparisons[band], outcome["sampler"]["converged"]
    detected = all(planet["detected"] for planet in outcome["checks"]["detection"].values())
    reason = _why_left_out(outcome, band, compared)
    star |= {
        "status": "ok" if converged else "unconverged" if detected else "no transit",
        "band": band,
        "teff": compared.get("star", {}).get("teff", np.nan),
        "prior_dominated": compared["prior_dominated"],
        "in_mean": not reason,
        "warnings": len(outcome["warnings"]),
        "reason": reason,
    }
    star |= _columns({name: outcome["limb_darkening"][band][name] for name in MEASURED})
    star |= _offsets(compared)
    title = target.name if outcome["name"] == "Transit fit" else outcome["name"]
    return [
        star
        | {
            "name": _row_name(outcome, name, target, title),
            "planet": name,
        }
        | _columns({key: planet[key] for key in _PLANET})
        for name, planet in outcome["planets"].items()
    ]


def _row_name(summary: dict[str, Any], planet: str, target: Target, title: str) -> str:
    """A planet's name in the catalogue, or in the table of targets, or else after its fit."""
    if listed := summary.get("catalogue", {}).get(planet):
        return str(listed["name"])
    if target.planets:
        return planet
    return f"{title} {planet}" if len(summary["planets"]) > 1 else title


def _offsets(compared: dict[str, Any]) -> dict[str, float]:
    """The columns of a band's offsets from one theory, from its comparison in a summary.

    They are free of the prior's pull. Earlier releases stored less: no correlation, and no offsets
    that could be trusted where the prior dominates.
    """
    if whole := compared.get("for_population"):
        (first, cross), (_, second) = whole["covariance"]
        pairs = zip(MEASURED, whole["offset"], np.sqrt([first, second]), strict=True)
        offsets = {f"{name}_offset": gaussian(value, sd) for name, value, sd in pairs}
        return _columns(offsets) | {"offset_correlation": cross / np.sqrt(first * second)}
    inflation = (compared["tension"] or {}).get("red_noise_factor", 1.0)
    offsets = {
        name: gaussian(offset["median"], inflation * offset["sd"])
        for name, offset in compared.get("offset", {}).items()
    }
    for name, offset in compared.get("prior_free_offset", {}).items():
        sd = np.hypot(inflation * offset["sd"], offset["theory_sd"])
        offsets[name] = gaussian(offset["value"], sd)
    return _columns({f"{name}_offset": offset for name, offset in offsets.items()})


def _why_left_out(summary: dict[str, Any], band: str, against: dict[str, Any]) -> str:
    """Why a star's offsets from one table in a band cannot join a mean; "" if they can."""
    compared, checks = summary["comparison"][band], summary["checks"]
    if not summary["sampler"]["converged"]:
        return " ".join(summary["warnings"]) or "The fit did not converge."
    if not (against.get("for_population") or against.get("tension")):
        return str(compared["verdict"])
    if "caution" in compared:
        return "So hot a star may be gravity darkened, which the model lacks."
    if checks.get("ephemeris", {}).get("wrong_periods"):
        return "Its period seems wrong."
    if not all(checks.get("agreement", {}).get("times_agree", {}).values()):
        return "Its transits keep to no strict period, which biases the limb darkening."
    if any(is_misfit(noise["misfit_probability"]) for noise in checks.get("noise", {}).values()):
        return "The model does not fit the shape of its transits."
    return ""


def _columns(estimates: dict[str, Any]) -> dict[str, float]:
    """Flatten estimates into columns: 'name' for the median, and 'name_sd'."""
    return {
        name + end: value[key]
        for name, value in estimates.items()
        for end, key in (("", "median"), ("_sd", "sd"))
    }


def mean_offsets(table: Table) -> dict[str, Any]:
    """Average the offsets of the stars that are `in_mean`, each once, whatever its planets."""
    stars = table[np.unique(table["star"], return_index=True)[1]]
    return _means(stars[np.asarray(stars["in_mean"])])


def _means(stars: Iterable[Any]) -> dict[str, Any]:
    """Describe the population of some stars, from rows that have their offsets and `teff`."""
    measured = []
    for star in stars:
        value, sd = (np.array([star[f"{n}_offset{end}"] for n in MEASURED]) for end in ("", "_sd"))
        correlation = np.nan_to_num(star["offset_correlation"])
        covariance = np.outer(sd, sd) * np.array([[1, correlation], [correlation, 1]])
        measured.append(population.StarOffsets(value, covariance, star["teff"]))
    return population.describe(measured)


def by_band_and_table(table: Table, of_star: Callable[[str], Path]) -> list[dict[str, Any]]:
    """The mean offsets from each model atmosphere in each band, for the stars that converged.

    They are read from those stars' summaries, in the subfolders that `of_star` finds.
    """
    offsets: dict[tuple[str, str], Rows] = defaultdict(list)
    for subfolder in dict.fromkeys(table["folder"][table["status"] == "ok"]):
        with suppress(InputError):
            summary = read_summary(of_star(subfolder))
            for key, compared in summary["comparison"].items():
                band = band_in(summary, key)  # so that R and r are not averaged together
                tables = compared.get("tables") or {compared.get("table"): compared}  # format 1
                for name, against in tables.items():
                    stars = offsets[band, name]  # the groups keep the order in which they appear
                    if not _why_left_out(summary, key, against):
                        stars.append(
                            _BLANK | _offsets(against) | {"teff": compared["star"]["teff"]}
                        )
    return [
        {"band": band, "table": name} | _means(stars)
        for (band, name), stars in offsets.items()
        if stars
    ]
