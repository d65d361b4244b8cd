"""The reader of FITS light curves."""

import io
import warnings
from contextlib import suppress
from pathlib import Path

import numpy as np
from astropy.io import fits

from transitfit3.readers import exoiris, missions, names, time_systems
from transitfit3.readers.sheet import Sheet
from transitfit3.support.errors import InputError

_TABLES = fits.BinTableHDU, fits.TableHDU


def recognises(content: bytes) -> bool:
    """Whether a file's bytes are FITS."""
    return content.startswith(b"SIMPLE")


def read(content: bytes, source: str) -> Sheet:
    """Read the first table of a FITS file, or ExoIris's images. `source` names it in messages."""
    damaged = InputError(f"{source}: the FITS file is truncated or damaged. Download it again.")
    try:
        with warnings.catch_warnings(action="ignore"), fits.open(io.BytesIO(content)) as hdus:
            if spectral := exoiris.sheet_of(hdus, source):
                return spectral
            table = next((hdu for hdu in hdus if isinstance(hdu, _TABLES)), None)
            if table is None:
                if hdus[0].header.get("NEXTEND", 0) >= len(hdus) or len(content) % 2880:
                    raise damaged
                raise InputError(
                    f"{source}: this FITS file holds an image and no table. Give a light curve."
                )
            if table.fileinfo()["datLoc"] + table.size > len(content):
                raise damaged
            columns = {
                names.with_unit(c.name, c): np.asarray(table.data[c.name]) for c in table.columns
            }
            header = dict(hdus[0].header) | dict(table.header)
            # In TESS's table header, the right ascension alone is moved by the proper motion.
            header |= {key: hdus[0].header[key] for key in ["RA_OBJ"] if key in hdus[0].header}
            unit = next((c.unit for c in table.columns if c.name.upper() == "TIME"), None)
    except InputError:
        raise
    except Exception:  # astropy raises errors of many kinds for a damaged header
        raise damaged from None
    if any(names.stem(name) == "flux" and values.ndim > 2 for name, values in columns.items()):
        raise InputError(
            f"{source}: this is a target pixel file. Give the light curve (_llc, _slc or _lc.fits),"
            " or extract one with lightkurve."
        )
    sheet = Sheet(source, {n: v for n, v in columns.items() if v.ndim == 1}, "FITS")
    missions.describe(sheet, header)
    sheet.time_system = sheet.time_system or time_systems.parse(unit or "")
    return sheet


def target_of(path: Path) -> str:
    """The star that a FITS file's first header names, or '' if that cannot be read."""
    with suppress(OSError), warnings.catch_warnings(action="ignore"):
        return str(fits.getheader(path).get("OBJECT", ""))
    return ""
