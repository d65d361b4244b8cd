"""Sheets from FITS files, astropy tables, lightkurve objects and arrays."""

import io
import re
import warnings
from collections.abc import Mapping
from dataclasses import replace
from hashlib import sha256
from typing import Any

import numpy as np
from astropy.io import fits
from astropy.table import Table
from astropy.time import Time, TimeDelta

from transitfit3.lightcurves.lightcurve import Sheet
from transitfit3.readers import missions, names, time_systems
from transitfit3.support.arrays import Array
from transitfit3.support.errors import InputError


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
            columns = {_with_unit(c.name, c): np.asarray(table.data[c.name]) for c in table.columns}
            header = dict(units[0].header) | dict(table.header)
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


def from_memory(data: Any, source: str) -> Sheet:
    """A table, a mapping of columns, or a tuple (time, flux) or (time, flux, error)."""
    if isinstance(data, tuple) and len(data) in (2, 3):
        data = dict(zip(("time", "flux", "error"), data, strict=False))
        if np.isscalar(data.get("error")):
            data["error"] = np.full(np.shape(data["flux"]), data["error"])
    elif isinstance(data, np.ndarray) and data.dtype.names:
        data = Table(data)
    elif hasattr(data, "reset_index") and getattr(data.index, "name", None) not in (None, *data):
        data = data.reset_index()  # lightkurve's to_pandas keeps the times in the index
    if not hasattr(data, "keys"):
        raise InputError(
            f"Cannot read a light curve from a {type(data).__name__}. Give a path, a table, a"
            " lightkurve object, or a tuple (time, flux, error)."
        )
    if "time_original" in (keys := list(data.keys())):
        raise InputError(f"{source}: this light curve is folded. Give the one it was folded from.")
    sheet, dated = Sheet(source, {}), {}
    for name in keys:
        column = data[name]
        if isinstance(column, TimeDelta):
            sheet.columns[f"{name} (d)"] = _filled(column.jd)
        elif isinstance(column, Time):
            dated[str(name)] = column
        elif np.ndim(column) == 1:
            sheet.columns[_with_unit(str(name), column)] = _filled(column)
    if "time_bin_start" in dated and "time" not in dated and "time_bin_size" in keys:
        dated["time"] = dated["time_bin_start"] + data["time_bin_size"] / 2
    if label := names.time_column(dated):
        dates, sheet.time_system = _dates(dated[label], time_systems.parse(label))
        sheet.columns = {"time": dates} | {
            name: values for name, values in sheet.columns.items() if not names.time_column([name])
        }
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
    plain = {str(k).upper(): v.item() if isinstance(v, np.generic) else v for k, v in header}
    table = Table(
        {name: v.astype(str) if v.dtype == object else v for name, v in sheet.columns.items()},
        meta={key: value for key, value in plain.items() if type(value) in (str, int, float)},
    )
    if sheet.time_system:
        table.meta["TIMESYS"] = str(sheet.time_system)
    return table


def from_ecsv(text: str, source: str) -> Sheet:
    """An astropy ECSV file."""
    # These formats of Time exist only once lightkurve is imported, so read their bare numbers.
    own = re.search(r"^#.*\bformat: (bkjd|btjd)\b", text, re.MULTILINE)
    text = text.replace("__serialized_columns__", "serialized_columns") if own else text
    try:
        with warnings.catch_warnings(action="ignore"):
            table = Table.read([line for line in text.split("\n") if line], format="ascii.ecsv")
    except Exception as error:  # the header is YAML, which can fail in many ways
        reason = str(error).partition("\n")[0]
        raise InputError(f"{source}: damaged ECSV ({reason}). Write it again.") from None
    if own:
        table.meta["TIMESYS"] = own[1]
    return replace(from_memory(table, source), format="ECSV")


def _dates(
    time: Time, named: time_systems.TimeSystem | None
) -> tuple[Array, time_systems.TimeSystem]:
    """A Time has no place. Unless its name gives one, TDB is barycentric and the rest are local."""
    system = time_systems.parse(time.format) if time.format in ("bkjd", "btjd") else None
    if system:
        return _filled(time.value), system
    if time.scale not in ("tdb", "utc", "tt", "tai"):
        raise InputError(f"Times on the scale '{time.scale}' cannot be read. Convert them to UTC.")
    frame = named.frame if named else "BJD" if time.scale == "tdb" else "JD"
    return _filled(time.jd), time_systems.TimeSystem(frame, time.scale.upper())


def _with_unit(name: str, column: Any) -> str:
    """Units travel in the name, as they do in a text file's header."""
    unit = str(getattr(column, "unit", None) or "")
    unit = "mag" if unit.startswith("mag(") else unit
    matters = unit in names.UNITS or (unit == "d" and names.stem(name) in names.EXPOSURE)
    return f"{name} ({unit})" if matters and not names.unit(name) else name


def _filled(column: Any) -> Array:
    mask = getattr(column, "mask", False)
    values = np.asarray(getattr(column, "unmasked", column))
    if not callable(mask) and np.any(mask):
        return np.where(mask, np.nan if values.dtype.kind in "fiu" else "", values)
    return values
