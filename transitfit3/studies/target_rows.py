"""Reading a table of targets: its columns' names and units, and the numbers in its cells."""

import math
import re
import unicodedata
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path

from transitfit3.readers import names, time_systems
from transitfit3.readers.cells import to_number
from transitfit3.readers.formats import read_sheet
from transitfit3.support import units
from transitfit3.support.errors import InputError, suggest
from transitfit3.support.log import counted, logger

#: Our name for each column of the NASA Exoplanet Archive's KOI table that is used as it stands.
KOI = {"kepid": "star", "kepoi_name": "name", "koi_period": "period"}
KOI |= {"koi_steff": "teff", "koi_slogg": "logg", "koi_smet": "feh", "koi_srad": "radius"}
#: Our name for each other way of writing it, in lower case and without punctuation.
_NAMES = {key: key for key in ("name", "star", "path", "target", "period", "t0", "duration")}
_NAMES |= {key: key for key in ("impact", "teff", "logg", "feh", "radius")}
_NAMES |= {"radiusratio": "radius_ratio", "rprs": "radius_ratio", "mh": "feh", "porb": "period"}
_NAMES |= {"epoch": "t0", "tc": "t0", "t14": "duration", "metallicity": "feh", "rstar": "radius"}
_NAMES |= {"plname": "name"}
#: The columns that may give the period, and those that may give t0.
_EPHEMERIS = ("period", "koi_period"), ("t0", "koi_time0bk")
#: A line of the table that has one of these names, or 'name', is its header.
_KEYS = {name for pair in _EPHEMERIS for name in pair}
#: Matches our name of any column that is read.
_USED = re.compile(f"({'|'.join({*_NAMES.values(), *KOI, *_KEYS, 'koi_duration'})})(_err[12]?)?")
#: The units to which each quantity is converted. Any other unit is a fault.
_UNITS = {"period": units.DAYS, "t0": units.DAYS, "duration": units.DAYS}
_UNITS |= {"koi_duration": units.HOURS, "radius": units.SOLAR_RADII}
#: The same for quantities that have one usual unit. Other words after a column's name are remarks.
_USUAL_UNITS = {"radius_ratio": units.FRACTIONS, "teff": units.KELVIN}
_USUAL_UNITS |= {"logg": units.DEX, "feh": units.DEX, "impact": {}, "koi_time0bk": {}}
#: Matches a number, however its digits are grouped, and any unit after it.
_VALUE = re.compile(r"('?[-+−]?[.,]?\d(?:[\d.,']| (?=\d{3}))*(?:[eEdD][-+]?\d+)?) *(\D.*)?")
#: Matches a number whose one point or comma could mark decimals or thousands.
_AMBIGUOUS = re.compile(r"[-+]?[1-9]\d?\d?([.,])\d{3}")
#: Matches a number whose digits are in threes. The groups are its whole part, mark and decimals.
_GROUPED = re.compile(r"([-+]?[1-9]\d?\d?([., '])\d{3}(?:\2\d{3})*)(?:(?!\2)[.,](\d*))?")


@dataclass
class Row:
    """One planet's row of a table of targets."""

    cells: dict[str, str]  # by their columns' names in lower case, and by our own
    units: dict[str, str]  # of the columns that state one, by our names
    decimal_marks: set[str]  # those that the table is seen to use: a point, a comma, both or none

    @property
    def name(self) -> str:
        """The planet's name."""
        return self.cells["name"]

    @property
    def lacks(self) -> list[str]:
        """Whichever of 'period' and 't0' it has nothing for."""
        return [pair[0] for pair in _EPHEMERIS if all(_is_gap(self.cells.get(k, "")) for k in pair)]

    def number(self, column: str) -> float | None:
        """Read a cell in its column's standard unit. A missing or empty cell gives None."""
        cell, quantity = self.cells.get(column, ""), _quantity(column)
        if _is_gap(cell):
            return None
        fault = f"the {column} of {self.name}, '{cell}',"
        digits, unit = match.groups() if (match := _VALUE.fullmatch(cell)) else ("", "")
        if mark := _AMBIGUOUS.fullmatch(digits):
            if quantity == "teff" and "_err" not in column:  # no star has a few kelvin
                digits = digits if self._unit(column, unit) == "kk" else digits.replace(mark[1], "")
            elif self.decimal_marks and mark[1] not in self.decimal_marks:
                raise InputError(
                    f"{fault} has a '{mark[1]}' that could mark decimals or thousands. Write it as"
                    " the table's other numbers are, with no thousands separator."
                )
        elif grouped := _GROUPED.fullmatch(digits):
            digits = f"{grouped[1].replace(grouped[2], '')}.{grouped[3] or 0}"
        value = to_number(digits) if digits else None
        if value is not None and (unit := self._unit(column, unit)):
            value = _converted(value, unit, quantity)
        if value is None or not math.isfinite(value):
            stated = f" in '{self.units[column]}'," if digits and self.units.get(column) else ""
            raise InputError(f"{fault}{stated} is not a number in a known unit. Mend it.")
        return value

    def _unit(self, column: str, own: str | None) -> str:
        """The unit of a cell: its `own`, or else its column's."""
        unit, quantity = self.units.get(column, ""), _quantity(column)
        is_remark = quantity in _USUAL_UNITS and not units.factor(unit, _USUAL_UNITS[quantity])
        return units.lowered(own or ("" if is_remark else unit))


