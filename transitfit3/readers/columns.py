"""Choosing a sheet's columns, and reading them as numbers."""

from dataclasses import dataclass

import numpy as np

from transitfit3.config.schema import Columns
from transitfit3.readers import names
from transitfit3.readers.sheet import Sheet
from transitfit3.readers.text import to_number
from transitfit3.support.arrays import Array
from transitfit3.support.errors import InputError, suggest


@dataclass(frozen=True)
class Choice:
    """The names of the columns in use."""

    time: str
    flux: str
    error: str | None
    instrument: str | None


def choose(sheet: Sheet, asked: Columns) -> Choice:
    """The columns asked for, else those with the usual names; by position only if unnamed."""
    labels = list(sheet.columns)
    time = None if asked.time is None else named(sheet, asked.time)
    flux = None if asked.flux is None else named(sheet, asked.flux)
    if sheet.named:
        time = time or names.time_column(labels)
        flux = flux or names.first_of(names.FLUX + names.MAGNITUDE, labels)
        error = names.first_of(names.errors_for(flux or ""), labels)
        instrument = names.first_of(names.INSTRUMENT, labels)
    else:
        text = [label for label in labels if _is_text(sheet.columns[label])]
        spare = (label for label in labels if label not in (*text, time, flux))
        time, flux = time or next(spare, None), flux or next(spare, None)
        error = None if asked.time or asked.flux else next(spare, None)
        repeating = (t for t in text if len(set(sheet.columns[t])) <= len(sheet.columns[t]) / 5)
        instrument = next(repeating, None)
    if time is None or flux is None:
        role = "time" if time is None else "flux"
        raise InputError(
            f"{sheet.source}: no column is named like a {role}. The columns are"
            f" {', '.join(labels):.300}. Name it in the config, as in columns: {{{role}: NAME}}."
        )
    if asked.error is not None:
        error = None if str(asked.error).lower() == "none" else named(sheet, asked.error)
    if len({time, flux, error}) < 3:
        raise InputError(
            f"{sheet.source}: time, flux and error would be columns {time}, {flux} and {error}."
            " Name a different one for each under 'columns'."
        )
    return Choice(time, flux, error, instrument)


def named(sheet: Sheet, wanted: str | int) -> str:
    """The column that a setting means, by name or by number from 1."""
    labels, wanted = list(sheet.columns), str(wanted)
    exact = [label for label in labels if label.lower() == wanted.lower()]
    if found := (exact[0] if exact else names.first_of([names.stem(wanted)], labels)):
        return found
    if wanted.isdecimal() and 1 <= int(wanted) <= len(labels):
        return labels[int(wanted) - 1]
    raise InputError(f"{sheet.source}: there is no column '{wanted}'. {suggest(wanted, labels)}")


def numbers(sheet: Sheet, label: str) -> Array:
    """A column as native doubles, with NaN for its gaps."""
    column = sheet.columns[label]
    if column.dtype.kind in "fiub":
        with np.errstate(invalid="ignore"):
            return column.astype(float)
    values = [to_number(cell) for cell in column.astype(str)]
    if None in values:
        row = values.index(None)
        place = f"row {row + 1}" if sheet.lines is None else f"line {sheet.lines[row]}"
        raise InputError(
            f"{sheet.source}, {place}: '{column[row]!s:.40}' in column {label} is not a number."
            " Write digits with no unit or thousands separator, or nan for a gap."
        )
    return np.array(values, dtype=float)


def _is_text(column: Array) -> bool:
    if column.dtype.kind in "fiub":
        return False
    sample = column[:: max(1, len(column) // 20)].astype(str)
    return sum(to_number(cell) is None for cell in sample) > len(sample) / 2
