"""`transitfit3 inspect`."""

import argparse
import json
from collections import Counter
from pathlib import Path
from typing import Any

from transitfit3 import files
from transitfit3.config.document import Document
from transitfit3.config.schema import Entry, Star
from transitfit3.config.validate import validate


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The command's arguments."""
    parser.add_argument("files", nargs="+", metavar="FILE", help="light curves, or globs")
    parser.add_argument("--json", action="store_true", help="print a list with one object a file")
    add_reading_options(parser)


def add_reading_options(parser: argparse.ArgumentParser) -> None:
    """Options that stand for the config keys of the same names."""
    group = parser.add_argument_group("what the files do not say")
    group.add_argument("--time-system", metavar="NAME", help="BJD_TDB, BTJD, HJD_UTC, MJD ...")
    group.add_argument("--exposure", metavar="TIME", help="with its unit, as in 60s")
    group.add_argument("--ra", metavar="DEG", help="the star's position, to convert JD and HJD")
    group.add_argument("--dec", metavar="DEG")
    group.add_argument("--band", metavar="NAME", help="kepler, tess or any other name")
    group.add_argument("--brightness", metavar="KIND", help="flux, magnitude, relative, ppt or ppm")
    group.add_argument("--quality", metavar="MASK", help="default, hard, none or a bit mask")
    for role in ("time", "flux", "error"):
        group.add_argument(f"--{role}-column", metavar="NAME", help="a name, or a number from 1")


def settings_of(args: argparse.Namespace) -> tuple[list[Entry], Star]:
    """An entry for each file, and the star, as the options describe them."""
    keys = ("time_system", "exposure", "band", "brightness", "quality")
    shared = {key: getattr(args, key) for key in keys}
    shared["columns"] = {key: getattr(args, f"{key}_column") for key in ("time", "flux", "error")}
    paths = [path for pattern in args.files for path in files.find(pattern, Path())]
    entries = [validate(Document({"path": path} | shared), Entry) for path in paths]
    return entries, validate(Document({"ra": args.ra, "dec": args.dec}), Star)


def run(args: argparse.Namespace) -> int:
    """Describe each file."""
    entries, star = settings_of(args)
    descriptions = (_describe(entry, star) for entry in entries)
    if args.json:
        print(json.dumps(list(descriptions), indent=1, allow_nan=False))
    else:
        for description in descriptions:
            print(_as_text(description))
    return 0


def _describe(entry: Entry, star: Star) -> dict[str, Any]:
    import numpy as np

    from transitfit3.lightcurves.lightcurve import scatter
    from transitfit3.lightcurves.read import interpret, read_sheet

    def measure(curves: list) -> dict[str, Any]:
        exposure = np.concatenate([curve.exposure for curve in curves])
        return {
            "points": exposure.size,
            "first_time": float(min(curve.time[0] for curve in curves)),
            "last_time": float(max(curve.time[-1] for curve in curves)),
            "exposure": round(float(np.median(exposure)) * 86400, 6),
        }

    sheet = read_sheet(Path(entry.path[0]))
    curves = interpret(sheet, entry, star)
    return {
        "file": sheet.source,
        "format": sheet.format,
        **measure(curves),
        "time_system": curves[0].time_label,
        "time_system_in_file": str(curves[0].system or "relative"),
        "columns": sheet.used,
        "all_columns": list(sheet.columns),
        "target": sheet.target,
        "star": sheet.star,
        "instruments": [
            {"name": c.instrument, "band": c.band, **measure([c]), "scatter": scatter(c.flux)}
            for c in curves
        ],
        "dropped": dict(sum((Counter(curve.dropped) for curve in curves), Counter[str]())),
        "assumed": list(dict.fromkeys(note for curve in curves for note in curve.notes)),
        "warnings": list(dict.fromkeys(doubt for curve in curves for doubt in curve.warnings)),
    }


def _as_text(about: dict[str, Any]) -> str:
    star = [about["target"], *(f"{key} {value:.7g}" for key, value in about["star"].items())]
    dropped = ", ".join(f"{count:,} for {reason}" for reason, count in about["dropped"].items())
    rows = {
        "Columns": [
            ", ".join(f"{key}: {name or 'none'}" for key, name in about["columns"].items())
        ],
        "Star": [", ".join(filter(None, star))],
        "Times": [
            f"{about['first_time']:.6f} to {about['last_time']:.6f} {about['time_system']}"
            f" (in the file: {about['time_system_in_file']})"
        ],
        "Kept": [
            f"{part['points']:,} points of {part['exposure']:.4g} s in band {part['band']},"
            f" scatter {part['scatter'] * 1e6:,.0f} ppm"
            for part in about["instruments"]
        ],
        "Dropped": [dropped or "nothing"],
        "Assumed": about["assumed"],
        "Warning": about["warnings"],
    }
    lines = [f"  {label:9}{text}\n" for label, texts in rows.items() for text in texts if text]
    return f"{about['file']} ({about['format']})\n{''.join(lines)}"
