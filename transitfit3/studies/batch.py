"""Running many fits, and writing their table and page."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from astropy.table import Table
from tqdm import tqdm

from transitfit3.config.document import Document
from transitfit3.fitting.fitter import Fitter
from transitfit3.report import page, style, survey_figures
from transitfit3.results import record
from transitfit3.studies import population
from transitfit3.studies.batch_table import tabulate
from transitfit3.studies.targets import Target
from transitfit3.studies.workers import Outcome
from transitfit3.support import files
from transitfit3.support.errors import InputError
from transitfit3.support.folder import claimed


@dataclass
class Job:
    """What a worker needs. Every path is absolute."""

    source: Path | Document
    folder: Path
    report: bool
    overwrite: bool


def fit(job: Job) -> dict[str, Any]:
    """One target's summary: on one thread, from its checkpoint, and at once if it is finished."""
    fitter = Fitter._of(Document.read(job.source) if isinstance(job.source, Path) else job.source)
    fitter._given.sampler.threads, fitter._log.quiet = 1, True
    if not (job.report or job.overwrite) and fitter._output(job.folder).is_finished():
        return record.read_summary(job.folder)
    earlier = {"resume": not job.overwrite, "overwrite": job.overwrite}
    return fitter.run(job.folder, **earlier, report=job.report, progress=False).summary


def run(
    targets: list[Target],
    folder: Path,
    spread: Callable[[Callable[[Job], Any], list[Job]], Iterator[Outcome]],
    reports: bool,
    overwrite: bool,
) -> Table:
    """Fit every target in a folder of its own, and write batch.ecsv and batch.html."""
    outcomes: list[Any] = [InputError(target.fault) for target in targets]
    sound = [number for number, target in enumerate(targets) if not target.fault]
    with claimed(folder):
        jobs = [
            Job(targets[n].source, folder.resolve() / targets[n].folder, reports, overwrite)
            for n in sound
        ]
        for number, outcome in tqdm(spread(fit, jobs), "Fitting", len(jobs), unit=" stars"):
            outcomes[sound[number]] = outcome
        table = tabulate(targets, outcomes)
        files.write_table(folder / "batch.ecsv", table)
        image = style.save(style.render(survey_figures.offsets, table), folder, "offsets")
        values = {
            "rows": list(table),
            "offsets": table.meta["offsets"],
            "fewest": population.FEWEST,
        }
        files.write(
            folder / "batch.html", page.render("batch.html", image=image, reports=reports, **values)
        )
    return table
