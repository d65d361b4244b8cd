"""The text that the commands print: of one fit, a comparison of laws, or a batch."""

import textwrap

from astropy.table import Table

from transitfit3.limb_darkening.profile import MEASURED
from transitfit3.report.rounding import written
from transitfit3.report.tables import Summary, estimate_tables, status
from transitfit3.results.labels import label
from transitfit3.support.log import counted
from transitfit3.support.spelling import printable


def digest(summary: Summary) -> str:
    """Lay out a fit's main estimates as text, with whether it converged and has warnings."""
    lines = [summary["name"], *textwrap.wrap(status(summary), 100)]
    for table in estimate_tables(summary, brief=True):
        rows = [[str(name), *map(written, cells)] for name, cells in table.rows]
        header = [["", *table.columns]] if table.has_headings else []
        lines += ["", table.title, *(f"  {line}" for line in aligned(header + rows))]
        lines += [f"  {line}" for remark in table.remarks for line in textwrap.wrap(remark, 98)]
    if warnings := summary["warnings"]:
        lines += ["", f"Read the {counted(len(warnings), 'warning')} before using these numbers."]
    return printable("\n".join(lines))


def aligned(rows: list[list[str]]) -> list[str]:
    """Pad rows of cells so that their columns line up, and return a line for each row."""
    rows = [list(map(printable, row)) for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["   ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def comparison(table: Table) -> str:
    """Lay out the content of compare.ecsv as text, for `transitfit3 compare`."""
    rows = [["Law", "Prior", "Planet", "Radius ratio", "Shift", "χ²", "Δ ln evidence", ""]]
    for row in table:
        evidence = "{log_evidence:+.2f} ± {log_evidence_error:.2f}".format_map(row)
        numbers = "{radius_ratio:.5f} ± {radius_ratio_sd:.5f}|{radius_ratio_shift:+.5f}|{chi2:.1f}"
        rows.append(
            [
                *row["law", "prior", "planet"],
                *numbers.format_map(row).split("|"),
                "" if "nan" in evidence else evidence,
                "" if row["converged"] else "NOT CONVERGED",
            ]
        )
    return "\n".join(aligned(rows))


def survey(table: Table) -> str:
    """Summarise the content of batch.ecsv as text: convergence, and mean offsets from theory."""
    offsets = table.meta["offsets"]
    converged = f"{sum(table['status'] == 'ok')} of {counted(len(table), 'planet')} converged"
    lines = [f"{converged}; {counted(offsets['stars'], 'star')} in the mean offset from theory."]
    for group in table.meta["offsets_by_band_and_table"]:
        if "teff" in group:
            stars = counted(group["stars"], "star")
            lines.append(
                f"{group['band']} band, {group['table']}, {stars}, at {group['teff']:.0f} K:"
            )
            for name in MEASURED:
                mean, trend, scatter = (
                    written(group[name][k]) for k in ("mean", "trend", "scatter")
                )
                lines.append(
                    f"  {label(name)}: {mean}; trend {trend} per 1,000 K; scatter {scatter}"
                )
    if doubtful := len(set(table["star"][table["warnings"] > 0])):
        lines.append(f"The fits of {counted(doubtful, 'star')} have warnings, in batch.html.")
    return printable("\n".join(lines))