def _is_gap(cell: str) -> bool:
    return (number := to_number(cell)) is not None and math.isnan(number)


def _quantity(column: str) -> str:
    """The quantity that a column holds, or holds the error of."""
    bare = re.sub(r"_err[12]?$", "", column)
    return KOI.get(bare, bare)


def _converted(value: float, unit: str, quantity: str) -> float | None:
    """A value in its quantity's standard unit, or None if it cannot be in the `unit` given."""
    if quantity == "t0" and (system := time_systems.parse(unit)):
        return value + (system.offset if system.fits(value) else 0)
    scale = units.factor(unit, (_UNITS | _USUAL_UNITS).get(quantity, {}))
    return value * scale if scale else None


def read(path: Path, asked: Collection[str]) -> list[Row]:
    """Read a table's rows. `asked` names, in lower case, any other columns that will be used."""

    def is_header(cells: Sequence[str]) -> bool:
        named = set(map(_standard_name, cells))
        return "name" in named or (len(cells) > 1 and bool(_KEYS & named))

    sheet = read_sheet(path, is_header)
    standard = {label: _standard_name(label) for label in sheet.columns}
    lacking = [pair for pair in _EPHEMERIS if not set(pair) & set(standard.values())]
    if lacking and not (len(lacking) == 2 and "name" in standard.values()):
        key, koi_name = lacking[0]
        hint = suggest(key, standard) if standard else "Save it as CSV, with a row of names."
        raise InputError(f"{path}: there is no column '{key}' or '{koi_name}'. {hint}")
    labels = {label.strip().lower(): label for label in standard}
    labels |= {key: label for label, key in reversed(standard.items())}
    labels = {ours: labels[key] for key, ours in KOI.items() if key in labels} | labels
    columns = [list(map(str.strip, sheet.columns[k].astype(str))) for k in labels.values()]
    rows = [dict(zip(labels, cells, strict=True)) for cells in zip(*columns, strict=True)]
    numeric = [key for key in labels if _quantity(key) in _UNITS | _USUAL_UNITS]
    stated = {key: names.unit(labels[key].lstrip("[")) for key in numeric}
    if rows and numeric and _are_units([rows[0][key] for key in numeric]):
        below = rows.pop(0)
        stated = {key: unit or below[key].strip("()[]-– ") for key, unit in stated.items()}
        stated = {key: unit for key, unit in stated.items() if to_number(unit) is None}
    first = next(iter(standard)).strip().lower()
    if rows and re.fullmatch(r"(total|sum|mean|average):?", rows[-1][first].lower()):
        logger.info("The last row of %s is a summary, and is left out.", path)
        rows.pop()
    if not rows:
        raise InputError(f"{path}: the table has no rows. Add a row for each planet.")
    logger.info("Read %s from %s.", counted(len(rows), "planet"), path)
    unused = [
        label
        for label, key in standard.items()
        if not (_USED.fullmatch(key) or label.lower() in asked or key in asked)
    ]
    if unused:
        logger.info("These columns are not used: %.400s.", ", ".join(unused))
    marks = _decimal_marks([row[key] for row in rows for key in numeric])
    return [
        Row(row | {"name": _plain(row.get("name", "")) or f"row-{number}"}, stated, marks)
        for number, row in enumerate(rows, 1)
    ]


def _standard_name(label: str) -> str:
    """Our name for a column, or else its own without its unit."""
    bare = re.sub(r"(?<=\S) *[(\[].*", "", label.strip().lower())
    stem = re.sub(r"[\W_]", "", bare)
    if (error := re.fullmatch(r"(.+)(?:err|error)|e(teff|logg|feh)", stem)) and "koi" not in stem:
        quantity = error[1] or error[2]
        return f"{_NAMES.get(quantity, quantity)}_err"
    return _NAMES.get(stem, bare)


def _are_units(cells: list[str]) -> bool:
    """Whether the cells of a row's numeric columns are dashes, or a known unit and no number."""
    bare = [cell.strip("()[] ") for cell in cells]
    if all(cell and not cell.strip("-–") for cell in bare):
        return True
    tables = (_UNITS | _USUAL_UNITS).values()
    return not any(map(_VALUE.fullmatch, set(bare) - {"1"})) and any(
        time_systems.parse(cell) or any(units.factor(cell, table) for table in tables)
        for cell in bare
    )


def _decimal_marks(cells: list[str]) -> set[str]:
    """The marks that can only be decimal ones, in some of these cells."""
    clear = (cell for cell in cells if not _AMBIGUOUS.fullmatch(cell))
    return {mark[1] for cell in clear if (mark := re.fullmatch(r"[-+−]?\d*([.,])\d+", cell))}


def _plain(name: str) -> str:
    """A name with single spaces, and with its accents joined to their letters."""
    return " ".join(unicodedata.normalize("NFC", name).split())
