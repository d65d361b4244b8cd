"""The tables that ship, and which serves a band."""

from pathlib import Path

from transitfit3.support.errors import InputError
from transitfit3.theory import sing2010
from transitfit3.theory.grid import Grid

#: Modules with `BANDS` and `grid(band)`, in order of preference.
TABLES = (sing2010,)


def grid_for(band: str, table: str | Path | None = None) -> Grid:
    """The user's own table, or else the first that has the band."""
    if table:
        return sing2010.read(Path(table))
    for source in TABLES:
        if band in source.BANDS:
            return source.grid(band)
    raise InputError(
        f"Sing's (2010) table is for the Kepler band, not '{band}'. Give one for this band as"
        " limb_darkening.table, or set band: kepler if that is what the data are."
    )
