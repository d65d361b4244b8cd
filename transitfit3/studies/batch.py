"""`transitfit3 batch`: fitting many stars, and writing their table and page."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from astropy.table import Table

from transitfit3.fitting import storage
from transitfit3.fitting.job import FitJob
from transitfit3.report import page, save, style, survey_figures
from transitfit3.results import record
from transitfit3.studies import batch_table, population
from transitfit3.studies.batch_output import BatchFolder
from transitfit3.studies.targets import Source, Target, config_of
from transitfit3.studies.workers import Mapper
from transitfit3.support import files, progress, swap
from transitfit3.support.errors import InputError
from transitfit3.support.log import Log


@dataclass
class StarJob:
    """All that a worker needs to fit one star of a batch. Every path is absolute."""

    source: Source
    folder: Path  # for the result
    report: bool  # whether to write the figures and the page
    replaces: Path | None  # if `folder` is a draft, the folder whose fit it is to replace


def fit_star(job: StarJob) -> dict[str, Any]:
    """Fit one star on one thread, from its checkpoint if it has one, and return its summary.

    A fit that is already finished is not loaded, unless its report or its name must be written.
    """
    fit_job = FitJob(config_of(job.source, of_draft := Log(quiet=True)))
    fit_job.given.sampler.threads, fit_job.log.quiet = 1, True
    fit_job.log.repeat(of_draft)
    overwrite = False
    if job.replaces:
        output = fit_job.output_in(job.folder, resume=False)
        storage.protect(
            job.replaces, fit_job.resolved.config.model_dump(mode="json"), output.inputs
        )
        try:
            output.open(resume=True, overwrite=False)
        except InputError:  # the draft is of other settings or data
            overwrite = True
    if not (job.report or overwrite) and fit_job.is_finished_in(job.folder):
        summary = record.read_summary(job.folder)
        if summary["name"] == fit_job.given.name and swap.current(job.folder) == job.folder:
            return summary
    return fit_job.run(
        job.folder, resume=not overwrite, overwrite=overwrite, report=job.report, progress=False
    ).summary


def run_batch(
    targets: list[Target],
    folder: Path,
    map_jobs: Mapper,
    reports: bool,
    overwrite: bool,
) -> tuple[Table, Table]:
    """Fit every target in a folder of its own, and write batch.ecsv and batch.html.

    Returns the table of this run alone, and the one written, which keeps earlier runs' results.
    """
    outcomes: list[Any] = [InputError(target.fault) for target in targets]
    valid = [number for number, target in enumerate(targets) if not target.fault]
    with storage.holding(folder, storage.BATCH):
        earlier, jobs = batch_table.read(folder), []
        output = BatchFolder(folder.resolve(), targets, overwrite)
        for target in (targets[number] for number in valid):
            place, final = output.of_star(target.folder), folder.resolve() / target.folder
            jobs.append(StarJob(target.source, place, reports, None if place == final else final))
        with progress.phase("Fitting", "stars") as fitting:
            fitting.count(0, len(jobs))
            for number, outcome in map_jobs(fit_star, jobs):
                outcomes[valid[number]] = outcome
                fitting.count(fitting.done + 1, len(jobs))
        pairs = zip(targets, outcomes, strict=True)
        output.keep_earlier([t.folder for t, got in pairs if isinstance(got, BaseException)])
        table = batch_table.updated(earlier, targets, outcomes, output.of_star)
        files.write_table(output.place / batch_table.NAME, table)
        with progress.phase("Drawing the figure"):
            _write_page(table, output.place, output.of_star)
        output.finish()
    return batch_table.tabulate(targets, outcomes), table


def _write_page(table: Table, folder: Path, of_star: Callable[[str], Path]) -> None:
    values = {
        "image": save(style.render(survey_figures.offsets, table), folder, "offsets"),
        "rows": list(table),
        "stars": [_for_page(rows, of_star) for rows in batch_table.by_star(table).values()],
        "offsets": table.meta["offsets"],
        "groups": table.meta["offsets_by_band_and_table"],
        "fewest": population.FEWEST,
    }
    files.write(folder / "batch.html", page.render("batch.html", **values))


def _for_page(rows: batch_table.Rows, of_star: Callable[[str], Path]) -> dict[str, Any]:
    """A star's `rows`, `warnings` and `undetected` planets, and a `link` to its results."""
    subfolder, star = (
        rows[0]["folder"],
        {"rows": rows, "warnings": [], "undetected": [], "link": ""},
    )
    if rows[0]["status"] != "failed":
        with suppress(InputError):  # its folder may have been deleted
            summary = record.read_summary(of_star(subfolder))
            planets = summary["checks"]["detection"].items()
            has_report = (of_star(subfolder) / "report.html").exists()
            star |= {
                "warnings": summary["warnings"],
                "undetected": [name for name, planet in planets if not planet["detected"]],
                "link": f"{subfolder}/{'report.html' if has_report else 'summary.json'}",
            }
    return star
