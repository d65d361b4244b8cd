"""Options that several commands share."""

import argparse
import re
from collections.abc import Callable
from pathlib import Path

from transitfit3.config.document import Document
from transitfit3.config.schema import LightCurveConfig, StarConfig
from transitfit3.config.validate import validate
from transitfit3.support import files


def add_output(parser: argparse.ArgumentParser, default: str) -> None:
    """Add --output, the folder for the results. `default` describes the default, for --help."""
    parser.add_argument("--output", type=files.at_home, metavar="DIR", help=f"default: {default}")


def add_catalogue(parser: argparse.ArgumentParser) -> None:
    """Add --catalogue, the folder of a copy of TEPCat."""
    parser.add_argument(
        "--catalogue", type=files.at_home, metavar="DIR", help="a newer copy of TEPCat's files"
    )


def whole_number(least: int) -> Callable[[str], int]:
    """Make an argparse type that accepts whole numbers from `least` up."""

    def parse(text: str) -> int:
        if not (text.isdecimal() and int(text) >= least):
            raise argparse.ArgumentTypeError(f"'{text}' is not a whole number from {least} up")
        return int(text)

    return parse


def add_workers(parser: argparse.ArgumentParser) -> None:
    """Add --workers and --scheduler, which say where the fits of a batch or a spectrum run."""
    where = parser.add_mutually_exclusive_group()
    where.add_argument(
        "--workers",
        type=whole_number(1),
        metavar="N",
        help="local processes; default: one a processor",
    )
    where.add_argument("--scheduler", metavar="ADDRESS", help="use a Dask cluster")


def add_earlier(parser: argparse.ArgumentParser) -> None:
    """Add --resume and --overwrite, which say what to do with a fit in the output folder."""
    earlier = parser.add_mutually_exclusive_group()
    earlier.add_argument("--resume", action="store_true", help="go on with an interrupted fit")
    earlier.add_argument("--overwrite", action="store_true", help="replace an earlier fit")


def allow_minus(parser: argparse.ArgumentParser) -> None:
    """Let a parser read arguments such as -1e-3 as negative numbers.

    Before Python 3.14, argparse takes them for options, and has no public way to say otherwise.
    """
    parser._negative_number_matcher = re.compile(r"-(\.?\d|inf|nan)", re.IGNORECASE)


def add_reading_options(parser: argparse.ArgumentParser) -> None:
    """Add the options on how to read files. Each stands for the config key of the same name."""
    group = parser.add_argument_group("what the files do not say")
    group.add_argument("--time-system", metavar="NAME", help="BJD_TDB, BTJD, HJD_UTC, MJD ...")
    group.add_argument("--exposure", metavar="TIME", help="with its unit, as in 60s")
    group.add_argument("--timestamp", metavar="WHEN", help="start, middle or end of each exposure")
    group.add_argument("--ra", metavar="DEG", help="or h:m:s; the position, to convert JD and HJD")
    group.add_argument("--dec", metavar="DEG", help="or d:m:s")
    allow_minus(parser)
    group.add_argument("--band", metavar="NAME", help="kepler, tess or any other name")
    group.add_argument("--brightness", metavar="KIND", help="flux, magnitude, relative, ppt or ppm")
    group.add_argument("--quality", metavar="MASK", help="default, hard, none or a bit mask")
    for role in ("time", "flux", "error"):
        group.add_argument(f"--{role}-column", metavar="NAME", help="a name, or a number from 1")


def settings_of(args: argparse.Namespace) -> tuple[list[LightCurveConfig], StarConfig]:
    """Turn `args.files` and the reading options into checked settings of each file and the star."""
    keys = ("time_system", "timestamp", "exposure", "band", "brightness", "quality")
    shared = {key: getattr(args, key) for key in keys}
    shared["columns"] = {key: getattr(args, f"{key}_column") for key in ("time", "flux", "error")}
    paths = [path for pattern in args.files for path in files.find(pattern, Path())]
    entries = [validate(Document({"path": path} | shared), LightCurveConfig) for path in paths]
    return entries, star_of(args)


def star_of(args: argparse.Namespace) -> StarConfig:
    """Turn --ra and --dec into checked settings of the star."""
    return validate(Document({"ra": args.ra, "dec": args.dec}), StarConfig)
