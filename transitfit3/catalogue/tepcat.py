"""Reading TEPCat (Southworth 2011): the copy that ships, or a folder of its files.

This module imports no numerical library, so that an unknown name is reported at once.
"""

import csv
from collections.abc import Iterator
from dataclasses import dataclass
from math import isclose, isfinite
from pathlib import Path
from string import ascii_lowercase
from typing import NamedTuple

from transitfit3.catalogue import names
from transitfit3.support import files
from transitfit3.support.errors import InputError

SHIPPED = Path(__file__).parents[1] / "data" / "tepcat"
SHIPPED_TITLE = "TEPCat of 2026-07-09"
#: The file of positions and ephemerides, and those of the well and the little studied systems.
_OBSERVABLES, _PROPERTIES = "observables.csv", ("allplanets-csv.csv", "kepplanets-csv.csv")
_OBSERVABLE_COLUMNS, _PROPERTY_COLUMNS = 17, 43
#: Where each property is in its row, counted from 0. Its errors follow, the upper one first.
_PLACES = {"teff": 1, "feh": 4, "radius": 10, "logg": 13, "density": 16, "planet_radius": 29}
#: Stands for a value or an error that is unknown.
_UNKNOWN = -1
_LARGEST = 64 << 20


class Measurement(NamedTuple):
    """A value and its errors, which are zero if they are unknown."""

    value: float
    below: float = 0.0
    above: float = 0.0


@dataclass(frozen=True)
class ListedPlanet:
    """A transiting planet or brown dwarf, as the catalogue has it.

    Attributes
    ----------
    star, letter : str
        Such as 'WASP-12' and 'b'.
    ra, dec : float
        Degrees.
    is_circumbinary : bool
    values : dict
        `period` and `t0` in days, the latter as HJD or BJD. Any of `duration` in days,
        `planet_radius` in Jupiter's radii, and the star's `teff`, `logg`, `feh`, and `radius` and
        `density` in solar units.
    """

    star: str
    letter: str
    ra: float
    dec: float
    is_circumbinary: bool
    values: dict[str, Measurement]

    @property
    def name(self) -> str:
        """Its usual name, such as 'WASP-12 b'."""
        return f"{self.star} {self.letter}"

    @property
    def period(self) -> float:
        """In days."""
        return self.values["period"].value


def read(folder: Path) -> dict[str, list[ListedPlanet]]:
    """Each star's planets in the order of their letters, by the `identity` of its name."""
    properties = {
        row[0]: (row, place)
        for name in _PROPERTIES
        for row, place in _rows(folder, name, _PROPERTY_COLUMNS)
    }
    stars: dict[str, dict[str, ListedPlanet]] = {}
    # A planet may be listed twice. It is then the well studied entry that counts.
    listed = sorted(_rows(folder, _OBSERVABLES, _OBSERVABLE_COLUMNS), key=_precedence)
    for row, place in listed:
        star, letter = names.split(row[0])
        planets = stars.setdefault(names.identity(star), {})
        values = _ephemeris(row, place) | _properties(*properties.get(row[0], ([], "")))
        period = values["period"].value
        if not letter:
            twins = (p.letter for p in planets.values() if isclose(p.period, period, rel_tol=1e-3))
            letter = next(twins, None) or next(c for c in ascii_lowercase[1:] if c not in planets)
        if letter not in planets or row[1] != "KTEP":
            ra, dec = 15 * _angle(row[2:5], place), _angle(row[5:8], place)
            planets[letter] = ListedPlanet(star, letter, ra, dec, row[1] == "CBP", values)
    if not stars:
        raise InputError(f"{folder / _OBSERVABLES}: it lists no planet. Download it again.")
    return {key: [planets[c] for c in sorted(planets)] for key, planets in stars.items()}


def _precedence(listed: tuple[list[str], str]) -> bool:
    """Planets that have no letter come last, to be given one that is free."""
    return not names.split(listed[0][0])[1]


def _rows(folder: Path, name: str, columns: int) -> Iterator[tuple[list[str], str]]:
    """The cells of each row of one of the files, and its place for a message."""
    path = next((p for p in (folder / name, folder / f"{name}.gz") if p.is_file()), None)
    if not path:
        wanted = ", ".join((_OBSERVABLES, *_PROPERTIES))
        raise InputError(f"There is no {folder / name}. Give a folder that has TEPCat's {wanted}.")
    lines = files.decode(files.read_bytes(path, _LARGEST), path)[0].splitlines()
    for number, line in enumerate(lines, 1):
        try:
            cells = [cell.strip() for row in csv.reader([line]) for cell in row]
        except csv.Error:
            cells = [line]
        if any(cells) and cells[0] != "System":
            place = f"{path}, line {number}"
            if len(cells) != columns or not cells[0]:
                raise InputError(
                    f"{place}: TEPCat's {name} has a name and {columns - 1} more columns, but this"
                    f" line has {len(cells)} in all. Download it again, as CSV."
                )
            yield cells, place


def _number(cell: str, place: str) -> float:
    try:
        if isfinite(number := float(cell or _UNKNOWN)):
            return number
    except ValueError:
        pass
    raise InputError(f"{place}: '{cell:.40}' is not a number. Mend it, or download the file again.")


def _angle(cells: list[str], place: str) -> float:
    """Degrees or hours, from those with their minutes and seconds. '-00' has a sign."""
    size = sum(abs(_number(cell, place)) / 60**n for n, cell in enumerate(cells))
    return -size if cells[0].startswith("-") else size


def _ephemeris(row: list[str], place: str) -> dict[str, Measurement]:
    duration, _, t0, t0_error, period, period_error = (_number(c, place) for c in row[10:16])
    values = {
        "t0": Measurement(t0, *[max(t0_error, 0)] * 2),
        "period": Measurement(period, *[max(period_error, 0)] * 2),
    }
    if period <= 0:
        raise InputError(f"{place}: {row[0]} has no period. Fill it in, or drop the line.")
    return values | ({"duration": Measurement(duration)} if duration > 0 else {})


def _properties(row: list[str], place: str) -> dict[str, Measurement]:
    values = {}
    for name, start in _PLACES.items() if row else ():
        value, above, below = (_number(cell, place) for cell in row[start : start + 3])
        is_measured = max(above, below) > 0
        if value > 0 or (name == "feh" and (value != _UNKNOWN or is_measured)):
            errors = [error if error > 0 else max(above, below, 0) for error in (below, above)]
            values[name] = Measurement(value, *errors)
    return values
