"""`transitfit3 batch`: fit many stars, from their folders, configs, or a template and a table."""

import argparse
from pathlib import Path

from transitfit3.catalogue import lookup
from transitfit3.cli.options import add_catalogue, add_output, add_workers
from transitfit3.config.document import Document
from transitfit3.support import files
from transitfit3.support.errors import InputError
from transitfit3.support.log import counted, logger
from transitfit3.support.machine import processors


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the arguments of `transitfit3 batch` to its parser."""
    parser.add_argument(
        "configs",
        type=Path,
        nargs="+",
        metavar="CONFIG",
        help="a folder with a folder for each star; or configs or globs; or one template",
    )
    parser.add_argument(
        "--targets", type=Path, metavar="TABLE", help="a row for each planet, for the template"
    )
    add_output(parser, "results/batch")
    add_catalogue(parser)
    add_workers(parser)
    parser.add_argument(
        "--reports",
        action=argparse.BooleanOptionalAction,
        help="write each star's figures and page too; default: only for a folder of stars",
    )
    parser.add_argument(
        "--overwrite", action="store_true", help="replace earlier fits of these targets"
    )


def _expanded(pattern: Path) -> list[Path]:
    """The configs that an argument names. Windows' shells leave globs for the program to expand."""
    try:
        return files.find(str(pattern), Path())
    except InputError:
        if {"*", "?"} & set(str(pattern)):
            raise
        return [pattern]  # a missing config is a failed target, and stops no other


def run(args: argparse.Namespace) -> int:
    """Fit the unfinished targets. The status is 2 if one failed, else 3 if one is unconverged."""
    configs = [path for pattern in args.configs for path in _expanded(pattern)]
    if args.targets and len(configs) > 1:
        raise InputError("--targets goes with one config, the template. Give just that.")
    from transitfit3.fitting.compiling import compile_all_functions
    from transitfit3.report.terminal import survey
    from transitfit3.studies import batch, targets, workers
    from transitfit3.support import progress

    folder, catalogue = args.output or Path("results", "batch"), args.catalogue
    catalogue = catalogue and catalogue.resolve()
    is_survey = len(configs) == 1 and configs[0].is_dir() and not args.targets
    if is_survey:
        lookup.load(catalogue)  # a fault in it is then reported once, and not for each star
        stars = targets.from_folder(configs[0], folder, catalogue)
    elif args.targets:
        stars = targets.from_table(Document.read(configs[0].resolve()), args.targets, catalogue)
    elif catalogue:
        raise InputError(
            "--catalogue is for a folder or a table. A config has the key 'catalogue'."
        )
    else:
        stars = targets.from_configs(configs)
    reports = is_survey if args.reports is None else args.reports
    map_jobs = workers.choose_mapper(args.workers or processors(), args.scheduler)
    with progress.shown():
        if not args.scheduler:
            with progress.phase("Loading the model"):  # or else each worker would compile it
                compile_all_functions()
        latest, table = batch.run_batch(stars, folder, map_jobs, reports, args.overwrite)
    for name, status, why in latest[latest["status"] != "ok"].iterrows("name", "status", "reason"):
        logger.warning("%s: %s. %s", name, status, why)
    fitted, listed = ({*rows["star"][rows["status"] != "failed"]} for rows in (latest, table))
    if earlier := listed - fitted:
        logger.info(
            "The table keeps the results of %s from earlier runs.", counted(len(earlier), "star")
        )
    print(survey(table))
    logger.info("The results are in %s; start with batch.html.", folder)
    if "failed" in latest["status"]:
        return 2
    return 0 if set(latest["status"]) == {"ok"} else 3
