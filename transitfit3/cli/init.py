"""`transitfit3 init`: write a first config for some light curves, or copy the example."""

import argparse
import shlex
from pathlib import Path

import yaml

from transitfit3.cli.options import add_catalogue, add_reading_options, settings_of
from transitfit3.support import files
from transitfit3.support.errors import InputError
from transitfit3.support.folder import refuse_to_replace
from transitfit3.support.log import Log

_EXAMPLE = Path(__file__).parents[1] / "data" / "kepler-6.yaml"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the arguments of `transitfit3 init` to its parser."""
    parser.add_argument("files", nargs="*", metavar="FILE", help="light curves of one star")
    parser.add_argument("--example", action="store_true", help="copy the Kepler-6 example instead")
    parser.add_argument(
        "--planet", metavar="NAME", help="if the files do not say; with no file, download its data"
    )
    add_catalogue(parser)
    parser.add_argument("--search", action="store_true", help="even if the star is a known one")
    parser.add_argument("--period", type=float, metavar="DAYS", help="the period, if it is known")
    parser.add_argument("--planets", type=int, default=1, metavar="N", help="seek up to N planets")
    parser.add_argument("--output", type=files.at_home, metavar="NAME", help="default: config.yaml")
    parser.add_argument("--overwrite", action="store_true", help="replace an earlier config")
    add_reading_options(parser)


def run(args: argparse.Namespace) -> int:
    """Write the config, and say how to run it."""
    if args.example == bool(args.files or args.planet):
        raise InputError("Give either light curves, as in 'init *.fits', --planet or --example.")
    if (args.search or args.period) and not args.files:
        raise InputError("--search and --period need light curves to search. Give their files.")
    if args.period is not None and not 0.05 <= args.period <= 1e4:
        raise InputError(f"--period {args.period} is out of range: give 0.05 to 10,000 days.")
    if not 1 <= args.planets <= 10:
        raise InputError(f"--planets {args.planets} is out of range: give 1 to 10.")
    path = args.output or Path(_EXAMPLE.name if args.example else "config.yaml")
    entries, star = settings_of(args)
    if path.is_dir() or path.resolve() in [Path(entry.path[0]).resolve() for entry in entries]:
        raise InputError(f"{path} is a folder or a light curve. Give --output a new file's name.")
    to_write: dict[Path, str | bytes] = {}
    if args.example:
        name = yaml.safe_load(_EXAMPLE.read_bytes())["lightcurves"][0]["path"]
        copy, content = path.with_name(name), _EXAMPLE.with_name(name).read_bytes()
        if not (copy.is_file() and copy.read_bytes() == content):
            to_write[copy] = content
    if not args.overwrite:
        refuse_to_replace([target.absolute() for target in (path, *to_write)])
    folder = path.parent.resolve()
    if args.example:
        to_write[path] = _EXAMPLE.read_bytes()
    else:
        from transitfit3.studies.draft import Hints, draft

        hints = Hints(args.planet, args.period, args.planets, args.search, args.catalogue)
        to_write[path] = draft(entries, star, hints, folder, Log())
    folder.mkdir(parents=True, exist_ok=True)
    for target, file_content in to_write.items():
        files.write(target, file_content)
    print(f"Wrote {path}. Next: transitfit3 run {shlex.quote(str(path))}")
    return 0
