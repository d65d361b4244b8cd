"""The table that sets a planet's fitted values beside the catalogue's."""

import math

from transitfit3.report.estimate_table import Cell, EstimateTable, Row, Summary
from transitfit3.report.rounding import has_error, plain
from transitfit3.results.estimates import Estimate
from transitfit3.results.labels import label_in

_CAUTION = (
    "The catalogue's values may rest on the same data, so a difference is a check and not a test."
    " Its t0 is moved to this epoch, and may be in HJD or UTC, a minute or so from BJD_TDB."
)


def catalogue_table(summary: Summary, planet: str) -> EstimateTable:
    """Each quantity as fitted and as listed, and their difference over their joint error."""
    entry, fitted, rows = summary["catalogue"][planet], summary["planets"][planet], list[Row]()
    for name in (name for name in fitted if name in entry["values"]):
        about, ours, theirs = label_in(summary, planet, name), fitted[name], entry["values"][name]
        cells = [_cell(about.shown(value), name) for value in (ours, theirs)]
        rows.append((about, [*cells, _difference(ours, theirs)]))
    title = f"Planet {planet} beside {entry['name']} in {entry['source']}"
    return EstimateTable.of(title, ["Fitted", "Catalogue", "Difference"], rows, [_CAUTION])


def _cell(value: Estimate, quantity: str) -> Cell:
    return value if has_error(value) else plain(value["median"], quantity)


def _difference(ours: Estimate, theirs: Estimate) -> str:
    """In their joint error or, where the catalogue has no error, in per cent."""
    change = ours["median"] - theirs["median"]
    if has_error(theirs):
        return f"{change / math.hypot(ours['sd'], theirs['sd']):+.1f}σ".replace("-", "−")
    return f"{change / theirs['median']:+.1%}".replace("-", "−") if theirs["median"] < 1e5 else ""
