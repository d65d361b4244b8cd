"""Sheets from text tables: CSV, TSV, IPAC, KASOC, AstroImageJ, AAVSO and bare columns.

The layout is worked out from the rows of numbers, and the header is then sought above them. So
titles, comments and blank lines may come in any number, and numpy or astropy parses the rest.
"""

import csv
import re
import warnings
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from astropy.io import ascii

from transitfit3.readers import names, time_systems
from transitfit3.readers.sheet import Sheet
from transitfit3.support.arrays import Array
from transitfit3.support.errors import InputError
from transitfit3.support.log import counted

_COMMENT = ("#", "\\", "|", "%", "//")
_DIGITS = frozenset("0123456789")
_DELIMITERS = ("\t", ";", ",", "|", " ")
_MISSING = {"", "--", "-", "na", "n/a", "#n/a", "null", "none", "nan", "masked"}
_ABOUT_TIME = re.compile(
    r"(?i)(times?|date)[ _]?(type|sys(tem)?|units?|stamps)? *(=|:|is |are |in )"
)


def to_number(cell: str) -> float | None:
    """A cell's value, NaN if it marks a gap, and None if it is text."""
    cell = cell.strip().lower().replace("−", "-")
    if cell in _MISSING:
        return np.nan
    try:
        return float(re.sub(r"(?<=\d)d(?=[-+]?\d)", "e", cell.lstrip("'").replace(",", ".")))
    except ValueError:
        return None


def split(line: str, delimiter: str) -> list[str]:
    """The cells of a line."""
    if delimiter == " ":
        line = line.replace("\t", " ").strip()
    try:
        row = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return [line]
    return [cell.strip() for cell in row]


@dataclass
class Layout:
    """How the rows of numbers are written."""

    delimiter: str
    width: int
    numeric: list[int]

    @classmethod
    def of(cls, sample: list[str]) -> "Layout | None":
        """The layout that finds the greatest share of numbers in these lines."""
        best, best_share = None, 0.0
        for delimiter in _DELIMITERS:
            rows = [split(line, delimiter) for line in sample]
            rows = [row for row in rows if sum(map(_has_digits, row)) >= 2]
            if not rows or len(rows) < len(sample) / 4:
                continue
            width = Counter(map(len, rows)).most_common(1)[0][0]
            is_number = [[to_number(c) is not None for c in r] for r in rows if len(r) == width]
            numeric = np.flatnonzero(np.mean(is_number, axis=0) > 0.5).tolist()
            if len(numeric) / width > best_share:
                best, best_share = cls(delimiter, width, numeric), len(numeric) / width
        return best

    def holds(self, line: str) -> bool:
        """Whether a line is a row of data."""
        cells = split(line, self.delimiter)
        if len(cells) != self.width:
            return False
        has_no_text = all(to_number(cells[i]) is not None for i in self.numeric)
        return has_no_text or any(_has_digits(cells[i]) for i in self.numeric[:3])


def _has_digits(cell: str) -> bool:
    return to_number(cell) is not None and any(map(str.isdigit, cell))


