"""The model-atmosphere tables that ship with the package, and the choice among them."""

from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path
from typing import Protocol

from transitfit3.limb_darkening.profile import LimbDarkening
from transitfit3.support.errors import InputError, suggest
from transitfit3.support.files import at_home
from transitfit3.theory import bands, sing2010
from transitfit3.theory.between_bands import ApproximateGrid, BandSeries
from transitfit3.theory.grid import Grid, Stars
from transitfit3.theory.published import Published
from transitfit3.theory.wavelengths import CENTRES, Span, stated_span


class TableSet(Protocol):
    """One set of model atmospheres, with a table for each passband. A module can be one."""

    @property
    def BANDS(self) -> Sequence[str]:
        """The passbands that it has, as `bands.passband` names them."""

    def grid(self, band: str) -> Grid:
        """The table for one of `BANDS`."""


_ATLAS = Published("claret-atlas", "Claret ATLAS")
_PHOENIX = Published("claret-phoenix", "Claret PHOENIX")
#: The sets of tables in order of preference, by their names in a config.
TABLES: dict[str, TableSet] = {
    "sing2010": sing2010,
    "mps-atlas": Published("mps-atlas", "MPS-ATLAS"),
    "claret-atlas": _ATLAS,
    "claret-phoenix": _PHOENIX,
}
_GROUND = sorted(
    (b for b in CENTRES if b.startswith(("johnson", "sloan"))), key=CENTRES.__getitem__
)
#: The `TABLES` that serve a band given as a wavelength, and the bands that each is interpolated
#: between. The missions' bands and the gratings' are too broad to stand for one wavelength.
SERIES = {
    "claret-atlas": BandSeries(_ATLAS, (*_GROUND, "irac1", "irac2", "irac3", "irac4")),
    "claret-phoenix": BandSeries(_PHOENIX, (*_GROUND, "f277w", "f444w")),
}


def tables_of(band: str | None) -> list[str]:
    """The keys of the `TABLES` that have a band, which may be given by any of its names."""
    if span := stated_span(band):
        return [key for key, series in SERIES.items() if series.reaches(span)]
    return [key for key, table in TABLES.items() if band and bands.passband(band) in table.BANDS]


def grid_for(band: str | None, table: str | Path | None = None, star: Stars | None = None) -> Grid:
    """Choose the limb-darkening table for a band, or raise an InputError that says what to do.

    `table` is a key of `TABLES`, or the path of the user's own file. The default is Sing's table
    where it has the band, and else the first that has the band and covers `star`, which is
    (Teff in K, log g, [M/H]). A band that is a wavelength gets an `ApproximateGrid`.
    """
    if table and str(table).lower() not in TABLES:
        if not (at_home(table).exists() or at_home(table).suffix):
            raise InputError(f"There is no table or file '{table}'. {suggest(str(table), TABLES)}")
        return sing2010.read(at_home(table))
    having = tables_of(band)
    if (span := stated_span(band)) and not having:
        raise InputError(
            f"The band '{band}', at {span}, is not within the shipped tables, which run from"
            f" {SERIES['claret-atlas'].span} and are not extrapolated. Give it a file as its"
            " table, or a free prior, under limb_darkening.bands."
        )
    if not (band and having):
        hint = f" (Johnson–Cousins is '{band.upper()}')" if band and tables_of(band.upper()) else ""
        raise InputError(
            f"No table is known to be for the band '{band or 'unknown'}'{hint}. Name the band as"
            " kepler, tess, V, Rc or sdss_i are named, or by a wavelength such as 484.9 nm, or give"
            " a file as limb_darkening.table."
        )
    if table and str(table).lower() not in having:
        raise InputError(f"The table {table} lacks the band '{band}'. Use {' or '.join(having)}.")
    by_default = having[:1] if having[0] == "sing2010" else having
    allowed = [str(table).lower()] if table else by_default
    first = _shipped(allowed[0], band)
    if star is None:
        return first
    for key in (*allowed, *having):
        if (grid := _shipped(key, band)).covers(star):
            if key in allowed:
                return grid
            try:
                first.profile(star)
            except InputError as error:
                raise InputError(f"{error} The table {key} covers the star.") from None
    return first


def series_for(star: Stars, table: str | None = None) -> BandSeries:
    """Choose the bands between which to interpolate for a star, or raise an InputError.

    They are those of `table` if it is a key of `SERIES`, and else the first that cover the star.
    """
    allowed = [SERIES[table]] if table in SERIES else list(SERIES.values())
    chosen = next((series for series in allowed if series.covers(star)), allowed[0])
    chosen.profiles(star)  # or it raises
    return chosen


def _shipped(key: str, band: str) -> Grid:
    """The table of one of `TABLES` for a band that it has, by any name, or for a wavelength."""
    if span := stated_span(band):
        return _approximate(key, span)
    return TABLES[key].grid(bands.passband(band) or band)


@lru_cache(maxsize=32)
def _approximate(key: str, span: Span) -> ApproximateGrid:
    return ApproximateGrid(SERIES[key], span)


def theoretical_limb_darkening(
    teff: float,
    logg: float,
    feh: float = 0.0,
    *,
    band: str = "kepler",
    table: str | Path | None = None,
    law: str = "sing",
) -> LimbDarkening:
    """The `LimbDarkening` of a model atmosphere, interpolated in a table and never extrapolated.

    Parameters
    ----------
    teff, logg, feh : float
        The star's temperature in K, log₁₀ of its gravity in cm/s², and its metallicity.
    band : str
        Such as 'kepler', 'tess', 'V', 'Rc', 'sdss_i' or 'G395H'. A wavelength from 0.354 to 7.87
        µm, such as '484.9 nm' or '1.1-1.7 um', gets an approximate profile, interpolated between
        the bands. For a star like the Sun its h′₁ and h′₂ are good to about 0.004.
    table : str or path, optional
        'sing2010', 'mps-atlas', 'claret-atlas', 'claret-phoenix', or a file laid out like Sing's.
        Default: Sing's in the Kepler band, and elsewhere the first that has the band and the star.
    law : str
        The law of the result.
    """
    band = str(band) if hasattr(band, "unit") else band  # an astropy quantity
    return grid_for(band, table, (teff, logg, feh)).profile((teff, logg, feh), law)
