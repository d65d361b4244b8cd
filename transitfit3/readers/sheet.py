"""`Sheet`, which every reader returns: a table's raw columns, and what its header says."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from transitfit3.readers.time_systems import TimeSystem

#: A column as a file has it, with shape (row,). It may hold numbers, text or dates.
Column = NDArray[Any]
#: The bits of a column of flags that drop a row, for `quality: default` and for `hard`.
Masks = dict[str, int]
#: Masks under which any flag drops a row.
ANY: Masks = {"default": -1, "hard": -1}


@dataclass
class Sheet:
    """The columns of a file or table, and whatever its header says about them."""

    source: str  # the file's path, or a name for data from memory
    columns: dict[str, Column]  # a name may end with its unit, as in "time (s)"
    format: str = "table"  # for the user, such as "FITS" or "text"
    named: bool = True  # false for bare columns, which are called "1", "2", ...
    is_spectral: bool = False  # the format is a spectrum's, even if it has only one wavelength
    lines: NDArray[np.int32] | None = None  # the line number of each row
    time_system: TimeSystem | None = None
    overrules_name: bool = False  # the header's system holds, whatever the column is called
    time_warning: str | None = None  # a doubt of that system, unless the config states one
    timestamp: str | None = None  # "start" or "end", unless times are of mid-exposure
    dated: list[str] = field(default_factory=list)  # the columns that were calendar dates
    exposure: float | None = None  # seconds
    mission: str | None = None  # "kepler" (K2 too) or "tess"
    early_kepler: bool = False  # stamped in UTC though it says TDB
    band: str | None = None
    other_band: str | None = None  # a band that the header suggests, against the one it states
    # What a known pipeline's documents say, by the stems of its columns: its fluxes, the best
    # first, with the names of their errors; the units of those; and its columns of quality flags.
    fluxes: dict[str, str | None] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    flags: dict[str, Masks] = field(default_factory=dict)
    brightness: str | None = None  # "flux" or "magnitude", if the header says
    crowding: float | None = None  # the target's fraction of the flux in the aperture
    crowded: tuple[str, str] = ("sapflux", "CROWDSAP")  # the flux that it is of, and its source
    origin: str = ""  # the stem of the column that lightkurve's `flux` is a copy of
    #: The stems of fluxes that were high-pass filtered, each with a column that was not.
    filtered: dict[str, str] = field(default_factory=dict)
    velocity_unit: str | None = None  # of radial velocities, if the header says
    telescope: str | None = None  # that the header names
    instrument: str | None = None  # that the header names
    target: str | None = None  # the star's name
    #: Any of teff (K), logg, feh, radius (solar radii), ra and dec (degrees).
    star: dict[str, float] = field(default_factory=dict)
    sha256: str | None = None  # the checksum of the file or the data
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def position(self) -> tuple[float, float] | None:
        """The right ascension and declination in degrees, if the header has both."""
        return (self.star["ra"], self.star["dec"]) if {"ra", "dec"} <= self.star.keys() else None
