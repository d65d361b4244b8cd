"""Sheets from FITS files, astropy tables, lightkurve objects and arrays."""

import io
import warnings
from collections.abc import Mapping
from dataclasses import replace
from hashlib import sha256
from typing import Any

import numpy as np
from astropy.io import fits
from astropy.table import Table
from astropy.time import Time

from transitfit3.arrays import Array
from transitfit3.errors import InputError
from transitfit3.lightcurves import missions, times
from transitfit3.lightcurves.lightcurve import Sheet


def from_fits(content: bytes, source: str) -> Sheet:
    """The first table of a FITS file."""
    damaged = InputError(f"{source}: the FITS file is truncated or damaged. Download it again.")
    try:
        with warnings.catch_warnings(action="ignore"), fits.open(io.BytesIO(content)) as units:
            table = next(
                (u for u in units if isinstance(u, fits.BinTableHDU | fits.TableHDU)), None
            )
            if table is None:
                promised = units[0].header.get("NEXTEND", 0) >= len(units) or len(content) % 2880
                raise (
                    damaged
                    if promised
                    else InputError(
                        f"{source}: this FITS file holds an image and no table. Give a light curve."
                    )
                )
            if table.fileinfo()["datLoc"] + table.size > len(content):
                raise damaged
            columns = {name: np.asarray(table.data[name]) for name in table.columns.names}
            header = dict(units[0].header) | dict(table.header)
            unit = next((c.unit for c in table.columns if c.name.upper() == "TIME"), None)
    except InputError:
        raise
    except (OSError, ValueError, TypeError, KeyError, AttributeError, fits.VerifyError):
        raise damaged from None
    if any(name.upper() == "FLUX" and values.ndim > 2 for name, values in columns.items()):
        raise InputError(
            f"{source}: this is a target pixel file. Give the light curve (_llc, _slc or _lc.fits),"
            " or extract one with lightkurve."
        )
    sheet = Sheet(source, {n: v for n, v in columns.items() if v.ndim == 1}, "FITS")
    missions.describe(sheet, header)
    sheet.time_system = sheet.time_system or times.parse(unit or "")
    return sheet


def from_memory(data: Any, source: str) -> Sheet:
    """A table, a mapping of columns, or a tuple (time, flux) or (time, flux, error)."""
    if isinstance(data, tuple) and len(data) in (2, 3):
        data = dict(zip(("time", "flux", "error"), data, strict=False))
    if not hasattr(data, "keys"):
        raise InputError(
            f"Cannot read a light curve from a {type(data).__name__}. Give a path, a table, a"
            " lightkurve object, or a tuple (time, flux, error)."
        )
    sheet = Sheet(source, {})
    for name in data.keys():  # noqa: SIM118 (a Table iterates over its rows)
        column = data[name]
        if isinstance(column, Time):
            if str(name).lower() in ("time", "time_bin_center"):
                sheet.columns["time"], sheet.time_system = _dates(column)
        elif np.ndim(column) == 1:
            sheet.columns[_with_unit(str(name), column)] = _filled(column)
    if len({len(column) for column in sheet.columns.values()}) > 1:
        lengths = ", ".join(f"{name} {len(values)}" for name, values in sheet.columns.items())
        raise InputError(f"{source}: the columns differ in length ({lengths}). Make them match.")
    if isinstance(meta := getattr(data, "meta", None), Mapping):
        missions.describe(sheet, meta)
    sheet.sha256 = sha256(
        b"".join(
            v.astype(str if v.dtype == object else v.dtype).tobytes()
            for v in sheet.columns.values()
        )
    ).hexdigest()
    return sheet


def to_table(data: Any) -> Table:
    """Data from memory, as a table that reads back from a file as the same sheet."""
    sheet, meta = from_memory(data, "data"), getattr(data, "meta", None)
    header = meta.items() if isinstance(meta, Mapping) else ()
    table = Table(
        sheet.columns, meta={str(k).upper(): v for k, v in header if type(v) in (str, int, float)}
    )
    if sheet.time_system:
        table.meta["TIMESYS"] = str(sheet.time_system)
    return table


def from_ecsv(text: str, source: str) -> Sheet:
    """An astropy ECSV file."""
    try:
        with warnings.catch_warnings(action="ignore"):
            table = Table.read([line for line in text.split("\n") if line], format="ascii.ecsv")
    except (ValueError, TypeError, KeyError, IndexError) as error:
        reason = str(error).partition("\n")[0]
        raise InputError(f"{source}: damaged ECSV ({reason}). Write it again.") from None
    return replace(from_memory(table, source), format="ECSV")


def _dates(time: Time) -> tuple[Array, times.TimeSystem]:
    """A Time has a scale but no place: TDB is taken as barycentric, the others as the observer's."""
    system = times.parse(time.format) if time.format in ("bkjd", "btjd") else None
    if system:
        return _filled(time.value), system
    if time.scale == "tdb":
        return _filled(time.jd), times.TimeSystem()
    return _filled(time.utc.jd), times.TimeSystem("JD", "UTC")


def _with_unit(name: str, column: Any) -> str:
    """Units travel in the name, as they do in a text file's header."""
    unit = str(getattr(column, "unit", None) or "")
    return f"{name} ({unit})" if unit in ("mag", "mmag", "ppm", "ppt", "s", "min", "h") else name


def _filled(column: Any) -> Array:
    mask = getattr(column, "mask", False)
    values = np.asarray(getattr(column, "unmasked", column))
    if not callable(mask) and np.any(mask):
        return np.where(mask, np.nan if values.dtype.kind in "fiu" else "", values)
    return values