def read(text: str, source: str) -> Sheet:
    """Any text table but ECSV."""
    lines = text.replace("\xa0", " ").split("\n")
    rows = [
        i for i, line in enumerate(lines)
        if line.lstrip()[:1] in _DIGITS  # nearly every line, and quick to see
        or (line.strip(' \t,;"') and not line.lstrip(' "').startswith(_COMMENT))
    ]  # fmt: skip
    sample = rows[:: max(1, len(rows) // 20)]
    layout = Layout.of([lines[i] for i in sample])
    first = next((n for n, i in enumerate(rows) if layout and layout.holds(lines[i])), None)
    if layout is None or first is None:
        raise InputError(
            f"{source}: found no rows of numbers. A light curve needs columns of times (in days)"
            " and fluxes, between commas, semicolons, tabs or spaces, with no thousands separators."
        )
    last = next(n for n in range(len(rows), 0, -1) if layout.holds(lines[rows[n - 1]]))
    preamble, body = lines[: rows[first]], rows[first:last]
    _check_decimal_marks(lines, [i for i in sample if i >= body[0]], layout, source)
    header, header_line = _header(preamble, layout, source)
    labels = header or [str(n + 1) for n in range(layout.width)]
    columns = dict(zip(_distinct(labels), _parse(lines, body, layout, source), strict=True))
    sheet = Sheet(source, columns, "text", named=header is not None, lines=np.array(body) + 1)
    if titles := len(set(rows[:first]) - {header_line}):
        sheet.notes.append(f"ignored {counted(titles, 'line')} at the top, not whole rows of data")
    if footer := len(rows) - last:
        sheet.notes.append(f"ignored {counted(footer, 'line')} at the end, not whole rows of data")
    _read_comments(sheet, preamble)
    return sheet


def _check_decimal_marks(lines: list[str], sample: list[int], layout: Layout, source: str) -> None:
    """Beside decimal points, the comma of 12,345 must not be read as one too; nor the reverse."""
    cells = [(i, c) for i in sample for c in split(lines[i], layout.delimiter) if _has_digits(c)]
    for mark, other in (",.", ".,"):
        marked = [(i, cell) for i, cell in cells if mark in cell]
        grouped = all(re.fullmatch(rf"-?[1-9]\d?\d?[{mark}]\d{{3}}", cell) for _, cell in marked)
        if marked and grouped and any(other in cell for _, cell in cells):
            raise InputError(
                f"{source}, line {marked[0][0] + 1}: the '{mark}' in {marked[0][1]} could mark"
                " decimals or thousands. Save the file with no thousands separators."
            )


def _plain_numbers(rows: list[str], layout: Layout) -> list[Array] | None:
    """The columns, if every cell is a number like the first row's. numpy is quickest at that."""
    first = split(rows[0], layout.delimiter)
    kinds = [(str(n), int if c.lstrip("+-").isdigit() else float) for n, c in enumerate(first)]
    delimiter = None if layout.delimiter == " " else layout.delimiter
    try:
        with warnings.catch_warnings(action="error"):  # numpy 2.0 only warns of 1.5 as an integer
            table = np.loadtxt(rows, kinds, comments=None, delimiter=delimiter, ndmin=1)
    except (ValueError, Warning):
        return None
    return [table[name].copy() for name, _ in kinds] if len(table) == len(rows) else None


def _parse(lines: list[str], body: list[int], layout: Layout, source: str) -> list[Array]:
    rows = [lines[i] for i in body]
    if columns := _plain_numbers(rows, layout):
        return columns
    block = "\n".join(rows)
    if layout.delimiter == " ":
        block = block.replace("\t", " ")
    try:
        with warnings.catch_warnings(action="ignore"):
            # astropy's fast reader takes ASCII only.
            reader = "fast_no_header" if block.isascii() else "no_header"
            table = ascii.read(
                block + "\n", format=reader, delimiter=layout.delimiter, guess=False, fill_values=[]
            )
        if len(table) == len(body) and len(table.columns) == layout.width:
            return [np.asarray(column) for column in table.itercols()]
    except (ValueError, csv.Error):
        pass
    bars = next(([m.start() for m in re.finditer(r"\|", s)] for s in lines if s[:1] == "|"), [])
    cells = []
    for i in body:
        row = split(lines[i], layout.delimiter)
        if len(row) != layout.width and len(bars) == layout.width + 1:  # IPAC leaves gaps blank
            row = [lines[i][start:end].strip() for start, end in pairwise(bars)]
        if len(row) != layout.width:
            raise InputError(
                f"{source}, line {i + 1}: {counted(len(row), 'value')} where other rows have"
                f" {layout.width}: {lines[i].strip()!r:.80}. Mend the line, or start it with #."
            )
        cells.append(row)
    return list(np.array(cells).T)


def _header(preamble: list[str], layout: Layout, source: str) -> tuple[list[str] | None, int]:
    """The column names and their line: as many as the data have, and the most familiar of them."""
    header, header_line, most, misfit = None, -1, 0.0, None
    filled = [(i, line) for i, line in enumerate(preamble) if line.strip(' \t,;"')]
    for number, line in reversed(filled[-200:]):
        is_comment = line.lstrip().startswith(_COMMENT)
        bare = re.sub(r"^ *(#+|%+|//|\|) *((?i:columns?) *[:=] *)?", "", line).rstrip("| ")
        for delimiter in (layout.delimiter, *_DELIMITERS):
            # "Time (days)" and "BJD - 2457000" are single names, even between spaces.
            joined = re.sub(r" +(?=[(\[])|(?<=jd) +(?=-)|(?<=-) +(?=24)", "", bare, flags=re.I)
            joined = re.sub(r"[(\[][^)\]]*", lambda unit: unit[0].replace(" ", ""), joined)
            cells = split(joined if delimiter == " " else bare, delimiter)
            familiar = names.familiar(cells)
            if len(cells) == layout.width and familiar > most and (most < 1 or not is_comment):
                header = _with_units(cells, preamble[number + 1 :], delimiter)
                header_line, most = number, 0.5 if _are_units(cells) else familiar
            elif number == filled[-1][0] and not header:
                if len(cells) == layout.width and not is_comment and all(cells[1:]):
                    header, header_line = cells, number
                elif len(listed := _listed(cells)) == layout.width:
                    header, header_line, most = listed, number, 0.5
                elif familiar >= max(2, min(3, len(cells) / 2) if is_comment else 0):
                    misfit = misfit or (number, len(cells))
        if most >= 2 or (most >= 1 and not is_comment):
            break
    if misfit and not header:
        raise InputError(
            f"{source}, line {misfit[0] + 1}: the header names {misfit[1]} columns but the rows"
            f" have {layout.width}. Give each column one name, and each cell one bare number."
        )
    return header, header_line


def _listed(words: list[str]) -> list[str]:
    """The names in a sentence such as "The columns are time, flux and error"."""
    listed = [word.strip(",.;") for word in words if names.familiar([word])]
    return listed if "and" in words and names.time_column(listed[:1]) else []


def _is_unit(cell: str) -> bool:
    return cell in names.UNITS or time_systems.parse(cell) is not None


def _are_units(cells: list[str]) -> bool:
    has_days_or_mags = bool({"d", "day", "days"} & set(cells)) or cells.count("mag") > 1
    return has_days_or_mags and all(_is_unit(c) or not names.familiar([c]) for c in cells)


def _with_units(header: list[str], below: list[str], delimiter: str) -> list[str]:
    """Join a row of units under the header to the names."""
    for line in below:
        units = split(line.strip("#| "), delimiter)
        if len(units) == len(header) and any(map(_is_unit, units)):
            return [f"{name} ({unit})" for name, unit in zip(header, units, strict=True)]
    return header


def _distinct(labels: list[str]) -> list[str]:
    return [
        label if label and label not in labels[:n] else f"{label}#{n + 1}"
        for n, label in enumerate(labels)
    ]


def _read_comments(sheet: Sheet, preamble: list[str]) -> None:
    """Take what the comments state: AAVSO parameters, KASOC's notice, the time system."""
    comments = [line[:500].strip('#\\%/ \t,;"') for line in preamble]
    pairs = (re.fullmatch(r"(\w+) *= *(.*)", comment) for comment in comments)
    stated = {pair[1].upper(): pair[2] for pair in pairs if pair}
    systems = {time_systems.parse(line) for line in comments if _ABOUT_TIME.match(line)} - {None}
    if len(systems) == 1:
        sheet.time_system = systems.pop()
    if any(line.startswith("|") for line in preamble):
        sheet.format = "IPAC"
    if names.first_of(["relfluxt1"], sheet.columns):
        sheet.format = "AstroImageJ"
    if any(comment.lower().startswith("kepler asteroseismic") for comment in comments):
        sheet.format, sheet.mission, sheet.band = "KASOC", "kepler", "kepler"
    if stated.get("TYPE", "").upper() == "EXOPLANET":
        sheet.format = "AAVSO"
        sheet.target = stated.get("STAR_NAME")
        sheet.band = stated.get("FILTER", "").lower() or None
        is_magnitude = stated.get("MEASUREMENT_TYPE", "").lower() == "dmag"
        sheet.brightness = "magnitude" if is_magnitude else "flux"
        exposure = to_number(stated.get("EXPOSURE_TIME", ""))
        sheet.exposure = exposure if exposure and exposure > 0 else None
